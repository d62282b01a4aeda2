// V8 splits a string and reads a number from one in its C++ runtime, and the way there costs more than the work.

/** So many digits are exact in a double, and so many in an integer, which is much faster to build up. */
export const SAFE_DIGITS = 15;
export const INT_DIGITS = 9;
export const POWERS = Float64Array.from({ length: SAFE_DIGITS + 1 }, (_, exponent) => Number(`1e${exponent}`));
const [MINUS, DOT, ZERO] = [45, 46, 48];

/** The number that a short text of digits stands for, which may have a minus and a point. NaN for any other text. */
export function plainNumber(text: string): number {
  const { length } = text;
  if (length === 0 || length > SAFE_DIGITS) return NaN;
  let high = 0;
  let low = 0;
  let digits = 0;
  let scale = 0;
  let isNegative = false;
  for (let index = 0; index < length; index++) {
    const code = text.charCodeAt(index);
    if (code >= ZERO && code <= ZERO + 9) {
      if (digits++ < INT_DIGITS) high = (Math.imul(high, 10) + code - ZERO) | 0;
      else low = (Math.imul(low, 10) + code - ZERO) | 0;
    } else if (index === length - 1) return NaN;
    else if (code === MINUS && index === 0) isNegative = true;
    else if (code === DOT && scale === 0 && digits > 0) scale = length - 1 - index;
    else return NaN;
  }
  const whole = digits > INT_DIGITS ? high * POWERS[digits - INT_DIGITS] + low : high;
  // One division of two exact doubles rounds correctly.
  const value = scale > 0 ? whole / POWERS[scale] : whole;
  return isNegative ? -value : value;
}

const ends = new Int32Array(256);

/** The parts of a text around a separator that is not empty. Undefined if they are too many to gain anything. */
export function fewParts(text: string, separator: string): string[] | undefined {
  let count = 0;
  for (let at = text.indexOf(separator); at >= 0; at = text.indexOf(separator, at + separator.length)) {
    if (count === ends.length) return undefined;
    ends[count++] = at;
  }
  const parts = new Array<string>(count + 1);
  let start = 0;
  for (let index = 0; index < count; index++) {
    parts[index] = text.substring(start, ends[index]);
    start = ends[index] + separator.length;
  }
  parts[count] = text.substring(start);
  return parts;
}
