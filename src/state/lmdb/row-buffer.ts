import { appendBytes } from "../../values/codec/append-bytes.js";
import { ByteWriter } from "../../values/codec/bytes.js";
import { EntryReader } from "../stored/entries.js";
import { HASH_BYTES } from "./disk.js";

/** Before each entry: where the previous one at its address starts, or 0; whether its key had a row; its hash. */
const HEAD_BYTES = 4 + 1 + HASH_BYTES;
const CELL_NUMBERS = 2 ** 21;

/** Rows on their way to disk, off the heap. It only grows, so an earlier length gives an earlier state. */
export class RowBuffer {
  private readonly log = new ByteWriter();
  /** Pairs of an address and where its newest entry starts, probed linearly. */
  private cells = new Int32Array(16);
  private addresses = 0;
  private cachedReader: EntryReader | undefined;

  get length(): number {
    return this.log.position;
  }

  get isFull(): boolean {
    return this.addresses * 4 >= CELL_NUMBERS;
  }

  /** `entry` holds one entry and nothing else. */
  add(address: number, hash: number, replaces: boolean, entry: ByteWriter): void {
    if (this.addresses * 4 >= this.cells.length) this.grow();
    const { log, cells } = this;
    const at = this.cellOf(address);
    if (cells[at + 1] === 0) this.addresses++;
    log.writeInt(cells[at + 1]);
    log.writeByte(replaces ? 1 : 0);
    log.writeInt(hash);
    cells[at] = address;
    cells[at + 1] = log.position;
    appendBytes(log, entry.view, 0, entry.position);
  }

  /** Where the newest entry at an address starts, or 0. */
  newest(address: number): number {
    return this.cells[this.cellOf(address) + 1];
  }

  /** Touches the address's cell and the end of the log, with no branch that depends on them. */
  peek(address: number): number {
    return this.cells[(address << 1) & (this.cells.length - 1)] ^ this.log.buffer[this.log.position - 1];
  }

  previous(start: number): number {
    return this.log.view.getInt32(start - HEAD_BYTES, true);
  }

  /** Whether the entry's key had a row before. */
  replaces(start: number): boolean {
    return this.log.buffer[start - HASH_BYTES - 1] === 1;
  }

  /** The one reader is moved by the next call. */
  recordAt(start: number): EntryReader {
    if (this.cachedReader?.buffer !== this.log.buffer) this.cachedReader = new EntryReader(this.log.buffer);
    this.cachedReader.moveTo(start);
    return this.cachedReader;
  }

  /** Where the entries at an address start, oldest first, as of when the buffer had this length. */
  history(address: number, length = Infinity): number[] {
    const starts: number[] = [];
    for (let start = this.newest(address); start !== 0; start = this.previous(start))
      if (start < length) starts.push(start);
    return starts.reverse();
  }

  /** In the order of the tree. */
  forEachAddress(visit: (address: number, newest: number) => void): void {
    const { cells } = this;
    const order = new Float64Array(this.addresses);
    for (let at = 0, count = 0; at < cells.length; at += 2)
      if (cells[at + 1] !== 0) order[count++] = (cells[at] >>> 0) * CELL_NUMBERS + at / 2;
    for (const packed of order.sort()) {
      const at = (packed % CELL_NUMBERS) * 2;
      visit(cells[at], cells[at + 1]);
    }
  }

  private cellOf(address: number): number {
    const { cells } = this;
    const mask = cells.length - 1;
    let at = (address << 1) & mask;
    while (cells[at + 1] !== 0 && cells[at] !== address) at = (at + 2) & mask;
    return at;
  }

  private grow(): void {
    const old = this.cells;
    this.cells = new Int32Array(old.length * 2);
    for (let from = 0; from < old.length; from += 2) {
      if (old[from + 1] === 0) continue;
      const at = this.cellOf(old[from]);
      this.cells[at] = old[from];
      this.cells[at + 1] = old[from + 1];
    }
  }
}
