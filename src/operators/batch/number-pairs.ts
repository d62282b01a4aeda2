import { fieldAccessor, parseField } from "../../values/records/field-access.js";
import { compileReducer, type Reducer } from "../reducer.js";

// The commonest aggregate is over `[key, number]`. Such a result can be kept as its number alone, which saves two
// objects per key, and so two cache misses per record.

export type FoldNumbers = (soFar: number, value: number) => number;

/** What `reducer` does to the numbers of two pairs, if that is all it does. */
export function pairFold(reducer: Reducer): FoldNumbers | undefined {
  if (reducer.kind !== "sum" && reducer.kind !== "min" && reducer.kind !== "max") return undefined;
  const steps = parseField(reducer.field);
  return steps.length === 1 && steps[0].position === 1 ? compileReducer(reducer, fieldAccessor("*")) : undefined;
}

/** Whether the key and the number are enough to build the record again. The key 0 is not: it stands for -0 too. */
export function isPair(record: unknown, key: unknown): record is [unknown, number] {
  return (
    Array.isArray(record) &&
    record.length === 2 &&
    record.constructor === Array &&
    record[0] === key &&
    typeof record[1] === "number" &&
    typeof key !== "object" &&
    key !== 0
  );
}
