import { readSync, writeSync } from "node:fs";
import { FlinkError } from "../errors/flink-error.js";

/** Fills `target` from a temporary file. One call of the system may move fewer bytes than it was asked for. */
export function readFully(descriptor: number, target: Uint8Array, position: number, path: string): void {
  for (let done = 0; done < target.length;) {
    const count = readSync(descriptor, target, done, target.length - done, position + done);
    if (count === 0) throw new FlinkError(`The temporary file ${path} was cut short while the job ran.`);
    done += count;
  }
}

/** Without a `position`, it writes at the descriptor's own. */
export function writeFully(descriptor: number, bytes: Uint8Array, position?: number): void {
  for (let done = 0; done < bytes.length;)
    done += writeSync(descriptor, bytes, done, bytes.length - done, position === undefined ? null : position + done);
}
