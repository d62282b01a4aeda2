import { FlinkError } from "../../errors/flink-error.js";
import { dayOf, MILLIS_PER_DAY, millisOfDay } from "./calendar.js";
import { characterCount, sliceCharacters, toUtf8 } from "./characters.js";
import { asDecimal, partsMatch } from "./coercion.js";
import { keyIn } from "./compare.js";
import { decimalToDouble, fitDecimal, parseDecimal, rescale } from "./decimal.js";
import { divide, exact, INTEGER_BITS, powerOfTen, wrapLong, wrapSmall } from "./exact.js";
import * as types from "./sql-type.js";
import type { DecimalType, SizedType, SqlType, TimeType } from "./sql-type.js";
import type { Exact, SqlValue } from "./sql-value.js";
import { asMillis, textParser } from "./text-parsers.js";
import { timeZone } from "./time-zone.js";
import { makeTimestamp, millisOf, ticksPerMilli, timestampMapper } from "./timestamp.js";
import { textFormatter } from "./value-text.js";

/** Converts a value that is not NULL. */
export type Converter = (value: SqlValue) => SqlValue;

export const unchanged: Converter = (value) => value;

export function canCast(from: SqlType, to: SqlType): boolean {
  if (from.kind === "NULL" || types.isString(to)) return true;
  if (from.kind === to.kind) return partsMatch(from, to, canCast) ?? true;
  if (types.isString(from)) return textParser(to, "UTC") !== undefined;
  if (types.isInteger(from) && types.isInterval(to)) return true;
  if (types.isTemporal(from) && types.isTemporal(to)) return types.isTimestamp(from) || types.isTimestamp(to);
  const countable = (type: SqlType) => types.isNumeric(type) || type.kind === "BOOLEAN";
  return [countable, types.isBinary].some((family) => family(from) && family(to));
}

/** The conversion of a cast that `canCast` allows. It is `unchanged` itself where there is nothing to do. */
export function converter(from: SqlType, to: SqlType, zone: string): Converter {
  if (from.kind === "NULL" || types.sameType(from, to)) return unchanged;
  if ("length" in to) return chain(toSequence(from, to, zone), fitLength(from, to));
  if (types.isString(from)) {
    const parse = textParser(to, zone)!;
    return (text) => parse(text) ?? refuse(text, to);
  }
  if (types.isInterval(to)) return exactInterval;
  if (from.kind === "BOOLEAN") return chain(Number, converter(types.TINYINT, to, zone));
  if (to.kind === "BOOLEAN") return (value) => value !== 0;
  if (types.isNumeric(to)) return types.isExact(from) ? fromExact(from, to) : fromApproximate(to);
  return types.isTemporal(to) ? toTemporal(from, to, zone) : toComposite(from, to, zone);
}

/** An interval is a `number`, which would round a longer one. */
export function exactInterval(length: Exact): number {
  if (Number.isSafeInteger(length)) return length as number;
  throw new FlinkError(
    `An interval can have at most ${Number.MAX_SAFE_INTEGER} milliseconds or months, not ${length}.`,
  );
}

function refuse(text: string, to: SqlType): never {
  const shown = text.length > 60 ? `${text.slice(0, 57)}...` : text;
  throw new FlinkError(`Cannot cast '${shown}' to ${types.typeName(types.nullable(to))}.`, {
    hint: "TRY_CAST gives NULL for such values.",
  });
}

function chain(first: Converter, second: Converter): Converter {
  return first === unchanged ? second : second === unchanged ? first : (value) => second(first(value));
}

function toSequence(from: SqlType, to: SqlType, zone: string): Converter {
  if (types.isBinary(to)) return types.isString(from) ? toUtf8 : unchanged;
  return types.isString(from) ? unchanged : textFormatter(from, zone);
}

/** Cuts to the length, and pads a fixed-length type. */
function fitLength(from: SqlType, to: SizedType): Converter {
  const { kind, length } = to;
  const known = "length" in from && types.isString(from) === types.isString(to) ? from.length : types.MAX_LENGTH;
  if (kind.startsWith("VAR") && known <= length) return unchanged;
  if (kind === "VARCHAR") return (text) => (text.length > length ? sliceCharacters(text, 0, length) : text);
  if (kind === "CHAR") {
    return (text) => sliceCharacters(text, 0, length) + " ".repeat(Math.max(0, length - characterCount(text)));
  }
  return (bytes) => {
    const fitted = new Uint8Array(kind === "BINARY" ? length : Math.min(length, bytes.length));
    fitted.set(bytes.subarray(0, length));
    return fitted;
  };
}

function fromExact(from: SqlType, to: SqlType): Converter {
  const { precision, scale } = asDecimal(from);
  if (to.kind === "DECIMAL") {
    if (to.scale < scale || to.precision - to.scale < precision - scale) return (value) => fitDecimal(value, scale, to);
    return to.scale === scale ? unchanged : (value) => rescale(value, scale, to.scale);
  }
  if (!types.isInteger(to)) {
    const toDouble = scale > 0 ? (value: Exact) => decimalToDouble(value, scale) : precision > 15 ? Number : unchanged;
    return to.kind === "FLOAT" ? chain(toDouble, Math.fround) : toDouble;
  }
  const bits = INTEGER_BITS[to.kind];
  if (types.isInteger(from) && INTEGER_BITS[from.kind] <= bits) return unchanged;
  const whole = scale === 0 ? unchanged : (value: Exact) => divide(value, powerOfTen(scale));
  return chain(whole, bits === 64 ? wrapLong : (value) => wrapSmall(value, bits));
}

export function doubleToDecimal(value: number, type: DecimalType): Exact | null {
  return parseDecimal(String(value), type) ?? null;
}

/** As in Java: NaN gives 0, and a value out of range gives the nearest BIGINT. */
function doubleToLong(value: number): Exact {
  if (Math.abs(value) <= Number.MAX_SAFE_INTEGER) return Math.trunc(value) + 0;
  if (Math.abs(value) < 2 ** 63) return exact(BigInt(value));
  return value > 0 ? 2n ** 63n - 1n : value < 0 ? -(2n ** 63n) : 0;
}

function fromApproximate(to: SqlType): Converter {
  if (to.kind === "DECIMAL") return (value) => doubleToDecimal(value, to);
  if (!types.isInteger(to)) return to.kind === "FLOAT" ? Math.fround : unchanged;
  const bits = INTEGER_BITS[to.kind];
  return bits === 64 ? doubleToLong : (value) => wrapSmall(Math.max(Math.min(value, 2 ** 31 - 1), -(2 ** 31)), bits);
}

/** The wall-clock time of a date, time or timestamp, in milliseconds. */
export function localMillis(type: SqlType, zone: string): (value: Exact) => number {
  if (type.kind === "DATE") return (day) => (day as number) * MILLIS_PER_DAY;
  const ticks = type.kind === "TIME" ? 1 : ticksPerMilli(type);
  const millis: Converter = ticks === 1 ? unchanged : (value) => millisOf(value, ticks);
  return type.kind === "TIMESTAMP_LTZ" ? chain(millis, timeZone(zone).toLocal) : millis;
}

/** The reverse of `localMillis`. */
export function fromLocalMillis(type: SqlType, zone: string): (millis: number) => Exact {
  if (type.kind === "DATE") return dayOf;
  if (type.kind === "TIME") return (millis) => makeTimestamp(millisOfDay(millis), 0, asMillis(type));
  const { toInstant } = timeZone(type.kind === "TIMESTAMP" ? "UTC" : zone);
  return (millis) => makeTimestamp(toInstant(millis), 0, type);
}

function toTemporal(from: SqlType, to: SqlType, zone: string): Converter {
  if (!types.isTimestamp(from) || !types.isTimestamp(to))
    return chain(localMillis(from, zone), fromLocalMillis(to, zone));
  const { toLocal, toInstant } = timeZone(zone);
  if (from.kind !== to.kind) return timestampMapper(from, to, to.kind === "TIMESTAMP" ? toLocal : toInstant);
  const widens = (from as TimeType).precision <= (to as TimeType).precision;
  return widens && ticksPerMilli(from) === ticksPerMilli(to) ? unchanged : timestampMapper(from, to, unchanged);
}

function toComposite(from: SqlType, to: SqlType, zone: string): Converter {
  if (partsMatch(from, to, (a, b) => converter(a, b, zone) === unchanged)) return unchanged;
  const part = (a: SqlType, b: SqlType): Converter => {
    const convert = converter(a, b, zone);
    return (value) => (value === null ? null : convert(value));
  };
  if (from.kind === "ROW" && to.kind === "ROW") {
    const fields = from.fields.map(({ type }, index) => part(type, to.fields[index].type));
    return (row) => fields.map((convert, index) => convert(row[index]));
  }
  if (from.kind === "MAP" && to.kind === "MAP") {
    const [key, value] = [part(from.key, to.key), part(from.value, to.value)];
    return (map) => rekey(map, key, (_, item) => value(item));
  }
  const element = part((from as types.CollectionType).element, (to as types.CollectionType).element);
  if (to.kind === "ARRAY") return (items) => items.map(element);
  return (counts) => rekey(counts, element, (earlier, count) => (earlier ?? 0) + count);
}

function rekey(
  map: Map<SqlValue, SqlValue>,
  key: Converter,
  combine: (earlier: SqlValue, value: SqlValue) => SqlValue,
) {
  const result = new Map<SqlValue, SqlValue>();
  for (const entry of map) {
    const converted = keyIn(result, key(entry[0]));
    result.set(converted, combine(result.get(converted), entry[1]));
  }
  return result;
}
