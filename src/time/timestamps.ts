import { inspect } from "node:util";
import { FlinkError } from "../errors/flink-error.js";

/** Epoch milliseconds, or a Date. A fraction of a millisecond is cut off. */
export type Timestamp = number | bigint | Date;

export interface TimestampAssigner<T> {
  /** `recordTimestamp` is the one that the record has so far, such as Kafka's, or -Infinity. */
  extractTimestamp(element: T, recordTimestamp: number): Timestamp;
}

export type TimestampAssignerLike<T> = TimestampAssigner<T> | TimestampAssigner<T>["extractTimestamp"];

/** What a timestamp assigner returned for `record`, as epoch milliseconds. */
export function checkTimestamp(timestamp: unknown, record: unknown): number {
  const millis = timestamp instanceof Date || typeof timestamp === "bigint" ? Number(timestamp) : timestamp;
  if (typeof millis === "number" && (Math.abs(millis) <= Number.MAX_SAFE_INTEGER || Math.abs(millis) === Infinity))
    return Math.floor(millis);
  throw new FlinkError(`The timestamp assigner returned ${inspect(timestamp)}, which is not a timestamp.`, {
    record: inspect(record, { breakLength: Infinity, compact: true, maxStringLength: 120, maxArrayLength: 20 }),
    hint: adviceFor(timestamp, millis),
  });
}

function adviceFor(timestamp: unknown, millis: unknown): string {
  if (typeof timestamp === "string") return "Convert the text with Date.parse(text) or Number(text).";
  if (timestamp === undefined || timestamp === null)
    return "Check the field's name, or filter out records that have no time before assigning timestamps.";
  if (typeof millis === "number" && !Number.isNaN(millis)) return "Timestamps are milliseconds, not nanoseconds.";
  return "Return epoch milliseconds or a valid Date. A header line or a blank field is the usual cause.";
}
