import { conjuncts, type Expr, isCall } from "../expressions/expr.js";
import { filtersLeft } from "../logical/builders.js";
import type { Relation } from "../logical/relation.js";
import { inputsOf, memoized } from "../logical/tree.js";

/** A guess at the number of rows, which is good only for telling small from large. NaN if a table's size is unknown. */
export interface Estimate {
  readonly rows: number;
  /** Without its filters, which bounds the number of different values that its keys are drawn from. */
  readonly unfiltered: number;
}

const BYTES_PER_VALUE = 8;
const ROWS_PER_GROUP = 4;

export const selectivity = (condition: Expr): number => (isCall(condition, "=") ? 0.1 : 0.4);

const exactly = (rows: number): Estimate => ({ rows, unfiltered: rows });

export const estimate = memoized((relation: Relation): Estimate => {
  const inputs = inputsOf(relation).map(estimate);
  const combined = (combine: (...counts: number[]) => number): Estimate => ({
    rows: combine(...inputs.map(({ rows }) => rows)),
    unfiltered: combine(...inputs.map(({ unfiltered }) => unfiltered)),
  });
  switch (relation.kind) {
    case "scan":
      return exactly(1 + (relation.source.bytes?.() ?? NaN) / (BYTES_PER_VALUE * relation.table.columns.length));
    case "stream":
      return exactly(NaN);
    case "values":
      return exactly(Math.max(1, relation.rows.length));
    case "filter": {
      const rows = conjuncts(relation.condition).reduce((left, each) => left * selectivity(each), inputs[0].rows);
      return { ...inputs[0], rows: Math.max(1, rows) };
    }
    case "aggregate":
    case "tableAggregate":
    case "windowAggregate":
    case "rank":
      return relation.kind === "aggregate" && relation.keys.length === 0
        ? exactly(1)
        : combined((rows) => 1 + rows / ROWS_PER_GROUP);
    case "sort":
      return { ...inputs[0], rows: Math.max(1, Math.min(inputs[0].rows, relation.fetch)) };
    case "join":
      return filtersLeft(relation.type) ? inputs[0] : combined(Math.max);
    case "union":
      return combined((...counts) => counts.reduce((a, b) => a + b));
    case "temporalJoin":
    case "watermark":
    case "normalize":
    case "project":
    case "expand":
    case "correlate":
    case "windowTable":
    case "over":
    case "match":
      return inputs[0];
  }
});
