import { countOf } from "../../errors/count-of.js";
import { FlinkError, messageOf } from "../../errors/flink-error.js";
import { BigDecimal } from "../../values/codec/big-decimal.js";
import { Row, RowKind } from "../../values/records/row.js";
import { putField } from "../../values/codec/shapes.js";
import type { TypeDescription, TypeInformation } from "../../values/types/type-information.js";
import { RecordError } from "../formats/bad-records.js";
import type { CsvRowOptions } from "../formats/csv/csv-reader.js";
import { dateParser } from "../formats/dates.js";
import type { FileRead, StreamFormat } from "../formats/format.js";
import { type DecimalMark, parseBigInt, parseBoolean, parseNumber, plainNumber } from "../formats/numbers.js";
import type { SourceBatch } from "../../contracts/source.js";

export interface TypedCsvOptions extends CsvRowOptions {
  decimal?: DecimalMark;
  dateFormat?: string;
}

export interface CsvColumn {
  /** Its place in the file, counted from 0. */
  readonly position: number;
  readonly type: TypeInformation;
}

/** What the columns become. An object gets them under `names`, and is made by `create` if it has a class. */
export type CsvRecordShape =
  | "tuple"
  | "row"
  | { readonly names: readonly string[]; readonly create?: new () => object };

/** The format behind `readCsvFile`: columns by position, each with a declared type. */
export class TypedCsvFormat<T> implements StreamFormat<T> {
  readonly splittable = true;

  constructor(
    private readonly options: TypedCsvOptions,
    private readonly columns: readonly CsvColumn[],
    private readonly shape: CsvRecordShape,
  ) {
    for (const { type } of columns) parserOf(type.describe(), options);
  }

  async *read(request: FileRead<any>): AsyncIterable<SourceBatch<T, unknown>> {
    const { readCsvRows } = await import("../formats/csv/csv-reader.js");
    const needed = this.columns.at(-1)!.position + 1;
    const readers = this.columns.map((column, index) => this.columnReader(column, index));
    yield* readCsvRows(request, this.options, (fields) => {
      if (fields.length < needed) {
        throw new RecordError(
          `Row too short: it has ${countOf(fields.length, "field")}, and ${needed} are needed`,
          undefined,
          `Check fieldDelimiter(). ${HINT}`,
        );
      }
      return this.assemble(readers.map((read) => read(fields))) as T;
    });
  }

  private columnReader({ position, type }: CsvColumn, index: number): (fields: string[]) => unknown {
    const description = type.describe();
    const parse = parserOf(description, this.options);
    const name = typeof this.shape === "object" ? this.shape.names[index] : `column ${position + 1}`;
    const emptyIsNull = this.shape === "row" && description.kind !== "STRING";
    return (fields) => {
      const text = fields[position];
      if (emptyIsNull && text === "") return null;
      let value;
      try {
        value = parse(text);
      } catch (error) {
        throw new RecordError(messageOf(error), name, (error as FlinkError).details?.hint ?? HINT);
      }
      const mismatch = type.mismatch(value);
      if (mismatch)
        throw new RecordError(`${JSON.stringify(text)} is not ${mismatch.expected}`, name, mismatch.hint ?? HINT);
      return value;
    };
  }

  private assemble(values: unknown[]): unknown {
    const { shape } = this;
    if (typeof shape === "string") return shape === "row" ? Row.wrap(RowKind.INSERT, values) : values;
    const record: any = shape.create ? new shape.create() : {};
    shape.names.forEach((name, index) => {
      if (name === "__proto__") putField(record, name, values[index]);
      else record[name] = values[index];
    });
    return record;
  }
}

const HINT = "To go on without such lines, add ignoreInvalidLines(). For a header, add ignoreFirstLine().";

function parserOf({ kind, of, names }: TypeDescription, options: TypedCsvOptions): (text: string) => unknown {
  switch (kind) {
    case "STRING":
    case "CHAR":
      return (text) => text;
    case "ENUM":
      return (text) => names!.find((constant) => String(constant) === text) ?? text;
    case "BOOLEAN":
      return parseBoolean;
    case "BYTE":
    case "SHORT":
    case "INT":
    case "LONG":
    case "FLOAT":
    case "DOUBLE":
      // Whether a long run of digits may be rounded is for the type's check to say.
      return (text) => (text.length > 15 && /^-?\d+$/.test(text) ? Number(text) : parseNumber(text, options.decimal));
    case "BIG_INT":
      return (text) => parseBigInt(text, options.decimal);
    case "BIG_DEC":
      return (text) => new BigDecimal(plainNumber(text, options.decimal));
    case "DATE":
      return dateParser(options.dateFormat);
    case "OPTION": {
      const parse = parserOf(of![0], options);
      return (text) => (text === "" ? undefined : parse(text));
    }
    default:
      throw new FlinkError(`A CSV field cannot be read as ${kind}.`, {
        hint: "Read it as Types.STRING, and convert it in map().",
      });
  }
}
