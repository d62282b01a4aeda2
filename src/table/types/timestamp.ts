import { add, floorDivide, multiply, subtract } from "./exact.js";
import type { SqlType, TimeType } from "./sql-type.js";
import type { Exact } from "./sql-value.js";

/** How many of a timestamp's units make a millisecond. */
export function ticksPerMilli(type: SqlType): number {
  const { precision } = type as TimeType;
  return precision <= 3 ? 1 : precision <= 6 ? 1000 : 1_000_000;
}

/** The whole milliseconds of a timestamp. */
export function millisOf(value: Exact, ticks: number): number {
  return Number(ticks === 1 ? value : floorDivide(value, ticks));
}

/** What `millisOf` leaves out, in nanoseconds. */
export function nanosOf(value: Exact, ticks: number): number {
  return ticks === 1 ? 0 : Number(subtract(value, multiply(floorDivide(value, ticks), ticks))) * (1_000_000 / ticks);
}

/** Drops the digits beyond the type's precision. */
export function makeTimestamp(millis: number, nanos: number, type: SqlType): Exact {
  const { precision } = type as TimeType;
  if (precision === 3) return millis;
  if (precision < 3) return Math.floor(millis / 10 ** (3 - precision)) * 10 ** (3 - precision);
  const ticks = ticksPerMilli(type);
  return add(multiply(millis, ticks), (nanos - (nanos % 10 ** (9 - precision))) / (1_000_000 / ticks));
}

/** Applies `change` to the milliseconds of a timestamp, and keeps the finer digits that `to` has room for. */
export function timestampMapper(from: SqlType, to: SqlType, change: (millis: number) => number) {
  const ticks = ticksPerMilli(from);
  return (value: Exact): Exact => makeTimestamp(change(millisOf(value, ticks)), nanosOf(value, ticks), to);
}
