import { closeSync, fdatasyncSync, writeSync } from "node:fs";
import { fileError } from "./paths.js";

const BUFFER_CHARACTERS = 1 << 16;

/** Appends to an open file. Text is gathered in a string, which costs less than encoding each record by itself. */
export class BufferedFile {
  private text = "";
  private parts: Uint8Array[] = [];
  private partBytes = 0;

  constructor(
    readonly path: string,
    private readonly descriptor: number,
    private written = 0,
  ) {}

  /** Exact after `flush`. Until then, a character that waits counts as one byte. */
  get size(): number {
    return this.written + this.partBytes + this.text.length;
  }

  write(data: string | Uint8Array): void {
    if (typeof data === "string") {
      this.text += data;
    } else {
      this.encodeText();
      this.addPart(Buffer.from(data));
    }
    if (this.text.length + this.partBytes >= BUFFER_CHARACTERS) this.flush();
  }

  flush(): void {
    this.encodeText();
    if (this.partBytes === 0) return;
    const bytes = this.parts.length === 1 ? this.parts[0] : Buffer.concat(this.parts);
    [this.parts, this.partBytes] = [[], 0];
    try {
      for (let done = 0; done < bytes.length;) done += writeSync(this.descriptor, bytes, done);
    } catch (error) {
      throw fileError("write", this.path, error);
    }
    this.written += bytes.length;
  }

  /** Flushes, and waits until the disk has it. */
  sync(): void {
    this.flush();
    try {
      fdatasyncSync(this.descriptor);
    } catch (error) {
      throw fileError("write", this.path, error);
    }
  }

  /** Drops what was not flushed. */
  close(): void {
    closeSync(this.descriptor);
  }

  private encodeText(): void {
    if (this.text !== "") this.addPart(Buffer.from(this.text));
    this.text = "";
  }

  private addPart(bytes: Uint8Array): void {
    this.parts.push(bytes);
    this.partBytes += bytes.length;
  }
}
