import { FlinkError } from "../../../errors/flink-error.js";
import type { Call, Expr } from "../../expressions/expr.js";
import { dayOf } from "../../types/calendar.js";
import { doubleToDecimal, localMillis } from "../../types/casts.js";
import { asDecimal } from "../../types/coercion.js";
import { divide, floorDivide, multiply, powerOfTen } from "../../types/exact.js";
import * as types from "../../types/sql-type.js";
import { BIGINT, DATE, STRING, TIMESTAMP_3, type TimeType } from "../../types/sql-type.js";
import type { Exact } from "../../types/sql-value.js";
import { parseDate, parseTimestamp } from "../../types/time-text.js";
import { timeZone, type TimeZone } from "../../types/time-zone.js";
import { makeTimestamp, millisOf, nanosOf, ticksPerMilli } from "../../types/timestamp.js";
import { constantOf, define, prepared, type Implementation } from "../scalar-function.js";
import { dateFormatter } from "../time/format-date.js";
import { dateParser } from "../time/parse-date.js";

const USUAL = "yyyy-MM-dd HH:mm:ss";
const UTC = timeZone("UTC");
const FIRST_MILLI = -62_167_219_200_000;
const LAST_MILLI = 253_402_300_799_999;

function bindDateFormat({ args, zone = "UTC" }: Call): Implementation {
  const { type } = args[0];
  const shownIn = type.kind === "TIMESTAMP_LTZ" ? timeZone(zone) : UTC;
  const formatter = prepared(args[1], (pattern) => dateFormatter(pattern, "modern", shownIn));
  const [millis, ticks] = [localMillis(type, "UTC"), types.isTimestamp(type) ? ticksPerMilli(type) : 1];
  return (value, pattern) => formatter(pattern)(millis(value), nanosOf(value, ticks));
}

/** Text that does not fit the pattern gets a second try in the standard form, as in Flink. */
function timestampReader(pattern: Expr | undefined) {
  const parser = prepared(pattern, (text) => dateParser(text, "modern"));
  return (text: string, given?: string): { millis: number; nanos: number } | null => {
    const parsed = given === undefined ? undefined : parser(given)(text);
    if (parsed) return parsed;
    const millis = parseTimestamp(text, TIMESTAMP_3) as number | undefined;
    return millis === undefined ? null : { millis, nanos: 0 };
  };
}

/** Reads wall-clock text in `zone`, unless it has an offset of its own. */
function instantReader(pattern: Expr | undefined) {
  const parser = prepared(pattern, (text) => dateParser(text, "legacy"));
  return (text: string, zone: TimeZone, given = USUAL): number | undefined => {
    const parsed = parser(given)(text);
    return parsed && (parsed.offset === undefined ? zone.toLaterInstant(parsed.millis) : parsed.millis - parsed.offset);
  };
}

function epochDigits(digits: number): number {
  if (digits >= 0 && digits <= 9) return digits;
  throw new FlinkError(`The precision of TO_TIMESTAMP_LTZ must be between 0 and 9, but is ${digits}.`);
}

function bindFromEpoch({ args: [{ type: from }], type }: Call): Implementation {
  const ticks = ticksPerMilli(type);
  const fine = types.decimalType(38, 9);
  const approximate = types.isApproximate(from);
  // Flink keeps the fraction of a DOUBLE, but not that of a DECIMAL.
  const unit = powerOfTen(approximate ? 0 : asDecimal(from).scale);
  return (value, digits = 3) => {
    let result: Exact | null = value;
    if (approximate || unit !== 1 || digits !== 3 || ticks !== 1) {
      const billionths = approximate ? doubleToDecimal(value, fine) : multiply(divide(value, unit), 1e9);
      result =
        billionths === null ? null : floorDivide(multiply(billionths, ticks), powerOfTen(epochDigits(digits) + 6));
    }
    const millis = result === null ? NaN : millisOf(result, ticks);
    return millis >= FIRST_MILLI && millis <= LAST_MILLI ? result : null;
  };
}

export const TIME_TEXT = [
  define("DATE_FORMAT(t, pattern)", "Writes a time with a Java pattern, such as 'yyyy-MM-dd HH:mm'.", {
    takes: "time string",
    returns: STRING,
    nulls: "made",
    bind: bindDateFormat,
  }),
  define("DATE_FORMAT(s, pattern)", "The same for text like '2024-03-01 12:30:00'.", {
    takes: "string string",
    returns: STRING,
    nulls: "made",
    bind: ({ args }) => {
      const read = instantReader(undefined);
      const formatter = prepared(args[1], (pattern) => dateFormatter(pattern, "legacy", UTC));
      return (text, pattern) => {
        const instant = read(text, UTC);
        return instant === undefined ? null : formatter(pattern)(instant, 0);
      };
    },
  }),
  define("TO_DATE(s [, pattern])", "Reads a DATE, or gives NULL.", {
    takes: "string string?",
    returns: DATE,
    nulls: "made",
    bind: ({ args }) => {
      const read = instantReader(args[1]);
      return (text, pattern) => {
        if (pattern === undefined) return parseDate(text) ?? null;
        const millis = read(text, UTC, pattern);
        return millis === undefined ? null : dayOf(millis);
      };
    },
  }),
  define("TO_TIMESTAMP(s [, pattern])", "Reads a TIMESTAMP(3), or gives NULL.", {
    takes: "string string?",
    returns: TIMESTAMP_3,
    nulls: "made",
    bind: ({ args }) => {
      const read = timestampReader(args[1]);
      return (text, pattern) => read(text, pattern)?.millis ?? null;
    },
  }),
  define("TO_TIMESTAMP_LTZ(n [, precision])", "The instant n milliseconds after 1970, or n seconds for precision 0.", {
    takes: "number int?",
    returns: ([, digits]): TimeType =>
      types.timeType("TIMESTAMP_LTZ", Math.max(epochDigits(constantOf(digits) ?? 3), 3)),
    nulls: "made",
    bind: bindFromEpoch,
  }),
  define(
    "TO_TIMESTAMP_LTZ(s [, pattern [, zone]])",
    "Reads an instant, by default in UTC, or gives NULL. Its precision is 3; without `table.exec.legacy-timestamp-precision`, the number of `S` that end the pattern.",
    {
      takes: "string string? string?",
      returns: ([, pattern], { millisFromText }): TimeType => {
        const digits = millisFromText ? 0 : /S*$/.exec(constantOf(pattern) ?? "")![0].length;
        return types.timeType("TIMESTAMP_LTZ", Math.min(Math.max(digits, 3), 9));
      },
      nulls: "made",
      bind: ({ args, type }) => {
        const [read, zoneNamed] = [timestampReader(args[1]), prepared(args[2], timeZone)];
        return (text, pattern, zone = "UTC") => {
          const local = read(text, pattern);
          return local && makeTimestamp(zoneNamed(zone).toInstant(local.millis), local.nanos, type);
        };
      },
    },
  ),
  define("FROM_UNIXTIME(seconds [, pattern])", "Writes seconds since 1970 in the session's time zone.", {
    takes: "double string?",
    returns: STRING,
    bind: ({ args, zone = "UTC" }) => {
      const formatter = prepared(args[1], (pattern) => dateFormatter(pattern, "legacy", timeZone(zone)));
      return (seconds, pattern = USUAL) =>
        Math.abs(seconds) < 8e12 ? formatter(pattern)(Math.trunc(seconds) * 1000, 0) : null;
    },
  }),
  define("UNIX_TIMESTAMP(s [, pattern])", "Seconds since 1970. As in Flink, bad text gives the smallest BIGINT.", {
    takes: "string string?",
    returns: BIGINT,
    bind: ({ args, zone = "UTC" }) => {
      const [read, here] = [instantReader(args[1]), timeZone(zone)];
      return (text, pattern) => {
        const instant = read(text, here, pattern);
        return instant === undefined ? -(2n ** 63n) : Math.trunc(instant / 1000) + 0;
      };
    },
  }),
  define("CONVERT_TZ(s, from, to)", "Moves text like '2024-03-01 12:30:00' from one time zone to another.", {
    takes: "string string string",
    returns: STRING,
    nulls: "made",
    bind: ({ args }) => {
      const [read, source] = [instantReader(undefined), prepared(args[1], timeZone)];
      const formatter = prepared(args[2], (name) => dateFormatter(USUAL, "legacy", timeZone(name)));
      return (text, from, to) => {
        const instant = read(text, source(from));
        return instant === undefined ? null : formatter(to)(instant, 0);
      };
    },
  }),
];
