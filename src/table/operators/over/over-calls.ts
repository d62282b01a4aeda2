import { compileExpression } from "../../expressions/compile.js";
import { canRetract, dependsOnOrder } from "../../functions/aggregates/resolve.js";
import type { Aggregation, Frame, OverCall, SortField } from "../../logical/relation.js";
import { isApproximate } from "../../types/sql-type.js";
import type { SqlRow, SqlValue } from "../../types/sql-value.js";
import { type Accumulator, Accumulators } from "../aggregate/accumulators.js";
import type { Layout } from "../rows.js";
import type { StateSettings } from "../table-operator.js";

export interface OverConfig extends StateSettings {
  readonly input: Layout;
  readonly order: readonly SortField[];
  readonly frame: Frame;
  readonly calls: readonly OverCall[];
}

/** Where a row stands in its partition. Positions are counted from 0. */
export interface Standing {
  position: number;
  firstPeer: number;
  /** How many different sort keys there have been, with this one. */
  denseRank: number;
  /** These two are known only when the whole partition is. */
  lastPeer: number;
  size: number;
  rowAt(position: number): SqlRow | undefined;
}

/** Computes the calls of one OVER window for a row, given the accumulator of its frame. */
export class OverCalls {
  readonly create: () => Accumulator;
  readonly add: (accumulator: Accumulator, row: SqlRow) => void;
  /** Undefined if the frame never loses rows, or if it must be added up anew when it does. */
  readonly retract: ((accumulator: Accumulator, row: SqlRow) => void) | undefined;
  readonly values: (key: unknown, accumulator: Accumulator) => SqlRow;
  private readonly columns: ((row: SqlRow, standing: Standing, values: SqlRow) => SqlValue)[];

  /** With `exact`, floating-point sums are not retracted, as that would leave rounding errors behind. */
  constructor({ calls, frame }: OverConfig, exact: boolean) {
    const aggregations = calls.flatMap((call) => (call.kind === "aggregate" ? [call.aggregation] : []));
    const retractable = ({ call }: Aggregation) =>
      canRetract(call) &&
      !dependsOnOrder(call) &&
      !(exact && isApproximate(call.type) && !/^(MIN|MAX)$/.test(call.name));
    const retracting = frame.start > -Infinity && aggregations.every(retractable);
    const accumulators = new Accumulators({ aggregations, keyTypes: [], retracting });
    [this.create, this.add, this.values] = [accumulators.creator(), accumulators.adder(), accumulators.finisher()];
    this.retract = retracting ? accumulators.retractor() : undefined;
    this.columns = calls.map((call) => {
      if (call.kind === "ranking") return (_, standing) => ranking(call, standing);
      if (call.kind === "shift") return shift(call);
      const index = aggregations.indexOf(call.aggregation);
      return (_row, _standing, values) => values[index];
    });
  }

  /** The row's first `width` columns, then the calls. */
  result(row: SqlRow, width: number, standing: Standing, values: SqlRow): SqlRow {
    const result = row.slice(0, width);
    for (const column of this.columns) result.push(column(row, standing, values));
    return result;
  }
}

function shift({
  value,
  offset,
  fallback,
}: OverCall & { kind: "shift" }): (row: SqlRow, standing: Standing) => SqlValue {
  const [valueOf, fallbackOf] = [compileExpression(value), compileExpression(fallback)];
  return (row, standing) => {
    const other = standing.rowAt(standing.position + offset);
    return other ? valueOf(other) : fallbackOf(row);
  };
}

function ranking(
  { name, tiles = 1 }: OverCall & { kind: "ranking" },
  { position, firstPeer, lastPeer, denseRank, size }: Standing,
): number {
  switch (name) {
    case "ROW_NUMBER":
      return position + 1;
    case "RANK":
      return firstPeer + 1;
    case "DENSE_RANK":
      return denseRank;
    case "PERCENT_RANK":
      return size > 1 ? firstPeer / (size - 1) : 0;
    case "CUME_DIST":
      return (lastPeer + 1) / size;
    case "NTILE": {
      // The first `larger` tiles have one row more.
      const [rows, larger] = [Math.floor(size / tiles), size % tiles];
      const inLarger = larger * (rows + 1);
      return (
        1 +
        (position < inLarger ? Math.floor(position / (rows + 1)) : larger + Math.floor((position - inLarger) / rows))
      );
    }
  }
}
