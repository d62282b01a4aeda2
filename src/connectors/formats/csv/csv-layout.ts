import { FlinkError } from "../../../errors/flink-error.js";
import type { SourceContext } from "../../../contracts/source.js";
import { inputError } from "../bad-records.js";
import { type Column, type CsvFieldOptions, rowConverter } from "./csv-fields.js";
import { type CsvHeader, findHeader, titleWarning } from "./csv-header.js";
import type { CsvDialectOptions } from "./csv-parser.js";
import { type LayoutFinder, preambleOf } from "./csv-reader.js";
import { type FileRead, warnOfFile } from "../format.js";
import { matchNames } from "../names.js";
import { readCheck, type RecordSchema, type Shape, shapeOf } from "../record-schema.js";

/** What a user has said about the columns. */
export interface CsvTable {
  readonly schema: RecordSchema<unknown> | undefined;
  readonly options: CsvDialectOptions & CsvFieldOptions & { readonly columns?: readonly string[] };
}

const TEXT: Shape = { kind: "string" };

/** The columns that the schema or the `columns` option name, in order. Undefined if only a header can tell. */
export function declaredColumns({ schema, options }: CsvTable): Column[] | undefined {
  const shape = schema && shapeOf(schema);
  if (shape && !("fields" in shape) && shape.kind !== "record") {
    throw new FlinkError("A schema for CSV must be a z.object or a z.tuple, from zod 4");
  }
  const fields = new Map(shape && "fields" in shape ? shape.fields : []);
  const names = options.columns ?? (fields.size > 0 ? [...fields.keys()] : undefined);
  return names?.map((name, index) => ({ name, index, shape: fields.get(name) ?? undeclaredShape(shape) }));
}

function undeclaredShape(shape: Shape | undefined): Shape {
  return shape?.kind === "record" ? shape.item : TEXT;
}

export function hasTupleSchema({ schema }: CsvTable): boolean {
  return shapeOf(schema).kind === "tuple";
}

/** Reads rows whose fields are in the declared order. */
export function positionalConverter(table: CsvTable): (fields: string[]) => unknown {
  const columns = declaredColumns(table);
  if (!columns) {
    throw new FlinkError("CSV without a header needs names for its columns", {
      hint: "Pass a zod schema, or the option columns.",
    });
  }
  const { options } = table;
  const doubtPoint = options.decimal === undefined && options.delimiter === ";";
  return checked(
    table,
    rowConverter({ ...options, columns, width: columns.length, asTuple: hasTupleSchema(table), doubtPoint }),
  );
}

/** Reads rows by the header of their file. */
export function headerLayout(table: CsvTable, request: FileRead): LayoutFinder<unknown> {
  const { file, context } = request;
  const declared = declaredColumns(table);
  const wanted = declared?.map(({ name, shape }) => ({ name, required: !shape.optional }));
  const search = { fileName: file.name, options: table.options, wanted, live: file.size === undefined };
  return (start, isAll) => {
    const header = findHeader(start, isAll, search);
    if (!header) return undefined;
    const { dialect, row, title } = header;
    if (!wanted && title.length > 0) warnOfFile(request, titleWarning(file.name, header));
    const names = row.fields.map((name) => name.trim());
    const width = names.findLastIndex((name) => name !== "") + 1;
    const columns = placeColumns(
      names.slice(0, width),
      declared,
      shapeOf(table.schema),
      `${file.name}, line ${row.line + 1}`,
    );
    const trim = table.options.trim ?? (width > 1 && row.fields.slice(1, width).every((name) => name.startsWith(" ")));
    const doubtPoint = table.options.decimal === undefined && mayBeEuropean(header, columns);
    const convert = checked(
      table,
      rowConverter({ ...table.options, columns, width, asTuple: false, trim, doubtPoint }),
    );
    const mayBeEmpty = declared !== undefined && columns.every(({ shape }) => shape.nullable || shape.optional);
    return {
      dialect: { ...dialect, keepsBlankLines: mayBeEmpty && row.fields.length === 1 },
      preamble: preambleOf(start, row),
      convert: withoutFiller(row.fields, mayBeEmpty, convert, context),
    };
  };
}

function checked({ schema }: CsvTable, convert: (fields: string[]) => unknown): (fields: string[]) => unknown {
  const check = schema && readCheck(schema);
  return check ? (fields) => check(convert(fields)) : convert;
}

function placeColumns(names: string[], declared: Column[] | undefined, shape: Shape, input: string): Column[] {
  const refuse = (problem: string, hint: string) => inputError(input, `in the header, ${problem}`, hint);
  const places = matchNames(declared?.map(({ name }) => name) ?? [], names, refuse);
  const placed = (declared ?? []).map((column, at) => ({ ...column, index: places[at] }));
  if (declared && !(shape.kind === "object" && shape.open)) return placed;

  const taken = new Set(placed.map(({ index }) => index));
  const seen = new Set<string>();
  for (const [index, given] of names.entries()) {
    const name = given || `column${index + 1}`;
    if (seen.has(name)) throw refuse(`the column "${name}" is there twice`, "Rename one of them.");
    seen.add(name);
    if (!taken.has(index)) placed.push({ name, index, shape: undeclaredShape(shape) });
  }
  return placed;
}

/** Whether `1.234` may be a thousand: numbers have decimal commas, or `;` suggests so and none has a decimal point. */
function mayBeEuropean({ dialect, data }: CsvHeader, columns: readonly Column[]): boolean {
  const numeric = columns.filter(({ shape }) => ["number", "int", "bigint", "decimal"].includes(shape.kind));
  const values = data.flatMap(({ fields }) => numeric.map(({ index }) => fields[index] ?? ""));
  if (values.some((value) => /,(\d\d?|\d{4,})\D*$/.test(value))) return true;
  return dialect.delimiter === ";" && !values.some((value) => /\.(\d\d?|\d{4,})\D*$|(^\D*0|\d{4})\.\d/.test(value));
}

/** Spreadsheets save empty rows as `,,,`, and joining files repeats their header. Where every value `mayBeEmpty`, such a row is data. */
function withoutFiller(
  header: string[],
  mayBeEmpty: boolean,
  convert: (fields: string[]) => unknown,
  context: SourceContext,
): (fields: string[]) => unknown {
  const [first] = header;
  const markedFirst = `\ufeff${first}`;
  return (fields) => {
    const lead = fields[0];
    if (fields.length === 1 || (lead !== "" && lead !== first && lead !== markedFirst)) return convert(fields);
    const isEmpty = !mayBeEmpty && fields.every((field) => field === "");
    const isHeader =
      lead.endsWith(first) &&
      fields.length === header.length &&
      header.every((name, index) => index === 0 || name === fields[index]);
    if (!isEmpty && !isHeader) return convert(fields);
    context.countSkipped(isEmpty ? "CSV rows in which every field is empty" : "repeated CSV headers");
    return undefined;
  };
}
