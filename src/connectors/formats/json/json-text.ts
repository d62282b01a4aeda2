import { FlinkError, messageOf } from "../../../errors/flink-error.js";
import { asBuffer } from "../../../values/v8/as-buffer.js";
import { putField } from "../../../values/codec/shapes.js";
import { RecordError } from "../bad-records.js";
import { Malformed, readJsonTree } from "./json-reader.js";

export const MAX_NESTING = 500;

const LONG_DIGITS = /\d{16}/;
const LONG_INTEGER = /(?:^|[:,[\s])-?\d{16}\d*(?:\.0+)?(?![\d.eE])/;
const LONG_NUMBER = /[\d.]{16}/;
const NON_FINITE = /NaN|Infinity/;
const MAX_DIGITS = 1000;

/**
 * JSON as plain values, in which integers beyond 2^53 are bigints. With `longNumber`, every number of 16 characters or
 * more is passed to it as text instead. The faster `parse` takes the texts in which it has nothing to round.
 */
export function parseJson(
  text: string,
  longNumber?: (digits: string) => unknown,
  parse: (text: string) => unknown = JSON.parse,
): unknown {
  if (text.length > 2 * MAX_NESTING) checkNesting(text);
  const mayBeRounded = longNumber ? LONG_NUMBER.test(text) : LONG_DIGITS.test(text) && LONG_INTEGER.test(text);
  if (!mayBeRounded) {
    try {
      return parse(text);
    } catch (error) {
      if (!text.startsWith("\ufeff") && !NON_FINITE.test(text)) throw notJson(messageOf(error));
    }
  }
  const toNumber = (digits: string) => {
    if (digits.length > MAX_DIGITS) throw new RecordError(`a number has more than ${MAX_DIGITS} digits`);
    return digits.length < 16 ? Number(digits) : (longNumber ?? exactNumber)(digits);
  };
  const tree = readJsonTree(text.replace(/^\ufeff+/, ""), toNumber, true);
  if (tree instanceof Malformed) throw notJson(`it goes wrong at character ${tree.position + 1}`);
  return withObjects(tree);
}

function notJson(problem: string): RecordError {
  return new RecordError(`not valid JSON: ${problem}`);
}

function exactNumber(digits: string): number | bigint {
  const value = Number(digits);
  const whole = /^(-?\d+)(?:\.0+)?$/.exec(digits)?.[1];
  return whole === undefined || Number.isSafeInteger(value) ? value : BigInt(whole);
}

function withObjects(tree: unknown): unknown {
  if (Array.isArray(tree)) return tree.map(withObjects);
  if (!(tree instanceof Map)) return tree;
  const object = {};
  for (const [key, member] of tree) putField(object, key, withObjects(member));
  return object;
}

function checkNesting(text: string): void {
  let brackets = 0;
  for (const open of "[{") {
    for (let at = text.indexOf(open); at >= 0 && brackets <= MAX_NESTING; at = text.indexOf(open, at + 1)) brackets++;
  }
  if (brackets <= MAX_NESTING) return;
  let inString = false;
  for (let at = 0, depth = 0; at < text.length; at++) {
    const character = text[at];
    if (character === '"') inString = !inString;
    else if (character === "\\") at++;
    else if (inString) continue;
    else if (character === "]" || character === "}") depth--;
    else if ((character === "[" || character === "{") && ++depth > MAX_NESTING) {
      throw new RecordError(`it is nested more than ${MAX_NESTING} levels deep`);
    }
  }
}

/** JSON.stringify that loses nothing: bigints as digits, maps as objects, sets as arrays, bytes as Base64, NaN as text. */
export function toJson(value: unknown): string {
  return (isPlain(value, 0) ? JSON.stringify(value) : writeJson(value, 0)) ?? "null";
}

function checkWrittenDepth(depth: number): void {
  if (depth > MAX_NESTING) {
    throw new FlinkError(
      `Cannot write a record that contains itself or is nested more than ${MAX_NESTING} levels deep`,
    );
  }
}

function isPlain(value: unknown, depth: number): boolean {
  if (typeof value === "number") return Number.isFinite(value);
  if (typeof value !== "object" || value === null) return typeof value !== "bigint";
  checkWrittenDepth(depth);
  if (value instanceof Date) return true;
  let plain = Array.isArray(value) || Object.getPrototypeOf(value) === Object.prototype;
  if (!plain) return false;
  for (const member of Array.isArray(value) ? value : Object.values(value)) plain = isPlain(member, depth + 1) && plain;
  return plain;
}

function writeJson(value: unknown, depth: number): string | undefined {
  if (typeof value === "bigint") return String(value);
  if (typeof value === "number" && !Number.isFinite(value)) return `"${value}"`;
  if (typeof value !== "object" || value === null) return JSON.stringify(value);
  checkWrittenDepth(depth);
  if (value instanceof Uint8Array) return `"${asBuffer(value).toString("base64")}"`;
  if ("toJSON" in value && typeof value.toJSON === "function") return writeJson(value.toJSON(), depth + 1);
  if (Array.isArray(value) || value instanceof Set)
    return `[${Array.from(value, (item) => writeJson(item, depth + 1) ?? "null").join()}]`;
  const members: string[] = [];
  for (const [key, member] of value instanceof Map ? value : Object.entries(value)) {
    const json = writeJson(member, depth + 1);
    if (json !== undefined)
      members.push(`${JSON.stringify(typeof key === "object" ? writeJson(key, depth + 1) : String(key))}:${json}`);
  }
  return `{${members.join()}}`;
}
