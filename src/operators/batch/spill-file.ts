import { randomUUID } from "node:crypto";
import { closeSync, openSync, rmSync } from "node:fs";
import { dirname, join } from "node:path";
import { FlinkError, messageOf } from "../../errors/flink-error.js";
import { readFully, writeFully } from "../../state/file-bytes.js";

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
      writeFully(this.descriptor, bytes, this.size);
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

export function spillError(cause: unknown, directory: string): FlinkError {
  const full = ["ENOSPC", "EDQUOT", "EFBIG"].includes((cause as NodeJS.ErrnoException).code ?? "");
  const reason = full ? `the disk is full (${messageOf(cause)})` : messageOf(cause);
  return new FlinkError(`Cannot spill to ${directory}: ${reason}.`, {
    cause,
    hint: "Point io.tmp.dirs at a writable folder with more room, or raise taskmanager.memory.managed.size.",
  });
}
