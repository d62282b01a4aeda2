import type { SourceBatch, SourceContext } from "../source.js";

/** Bytes to read: a local file, an object in S3, a pipe. */
export interface InputFile {
  /** An absolute path or a URL. */
  readonly path: string;
  /** What messages call it. */
  readonly name: string;
  /** Undefined for a pipe, which can be read only once and from its start. */
  readonly size: number | undefined;
  /** The bytes from `start` up to `end`. A chunk may be overwritten once the next one is asked for. */
  chunks(start?: number, end?: number): AsyncIterable<Buffer>;
  /** @internal The same without waiting, where that is possible. */
  chunksSync?(start: number, end: number): Iterable<Buffer>;
}

/** A part of a file, in bytes. Each record belongs to the one range in which it starts. */
export interface FileRange {
  readonly start: number;
  /** Undefined for the last range of the file. */
  readonly end?: number;
}

/** How the bytes of a file become records; pass one to `FileSource.forRecordStreamFormat`. */
export interface StreamFormat<T, Position = unknown> {
  /** Whether `read` can take a part of a file. If not, its range is always the whole. */
  readonly splittable: boolean;
  /** Reads `range`, from the `position` of an earlier batch if there is one. */
  read(
    file: InputFile,
    range: FileRange,
    position: Position | undefined,
    context: SourceContext,
  ): AsyncIterable<SourceBatch<T, Position>>;
}
