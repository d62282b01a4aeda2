import { createReadStream, fstatSync } from "node:fs";
import type { Readable } from "node:stream";
import type { InputFile } from "../formats/format.js";
import { fileError } from "./paths.js";

/** The path that stands for standard input. */
export const STDIN = "-";

export function standardInput(signal: AbortSignal): InputFile {
  return streamedFile(STDIN, "standard input", signal, () => openDescriptor(0));
}

/** Opens the descriptor itself, because in a worker thread `process.stdin` is not connected to it. */
export async function openDescriptor(fd: number): Promise<Readable> {
  const stats = fstatSync(fd);
  // These two wait in the event loop. A blocked read of the thread pool could not be cancelled.
  if (stats.isFIFO() || stats.isSocket())
    return new (await import("node:net")).Socket({ fd, readable: true, writable: false });
  const tty = await import("node:tty");
  return tty.isatty(fd) ? new tty.ReadStream(fd) : createReadStream("", { fd, autoClose: fd !== 0 });
}

export function streamedFile(
  path: string,
  name: string,
  signal: AbortSignal,
  open: () => Promise<Readable>,
): InputFile {
  async function* chunks() {
    let stream: Readable | undefined;
    const stop = () => stream?.destroy();
    signal.addEventListener("abort", stop);
    try {
      stream = await open();
      if (signal.aborted) stop();
      yield* stream;
    } catch (error) {
      throw fileError("read", name, error);
    } finally {
      signal.removeEventListener("abort", stop);
    }
  }
  return { path, name, size: undefined, chunks };
}
