import { closeSync, fstatSync, openSync, readSync } from "node:fs";
import { crc32 } from "node:zlib";

type Index = Record<string, [start: number, length: number, checksum: number]>;

/** Named entries in one file: the length of a JSON index, that index, and then their bytes. */
export class Archive {
  private readonly descriptor: number;
  private readonly index: Index;
  private readonly start: number;

  constructor(file: string | URL) {
    this.descriptor = openSync(file, "r");
    try {
      const length = this.bytes(0, 4).readUInt32LE();
      this.index = JSON.parse(this.bytes(4, Math.min(length, fstatSync(this.descriptor).size)).toString());
      this.start = 4 + length;
    } catch (error) {
      closeSync(this.descriptor);
      throw error;
    }
  }

  static encode(entries: ReadonlyMap<string, Buffer>): Buffer {
    const index: Index = {};
    let start = 0;
    for (const [name, bytes] of entries) {
      index[name] = [start, bytes.length, crc32(bytes)];
      start += bytes.length;
    }
    const head = Buffer.from(`0000${JSON.stringify(index)}`);
    head.writeUInt32LE(head.length - 4);
    return Buffer.concat([head, ...entries.values()]);
  }

  names(): string[] {
    return Object.keys(this.index);
  }

  checksumOf(name: string): number | undefined {
    return this.index[name]?.[2];
  }

  /** Undefined if it is missing or damaged. */
  read(name: string): Buffer | undefined {
    if (!Object.hasOwn(this.index, name)) return undefined;
    const [start, length, checksum] = this.index[name];
    const bytes = this.bytes(this.start + start, length);
    return crc32(bytes) === checksum ? bytes : undefined;
  }

  close(): void {
    closeSync(this.descriptor);
  }

  private bytes(position: number, length: number): Buffer {
    const bytes = Buffer.allocUnsafe(length);
    return bytes.subarray(0, readSync(this.descriptor, bytes, 0, length, position));
  }
}
