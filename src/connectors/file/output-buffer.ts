import type { OutputStream } from "../formats/format.js";

const BUFFER_SIZE = 1 << 16;

/** Gathers small writes. Text is kept in a string, which costs less than encoding each record by itself. */
export class OutputBuffer implements OutputStream {
  private text = "";
  private parts: Uint8Array[] = [];
  private partBytes = 0;

  constructor(
    private readonly append: (bytes: Uint8Array) => void,
    private readonly countBytes?: (bytes: number) => void,
    private flushed = 0,
  ) {}

  /** Exact after `flush`. Until then, a character that waits counts as one byte. */
  get size(): number {
    return this.flushed + this.partBytes + this.text.length;
  }

  write(data: string | Uint8Array): void {
    if (typeof data === "string") {
      this.text += data;
    } else {
      this.encodeText();
      this.addPart(Buffer.from(data));
    }
    if (this.text.length + this.partBytes >= BUFFER_SIZE) this.flush();
  }

  flush(): void {
    this.encodeText();
    if (this.partBytes === 0) return;
    const bytes = this.parts.length === 1 ? this.parts[0] : Buffer.concat(this.parts);
    [this.parts, this.partBytes] = [[], 0];
    this.append(bytes);
    this.countBytes?.(bytes.length);
    this.flushed += bytes.length;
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
