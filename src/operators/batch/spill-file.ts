import { randomUUID } from "node:crypto";
import { closeSync, openSync, readSync, rmSync, writeSync } from "node:fs";
import { dirname, join } from "node:path";
import { FlinkError, messageOf } from "../../errors/flink-error.js";

/** A temporary file that is appended to and read anywhere. It is synchronous, since users iterate over groups that way. */
export class SpillFile {
  size = 0;
  readonly path: string;
  private readonly descriptor: number;

  constructor(directory: string) {
    this.path = join(directory, `spill-${randomUUID()}`);
    try {
      this.descriptor = openSync(this.path, "w+", 0o600);
    } catch (error) {
      throw spillError(error, dirname(this.path));
    }
  }

  append(bytes: Uint8Array): void {
    try {
      for (let done = 0; done < bytes.length;) {
        done += writeSync(this.descriptor, bytes, done, bytes.length - done, this.size + done);
      }
    } catch (error) {
      throw spillError(error, dirname(this.path));
    }
    this.size += bytes.length;
  }

  /** Fills `target` with the bytes from `position` on. */
  read(target: Uint8Array, position: number): void {
    readFully(this.descriptor, target, position, this.path);
  }

  /** Closes the file and keeps it. */
  close(): void {
    closeSync(this.descriptor);
  }

  delete(): void {
    this.close();
    rmSync(this.path, { force: true });
  }
}

export function readFully(descriptor: number, target: Uint8Array, position: number, path: string): void {
  for (let done = 0; done < target.length;) {
    const count = readSync(descriptor, target, done, target.length - done, position + done);
    if (count === 0) throw new FlinkError(`The temporary file ${path} was cut short while the job ran.`);
    done += count;
  }
}

export function spillError(cause: unknown, directory: string): FlinkError {
  const full = ["ENOSPC", "EDQUOT", "EFBIG"].includes((cause as NodeJS.ErrnoException).code ?? "");
  const reason = full ? `the disk is full (${messageOf(cause)})` : messageOf(cause);
  return new FlinkError(`Cannot spill to ${directory}: ${reason}.`, {
    cause,
    hint: "Point io.tmp.dirs at a writable folder with more room, or raise taskmanager.memory.managed.size.",
  });
}
