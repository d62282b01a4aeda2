import { FlinkError } from "../../errors/flink-error.js";

/** The direction of a sort. ANY sorts in ascending order. */
export const Order = { ASCENDING: "ASCENDING", DESCENDING: "DESCENDING", ANY: "ANY" } as const;
export type Order = keyof typeof Order;

/** What `aggregate` computes. */
export const Aggregations = { SUM: "SUM", MIN: "MIN", MAX: "MAX" } as const;
export type Aggregations = keyof typeof Aggregations;

/** How a join's inputs travel. The BROADCAST hints send one side to every subtask; the rest partition both by key. */
export const JoinHint = {
  OPTIMIZER_CHOOSES: "OPTIMIZER_CHOOSES",
  BROADCAST_HASH_FIRST: "BROADCAST_HASH_FIRST",
  BROADCAST_HASH_SECOND: "BROADCAST_HASH_SECOND",
  REPARTITION_HASH_FIRST: "REPARTITION_HASH_FIRST",
  REPARTITION_HASH_SECOND: "REPARTITION_HASH_SECOND",
  REPARTITION_SORT_MERGE: "REPARTITION_SORT_MERGE",
} as const;
export type JoinHint = keyof typeof JoinHint;

export function constantOf<Name extends string>(what: string, constants: Record<Name, Name>, value: Name): Name {
  if (Object.hasOwn(constants, value)) return value;
  throw new FlinkError(`${String(value)} is not one of ${what}'s values.`, {
    hint: `They are ${Object.keys(constants).join(", ")}.`,
  });
}
