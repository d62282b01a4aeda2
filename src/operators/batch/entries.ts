// Sorters and buffers keep each record as an entry, in memory and on disk alike:
//
//   size, key length, group length (32 bits each) | key bytes | input and flag | timestamp, if any | value
//
// Entries are ordered by their key bytes. The first `group length` of these say which group an entry belongs to.

import { ByteReader, type ByteWriter } from "../../values/codec/bytes.js";
import type { Shape } from "../../values/codec/shapes.js";
import { readValue, writeValue } from "../../values/codec/value-codec.js";
import { NO_TIMESTAMP } from "../operator.js";
import type { SpillFile } from "./spill-file.js";

export const HEADER = 12;

export const entrySize = (view: DataView, start: number): number => view.getUint32(start, true);
export const keyLength = (view: DataView, start: number): number => view.getUint32(start + 4, true);
export const groupLength = (view: DataView, start: number): number => view.getUint32(start + 8, true);

/** Leaves room for the header, and returns the entry's start. Its key bytes are to be written next. */
export function beginEntry(writer: ByteWriter): number {
  writer.ensure(HEADER);
  return (writer.position += HEADER) - HEADER;
}

export function endEntry(
  writer: ByteWriter,
  start: number,
  groupEnd: number,
  value: unknown,
  timestamp: number,
  input: number,
): void {
  const keyEnd = writer.position;
  writer.writeVarint(input * 2 + (timestamp === NO_TIMESTAMP ? 0 : 1));
  if (timestamp !== NO_TIMESTAMP) writer.writeDouble(timestamp);
  writeValue(writer, value);
  writer.view.setUint32(start, writer.position - start, true);
  writer.view.setUint32(start + 4, keyEnd - start - HEADER, true);
  writer.view.setUint32(start + 8, groupEnd - start - HEADER, true);
}

/** Compares the keys of two entries, whose first `from` bytes are known to be equal. */
export function compareKeys(a: DataView, aStart: number, b: DataView, bStart: number, from: number): number {
  const aLength = keyLength(a, aStart);
  const bLength = keyLength(b, bStart);
  const order = compareBytes(a, aStart + HEADER + from, b, bStart + HEADER + from, Math.min(aLength, bLength) - from);
  return order !== 0 ? order : aLength - bLength;
}

export function compareBytes(a: DataView, aAt: number, b: DataView, bAt: number, length: number): number {
  let index = 0;
  while (index + 4 <= length && a.getInt32(aAt + index, true) === b.getInt32(bAt + index, true)) index += 4;
  for (; index < length; index++) {
    const order = a.getUint8(aAt + index) - b.getUint8(bAt + index);
    if (order !== 0) return order;
  }
  return 0;
}

/** Walks over entries. It starts before the first one. */
export abstract class EntryCursor {
  /** Where the current entry begins in `reader`. */
  start = 0;

  constructor(public reader: ByteReader) {}

  /** Moves on, and says whether there is an entry. */
  abstract next(): boolean;

  get input(): number {
    return this.readFlags() >>> 1;
  }

  get timestamp(): number {
    return this.readFlags() & 1 ? this.reader.readDouble() : NO_TIMESTAMP;
  }

  /** A new copy of the record with each call. */
  value(): any {
    if (this.readFlags() & 1) this.reader.position += 8;
    return readValue(this.reader);
  }

  private readFlags(): number {
    this.reader.position = this.start + HEADER + keyLength(this.reader.view, this.start);
    return this.reader.readVarint();
  }
}

/** The entries in memory at these offsets. */
export class OffsetCursor extends EntryCursor {
  private index = 0;

  constructor(
    reader: ByteReader,
    private readonly offsets: Uint32Array,
  ) {
    super(reader);
  }

  next(): boolean {
    if (this.index === this.offsets.length) return false;
    this.start = this.offsets[this.index++];
    return true;
  }
}

/** A stretch of a spill file that holds whole entries. */
export interface Run {
  readonly start: number;
  readonly end: number;
}

export const READ_BUFFER_BYTES = 128 * 1024;

export class RunCursor extends EntryCursor {
  private nextStart = 0;
  private filled = 0;
  private filePosition: number;

  constructor(
    private readonly file: SpillFile,
    private readonly run: Run,
    shapes: Shape[],
  ) {
    super(new ByteReader(Buffer.allocUnsafeSlow(Math.min(READ_BUFFER_BYTES, run.end - run.start)), shapes));
    this.filePosition = run.start;
  }

  next(): boolean {
    this.start = this.nextStart;
    if (this.start === this.filled && this.filePosition === this.run.end) return false;
    if (this.filled - this.start < HEADER) this.refill(HEADER);
    const size = entrySize(this.reader.view, this.start);
    if (this.filled - this.start < size) this.refill(size);
    this.nextStart = this.start + size;
    return true;
  }

  private refill(needed: number): void {
    const old = this.reader;
    if (needed > old.buffer.length) this.reader = new ByteReader(Buffer.allocUnsafeSlow(needed), old.shapes);
    const { buffer } = this.reader;
    const kept = old.buffer.copy(buffer, 0, this.start, this.filled);
    const count = Math.min(buffer.length - kept, this.run.end - this.filePosition);
    this.file.read(buffer.subarray(kept, kept + count), this.filePosition);
    this.filePosition += count;
    this.filled = kept + count;
    this.start = 0;
  }
}

const SMALL_BUFFER_BYTES = 1 << 20;

/**
 * Takes a buffer that has outgrown a megabyte straight to its limit. Doubling would hold the old and new buffers at
 * once, whereas pages that are never touched cost nothing.
 */
export function reserve(writer: ByteWriter, limit: number): void {
  if (writer.position > SMALL_BUFFER_BYTES && writer.buffer.length < limit) {
    writer.ensure(limit + SMALL_BUFFER_BYTES - writer.position);
  }
}

/** Offsets into a buffer have 32 bits. */
export const MAX_BUFFER_BYTES = 1 << 30;
