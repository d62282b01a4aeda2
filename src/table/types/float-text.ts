/** The fewest digits that still identify a 32-bit float, as the double that those digits name. */
export function shortestFloat(value: number): number {
  if (!Number.isFinite(value) || value === 0) return value;
  for (let digits = 1; digits < 9; digits++) {
    const candidate = Number(value.toPrecision(digits));
    if (Math.fround(candidate) === value) return candidate;
  }
  return Number(value.toPrecision(9));
}

/** As Java's `Double.toString`: `1.0`, `0.001`, `1.0E7`. */
export function formatDouble(value: number): string {
  if (!Number.isFinite(value)) return String(value);
  if (value === 0) return Object.is(value, -0) ? "-0.0" : "0.0";
  const size = Math.abs(value);
  if (size >= 1e-3 && size < 1e7) return Number.isInteger(value) ? `${value}.0` : String(value);
  const [digits, exponent] = value.toExponential().split("e");
  return `${digits}${digits.includes(".") ? "" : ".0"}E${Number(exponent)}`;
}

export const formatFloat = (value: number): string => formatDouble(shortestFloat(value));

const DOUBLE_TEXT = /^[+-]?(?:NaN|Infinity|(?:\d+(?:\.\d*)?|\.\d+)(?:[eE][+-]?\d+)?[dDfF]?)$/;

/** Accepts what Java's `Double.parseDouble` does, except hexadecimal. */
export function parseDouble(text: string): number | undefined {
  return DOUBLE_TEXT.test(text) ? Number.parseFloat(text) : undefined;
}
