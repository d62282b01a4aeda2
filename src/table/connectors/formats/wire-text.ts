import { RecordError } from "../../../connectors/formats/bad-records.js";
import { parseNonFinite } from "../../../connectors/formats/numbers.js";
import { nameOf } from "../../expressions/cast.js";
import { parseBase64 } from "../../types/characters.js";
import {
  isApproximate,
  isBinary,
  isInteger,
  isString,
  isTemporal,
  isTimestamp,
  type SqlType,
} from "../../types/sql-type.js";
import { textParser, type TextParser } from "../../types/text-parsers.js";
import { parseDate, parseFullTimestamp, parseTimestamp } from "../../types/time-text.js";
import { makeTimestamp, timestampMapper } from "../../types/timestamp.js";

const TIMESTAMP = /^(\d{4}-\d\d-\d\d)(.)(\d\d:\d\d)(:\d\d(?:\.\d+)?)?(?:Z|([+-])(\d\d):?(\d\d)?)?$/;

const MIDNIGHT = /^\d{4}-\d\d-\d\d[T ]00:00:00(?:\.0+)?$/;

function timestampParser(type: SqlType, separator: string): TextParser {
  const code = separator.charCodeAt(0);
  const instant = type.kind === "TIMESTAMP_LTZ";
  return (text) => {
    const quick = parseFullTimestamp(text, 0, instant && text.endsWith("Z") ? text.length - 1 : text.length, code);
    if (quick === quick) return makeTimestamp(quick, 0, type);
    const match = TIMESTAMP.exec(text.trim());
    if (!match || match[2] !== separator || parseDate(match[1]) === undefined) return undefined;
    const [, date, , clock, seconds = ":00", sign, hours = 0, minutes = 0] = match;
    // Dropping an offset would silently move the time.
    if (!instant && (sign || text.endsWith("Z"))) return undefined;
    const local = parseTimestamp(`${date} ${clock}${seconds}`, type);
    const offset = (sign === "-" ? -60_000 : 60_000) * (Number(hours) * 60 + Number(minutes));
    return local === undefined ? undefined : timestampMapper(type, type, (millis) => millis - offset)(local);
  };
}

/** Reads a value as CSV and JSON spell it, which is stricter than a CAST. `separator` is between date and time. */
export function wireParser(type: SqlType, separator: string): TextParser | undefined {
  if (isBinary(type)) return parseBase64;
  if (isTimestamp(type)) return timestampParser(type, separator);
  const parse = textParser(type, "UTC");
  if (!parse || isString(type)) return parse;
  const only = (shape: RegExp) => (text: string) => (shape.test(text) ? parse(text.trim()) : undefined);
  if (type.kind === "BOOLEAN") return only(/^\s*(?:true|false)\s*$/i);
  if (type.kind === "DATE") return only(/^\s*\d{4}-\d\d?-\d\d?\s*$/);
  if (type.kind === "TIME") return only(/:/);
  if (!isInteger(type)) return parse;
  const [quick, general] = [
    type.kind === "BIGINT" ? /^-?\d{1,15}$/ : type.kind === "INT" ? /^-?\d{1,9}$/ : /^\d\d?$/,
    only(/^[^.]*$/),
  ];
  return (text) => (quick.test(text) ? Number(text) + 0 : general(text));
}

/** The spellings that Flink refuses, but that pandas, Polars, DuckDB and Spark write and that can mean only one thing. */
export function foreignParser(type: SqlType): TextParser {
  if (isApproximate(type)) return (text) => parseNonFinite(text.trim());
  if (isInteger(type)) {
    const parse = wireParser(type, "T")!;
    return (text) => parse(text.replace(/\.0+$/, ""));
  }
  if (type.kind === "DATE") return (text) => (MIDNIGHT.test(text) ? parseDate(text.slice(0, 10)) : undefined);
  if (!isTimestamp(type)) return () => undefined;
  const parse = timestampParser(type, "T");
  return (text) => parse(text.length === 10 ? `${text}T00:00` : text.replace(" ", "T"));
}

/** What mends a value that another program wrote in its own way. Ignoring the error would make the whole column NULL. */
function remedyFor(shown: string, type: SqlType, format: string): string | undefined {
  const isJson = format.includes("json");
  if (format === "debezium-json" && type.kind === "DECIMAL" && /^"[\w+/]+=*"$|^\{"scale":/.test(shown))
    return "Debezium sends decimals in base64 by default. Set its option decimal.handling.mode to string.";
  if (format === "debezium-json" && type.kind === "DATE" && /^-?\d+$/.test(shown))
    return "Debezium sends a date as a number of days. Declare the column as INT, and convert it with TIMESTAMPADD(DAY, days, DATE '1970-01-01').";
  if (type.kind === "BOOLEAN" && /^"?[01]"?$/.test(shown))
    return "For 0 and 1, declare the column as TINYINT, and convert it with CAST.";
  if (isJson && shown.startsWith('{"0":'))
    return 'pandas writes a whole column as one value by default. Use to_json(orient="records", lines=True).';
  if (isTemporal(type) && (/^"?-?\d{9,19}"?$/.test(shown) || /^-?\d+$/.test(shown)))
    return "A number has no unit. Declare the column as BIGINT, and convert it with TO_TIMESTAMP_LTZ.";
  if (type.kind === "TIMESTAMP" && /(Z|[+-]\d\d:\d\d)"?$/.test(shown))
    return "A time with a zone needs the type TIMESTAMP_LTZ.";
  if (isJson && isTimestamp(type) && /\dT\d/.test(shown))
    return `For a T between date and time, set '${format}.timestamp-format.standard' = 'ISO-8601'.`;
  return undefined;
}

/** A value, as a message quotes it. */
export const shortened = (shown: string): string => (shown.length > 60 ? `${shown.slice(0, 57)}...` : shown);

export function badValue(field: string, shown: string, type: SqlType, option: string): RecordError {
  const hint = remedyFor(shown, type, option.split(".")[0]) ?? `To read such values as NULL, set '${option}' = 'true'.`;
  return new RecordError(`${shortened(shown)} is not a valid ${nameOf(type)}`, field, hint);
}
