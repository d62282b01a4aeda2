import { countOf } from "../../errors/count-of.js";
import { ROW_KIND_SYMBOLS, ROW_KINDS } from "../../values/records/row.js";
import type { StatementResult } from "./result.js";
import type { SqlType } from "../types/sql-type.js";
import type { SqlRow } from "../types/sql-value.js";
import { textFormatter } from "../types/value-text.js";

export const NULL_TEXT = "<NULL>";
const FIXED_WIDTHS: Readonly<Record<string, number>> = {
  BOOLEAN: 5,
  TINYINT: 4,
  SMALLINT: 6,
  INT: 11,
  BIGINT: 20,
  DATE: 10,
};
const DOUBLE_WIDTH =
  /[\u1100-\u115f\u2e80-\u303e\u3041-\ua4cf\uac00-\ud7a3\uf900-\ufaff\ufe30-\ufe6f\uff01-\uff60\uffe0-\uffe6\u{20000}-\u{3fffd}\p{Emoji_Presentation}]/u;

const characterWidth = (character: string) => (DOUBLE_WIDTH.test(character) ? 2 : 1);

export function displayWidth(text: string): number {
  return /^[ -~]*$/.test(text) ? text.length : Array.from(text, characterWidth).reduce((sum, width) => sum + width, 0);
}

/** A query's rows are printed as they come, so its columns are as wide as their types can need. */
function widthOf(type: SqlType, maxWidth: number): number {
  if (type.kind === "DECIMAL") return type.precision + 2;
  if (type.kind === "TIME") return type.precision === 0 ? 8 : type.precision + 9;
  if ("precision" in type) return type.precision === 0 ? 19 : 20 + Math.ceil(type.precision / 3) * 3;
  return FIXED_WIDTHS[type.kind] ?? maxWidth;
}

export function fitted(text: string, width: number, alignLeft = false): string {
  const spare = width - displayWidth(text);
  if (spare >= 0) return alignLeft ? text + " ".repeat(spare) : " ".repeat(spare) + text;
  let kept = "";
  let room = width - 3;
  for (const character of text) {
    if ((room -= characterWidth(character)) < 0) break;
    kept += character;
  }
  return fitted(`${kept}...`, Math.max(width, 3), alignLeft);
}

export const kindSymbol = ({ fields, updating }: StatementResult, row: SqlRow): string =>
  ROW_KIND_SYMBOLS[ROW_KINDS[updating ? row[fields.length] : 0]];

/** "OK", a plan or a CREATE statement. */
export const isPlainText = ({ kind, fields }: StatementResult): boolean =>
  (kind === "ok" || kind === "rows") && fields.length === 1 && fields[0].name === "result";

/** The lines of Flink's result table. */
export async function* tableau(result: StatementResult, zone: string, maxWidth = 30): AsyncIterable<string> {
  const { kind, fields, streaming } = result;
  const formats = fields.map((field) => textFormatter(field.type, zone, true));
  const cellsOf = (row: SqlRow) => [
    ...(streaming ? [kindSymbol(result, row)] : []),
    ...formats.map((format, at) => (row[at] !== null ? format(row[at]) : kind === "query" ? NULL_TEXT : "")),
  ];
  const header = [...(streaming ? ["op"] : []), ...fields.map((field) => field.name)];
  let rows: AsyncIterable<SqlRow> | SqlRow[] = result.rows();
  let widths = [
    ...(streaming ? [2] : []),
    ...fields.map((field) => Math.max(widthOf(field.type, maxWidth), NULL_TEXT.length)),
  ];
  if (kind !== "query") {
    const all: SqlRow[] = [];
    for await (const row of rows) all.push(row);
    if (isPlainText(result)) return yield all[0][0];
    const cells = (rows = all).map(cellsOf);
    widths = header.map((_, at) => cells.reduce((widest, row) => Math.max(widest, displayWidth(row[at])), 0));
  }
  widths = widths.map((width, at) => Math.max(width, displayWidth(header[at])));
  const border = `+${widths.map((width) => "-".repeat(width + 2)).join("+")}+`;
  const line = (cells: string[]) => `| ${cells.map((cell, at) => fitted(cell, widths[at])).join(" | ")} |`;

  let count = 0;
  for await (const row of rows) {
    if (count++ === 0) yield* [border, line(header), border];
    yield line(cellsOf(row));
  }
  yield* count === 0 ? ["Empty set"] : [border, `${countOf(count, "row")} in set`];
}

export async function printResult(result: StatementResult, zone: string, maxWidth?: number): Promise<void> {
  for await (const line of tableau(result, zone, maxWidth)) console.log(line);
}
