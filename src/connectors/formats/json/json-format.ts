import { checkOptionNames } from "../../../errors/argument-checks.js";
import type { SourceBatch } from "../../../contracts/source.js";
import { type BadRecordOptions, checkBadRecordPolicy, RecordError } from "../bad-records.js";
import { recordChecker } from "../coercion.js";
import { dateParser } from "../dates.js";
import type { Encoder, FileRead, OutputStream, StreamFormat } from "../format.js";
import { JsonParser } from "../../../values/text/json-parser.js";
import { parseJson, toJson } from "./json-text.js";
import { lineByLine, readJsonLines } from "./json-lines.js";
import { perSubtask } from "../per-subtask.js";
import { type RecordSchema, schemaAndOptions, type Shape, shapeOf, someShape, writeCheck } from "../record-schema.js";
import { decodeUtf8, type DeserializationSchema, type SerializationSchema } from "../schemas.js";
import type { TextOptions } from "../text/text-lines.js";

/** The options of a `JsonFormat`. */
export interface JsonOptions extends TextOptions, BadRecordOptions {
  /** How the schema's dates are written, if not in a usual way: `dd/MM/yyyy`, `epoch-seconds`, `epoch-millis`. */
  dateFormat?: string;
}

const parserOf = perSubtask(({ schema, options }: JsonFormat<any>) => {
  const check = recordChecker(schema, options.dateFormat);
  const shape = shapeOf(schema);
  const hasDecimals = someShape(shape, ({ kind }) => kind === "decimal");
  const parser = new JsonParser();
  const parse = (text: string) => parser.parse(text);
  return (text: string) => {
    const value = parseJson(text, undefined, parse);
    if (value === null) throw new RecordError("null is not a record");
    if (shape.kind === "object" && Array.isArray(value)) {
      throw new RecordError("it is a JSON array, not an object", undefined, "To give each element a line: jq -c '.[]'");
    }
    return check(hasDecimals ? withExactDecimals(shape, value, parseJson(text, String)) : value);
  };
});
const writeCheckOf = perSubtask(({ schema }: JsonFormat<any>) => writeCheck(schema));

/** Takes the decimals of `value` from `exact`, the same JSON with its long numbers left as text. */
function withExactDecimals(shape: Shape, value: any, exact: any): unknown {
  if (shape.kind === "decimal") return exact;
  if (typeof value !== "object" || value === null) return value;
  if (shape.kind === "union") for (const option of shape.options) withExactDecimals(option, value, exact);
  const members =
    "fields" in shape
      ? shape.fields
      : "item" in shape
        ? Object.keys(value).map((key) => [key, shape.item] as const)
        : [];
  for (const [key, member] of members) {
    if (Object.hasOwn(value, key)) value[key] = withExactDecimals(member, value[key], exact[key]);
  }
  return value;
}

/**
 * JSON: one value on each line of a file, or in each message. It reads and writes. Integers beyond 2^53 are bigints.
 *
 * @example new JsonFormat(z.object({ id: z.bigint(), at: z.date() }), { onBadRecord: "skip" })
 */
export class JsonFormat<T = any>
  implements StreamFormat<T>, Encoder<T>, DeserializationSchema<T>, SerializationSchema<T>
{
  readonly splittable = true;
  /** @internal */
  readonly schema: RecordSchema<T> | undefined;
  /** @internal */
  readonly options: JsonOptions;

  constructor(schemaOrOptions?: RecordSchema<T> | JsonOptions, options?: JsonOptions) {
    [this.schema, this.options] = schemaAndOptions(schemaOrOptions, options);
    checkOptionNames(this.options, ["dateFormat", "encoding", "onBadRecord"], "JsonFormat");
    checkBadRecordPolicy(this.options.onBadRecord);
    dateParser(this.options.dateFormat);
  }

  read(request: FileRead<any>): AsyncIterable<SourceBatch<T, any>> {
    return readJsonLines(request, this.options, lineByLine(parserOf(this)));
  }

  deserialize(message: Uint8Array): T {
    return parserOf(this)(decodeUtf8(message));
  }

  encode(element: T, stream: OutputStream): void {
    writeCheckOf(this)(element);
    stream.write(toJson(element) + "\n");
  }

  serialize(element: T): Uint8Array {
    writeCheckOf(this)(element);
    return Buffer.from(toJson(element));
  }
}
