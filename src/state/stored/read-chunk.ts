import { FlinkError } from "../../errors/flink-error.js";
import { ByteReader, damagedData } from "../../values/codec/bytes.js";
import { readValue } from "../../values/codec/value-codec.js";
import { isVersion1, openChunk } from "./chunks.js";
import { type ColumnName, decodeDictionary, readColumnNames } from "./dictionary.js";
import {
  type EntryReader,
  EVENT_TIMER,
  FIRST_COLUMN,
  LIST_ITEM,
  MAP_ITEM,
  PROCESSING_TIMER,
  ROW,
  SPREAD,
  type TimerDomain,
} from "./entries.js";

/** Takes a chunk apart. A key may come up more than once, and a list's items come in any order. */
export interface ChunkVisitor {
  /** The calls that follow are about this key. False skips them. */
  key(key: unknown): boolean;
  /** `size` is the number of bytes that it is stored in. */
  value(column: ColumnName, value: unknown, size: number): void;
  timer(domain: TimerDomain, time: number, namespace: unknown): void;
  mapItem(column: ColumnName, key: unknown, value: unknown, size: number): void;
  /** A list's indexes have no gaps, but need not start at 0. */
  listItem(column: ColumnName, index: number, value: unknown, size: number): void;
  /** Takes the error of a value that cannot be read, which then comes as undefined. Version 1 cannot skip one. */
  unreadable?(error: unknown): void;
}

/** For a chunk of either version that `liveChunks` gave. */
export function readChunk(chunk: Uint8Array, visitor: ChunkVisitor): void {
  if (isVersion1(chunk)) return readVersion1(new ByteReader(chunk), visitor);
  const { dictionary, entries: entry } = openChunk(chunk);
  const { columns, shapes } = decodeDictionary(dictionary);
  entry.shapes = shapes;
  const body = () => {
    entry.position = entry.bodyStart;
    return readSized(entry, entry.end, visitor);
  };
  while (entry.next()) {
    entry.position = entry.idStart;
    const tag = entry.readByte();
    if (!visitor.key(readValue(entry))) continue;
    const size = entry.end - entry.bodyStart;
    if (tag === ROW) readRow(entry, columns, visitor);
    else if (tag === EVENT_TIMER || tag === PROCESSING_TIMER) visitor.timer(tag, entry.readDouble(), readValue(entry));
    else if (tag === MAP_ITEM) visitor.mapItem(columns[entry.readVarint()], readValue(entry), body(), size);
    else if (tag === LIST_ITEM) visitor.listItem(columns[entry.readVarint()], entry.readVarint(), body(), size);
    else throw damagedData(`${tag} is no kind of entry`);
  }
}

/** The columns that the chunk's store had, whether or not this chunk holds values of them. */
export function columnsOf(chunk: Uint8Array): ColumnName[] {
  return readColumnNames(new ByteReader(isVersion1(chunk) ? chunk : openChunk(chunk).dictionary));
}

function readRow(entry: EntryReader, columns: readonly ColumnName[], visitor: ChunkVisitor): void {
  for (entry.position = entry.bodyStart; entry.position < entry.end;) {
    const part = entry.readVarint();
    if (part === EVENT_TIMER || part === PROCESSING_TIMER) {
      visitor.timer(part, entry.readDouble(), readValue(entry));
      continue;
    }
    const size = entry.readVarint();
    if (part === SPREAD) entry.skip(size);
    else visitor.value(columns[part - FIRST_COLUMN], readSized(entry, entry.position + size, visitor), size);
  }
}

function readSized(entry: EntryReader, end: number, visitor: ChunkVisitor): unknown {
  if (!visitor.unreadable) return readValue(entry);
  try {
    const value = readValue(entry);
    if (entry.position === end) return value;
    throw new FlinkError("Only the serializer of its class can read this value.");
  } catch (error) {
    entry.position = end;
    visitor.unreadable(error);
    return undefined;
  }
}

function readVersion1(reader: ByteReader, visitor: ChunkVisitor): void {
  const columns = readColumnNames(reader);
  while (!reader.done) {
    const tag = reader.readByte();
    // What is not wanted has to be read all the same, as nothing says how long it is.
    const wanted = visitor.key(readValue(reader));
    if (tag !== ROW) {
      const [time, namespace] = [reader.readDouble(), readValue(reader)];
      if (wanted) visitor.timer(tag as TimerDomain, time, namespace);
      continue;
    }
    for (let column; (column = reader.readVarint()) > 0;) {
      const start = reader.position;
      const value = readValue(reader);
      if (wanted) visitor.value(columns[column - 1], value, reader.position - start);
    }
  }
}
