import { retainKey } from "../../../values/keys/keys.js";
import type { SqlValue } from "../../types/sql-value.js";

/**
 * The values that the first phase of DISTINCT aggregates has met, each followed by the bits of those that want it. Most
 * groups meet only a few between two flushes, and a list of those costs far less than a map to make and to send.
 */
export type SeenValues = SqlValue[] | Map<SqlValue, number>;

const LONGEST_LIST = 32;

/** Gives the collection to keep from now on. */
export function noteValue(seen: SeenValues, value: SqlValue, bits: number): SeenValues {
  if (bits === 0) return seen;
  if (!Array.isArray(seen)) {
    const before = seen.get(value) ?? 0;
    return (bits & ~before) === 0 ? seen : seen.set(retainKey(value), before | bits);
  }
  if (seen.length === 0) return [retainKey(value), bits];
  for (let at = 0; at < seen.length; at += 2) {
    if (seen[at] !== value) continue;
    seen[at + 1] |= bits;
    return seen;
  }
  if (seen.push(retainKey(value), bits) <= LONGEST_LIST) return seen;
  const map = new Map<SqlValue, number>();
  // NaN is in the list once for each time that it came.
  for (let at = 0; at < seen.length; at += 2) map.set(seen[at], (map.get(seen[at]) ?? 0) | seen[at + 1]);
  return map;
}

export function listValues(seen: SeenValues): SqlValue[] {
  if (Array.isArray(seen)) return seen;
  const list: SqlValue[] = [];
  seen.forEach((bits, value) => list.push(value, bits));
  return list;
}
