import type { SourceBatch, SourceContext } from "../../contracts/source.js";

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

/** What a format is asked to read. */
export interface FileRead<Position = unknown> {
  readonly file: InputFile;
  readonly range: FileRange;
  /** From an earlier batch of this range, when a job resumes. */
  readonly position: Position | undefined;
  readonly context: SourceContext;
}

/** For what concerns a whole file, which each of its ranges and each resumed read would otherwise say again. */
export function warnOfFile({ range, position, context }: FileRead, warning: string): void {
  if (range.start === 0 && !position) context.warn(warning);
}

/** How the bytes of a file become records; pass one to `FileSource.forRecordStreamFormat`. */
export interface StreamFormat<T, Position = any> {
  /** Whether `read` can take a part of a file. If not, its range is always the whole. */
  readonly splittable: boolean;
  read(request: FileRead<Position>): AsyncIterable<SourceBatch<T, Position>>;
}

/** Where an encoder writes. Text is written as UTF-8, and bytes are copied. */
export interface OutputStream {
  write(data: string | Uint8Array): void;
}

/** Writes records one after another; pass one to `FileSink.forRowFormat`. */
export interface Encoder<T> {
  /** Called once in each subtask, before the first record. */
  open?(): void | Promise<void>;
  /** Called at the start of each file, with the record that will be its first. */
  encodeHeader?(first: T, stream: OutputStream): void;
  encode(element: T, stream: OutputStream): void;
}

/** Writes one file of a format that is readable only when it is finished. */
export interface BulkWriter<T> {
  addElement(element: T): void;
  finish(): void;
}

export namespace BulkWriter {
  /** Pass one to `FileSink.forBulkFormat`. */
  export interface Factory<T> {
    /** Called once in each subtask, before the first file. */
    open?(): void | Promise<void>;
    create(stream: OutputStream): BulkWriter<T>;
  }
}
