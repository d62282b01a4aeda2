import { FlinkError } from "../errors/flink-error.js";

const SECOND = 1000;
const MINUTE = 60 * SECOND;
const HOUR = 60 * MINUTE;
const DAY = 24 * HOUR;

/** The longest delay that `setTimeout` takes. A longer one would fire at once. */
export const LONGEST_TIMEOUT_MS = 2 ** 31 - 1;

const UNITS: readonly [millis: number, spelling: RegExp][] = [
  [DAY, /^(d|days?)$/],
  [HOUR, /^(h|hours?)$/],
  [MINUTE, /^(min|m|minutes?)$/],
  [SECOND, /^(s|secs?|seconds?)$/],
  [1, /^(|ms|millis?|milliseconds?)$/],
  [1e-3, /^(µs|micros?|microseconds?)$/],
  [1e-6, /^(ns|nanos?|nanoseconds?)$/],
];

/** `Duration.ofSeconds(5)`, `Time.seconds(5)`, `"5s"`, or a number of milliseconds. */
export type DurationLike = Duration | number | string;

/** A length of time, as in `java.time.Duration`. */
export class Duration {
  static readonly ZERO = new Duration(0);

  private constructor(private readonly millis: number) {}

  static ofMillis(millis: number): Duration {
    return new Duration(toMillis(millis));
  }

  static ofSeconds(seconds: number): Duration {
    return Duration.ofMillis(scale(seconds, SECOND));
  }

  static ofMinutes(minutes: number): Duration {
    return Duration.ofMillis(scale(minutes, MINUTE));
  }

  static ofHours(hours: number): Duration {
    return Duration.ofMillis(scale(hours, HOUR));
  }

  static ofDays(days: number): Duration {
    return Duration.ofMillis(scale(days, DAY));
  }

  /** Reads Flink's notation (`"90 s"`, `"5min"`) or ISO 8601 (`"PT1M30S"`). */
  static parse(text: string): Duration {
    return new Duration(toMillis(text));
  }

  toMillis(): number {
    return this.millis;
  }

  /** The same as `toMillis`, under the name that `Time` has. */
  toMilliseconds(): number {
    return this.millis;
  }

  toSeconds(): number {
    return Math.floor(this.millis / SECOND);
  }

  getSeconds(): number {
    return this.toSeconds();
  }

  toMinutes(): number {
    return Math.trunc(this.millis / MINUTE);
  }

  toHours(): number {
    return Math.trunc(this.millis / HOUR);
  }

  toDays(): number {
    return Math.trunc(this.millis / DAY);
  }

  plus(other: DurationLike): Duration {
    return new Duration(this.millis + toMillis(other));
  }

  minus(other: DurationLike): Duration {
    return new Duration(this.millis - toMillis(other));
  }

  multipliedBy(factor: number): Duration {
    return Duration.ofMillis(scale(factor, this.millis));
  }

  negated(): Duration {
    return new Duration(0 - this.millis);
  }

  isZero(): boolean {
    return this.millis === 0;
  }

  isNegative(): boolean {
    return this.millis < 0;
  }

  /** In the largest unit that fits exactly, such as `90 s`. */
  toString(): string {
    return formatDuration(this.millis);
  }
}

/** Flink 1.x's way to write a duration. */
export const Time = {
  milliseconds: Duration.ofMillis,
  seconds: Duration.ofSeconds,
  minutes: Duration.ofMinutes,
  hours: Duration.ofHours,
  days: Duration.ofDays,
};
export type Time = Duration;

export function toMillis(duration: DurationLike): number {
  let millis: unknown = duration;
  if (duration instanceof Duration) millis = duration.toMillis();
  else if (typeof duration === "string") millis = parseDuration(duration);
  if (typeof millis === "number" && !Number.isNaN(millis)) return millis;
  throw new FlinkError(`${typeof duration === "string" ? JSON.stringify(duration) : duration} is not a duration.`, {
    hint: 'Write Duration.ofSeconds(5), a number of milliseconds, or a whole number and a unit (ms, s, min, h, d), as in "5s".',
  });
}

/** Milliseconds, or undefined for text that is no duration. */
export function parseDuration(text: string): number | undefined {
  const lower = text.trim().toLowerCase();
  const plain = /^(\d+)\s*(\D*)$/.exec(lower);
  if (plain) {
    const unit = UNITS.find(([, spelling]) => spelling.test(plain[2]));
    return unit && scale(Number(plain[1]), unit[0]);
  }
  const iso = /^p(?=.)(?:(\d+)d)?(?:t(?=.)(?:(\d+)h)?(?:(\d+)m)?(?:(\d+(?:\.\d+)?)s)?)?$/.exec(lower);
  if (!iso) return undefined;
  return [DAY, HOUR, MINUTE, SECOND].reduce((sum, unit, index) => sum + scale(Number(iso[index + 1] ?? 0), unit), 0);
}

export function formatDuration(millis: number): string {
  if (!Number.isInteger(millis)) return `${Math.round(millis * 1e6)} ns`;
  for (const [name, unit] of Object.entries({ d: DAY, h: HOUR, min: MINUTE, s: SECOND })) {
    if (millis !== 0 && millis % unit === 0) return `${millis / unit} ${name}`;
  }
  return `${millis} ms`;
}

/** Rounds to nanoseconds, so that 1.1 s is 1100 ms and not 1100.0000000000002. */
function scale(amount: number, unit: number): number {
  const millis = amount * unit;
  return Number.isInteger(millis) ? millis : Math.round(millis * 1e6) / 1e6;
}
