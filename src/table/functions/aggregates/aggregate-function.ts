import type { Code } from "../../expressions/code.js";
import type { Expr } from "../../expressions/expr.js";
import type { SqlType } from "../../types/sql-type.js";
import { entry, type Implementation } from "../scalar-function.js";
import type { Signature } from "../signature.js";
import type { UserFunction } from "../user-function.js";

/** A resolved call of an aggregate function, as plain data. DISTINCT and FILTER are the operator's to apply. */
export interface AggregateCall {
  readonly name: string;
  readonly args: readonly Expr[];
  readonly type: SqlType;
  readonly ignoreNulls?: boolean;
  /** Whether its value is built by a JSON function. That no longer shows once the argument has become a column. */
  readonly nestsJson?: boolean;
  readonly user?: UserFunction;
}

/**
 * JavaScript for one aggregate, whose state is a few slots of plain data. `slots` are places that can be assigned to,
 * such as `acc[3]`, and `args` are names of variables.
 */
export interface AggregateCode {
  /** The first value of each slot. */
  readonly initial: readonly string[];
  accumulate(slots: readonly string[], args: readonly string[]): string;
  /** Only if it was asked for. */
  retract(slots: readonly string[], args: readonly string[]): string;
  /** Adds the rows of `other`, which come later. It neither changes `other` nor shares anything mutable with it. */
  merge(slots: readonly string[], other: readonly string[]): string;
  /** An expression, whose value later rows do not change. */
  value(slots: readonly string[]): string;
}

export interface AggregateEmitter {
  readonly call: AggregateCall;
  readonly code: Code;
  readonly retracting: boolean;
  invoke(run: Implementation, ...args: string[]): string;
}

export interface AggregateFunction extends Signature {
  readonly returns: SqlType | ((args: readonly Expr[]) => SqlType);
  /** By default, the result is NULL only for a group without values. */
  readonly nulls?: "never" | "made";
  /** The result depends on the order of the rows. */
  readonly ordered?: boolean;
  readonly code: (emit: AggregateEmitter) => AggregateCode;
}

export const defineAggregate: (
  syntax: string,
  about: string,
  rest: Omit<AggregateFunction, "names" | "syntax" | "about"> & { names?: readonly string[] },
) => AggregateFunction = entry;

/** Adds `by` to a count, and forgets counts of 0. */
export function adjustCount<T>(counts: Map<T, number>, key: T, by: number): number {
  const count = (counts.get(key) ?? 0) + by;
  if (count === 0) counts.delete(key);
  else counts.set(key, count);
  return count;
}
