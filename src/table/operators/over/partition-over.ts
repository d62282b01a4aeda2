import type { Emit } from "../../../operators/operator.js";
import type { SqlRow } from "../../types/sql-value.js";
import { CompleteGroupsOperator } from "../complete-groups.js";
import {
  DELETE,
  INSERT,
  insertionPoint,
  kindReader,
  rowEquality,
  rowOrder,
  type RowOrder,
  UPDATE_AFTER,
  UPDATE_BEFORE,
} from "../rows.js";
import { KeyedTableOperator } from "../table-operator.js";
import { OverCalls, type OverConfig, type Standing } from "./over-calls.js";

/** Computes an OVER window on a whole sorted partition. Both ends of the frame only ever move forward. */
class PartitionEvaluator {
  readonly compare: RowOrder;
  private readonly calls: OverCalls;

  constructor(private readonly config: OverConfig) {
    this.compare = rowOrder(config.input.types, config.order);
    this.calls = new OverCalls(config, true);
  }

  evaluate(rows: readonly SqlRow[], emit: (row: SqlRow) => void): void {
    const { calls } = this;
    const { frame, input } = this.config;
    const standing: Standing = {
      position: 0,
      firstPeer: 0,
      lastPeer: -1,
      denseRank: 0,
      size: rows.length,
      rowAt: (position) => rows[position],
    };
    let accumulator = calls.create();
    let values = calls.values(undefined, accumulator);
    let [from, to] = [0, 0];
    for (let position = 0; position < rows.length; position++) {
      if (position > standing.lastPeer) {
        standing.firstPeer = standing.lastPeer = position;
        standing.denseRank++;
        while (standing.lastPeer + 1 < rows.length && this.compare(rows[standing.lastPeer + 1], rows[position]) === 0)
          standing.lastPeer++;
      }
      standing.position = position;
      let [start, end] = [from, to];
      while (start < rows.length && this.beyond(rows, start, standing, frame.start) < 0) start++;
      for (end = Math.max(start, end); end < rows.length && this.beyond(rows, end, standing, frame.end) <= 0;) end++;
      if (start > from || end > to) {
        if (start > from && !(calls.retract && start < to)) [accumulator, from, to] = [calls.create(), start, start];
        while (from < start) calls.retract!(accumulator, rows[from++]);
        while (to < end) calls.add(accumulator, rows[to++]);
        values = calls.values(undefined, accumulator);
      }
      emit(calls.result(rows[position], input.types.length, standing, values));
    }
  }

  /** Negative, zero or positive as the row at `index` is before, at or after the current row moved by `offset`. */
  private beyond(
    rows: readonly SqlRow[],
    index: number,
    { position, firstPeer, lastPeer }: Standing,
    offset: number,
  ): number {
    const { frame, order } = this.config;
    if (frame.unit === "ROWS" || !Number.isFinite(offset)) return index - position - offset;
    const [value, current] =
      offset === 0 ? [null, null] : [rows[index][order[0].column], rows[position][order[0].column]];
    if (value === null || current === null) return index < firstPeer ? -1 : Number(index > lastPeer);
    const difference =
      typeof value === "number" && typeof current === "number"
        ? value - current
        : Number(BigInt(value) - BigInt(current));
    return (order[0].descending ? -difference : difference) - offset;
  }
}

/** OVER in batch mode. */
export class BatchOverOperator extends CompleteGroupsOperator<OverConfig, SqlRow[]> {
  private readonly evaluator = new PartitionEvaluator(this.config);

  readonly inputs: readonly Emit[] = [(row: SqlRow) => void this.groupOf(row)!.push(row)];

  protected create(): SqlRow[] {
    return [];
  }

  protected complete(rows: SqlRow[]): void {
    this.evaluator.evaluate(rows.sort(this.evaluator.compare), (row) => this.emit(row));
  }
}

/** OVER on a stream that is not ordered by time. Each change computes its partition anew and emits the differences. */
export class UpdatingOverOperator extends KeyedTableOperator<OverConfig> {
  /** The results last emitted, in order. They begin with the input's columns. */
  private readonly state = this.expiringCell<SqlRow[]>("results");
  private readonly evaluator = new PartitionEvaluator(this.config);
  private readonly kindOf = kindReader(this.config.input);
  private readonly sameInput = rowEquality(this.config.input.types);
  private readonly sameResult = rowEquality([
    ...this.config.input.types,
    ...this.config.calls.map((call) => (call.kind === "aggregate" ? call.aggregation.call.type : call.type)),
  ]);

  readonly inputs: readonly Emit[] = [(row: SqlRow) => this.process(row)];

  private process(row: SqlRow): void {
    const rows = this.state.get() ?? [];
    let added = -1;
    if (this.kindOf(row) & 1) {
      const index = rows.findLastIndex((each) => this.sameInput(each, row));
      if (index < 0) return;
      this.emit([...rows.splice(index, 1)[0], DELETE]);
    } else rows.splice((added = insertionPoint(rows, row, this.evaluator.compare)), 0, row);

    const results: SqlRow[] = [];
    this.evaluator.evaluate(rows, (result) => {
      const index = results.push(result) - 1;
      if (index === added) this.emit([...result, INSERT]);
      else if (!this.sameResult(rows[index], result)) {
        this.emit([...rows[index], UPDATE_BEFORE]);
        this.emit([...result, UPDATE_AFTER]);
      }
    });
    if (results.length > 0) this.state.set(results);
    else this.state.clear();
  }
}
