import { ByteReader, type ByteWriter } from "../../values/codec/bytes.js";
import type { Shape } from "../../values/codec/shapes.js";
import { writeValue } from "../../values/codec/value-codec.js";

// The stored form of keyed state, the same for every backend. See docs/checkpoint-format.md before changing it.
// An entry is an id and a body, each after its length. A later entry replaces one with the same id, and an empty body
// deletes it. So entries can be merged as bytes, without the job's classes.

/** The first byte of an id. */
export const ROW = 1;
export const EVENT_TIMER = 2;
export const PROCESSING_TIMER = 3;
export const MAP_ITEM = 4;
export const LIST_ITEM = 5;
export type TimerDomain = typeof EVENT_TIMER | typeof PROCESSING_TIMER;

/** The parts of a row's body are timers, under their domain's tag, and these. */
export const SPREAD = 1;
export const FIRST_COLUMN = 4;

/** Leaves room for a length, which `endSized` fills in. */
export function beginSized(writer: ByteWriter): number {
  writer.writeByte(0);
  return writer.position;
}

export function endSized(writer: ByteWriter, start: number): void {
  const length = writer.position - start;
  if (length < 128) return void (writer.buffer[start - 1] = length);
  let extra = 1;
  while (length >= 128 ** (extra + 1)) extra++;
  writer.ensure(extra + 8);
  writer.buffer.copyWithin(start + extra, start, writer.position);
  writer.position = start - 1;
  writer.writeVarint(length);
  writer.position += length;
}

const NO_SHAPES = new Map<Shape, number>();
const refuse = () => false;

/** A part of an id. Its bytes must not depend on what the dictionary holds at the time. */
export function writeIdValue(writer: ByteWriter, value: unknown): void {
  if (typeof value !== "object") return writeValue(writer, value);
  const { shapes, admits } = writer;
  writer.shapes = NO_SHAPES;
  writer.admits = refuse;
  try {
    writeValue(writer, value);
  } finally {
    writer.shapes = shapes;
    writer.admits = admits;
  }
}

/** Starts an entry. The rest of its id follows, and then `endSized`. */
export function beginId(writer: ByteWriter, tag: number, key: unknown): number {
  const start = beginSized(writer);
  writer.writeByte(tag);
  writeIdValue(writer, key);
  return start;
}

export function writeSizedValue(writer: ByteWriter, value: unknown): void {
  const start = beginSized(writer);
  writeValue(writer, value);
  endSized(writer, start);
}

export function writeTimerPart(writer: ByteWriter, domain: TimerDomain, time: number, namespace: unknown): void {
  writer.writeByte(domain);
  writer.writeDouble(time);
  writeValue(writer, namespace);
}

/** Steps through entries. In between, it may be moved to an id or a body, to read that. */
export class EntryReader extends ByteReader {
  start = 0;
  idStart = 0;
  idEnd = 0;
  bodyStart = 0;
  end = 0;

  get isDeletion(): boolean {
    return this.bodyStart === this.end;
  }

  /** Moves to the entry after the present one. `prefix` bytes of something else precede each. */
  next(prefix = 0): boolean {
    if (this.end >= this.buffer.length) return false;
    this.moveTo(this.end + prefix);
    return true;
  }

  moveTo(start: number): void {
    this.position = this.start = start;
    this.idStart = this.skip(this.readVarint());
    this.idEnd = this.position;
    this.bodyStart = this.skip(this.readVarint());
    this.end = this.position;
  }

  /** The id as a string, to compare or look up. */
  idText(): string {
    return this.buffer.toString("latin1", this.idStart, this.idEnd);
  }
}
