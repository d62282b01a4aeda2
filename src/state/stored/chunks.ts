import { appendBytes } from "../../values/codec/append-bytes.js";
import { ByteWriter } from "../../values/codec/bytes.js";
import { keyGroupOf } from "../../values/keys/key-groups.js";
import type { Dictionary } from "./dictionary.js";
import { EntryReader } from "./entries.js";

/** Entries of one key group, readable by themselves. */
export interface Chunk {
  readonly keyGroup: number;
  readonly bytes: Uint8Array;
  /** Its entries replace earlier ones. The other chunks of a group come first, and hold no id twice. */
  readonly isIncrement: boolean;
  readonly entries: number;
  readonly deletions: number;
}

/** A zero written in two bytes, with which no chunk of version 1 starts. */
const MARK = [0x80, 0x00];
const INCREMENT = 1;

/** Bounds what a snapshot holds in memory at once, however large the state. */
const BUFFERED_BYTES = 16 << 20;
export const LARGEST_CHUNK = 1 << 20;

export function isVersion1(chunk: Uint8Array): boolean {
  return chunk[0] !== MARK[0] || chunk[1] !== MARK[1];
}

export function isIncrement(chunk: Uint8Array): boolean {
  return !isVersion1(chunk) && chunk[MARK.length] === INCREMENT;
}

export function openChunk(chunk: Uint8Array): { dictionary: Uint8Array; entries: EntryReader } {
  const entries = new EntryReader(chunk);
  entries.skip(MARK.length + 1);
  const dictionary = entries.readRaw(entries.readVarint());
  entries.end = entries.position;
  return { dictionary, entries };
}

/** The entries of a chunk to be. */
export class ChunkBody {
  entries = 0;
  deletions = 0;

  constructor(readonly writer = new ByteWriter()) {}

  count(isDeletion: boolean): void {
    this.entries++;
    if (isDeletion) this.deletions++;
  }

  copy(entry: EntryReader): void {
    appendBytes(this.writer, entry.view, entry.start, entry.end - entry.start);
    this.count(entry.isDeletion);
  }

  /** Leaves the body empty. */
  seal(keyGroup: number, isIncrement: boolean, dictionary: Uint8Array): Chunk {
    const { writer, entries, deletions } = this;
    const chunk = new ByteWriter(MARK.length + 9 + dictionary.length + writer.position);
    for (const byte of [...MARK, isIncrement ? INCREMENT : 0]) chunk.writeByte(byte);
    chunk.writeBytes(dictionary);
    chunk.writeRaw(writer.bytes());
    writer.position = this.entries = this.deletions = 0;
    return { keyGroup, bytes: chunk.bytes(), isIncrement, entries, deletions };
  }
}

/** Sorts entries into chunks by key group. */
export class ChunkWriter {
  private readonly bodies: (ChunkBody | undefined)[];
  private readonly chunkBytes: number;

  constructor(
    private readonly dictionary: Dictionary,
    readonly maxParallelism: number,
    readonly isIncrement: boolean,
    public emit: (chunk: Chunk) => void,
  ) {
    this.bodies = Array.from({ length: maxParallelism });
    this.chunkBytes = Math.min(LARGEST_CHUNK, BUFFERED_BYTES / maxParallelism);
  }

  /** Where the next entry for a key with this hash goes. */
  bodyFor(hash: number): ChunkBody {
    const group = keyGroupOf(hash, this.maxParallelism);
    const body = (this.bodies[group] ??= new ChunkBody(this.dictionary.writer()));
    if (body.writer.position >= this.chunkBytes)
      this.emit(body.seal(group, this.isIncrement, this.dictionary.encode()));
    return body;
  }

  end(): void {
    const dictionary = this.dictionary.encode();
    this.bodies.forEach((body, group) => body?.entries && this.emit(body.seal(group, this.isIncrement, dictionary)));
  }
}
