import { announcedDelimiter, titleEnd } from "../../../connectors/formats/csv/csv-header.js";
import { csvDialect, type CsvDialectOptions, CsvRows } from "../../../connectors/formats/csv/csv-parser.js";
import type { FileRead } from "../../../connectors/formats/format.js";
import { FlinkError } from "../../../errors/flink-error.js";
import { type Field, isString, NULL_TYPE } from "../../types/sql-type.js";
import { csvDialectOptions } from "../formats/formats.js";
import { OptionReader } from "../options.js";
import type { FileColumns, Options } from "./file-layout.js";
import { textSample } from "./text-sample.js";
import { commonType, concreteFields, mergedFields, typeOfText } from "./value-types.js";

type Sample = Awaited<ReturnType<typeof textSample>>;

const DELIMITERS = ["\t", ";", "|", ","];

function rowsOf({ text, isAll }: Sample, dialect: CsvDialectOptions, most = Infinity): string[][] {
  const rows: string[][] = [];
  const reader = new CsvRows(text, csvDialect(dialect));
  for (let row; rows.length < most && (row = reader.next());) if (isAll || !reader.problem) rows.push(row);
  return rows;
}

function withoutTitle(sample: Sample, dialect: CsvDialectOptions, hasHeader: boolean): Sample {
  return { ...sample, text: sample.text.slice(titleEnd(sample.text, csvDialect(dialect), sample.isAll, hasHeader)) };
}

/** The one that cuts the first rows into equally many fields, then one that needs no title for that, and into the most. */
function likelyDelimiter(sample: Sample, dialect: CsvDialectOptions, hasHeader: boolean): string {
  const [best] = DELIMITERS.map((delimiter) => {
    const table = withoutTitle(sample, { ...dialect, delimiter }, hasHeader);
    const widths = rowsOf(table, { ...dialect, delimiter }, 50).map((row) => row.length);
    const titled = table.text.length < sample.text.length;
    // A header without rows is too little to go by.
    const agreeing = titled && widths.length < 2 ? 0 : widths.filter((width) => width === widths[0]).length;
    return { delimiter, agreement: agreeing / widths.length, titled: Number(titled), width: widths[0] };
  })
    .filter(({ width, agreement }) => width > 1 && agreement > 0)
    .sort((a, b) => b.agreement - a.agreement || a.titled - b.titled || b.width - a.width);
  return best?.delimiter ?? ",";
}

/** A first row is a header unless it has values, such as numbers, and they all suit their columns. */
function startsWithHeader([first = [], ...rest]: readonly string[][]): boolean {
  const types = first.map(typeOfText);
  const isValue = (type: Field["type"]) => !isString(type) && type !== NULL_TYPE;
  const below = (at: number) => rest.map((row) => typeOfText(row[at] ?? "")).reduce(commonType, NULL_TYPE);
  return !types.some(isValue) || types.some((type, at) => isString(type) && isValue(below(at)));
}

/** Columns without a name of their own are named by their place. */
function columnNames(first: readonly string[], header: boolean): string[] {
  const names = first.map((name) => (header ? name.trim() : ""));
  return names.map((name, at) => (name === "" || names.indexOf(name) < at ? `${name || "column"}${at}` : name));
}

export async function csvColumns(files: readonly FileRead<any>[], options: Options): Promise<FileColumns> {
  const given = new OptionReader(`table ${files[0].file.name}`, options).within("csv.");
  const samples: Sample[] = [];
  for (const file of files) samples.push(await textSample(file, given.text("encoding")));
  const dialect = csvDialectOptions(given);
  const headerKey = ["header", "ignore-first-line"].find((key) => given.text(key) !== undefined);
  const mayHaveHeader = !headerKey || given.flag(headerKey);
  const skipsTitle = given.flag("skip-title", true);
  const delimiter =
    dialect.delimiter ??
    announcedDelimiter(samples[0].text) ??
    likelyDelimiter(samples[0], dialect, mayHaveHeader && skipsTitle);
  const bodies = samples.map((each) =>
    skipsTitle ? withoutTitle(each, { ...dialect, delimiter }, mayHaveHeader) : each,
  );
  const tables = bodies.map((sample) => rowsOf(sample, { ...dialect, delimiter }));
  const header = headerKey ? mayHaveHeader : startsWithHeader(tables[0]);
  const nullLiteral = given.text("null-literal");

  const columns = columnNames(tables[0][0] ?? [], header);
  const fields = tables.flatMap((rows, index) => {
    const names = columnNames(rows[0] ?? columns, header);
    if (rows.length > 0 && names.toSorted().join("\0") !== columns.toSorted().join("\0")) {
      throw new FlinkError(`${files[index].file.name} has other columns than ${files[0].file.name}.`, {
        hint: "Name only files that are alike, or declare the table with the columns that they share.",
      });
    }
    const body = rows.slice(header ? 1 : 0);
    const typeAt = (at: number) =>
      body.reduce(
        (type, row) => (isString(type) || row[at] === nullLiteral ? type : commonType(type, typeOfText(row[at] ?? ""))),
        NULL_TYPE,
      );
    return rows.length > 0 ? names.map((name, at) => ({ name, type: typeAt(at) })) : [];
  });
  return {
    fields: concreteFields(mergedFields(fields)),
    options: {
      "csv.inferred": "true",
      "csv.empty-string-as-null": "true",
      ...(!headerKey && { "csv.header": String(header) }),
      ...(bodies.some(({ text }, at) => text.length < samples[at].text.length) && { "csv.skip-title": "true" }),
      ...(delimiter !== "," && { "csv.field-delimiter": delimiter === "\t" ? "\\t" : delimiter }),
    },
  };
}
