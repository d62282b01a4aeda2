import { setTimeout as sleep } from "node:timers/promises";
import { countOf } from "../../errors/count-of.js";
import { FlinkError } from "../../errors/flink-error.js";
import type { StatementResult } from "../../table/statements/result.js";
import { kindSymbol, NULL_TEXT } from "../../table/statements/tableau.js";
import { isNumeric, isTemporal } from "../../table/types/sql-type.js";
import type { SqlRow } from "../../table/types/sql-value.js";
import { textFormatter } from "../../table/types/value-text.js";
import { TableOptions } from "../../config/options/table.js";
import { colors, printable, stdout, write } from "../terminal.js";
import { CurrentRows } from "./current-rows.js";
import { type Cells, type Column, FittedTable, recordLines } from "./fitted-table.js";
import { Region } from "./region.js";

const REDRAW_MS = 100;
/** The first rows wait this long for others, so that the columns can be sized to them. */
const SAMPLE_MS = 250;
const SAMPLE_ROWS = 1000;
const OP: Column = { name: "op", isText: false };

const count = (number: number, noun: string) => countOf(number, noun, (n) => n.toLocaleString("en"));
const total = (rows: number) => (rows === 0 ? "Empty set" : `${count(rows, "row")} in set`);

/** Shows one result to a person at a terminal. */
export class TerminalResult {
  private readonly region = new Region(stdout);
  private readonly bold = colors(stdout).bold;
  private readonly columns: Column[];
  private readonly cellsOf: (row: SqlRow) => Cells;
  private redraw: (() => void) | undefined;

  constructor(
    private readonly result: StatementResult,
    zone: string,
  ) {
    const oneLine = (text: string) => printable(text).replaceAll("\n", "\\n").replaceAll("\t", "\\t");
    const formats = result.fields.map(({ type }) => textFormatter(type, zone, true));
    const absent = result.kind === "query" ? NULL_TEXT : "";
    this.columns = result.fields.map(({ name, type }) => ({
      name: oneLine(name),
      isText: !isNumeric(type) && !isTemporal(type),
    }));
    this.cellsOf = (row) => formats.map((format, at) => (row[at] === null ? absent : oneLine(format(row[at]))));
  }

  /** Prints above a live table. */
  interject(print: () => void): void {
    if (this.redraw) this.region.clear();
    print();
    this.redraw?.();
  }

  /** The current rows, drawn again as they change. All of them stay on the screen when the query ends. */
  async showLive(mostRows: number): Promise<void> {
    const { region, result } = this;
    const rows = new CurrentRows();
    let [changes, drawn] = [0, -1];
    this.redraw = () => {
      const shown = rows.first(Math.max(1, region.height - 5));
      const table = new FittedTable(this.columns, shown, region.width);
      const parts = [
        shown.length < rows.size ? `${shown.length} of ${count(rows.size, "row")}` : count(rows.size, "row"),
        ...(table.hidden > 0 ? [`${count(table.hidden, "column")} hidden`] : []),
        count((drawn = changes), "change"),
      ];
      const status = `${parts.join(", ")}. q stops.`.slice(0, region.width);
      region.draw([...table.head(this.bold), ...shown.map((row) => table.line(row)), table.border(), status, ""]);
    };
    const timer = setInterval(() => changes > Math.max(drawn, 0) && this.redraw?.(), REDRAW_MS);
    try {
      for await (const row of result.rows()) {
        changes++;
        rows.apply(kindSymbol(result, row), this.cellsOf(row));
        if (rows.size > mostRows) throw tooManyRows(mostRows);
      }
    } catch (error) {
      if (drawn > 0) this.redraw();
      throw error;
    } finally {
      clearInterval(timer);
      this.redraw = undefined;
    }
    if (drawn > 0) region.clear();
    await this.printAll(this.columns, rows.first(Infinity));
  }

  /** Each row as it comes. One that ends with its first rows has no need of the column `op`, unless it is asked for. */
  async showChanges(wantsKinds: boolean): Promise<void> {
    const { result } = this;
    const rows = result.rows()[Symbol.asyncIterator]();
    const sample: SqlRow[] = [];
    let next = rows.next();
    await next;
    const waited = sleep(SAMPLE_MS, undefined, { ref: false });
    let step: IteratorResult<SqlRow> | undefined;
    let failure: { error: unknown } | undefined;
    const ended = (error: unknown) => ((failure = { error }), { done: true as const, value: undefined });
    while (sample.length < SAMPLE_ROWS && (step = await Promise.race([next.catch(ended), waited])) && !step.done) {
      sample.push(step.value);
      next = rows.next();
    }
    const hasKinds = result.streaming && (wantsKinds || !step?.done);
    const columns = hasKinds ? [OP, ...this.columns] : this.columns;
    const cellsOf = (row: SqlRow) => (hasKinds ? [kindSymbol(result, row), ...this.cellsOf(row)] : this.cellsOf(row));
    // Should it fail while the sample is printed, the loop below finds that out.
    next.catch(() => {});
    const shown = sample.map(cellsOf);
    if (step?.done && !failure) return this.printAll(columns, shown);

    let table = new FittedTable(columns, shown, this.region.width);
    let number = 0;
    const linesOf = (cells: Cells): string[] => {
      const isFirst = number++ === 0;
      const suits = table.hidden > 0 || table.suits(cells);
      if (!suits) table = new FittedTable(columns, (shown.push(cells), shown), this.region.width);
      if (table.hidden > 0) return recordLines(columns, cells, number, this.region.width);
      return [...(isFirst || !suits ? table.head(this.bold) : []), table.line(cells)];
    };
    await this.print(shown.slice().flatMap(linesOf));
    for (step = await next; !step.done; step = await rows.next()) await this.print(linesOf(cellsOf(step.value)));
    await this.print([...(table.hidden > 0 ? [] : [table.border()]), total(number)]);
  }

  private async printAll(columns: readonly Column[], rows: readonly Cells[]): Promise<void> {
    const { width } = this.region;
    const table = new FittedTable(columns, rows, width);
    const lines =
      table.hidden > 0
        ? rows.flatMap((row, at) => recordLines(columns, row, at + 1, width))
        : [...table.head(this.bold), ...rows.map((row) => table.line(row)), table.border()];
    await this.print([...(rows.length > 0 ? lines : []), total(rows.length)]);
  }

  private print(lines: readonly string[]): Promise<void> | undefined {
    return write(stdout, `${lines.join("\n")}\n`);
  }
}

function tooManyRows(most: number): FlinkError {
  return new FlinkError(`The result has more than ${count(most, "row")}, which is all that a live table keeps.`, {
    hint: `SET '${TableOptions.resultMode.key}' = 'changelog', or raise '${TableOptions.liveRows.key}'.`,
  });
}
