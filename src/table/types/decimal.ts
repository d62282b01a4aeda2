import { abs, exact, multiply, powerOfTen, roundedDivide } from "./exact.js";
import type { DecimalType } from "./sql-type.js";
import type { Exact } from "./sql-value.js";

/** Changes the scale of an unscaled value, rounding halves away from zero. */
export function rescale(value: Exact, from: number, to: number): Exact {
  if (from === to) return value;
  return to > from ? multiply(value, powerOfTen(to - from)) : roundedDivide(value, powerOfTen(from - to));
}

/** As in Flink, a value with too many digits for its type becomes NULL. */
export function fitDecimal(value: Exact, scale: number, type: DecimalType): Exact | null {
  const scaled = rescale(value, scale, type.scale);
  return abs(scaled) < powerOfTen(type.precision) ? scaled : null;
}

const DECIMAL_TEXT = /^([+-]?)(\d*)(?:\.(\d*))?(?:[eE]([+-]?\d+))?$/;

/** Reads `-1.5` or `2e3`. Gives NULL if it is too large for the type, and undefined if it is not a number. */
export function parseDecimal(text: string, type: DecimalType): Exact | null | undefined {
  const match = DECIMAL_TEXT.exec(text);
  if (!match) return undefined;
  const [, sign, whole, fraction = "", exponent = "0"] = match;
  if (whole === "" && fraction === "") return undefined;
  const digits = (whole + fraction).replace(/^0+/, "");
  const wholeDigits = digits.length - fraction.length + Number(exponent);
  // Only the digits that can matter are read, so that `1e999999999` costs nothing.
  if (digits === "" || wholeDigits + type.scale < 0) return 0;
  if (wholeDigits > type.precision - type.scale) return null;
  const kept = digits.slice(0, wholeDigits + type.scale + 1);
  return fitDecimal(parseInteger(sign + kept), kept.length - wholeDigits, type);
}

/** `digits` is an optional sign and at least one digit. */
export function parseInteger(digits: string): Exact {
  return digits.length <= 15 ? Number(digits) + 0 : exact(BigInt(digits));
}

/** Plain notation with all of the scale's digits: `2.50`. */
export function formatDecimal(value: Exact, scale: number): string {
  if (scale === 0) return String(value);
  const digits = String(abs(value)).padStart(scale + 1, "0");
  return `${value < 0 ? "-" : ""}${digits.slice(0, -scale)}.${digits.slice(-scale)}`;
}

/** Without zeros at the end of the fraction: `2.5`. */
export function formatShortDecimal(value: Exact, scale: number): string {
  return scale === 0 ? String(value) : formatDecimal(value, scale).replace(/\.?0+$/, "");
}

export function decimalToDouble(value: Exact, scale: number): number {
  // One division of two exact doubles rounds correctly.
  return typeof value === "number" && scale <= 15 ? value / 10 ** scale : Number(`${value}e-${scale}`);
}
