import { closeAll } from "../../../errors/close-all.js";
import { ExternalSorter } from "../../../operators/batch/external-sorter.js";
import { type RecordOrder, writeSortKey } from "../../../operators/batch/sort-keys.js";
import type { Emit } from "../../../operators/operator.js";
import type { SortField } from "../../logical/relation.js";
import { isApproximate, isPrimitive } from "../../types/sql-type.js";
import type { SqlRow } from "../../types/sql-value.js";
import { type Layout, rowOrder } from "../rows.js";
import { KeyedTableOperator, lateRowCounter, type StateSettings, TableOperator } from "../table-operator.js";
import { keepTop } from "./top-n.js";

export interface SortConfig {
  readonly input: Layout;
  readonly order: readonly SortField[];
  readonly offset: number;
  readonly fetch: number;
}

/** Up to this many rows are kept as they are. More go to the external sorter. */
export const SMALL_LIMIT = 100_000;

/** ORDER BY with a small LIMIT in batch mode. */
export class LimitOperator extends TableOperator<SortConfig> {
  private readonly rows: SqlRow[] = [];
  private readonly compare = rowOrder(this.config.input.types, this.config.order);
  private readonly count = this.config.offset + this.config.fetch;

  readonly inputs: readonly Emit[] = [(row: SqlRow) => keepTop(this.rows, row, this.count, this.compare)];

  finish(): void {
    for (const row of this.rows.sort(this.compare).slice(this.config.offset, this.count)) this.emit(row);
  }
}

/** Bytes settle the order up to the first key whose values SQL may order otherwise than the engine does. */
function recordOrder({ input: { types }, order }: SortConfig): RecordOrder {
  return {
    write(writer, row: SqlRow) {
      for (const { column, descending, nullsFirst } of order) {
        const value = row[column];
        writer.writeByte((value === null) === nullsFirst ? 0 : 1);
        if (value === null) continue;
        if (
          !isPrimitive(types[column]) ||
          !writeSortKey(writer, value, descending) ||
          (value === 0 && isApproximate(types[column]))
        )
          return false;
      }
      return true;
    },
    tieBreak: rowOrder(types, order),
  };
}

/** ORDER BY in batch mode, for any amount of data. */
export class SortOperator extends TableOperator<SortConfig> {
  private readonly sorter = new ExternalSorter(this.context, {
    budgetBytes: this.context.job.memoryBudgetBytes,
    order: recordOrder(this.config),
  });

  readonly inputs: readonly Emit[] = [(row: SqlRow) => this.sorter.add(row)];

  async finish(): Promise<void> {
    const { offset, fetch } = this.config;
    const rows = await this.sorter.sorted();
    for (let index = 0; !rows.done && index < offset + fetch; rows.advance(), index++) {
      if (index >= offset) this.emit(rows.value());
      if (this.context.shouldYield()) await this.context.yield();
    }
  }

  override async close(): Promise<void> {
    await closeAll([() => this.sorter.close(), () => super.close()]);
  }
}

/** Holds a key's rows back, and hands them over time by time as the watermark reaches them. */
export abstract class TimeOrderedOperator<
  Config extends StateSettings & Pick<SortConfig, "input" | "order">,
> extends KeyedTableOperator<Config> {
  private readonly waiting = this.cell<Map<number, SqlRow[]>>("waiting");
  private readonly compare = rowOrder(this.config.input.types, this.config.order.slice(1));
  private readonly dropLate = lateRowCounter(this.context);
  protected readonly setTimer = this.timers(false, (time) => {
    const waiting = this.waiting.get();
    const rows = waiting?.get(time) ?? [];
    if (waiting?.delete(time) && waiting.size === 0) this.waiting.clear();
    this.onRows(rows.sort(this.compare), time);
  });

  protected abstract isLate(time: number): boolean;

  /** Also called, with no rows, for timers that the subclass has set. */
  protected abstract onRows(rows: SqlRow[], time: number): void;

  protected hold(row: SqlRow): void {
    const time: number = row[this.config.order[0].column];
    if (this.isLate(time)) return this.dropLate();
    let waiting = this.waiting.get();
    if (!waiting) this.waiting.set((waiting = new Map()));
    if (waiting.get(time)?.push(row)) return;
    waiting.set(time, [row]);
    this.setTimer(time);
  }
}

/** ORDER BY event time on a stream. */
export class TimeSortOperator extends TimeOrderedOperator<StateSettings & SortConfig> {
  private readonly emittedUpTo = this.cell<number>("emitted");

  readonly inputs: readonly Emit[] = [(row: SqlRow) => this.hold(row)];

  protected isLate(time: number): boolean {
    return time <= (this.emittedUpTo.get() ?? -Infinity);
  }

  protected onRows(rows: SqlRow[], time: number): void {
    this.emittedUpTo.set(time);
    for (const row of rows) this.emit(row);
  }
}
