import type { Expr } from "../../expressions/expr.js";
import { filtersLeft, keepsLeft, keepsRight } from "../../logical/builders.js";
import type { JoinKind } from "../../logical/relation.js";
import type { SqlRow } from "../../types/sql-value.js";
import { type Layout, nullRow, pairMaker, pairTest } from "../rows.js";

export interface JoinSide {
  /** May have key columns after the `width` that are emitted. */
  readonly layout: Layout;
  readonly width: number;
  /** The key columns in which a NULL matches nothing. */
  readonly strictKeys: readonly number[];
}

export interface JoinSpec {
  readonly type: JoinKind;
  readonly sides: readonly [JoinSide, JoinSide];
  /** What must hold besides equal keys. */
  readonly condition: Expr;
  readonly updating: boolean;
}

/** A join as one of its inputs sees it. */
export interface Matcher {
  /** Whether a row of this side is emitted when it matches nothing, or when it matches anything. */
  readonly keepsUnmatched: boolean;
  readonly keepsMatched: boolean;
  /** Whether matching rows are emitted as pairs. */
  readonly pairs: boolean;
  canMatch(row: SqlRow): boolean;
  matches(row: SqlRow, other: SqlRow): boolean;
  pair(row: SqlRow, other: SqlRow, kind: number): SqlRow;
  /** The output for a row without a partner. */
  alone(row: SqlRow, kind: number): SqlRow;
}

export function matchers({ type, sides: [left, right], condition, updating }: JoinSpec): [Matcher, Matcher] {
  const pairs = !filtersLeft(type);
  const test = pairTest(condition, left.width);
  const pair = pairMaker(left.width, pairs ? right.width : 0, updating);
  const [noLeft, noRight] = [nullRow(left.width), nullRow(right.width)];
  return [
    {
      keepsUnmatched: keepsLeft(type) || type === "anti",
      keepsMatched: type === "semi",
      pairs,
      canMatch: hasValues(left.strictKeys),
      matches: test,
      pair,
      alone: (row, kind) => pair(row, noRight, kind),
    },
    {
      keepsUnmatched: keepsRight(type),
      keepsMatched: false,
      pairs,
      canMatch: hasValues(right.strictKeys),
      matches: (row, other) => test(other, row),
      pair: (row, other, kind) => pair(other, row, kind),
      alone: (row, kind) => pair(noLeft, row, kind),
    },
  ];
}

function hasValues(columns: readonly number[]): (row: SqlRow) => boolean {
  return (row) => {
    for (const column of columns) if (row[column] === null) return false;
    return true;
  };
}

/** Joins a left row with all the right rows that it could match, and notes in `matched` which ones did. */
export function joinRow(
  left: Matcher,
  row: SqlRow,
  candidates: readonly SqlRow[],
  kind: number,
  emit: (row: SqlRow) => void,
  matched?: Uint8Array,
): void {
  let found = false;
  for (let index = 0; index < candidates.length && (left.pairs || !found); index++) {
    if (!left.matches(row, candidates[index])) continue;
    found = true;
    if (matched) matched[index] = 1;
    if (left.pairs) emit(left.pair(row, candidates[index], kind));
  }
  if (found ? left.keepsMatched : left.keepsUnmatched) emit(left.alone(row, kind));
}
