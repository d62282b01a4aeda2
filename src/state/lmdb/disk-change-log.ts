import { closeSync, openSync, rmSync } from "node:fs";
import { readFully, writeFully } from "../file-bytes.js";
import { ChangeLog } from "../heap/change-log.js";
import type { Chunk } from "../stored/chunks.js";
import type { Dictionary } from "../stored/dictionary.js";
import type { Disk } from "./disk.js";

/** Beyond this, a log that is larger than the state itself is given up for a whole snapshot. */
const ALWAYS_KEPT_BYTES = 64 << 20;

/** Keeps its complete chunks in a file, since any amount can leave the cache between two barriers. */
export class DiskChangeLog extends ChangeLog {
  private descriptor: number | undefined;
  private bytes = 0;
  private readonly spooled: (Omit<Chunk, "bytes"> & { offset: number; length: number })[] = [];

  constructor(
    dictionary: Dictionary,
    maxParallelism: number,
    private readonly disk: Disk,
    private readonly path: string,
  ) {
    super(dictionary, maxParallelism);
  }

  override *chunks(): Iterable<Chunk> {
    for (const { offset, length, ...chunk } of this.spooled) {
      const bytes = Buffer.allocUnsafeSlow(length);
      readFully(this.descriptor!, bytes, offset, this.path);
      yield { ...chunk, bytes };
    }
  }

  override close(): void {
    this.isLost = true;
    if (this.descriptor === undefined) return;
    closeSync(this.descriptor);
    this.descriptor = undefined;
    rmSync(this.path, { force: true });
  }

  protected override keep({ bytes, ...chunk }: Chunk): void {
    if (this.isLost || (this.bytes > ALWAYS_KEPT_BYTES && this.bytes > this.disk.size)) return this.close();
    this.disk.attempt(() => {
      this.descriptor ??= openSync(this.path, "w+");
      writeFully(this.descriptor, bytes);
    });
    this.spooled.push({ ...chunk, offset: this.bytes, length: bytes.length });
    this.bytes += bytes.length;
  }
}
