import { readValue, writeValue } from "../../values/codec/value-codec.js";
import type { CommonStrings } from "../../values/text/common-strings.js";
import type { BatchReader, BatchWriter } from "./batch-bytes.js";

// A short cut through the value format for what most fields are. One tag says both what a field is and how long.
const OTHER = 0;
const INT = 1;
const DOUBLE = 2;
const TEXT = 3;
/** Plus the index in CONSTANTS. */
const CONSTANT = 4;
const CONSTANTS = [undefined, null, false, true];
/** Starts no field. The record codec puts it where a value is as the layout has it. */
export const AS_EXPECTED = 8;
/** Plus the length. V8 copies substrings up to LONGEST_SHORT, so none keeps the batch alive. */
const SHORT_STRING = 9;
const LONGEST_SHORT = 12;
/** Plus the number. */
const SMALL_INT = 32;

export function writeField(writer: BatchWriter, value: unknown): void {
  writer.ensure(1 + LONGEST_SHORT);
  const { view, position } = writer;
  if (typeof value === "string" && value.length <= LONGEST_SHORT) {
    const { length } = value;
    let bits = 0;
    for (let index = 0; index < length; index++) {
      const code = value.charCodeAt(index);
      bits |= code;
      view.setUint8(position + 1 + index, code);
    }
    if (bits > 255) return writeOther(writer, value);
    view.setUint8(position, SHORT_STRING + length);
    writer.position = position + 1 + length;
  } else if (typeof value !== "number") {
    writeOther(writer, value);
  } else if ((value | 0) !== value || Object.is(value, -0)) {
    view.setUint8(position, DOUBLE);
    view.setFloat64(position + 1, value, true);
    writer.position = position + 9;
  } else if (value >= 0 && value < 256 - SMALL_INT) {
    view.setUint8(position, SMALL_INT + value);
    writer.position = position + 1;
  } else {
    view.setUint8(position, INT);
    view.setInt32(position + 1, value, true);
    writer.position = position + 5;
  }
}

function writeOther(writer: BatchWriter, value: unknown): void {
  const at = writer.position++;
  if (typeof value === "string") {
    writer.view.setUint8(at, TEXT);
    writer.writeText(value);
  } else if (value === undefined || value === null || typeof value === "boolean") {
    writer.view.setUint8(at, CONSTANT + (value === undefined ? 0 : value === null ? 1 : value ? 3 : 2));
  } else {
    writer.view.setUint8(at, OTHER);
    writeValue(writer, value);
  }
}

export function readField(reader: BatchReader, common?: CommonStrings): unknown {
  const { view } = reader;
  const start = reader.position + 1;
  const tag = view.getUint8(start - 1);
  if (tag >= SHORT_STRING && tag < SMALL_INT) {
    const end = (reader.position = start + tag - SHORT_STRING);
    const { characters } = reader;
    return common === undefined ? characters.substring(start, end) : common.read(view, characters, start, end - start);
  }
  if (tag === INT || tag === DOUBLE) {
    reader.position = start + (tag === INT ? 4 : 8);
    return tag === INT ? view.getInt32(start, true) : view.getFloat64(start, true);
  }
  reader.position = start;
  if (tag >= SMALL_INT) return tag - SMALL_INT;
  return tag === TEXT ? reader.readText() : tag === OTHER ? readValue(reader) : CONSTANTS[tag - CONSTANT];
}

/** Moves past AS_EXPECTED, if that comes next. */
export function isAsExpected(reader: BatchReader): boolean {
  if (reader.view.getUint8(reader.position) !== AS_EXPECTED) return false;
  reader.position++;
  return true;
}
