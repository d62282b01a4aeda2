import type { SqlType } from "../types/sql-type.js";

/** A function registered by the user. Only `implementation` holds code. */
export interface UserFunction {
  readonly name: string;
  readonly kind: "scalar" | "table" | "aggregate" | "table aggregate" | "temporal table";
  /** A lambda, or an object with `eval`, or with `createAccumulator`, `accumulate` and `getValue`; or a `VersionedTable`. */
  readonly implementation: any;
  /** For a table function, the type of what it collects: a ROW gives a column per field. */
  readonly resultType: SqlType;
  /** How an asynchronous one answers: by what it returns, or through a future that is its first argument. */
  readonly async?: "returns" | "completes";
  /** It is a table aggregate function that acts as an aggregate, whose value is the array of its rows. */
  readonly emits?: true;
  /** Nothing named the result type, so it was taken for STRING. */
  readonly typeAssumed?: boolean;
}
