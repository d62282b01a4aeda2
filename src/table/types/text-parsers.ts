import { toUtf8 } from "./characters.js";
import { parseDecimal, parseInteger } from "./decimal.js";
import { fitsBits, INTEGER_BITS } from "./exact.js";
import { parseDouble } from "./float-text.js";
import { isInteger, type SqlType, type TimeType } from "./sql-type.js";
import type { SqlValue } from "./sql-value.js";
import { parseDate, parseTime, parseTimestamp } from "./time-text.js";
import { timeZone } from "./time-zone.js";
import { makeTimestamp, timestampMapper } from "./timestamp.js";

/** Gives undefined for text that is not a value of the type. */
export type TextParser = (text: string) => SqlValue;

const BOOLEANS = new Map([
  ...["true", "t", "yes", "y", "1"].map((text) => [text, true] as const),
  ...["false", "f", "no", "n", "0"].map((text) => [text, false] as const),
]);

function integerParser(bits: number): TextParser {
  return (text) => {
    // A fraction is allowed, and dropped.
    const match = /^([+-]?)(?=[\d.])(\d*)(?:\.\d*)?$/.exec(text.trim());
    const digits = match?.[2].replace(/^0+/, "");
    if (digits === undefined || digits.length > 19) return undefined;
    const value = parseInteger(`${match![1]}0${digits}`);
    return fitsBits(value, bits) ? value : undefined;
  };
}

/** Reads text as `CAST(text AS type)` does, for the types that allow it. */
export function textParser(type: SqlType, zone: string): TextParser | undefined {
  if (isInteger(type)) return integerParser(INTEGER_BITS[type.kind]);
  switch (type.kind) {
    case "CHAR":
    case "VARCHAR":
      return (text) => text;
    case "BINARY":
    case "VARBINARY":
      return toUtf8;
    case "BOOLEAN":
      return (text) => BOOLEANS.get(text.toLowerCase());
    case "DECIMAL":
      return (text) => parseDecimal(text.trim(), type) ?? undefined;
    case "DOUBLE":
      return (text) => parseDouble(text.trim());
    case "FLOAT":
      return (text) => optional(parseDouble(text.trim()), Math.fround);
    case "DATE":
      return parseDate;
    case "TIME":
      return (text) => optional(parseTime(text), (millis) => makeTimestamp(millis, 0, asMillis(type)));
    case "TIMESTAMP":
      return (text) => parseTimestamp(text, type);
    case "TIMESTAMP_LTZ": {
      const toInstant = timestampMapper(type, type, timeZone(zone).toInstant);
      return (text) => optional(parseTimestamp(text, type), toInstant);
    }
    default:
      return undefined;
  }
}

/** TIME is held in milliseconds whatever its precision. */
export function asMillis(type: TimeType): TimeType {
  return { ...type, precision: Math.min(type.precision, 3) };
}

function optional<T>(value: T | undefined, change: (value: T) => SqlValue): SqlValue {
  return value === undefined ? undefined : change(value);
}
