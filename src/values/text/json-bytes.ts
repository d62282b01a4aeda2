// Reads JSON values out of one block of text, which is held as bytes: these can be compared four at a time, where
// `charCodeAt` must ask for each character how the string is stored. Nothing here accepts what is not valid JSON.
// A thread has one block, so whoever loads it must be done with it before any other code runs.
import { INT_DIGITS, POWERS, SAFE_DIGITS } from "./plain-text.js";

export const LONGEST_BLOCK = 1 << 18;
/** Zeros after the block, which end every loop and fit no comparison. Nothing looks further ahead than this. */
const PADDING = 32;

const buffer = new ArrayBuffer(LONGEST_BLOCK + PADDING);
export const bytes = new Uint8Array(buffer);
export const view = new DataView(buffer);
const characters = Buffer.from(buffer);
/** Where the value ends that was last read. A reader that gives undefined has not read one. */
export const cursor = new Int32Array(1);
/** Each load raises it. Whoever sets it to 0 can later tell which of its bytes are left. */
export const overwritten = { upTo: 0 };

const [QUOTE, MINUS, DOT, ZERO, BACKSLASH] = Buffer.from('"-.0\\');
const [TRUE, ALSE, NULL] = ["true", "alse", "null"].map((word) => Buffer.from(word).readInt32LE());
const WIDE_CHARACTER = /[\u0100-\uffff]/;

/** One byte for each character, so that both have the same offsets. Those beyond Latin-1 become 255. */
export function loadBlock(text: string): void {
  if (WIDE_CHARACTER.test(text)) {
    const units = new Uint16Array(text.length);
    Buffer.from(units.buffer).write(text, "utf16le");
    new Uint8ClampedArray(buffer).set(units);
  } else {
    characters.write(text, "latin1");
  }
  bytes.fill(0, text.length, text.length + PADDING);
  overwritten.upTo = Math.max(overwritten.upTo, text.length + PADDING);
}

/** What `write` calls, after checks that take as long. */
const writeLatin1: (this: Buffer, text: string) => number = Reflect.get(characters, "latin1Write");

/** Like `loadBlock`, with one zero after it. Does nothing if it has a character beyond Latin-1. */
export function loadLatin1(text: string): boolean {
  if (WIDE_CHARACTER.test(text)) return false;
  bytes[writeLatin1.call(characters, text)] = 0;
  overwritten.upTo = Math.max(overwritten.upTo, text.length + 1);
  return true;
}

/** By length. Up to some length, naming each character is faster than a call into Node. */
const copiers = Array.from<((start: number) => string) | undefined>({ length: 48 });

/** Unlike a substring, it does not keep the whole text alive. */
export function copyOut(start: number, end: number): string {
  const length = end - start;
  if (length >= copiers.length) return characters.toString("latin1", start, end);
  return (copiers[length] ??= copierOf(length))(start);
}

function copierOf(length: number): (start: number) => string {
  const codes = Array.from({ length }, (_, index) => `bytes[start + ${index}]`);
  return new Function("bytes", `return (start) => String.fromCharCode(${codes.join(", ")});`)(bytes);
}

export const isDigit = (byte: number) => byte >= 48 && byte <= 57;
const isExponent = (byte: number) => (byte | 32) === 101;

/** The first quote, backslash or control character from `at` on. */
export function plainEnd(at: number): number {
  for (; ; at += 4) {
    const word = view.getInt32(at, true);
    // The lowest such byte borrows. Flipping bit 1 makes a quote the successor of the control characters.
    const found = (((word ^ 0x02020202) - 0x21212121) | ((word ^ 0x5c5c5c5c) - 0x01010101)) & ~word & 0x80808080;
    if (found !== 0) return at + ((31 - Math.clz32(found & -found)) >> 3);
  }
}

const ESCAPE = /^(?:["\\/bfnrt]|u[\dA-Fa-f]{4})/;

function escapeEnd(at: number): number {
  const escape = ESCAPE.exec(
    String.fromCharCode(bytes[at], bytes[at + 1], bytes[at + 2], bytes[at + 3], bytes[at + 4]),
  );
  return escape ? at + escape[0].length : -1;
}

function digitsEnd(at: number): number {
  if (!isDigit(bytes[at])) return -1;
  while (isDigit(bytes[++at]));
  return at;
}

function numberEnd(at: number): number {
  if (bytes[at] === MINUS) at++;
  at = bytes[at] === ZERO ? at + 1 : digitsEnd(at);
  if (at >= 0 && bytes[at] === DOT) at = digitsEnd(at + 1);
  if (at < 0 || !isExponent(bytes[at])) return at;
  return digitsEnd(bytes[at + 1] === 43 || bytes[at + 1] === MINUS ? at + 2 : at + 1);
}

export function scalarEnd(at: number): number {
  if (bytes[at] === QUOTE) {
    for (at++; at >= 0; at = escapeEnd(at + 1)) {
      at = plainEnd(at);
      if (bytes[at] !== BACKSLASH) return bytes[at] === QUOTE ? at + 1 : -1;
    }
    return -1;
  }
  if (bytes[at] <= 57) return numberEnd(at);
  const word = view.getInt32(at, true);
  if (word === TRUE || word === NULL) return at + 4;
  return bytes[at] === 102 && view.getInt32(at + 1, true) === ALSE ? at + 5 : -1;
}

/** The end of a scalar or of an array of them, or -1. */
export function valueEnd(at: number): number {
  if (bytes[at] !== 91) return scalarEnd(at);
  if (bytes[++at] === 93) return at + 1;
  for (; (at = scalarEnd(at)) >= 0 && bytes[at] === 44; at += bytes[at + 1] === 32 ? 2 : 1);
  return at >= 0 && bytes[at] === 93 ? at + 1 : -1;
}

export function skipString(at: number): number {
  if (bytes[at] !== QUOTE) return -1;
  const end = plainEnd(at + 1);
  return bytes[end] === QUOTE ? end + 1 : -1;
}

/** One without escapes. */
export function readString(text: string, at: number): string | undefined {
  const end = skipString(at);
  if (end < 0) return undefined;
  cursor[0] = end;
  return text.substring(at + 1, end - 1);
}

export function readNull(at: number): null | undefined {
  cursor[0] = at + 4;
  return view.getInt32(at, true) === NULL ? null : undefined;
}

export function readBoolean(at: number): boolean | undefined {
  const isTrue = view.getInt32(at, true) === TRUE;
  cursor[0] = isTrue ? at + 4 : at + 5;
  return isTrue || (bytes[at] === 102 && view.getInt32(at + 1, true) === ALSE ? false : undefined);
}

export function readInteger(at: number, mostDigits: number): number | undefined {
  const start = bytes[at] === MINUS ? at + 1 : at;
  let high = 0;
  let low = 0;
  let end = start;
  let byte = bytes[end];
  for (; isDigit(byte) && end - start < INT_DIGITS; byte = bytes[++end]) high = (Math.imul(high, 10) + byte - 48) | 0;
  for (; isDigit(byte); byte = bytes[++end]) low = (Math.imul(low, 10) + byte - 48) | 0;
  if (end === start || end - start > mostDigits || byte === DOT || isExponent(byte)) return undefined;
  if (bytes[start] === ZERO && end - start > 1) return undefined;
  cursor[0] = end;
  const value = end - start > INT_DIGITS ? high * POWERS[end - start - INT_DIGITS] + low : high;
  return start === at ? value : 0 - value;
}

/** The number times 10^`scale`, if it has no exponent and no more digits before and after the point than these. */
export function readDecimal(at: number, wholeDigits: number, scale: number): number | undefined {
  const end = numberEnd(at);
  const start = bytes[at] === MINUS ? at + 1 : at;
  let value = 0;
  let point = end;
  for (let index = start; index < end; index++) {
    if (isDigit(bytes[index])) value = value * 10 + (bytes[index] - ZERO);
    else if (bytes[index] === DOT) point = index;
    else return undefined;
  }
  const missing = point === end ? scale : scale - (end - point - 1);
  if (end < 0 || missing < 0 || point - start > wholeDigits || point - start + scale > SAFE_DIGITS) return undefined;
  cursor[0] = end;
  return (start === at ? value : 0 - value) * POWERS[missing];
}

export function readDouble(text: string, at: number): number | undefined {
  const end = numberEnd(at);
  if (end < 0) return undefined;
  cursor[0] = end;
  const start = bytes[at] === MINUS ? at + 1 : at;
  if (end - start > SAFE_DIGITS) return Number(text.substring(at, end));
  let value = 0;
  let scale = 0;
  for (let index = start; index < end; index++) {
    if (isDigit(bytes[index])) value = value * 10 + (bytes[index] - ZERO);
    else if (bytes[index] === DOT) scale = end - index - 1;
    else return Number(text.substring(at, end));
  }
  // One division of two exact doubles rounds correctly.
  return (start === at ? value : -value) / POWERS[scale];
}

/** Source that tells whether the bytes at `at` differ from these, of the loaded block. They are compared as numbers. */
export function differenceCode(from: number, to: number, names: { bytes: string; view: string }): string {
  const length = to - from;
  const width = length < 4 ? 1 : 4;
  const differences: string[] = [];
  for (let next = 0; next < length; next += width) {
    const offset = Math.min(next, length - width);
    differences.push(
      width === 1
        ? `${names.bytes}[at + ${offset}] !== ${bytes[from + offset]}`
        : `${names.view}.getInt32(at + ${offset}, true) !== ${view.getInt32(from + offset, true)}`,
    );
  }
  return differences.join(" || ") || "false";
}
