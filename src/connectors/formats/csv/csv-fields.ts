import { countOf } from "../../../errors/count-of.js";
import { RecordError } from "../bad-records.js";
import { coercion, inField } from "../coercion.js";
import { dateParser } from "../dates.js";
import { parseJson } from "../json/json-text.js";
import { type DecimalMark, parseBigInt, parseBoolean, parseNumber, plainNumber } from "../numbers.js";
import type { Shape } from "../record-schema.js";

export interface CsvFieldOptions {
  /** The mark before fractions. Needed only to settle numbers such as `1,234`. */
  decimal?: DecimalMark;
  /** Needed only to settle dates such as `03/04/2024`: a pattern like `dd/MM/yyyy`, or `epoch-seconds`, `epoch-millis`. */
  dateFormat?: string;
  /** Stands for a missing value, as an empty field does. It is also what is written for one. */
  nullLiteral?: string;
  /** Drops the spaces around text. By default that is done only if the header has spaces after its delimiters. */
  trim?: boolean;
}

export interface Column {
  readonly name: string;
  readonly shape: Shape;
  /** Its place in a row, or -1 if the file lacks it. */
  readonly index: number;
}

export interface RowLayout extends CsvFieldOptions {
  readonly columns: readonly Column[];
  /** How many fields a row has. More are allowed if they are empty. */
  readonly width: number;
  readonly asTuple: boolean;
  /** The file may be one in which `1.234` is a thousand. */
  readonly doubtPoint?: boolean;
}

const NO_VALUE = /^\s*(?:(?:null|n\/?a|none|nil|#n\/a|\\n|-)\s*)?$/i;

/** Turns the fields of a row into an object or tuple, with each value of the type that its column asks for. */
export function rowConverter(layout: RowLayout): (fields: string[]) => unknown {
  const { columns, width } = layout;
  const readers = columns.map((column) => fieldReader(column, layout));
  const values = columns.map(({ index }, at) => (readers[at] ? `read${at}(fields[${index}])` : `fields[${index}]`));
  // One literal gives every record the same hidden class, with no store by name.
  const key = (name: string) => (name === "__proto__" ? `["__proto__"]` : JSON.stringify(name));
  const literal = layout.asTuple
    ? `[${values.join()}]`
    : `{${columns.map(({ name }, at) => `${key(name)}:${values[at]}`).join()}}`;
  const declarations = readers.map((reader, at) => (reader ? `const read${at} = readers[${at}];` : "")).join("");
  const build = new Function("readers", `${declarations} return (fields) => (${literal})`)(readers) as (
    fields: string[],
  ) => unknown;

  return (fields) => {
    if (
      fields.length === width ||
      (fields.length > width && fields.slice(width).every((field) => field.trim() === ""))
    ) {
      return build(fields);
    }
    const absent = columns.find(({ index }) => index === fields.length)?.name;
    throw new RecordError(`expected ${countOf(width, "field")}, but the row has ${fields.length}`, absent);
  };
}

/** Undefined if the text is the value. */
function fieldReader({ name, shape, index }: Column, layout: RowLayout): ((text: string) => unknown) | undefined {
  const { nullLiteral, trim } = layout;
  const mayLack = shape.nullable || shape.optional;
  const missing = shape.nullable ? null : undefined;
  if (index < 0) return () => (shape.optional ? undefined : null);

  const parse = parserOf(shape, layout);
  if (!parse) {
    if (!mayLack) return trim ? (text) => text.trim() : undefined;
    return (raw) => {
      const text = trim ? raw.trim() : raw;
      return text === "" || text === nullLiteral ? missing : text;
    };
  }
  return (text) => {
    if (mayLack && (text === nullLiteral || NO_VALUE.test(text))) return missing;
    try {
      return parse(text);
    } catch (error) {
      if (!NO_VALUE.test(text) && text !== nullLiteral) throw inField(name, error);
      const hint = `If it may be missing, make it .optional() or .nullable() in the schema.`;
      throw new RecordError(text.trim() === "" ? "the value is empty" : `the value is ${text.trim()}`, name, hint);
    }
  };
}

function parserOf(
  shape: Shape,
  { decimal, doubtPoint, dateFormat }: RowLayout,
): ((text: string) => unknown) | undefined {
  switch (shape.kind) {
    case "number":
    case "int":
      return (text) => parseNumber(text, decimal, doubtPoint);
    case "bigint":
      return (text) => parseBigInt(text, decimal, doubtPoint);
    case "decimal":
      return (text) => new shape.Decimal(plainNumber(text, decimal, doubtPoint));
    case "boolean":
      return parseBoolean;
    case "date":
      return dateParser(dateFormat);
    case "bytes":
      return coercion(shape, dateParser(dateFormat));
    case "array":
    case "tuple":
    case "object":
    case "record": {
      const coerce = coercion(shape, dateParser(dateFormat));
      return (text) => coerce(parseJson(text));
    }
    default:
      return undefined;
  }
}
