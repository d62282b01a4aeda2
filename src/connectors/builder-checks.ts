import { FlinkError } from "../errors/flink-error.js";
import type { BadRecordOptions, BadRecordPolicy } from "./formats/bad-records.js";

/** For what `build()` cannot do without. */
export function required<T>(value: T | undefined, owner: string, method: string): T {
  if (value !== undefined) return value;
  throw new FlinkError(`The ${owner} is not complete`, { hint: `Call ${method} before build().` });
}

/** The builder's policy, or else the one that a format was given, as in `new JsonFormat({ onBadRecord: "skip" })`. */
export function badRecordPolicy(own: BadRecordPolicy | undefined, schema: object | undefined): BadRecordPolicy {
  return own ?? (schema as { options?: BadRecordOptions } | undefined)?.options?.onBadRecord ?? "fail";
}

/** As in Java, a pattern for names must match all of one. */
export function wholeMatch(pattern: string | RegExp): RegExp {
  const { source, flags } = new RegExp(pattern);
  return new RegExp(`^(?:${source})$`, flags.replace(/[gy]/g, ""));
}
