import type { FlinkError } from "../../../errors/flink-error.js";
import { nearest } from "../../../errors/nearest.js";
import { inputError } from "../bad-records.js";
import { candidatePlaces, columnKey } from "../names.js";
import { type CsvDialect, csvDialect, type CsvDialectOptions, CsvRows, UNCLOSED_QUOTE } from "./csv-parser.js";

const DELIMITERS = [",", ";", "\t", "|"];
/** The header is among this many rows, and they are all that is used to find it. */
const SAMPLE_ROWS = 30;

interface Row {
  readonly fields: string[];
  readonly line: number;
  /** Where the row ends. */
  readonly offset: number;
  readonly lines: number;
  readonly problem: string | undefined;
}

export interface CsvHeader {
  readonly dialect: CsvDialect;
  readonly row: Row;
  /** The rows above it, and the sampled rows below. */
  readonly title: readonly Row[];
  readonly data: readonly Row[];
}

export interface WantedColumn {
  readonly name: string;
  readonly required: boolean;
}

export interface HeaderSearch {
  readonly fileName: string;
  readonly options: CsvDialectOptions;
  /** Undefined if the header itself is to name the columns. */
  readonly wanted: readonly WantedColumn[] | undefined;
  /** Rows arrive over time, so decide as soon as that is reasonable. */
  readonly live: boolean;
}

/** What Excel's first line `sep=;` says. */
export function announcedDelimiter(start: string): string | undefined {
  return /^"?sep=(.)"?[\r\n]/i.exec(start)?.[1];
}

/** Where a title above a header ends, or else a line `sep=;`, or else 0. */
export function titleEnd(start: string, dialect: CsvDialect, isAll: boolean, hasHeader: boolean): number {
  const rows = sampleRows(start, dialect, isAll);
  const first = announcedDelimiter(start) ? 1 : 0;
  const header = first + (hasHeader && rows.length > first ? likelyHeader(rows.slice(first)) : 0);
  if (header === 0) return 0;
  // Rows of empty fields lie between the two as part of the title.
  const above = new CsvRows(start, dialect);
  let end = 0;
  while (above.next() && above.rowLine < (header > first ? rows[header].line : 1)) end = above.offset;
  return end;
}

export function titleWarning(fileName: string, { row }: CsvHeader): string {
  return `${fileName}: line ${row.line + 1} is taken as the header, and the lines above it as a title.`;
}

/** Finds the delimiter and the header in the start of a file. Undefined means that more text is needed, if there is any. */
export function findHeader(start: string, isAll: boolean, search: HeaderSearch): CsvHeader | undefined {
  const announced = announcedDelimiter(start);
  const given = search.options.delimiter ?? announced;
  const samples = (given === undefined ? DELIMITERS : [given]).map((delimiter) => {
    const dialect = csvDialect({ ...search.options, delimiter });
    return { dialect, rows: sampleRows(start, dialect, isAll).slice(announced ? 1 : 0) };
  });
  const sampled = Math.max(...samples.map(({ rows }) => rows.length));
  const isEnough = isAll || sampled >= SAMPLE_ROWS - 1;
  if (sampled === 0 || !(isEnough || search.live)) return undefined;

  const { wanted, fileName } = search;
  const candidates = samples.flatMap(({ dialect, rows }) => {
    if (rows.length === 0) return [];
    const index = wanted ? bestMatch(rows, wanted) : likelyHeader(rows);
    const header = { dialect, row: rows[index], title: rows.slice(0, index), data: rows.slice(index + 1) };
    return { header, score: (wanted ? matches(header.row, wanted) : 0) * 1e9 + regularity(header) };
  });
  const [{ header, score }, rival] = candidates.sort((a, b) => b.score - a.score);
  const missing = wanted && missingColumns(header.row, wanted);
  if (!isEnough && (missing ? missing.length > 0 : header.row.fields.length < 2 || header.data.length === 0))
    return undefined;

  const input = `${fileName}, line ${header.row.line + 1}`;
  if (header.row.problem) throw inputError(input, `in the header, ${header.row.problem}`);
  if (missing?.length) throw noSuchColumn(missing[0], header.row.fields, input);
  if (rival?.score === score && header.row.fields.length > 1) {
    const choices = [header, rival.header].map(({ dialect }) => JSON.stringify(dialect.delimiter)).join(" or ");
    throw inputError(input, `the delimiter may be ${choices}`, "Set the option delimiter.");
  }
  const isCommaFile = given !== undefined || header.dialect.delimiter === ",";
  if (!wanted && !isCommaFile && header.title.length > 0 && !isSetApart(header.title.at(-1)!, header.row)) {
    // Read with commas, such a file may be a valid table that starts on its first line.
    const [first, ...rest] = samples[0].rows;
    if (rest.every(({ fields }) => fields.length === first.fields.length) && !headsNumbers(header.row, header.data)) {
      const problem = `this may be a header, or a title above a table with the delimiter ${JSON.stringify(header.dialect.delimiter)}`;
      throw inputError(`${fileName}, line ${first.line + 1}`, problem, "Set the option delimiter.");
    }
  }
  return header;
}

function sampleRows(start: string, dialect: CsvDialect, isAll: boolean): Row[] {
  const rows = new CsvRows(start, dialect);
  const sample: Row[] = [];
  for (let fields; sample.length < SAMPLE_ROWS && (fields = rows.next());) {
    const { rowLine: line, offset, lines, problem } = rows;
    if (filled(fields) > 0 && (isAll || problem !== UNCLOSED_QUOTE))
      sample.push({ fields, line, offset, lines, problem });
  }
  return sample;
}

function filled(fields: readonly string[]): number {
  return fields.filter((field) => field.trim() !== "").length;
}

function matches(row: Row, wanted: readonly WantedColumn[]): number {
  const keys = new Set(row.fields.map(columnKey));
  return wanted.filter(({ name }) => keys.has(columnKey(name))).length;
}

function missingColumns(row: Row, wanted: readonly WantedColumn[]): WantedColumn[] {
  const places = candidatePlaces(
    wanted.map(({ name }) => name),
    row.fields.map((name) => name.trim()),
  );
  const absent = wanted.filter((_, at) => places[at].length === 0);
  return absent.length === wanted.length ? absent : absent.filter(({ required }) => required);
}

function bestMatch(rows: readonly Row[], wanted: readonly WantedColumn[]): number {
  const scores = rows.map((row) => matches(row, wanted));
  return scores.indexOf(Math.max(...scores));
}

/** The first row, unless it is much narrower than the table and a row of names follows. */
function likelyHeader(rows: readonly Row[]): number {
  const widths = rows.map(({ fields }) => fields.length);
  const frequency = (width: number) => widths.filter((other) => other === width).length;
  const width = widths.reduce((best, next) => (frequency(next) >= frequency(best) ? next : best));
  const index = rows.findIndex(({ fields }) => fields.length === width && filled(fields) > Math.max(1, width / 2));
  if (index <= 0) return 0;
  const [above, row] = [rows.slice(0, index), rows[index]];
  if (row.fields.some(isNumber)) return 0;
  if (isSetApart(above.at(-1)!, row)) return index;
  // A title starts at the left. A full row that starts with empty cells is a header over an index, as pandas writes it.
  const isTitle = ({ fields }: Row) =>
    filled(fields) <= Math.max(1, width / 2) && !(fields.length === width && fields.at(-1)!.trim() !== "");
  return above.every(isTitle) ? index : 0;
}

const isNumber = (field: string) => /^\s*[-+]?\d[\d.,:/-]*\s*$/.test(field);

function isSetApart(above: Row, row: Row): boolean {
  return row.line > above.lines;
}

/** Whether a column has only numbers below the name that `row` gives it. */
function headsNumbers(row: Row, data: readonly Row[]): boolean {
  return data.length > 0 && row.fields.some((_, index) => data.every(({ fields }) => isNumber(fields[index] ?? "")));
}

/** Higher for a table of several columns, then for more rows as wide as the header, then for a wider one. */
function regularity({ row, data }: CsvHeader): number {
  const width = row.fields.length;
  if (width < 2 || row.problem) return 0;
  return data.filter(({ fields, problem }) => fields.length === width && !problem).length * 1e6 + width;
}

function noSuchColumn({ name }: WantedColumn, found: readonly string[], input: string): FlinkError {
  const names = found.slice(0, 40).map((field) => field.trim().slice(0, 40));
  const close = nearest(name, names);
  const advice = close ? `Did you mean "${close}"?` : "If the file has no header, set the option header to false.";
  const hint = `It has ${names.map((field) => JSON.stringify(field)).join(", ")}. ${advice}`;
  return inputError(input, `the header has no column "${name}"`, hint);
}
