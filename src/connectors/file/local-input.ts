import { closeSync, open, openSync, readSync } from "node:fs";
import { promisify } from "node:util";
import { countOf } from "../../errors/count-of.js";
import { FlinkError } from "../../errors/flink-error.js";
import type { InputFile } from "../formats/format.js";
import { displayPath, fileError } from "./paths.js";
import { openDescriptor, streamedFile } from "./stdin.js";

const CHUNK_BYTES = 1 << 16;

/** Reads are synchronous: from the page cache they take microseconds, less than a trip to the thread pool. */
export function localFile(path: string, size: number): InputFile {
  /** A format looks at the head of a file before it reads it, so one that fits in a chunk is kept. */
  let whole: Buffer | undefined;
  function* chunksSync(start = 0, end = size): Iterable<Buffer> {
    if (whole && start < end && end <= size) return yield whole.subarray(start, end);
    let descriptor: number | undefined;
    try {
      descriptor = openSync(path, "r");
      const buffer = Buffer.allocUnsafe(Math.max(0, Math.min(CHUNK_BYTES, end - start)));
      for (let position = start; position < end;) {
        const read = readSync(descriptor, buffer, 0, Math.min(buffer.length, end - position), position);
        if (read === 0) {
          const hint = "Files must not change while a job reads them, or before it is resumed.";
          throw new FlinkError(`${displayPath(path)} has become shorter than its ${countOf(size, "byte")}`, { hint });
        }
        if (position === 0 && read === size) whole = buffer.subarray(0, read);
        position += read;
        yield buffer.subarray(0, read);
      }
    } catch (error) {
      throw fileError("read", path, error);
    } finally {
      if (descriptor !== undefined) closeSync(descriptor);
    }
  }
  async function* chunks(start?: number, end?: number) {
    for (const chunk of chunksSync(start, end)) yield chunk;
  }
  return { path, name: displayPath(path), size, chunks, chunksSync };
}

/** A named pipe, a device, or a file whose size says nothing, as in /proc. */
export function localPipe(path: string, signal: AbortSignal): InputFile {
  return streamedFile(path, displayPath(path), signal, async () => openDescriptor(await promisify(open)(path, "r")));
}
