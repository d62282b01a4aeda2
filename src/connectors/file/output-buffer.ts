import type { OutputStream } from "../formats/format.js";

const BUFFER_SIZE = 1 << 16;
const NO_BYTES: Buffer = Buffer.alloc(0);

/** Gathers small writes. Text is kept in a string, which costs less than encoding each record by itself. */
export class OutputBuffer implements OutputStream {
  private text = "";
  /** Come before `text`. It grows as needed, since a sink may have thousands of files open. */
  private bytes = NO_BYTES;
  private length = 0;

  constructor(
    private readonly append: (bytes: Uint8Array) => void,
    private readonly countBytes?: (bytes: number) => void,
    private flushed = 0,
  ) {}

  /** Exact after `flush`. Until then, a character that waits counts as one byte. */
  get size(): number {
    return this.flushed + this.length + this.text.length;
  }

  write(data: string | Uint8Array): void {
    if (typeof data === "string") {
      this.text += data;
    } else {
      this.encodeText();
      this.reserve(data.length);
      this.bytes.set(data, this.length);
      this.length += data.length;
    }
    if (this.text.length + this.length >= BUFFER_SIZE) this.flush();
  }

  flush(): void {
    this.encodeText();
    if (this.length === 0) return;
    const bytes = this.bytes.subarray(0, this.length);
    [this.bytes, this.length] = [NO_BYTES, 0];
    this.append(bytes);
    this.countBytes?.(bytes.length);
    this.flushed += bytes.length;
  }

  private encodeText(): void {
    if (this.text === "") return;
    this.reserve(Buffer.byteLength(this.text));
    this.length += this.bytes.write(this.text, this.length);
    this.text = "";
  }

  private reserve(count: number): void {
    if (this.length + count <= this.bytes.length) return;
    const grown = Buffer.allocUnsafe(Math.max(this.length + count, Math.min(8 * this.length, BUFFER_SIZE * 1.125)));
    this.bytes.copy(grown, 0, 0, this.length);
    this.bytes = grown;
  }
}
