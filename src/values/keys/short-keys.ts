import { prefetched } from "../v8/prefetch.js";

/** An entry's width is a multiple of this. */
const NARROWEST = 16;
const WIDEST = 64;
const SAMPLES = 64;
const MOST_BYTES = 1 << 27;

// An entry starts with 0 if there is no copy. A string is its length plus 1, then its characters, which are Latin-1.
/** Plus the number of its parts, each of which is a string or a number. */
const TUPLE = 128;
const NUMBER = 255;
const NO_MATCH = -1;

/**
 * Copies of keys that are short strings, or short tuples, side by side by slot. Comparing with one reads a cache line
 * at a known address, where the key itself is several objects somewhere in the heap.
 */
export class ShortKeys {
  private bytes = new Uint8Array(0);
  private view = new DataView(this.bytes.buffer);

  constructor(readonly width: number) {}

  /** The width that fits nearly all of the `keys` that can have a copy; 0 if none can. */
  static widthFor(keys: readonly unknown[]): number {
    const sizes: number[] = [];
    for (let index = 0; index < keys.length; index += Math.ceil(keys.length / SAMPLES)) {
      const size = sizeOf(keys[index]);
      if (size <= WIDEST) sizes.push(size);
    }
    const usual = sizes.sort((a, b) => a - b)[Math.floor(sizes.length * 0.9)] ?? 0;
    return NARROWEST * Math.ceil(usual / NARROWEST);
  }

  /** False does not mean that they differ, as there may be no copy. */
  matches(slot: number, key: unknown): boolean {
    const start = slot * this.width;
    if (start >= this.bytes.length) return false;
    if (typeof key === "string") return this.afterString(start, key) !== NO_MATCH;
    return Array.isArray(key) && this.matchesTuple(start, key);
  }

  /** Replaces the slot's copy, by none if `key` does not fit. */
  set(slot: number, key: unknown): void {
    const start = slot * this.width;
    if (start < this.bytes.length) this.bytes[start] = 0;
    if (sizeOf(key) > this.width || start > MOST_BYTES / 2) return;
    if (start >= this.bytes.length) {
      const grown = new Uint8Array((slot + 1) * this.width * 2);
      grown.set(this.bytes);
      this.bytes = grown;
      this.view = new DataView(grown.buffer);
    }
    let at = start;
    if (Array.isArray(key)) {
      this.bytes[at++] = TUPLE + key.length;
      for (let index = 0; index < key.length && at !== NO_MATCH; index++) at = this.write(at, key[index]);
    } else {
      at = this.write(at, key as string);
    }
    if (at === NO_MATCH) this.bytes[start] = 0;
  }

  /** Reads the slots' entries into the cache. Returns how many have a copy. */
  prefetch(slots: Int32Array, count: number): number {
    const { bytes, width } = this;
    let copies = 0;
    let seen = 0;
    for (let index = 0; index < count; index++) {
      const start = slots[index] * width;
      if (start >= bytes.length) continue;
      if (bytes[start] !== 0) copies++;
      // The array starts at a multiple of 16 only, so a wider entry may lie in two cache lines.
      if (width > NARROWEST) seen ^= bytes[start + width - 1];
    }
    prefetched.count = seen;
    return copies;
  }

  private matchesTuple(start: number, key: readonly unknown[]): boolean {
    if (this.bytes[start] !== TUPLE + key.length) return false;
    let at = start + 1;
    for (let index = 0; index < key.length && at !== NO_MATCH; index++) {
      const part = key[index];
      if (typeof part === "string") at = this.afterString(at, part);
      else at = this.bytes[at] === NUMBER && this.view.getFloat64(at + 1, true) === part ? at + 9 : NO_MATCH;
    }
    return at !== NO_MATCH;
  }

  private afterString(start: number, text: string): number {
    const { bytes } = this;
    const { length } = text;
    if (length >= WIDEST || bytes[start] !== length + 1) return NO_MATCH;
    for (let index = 0; index < length; index++)
      if (bytes[start + 1 + index] !== text.charCodeAt(index)) return NO_MATCH;
    return start + 1 + length;
  }

  private write(start: number, part: string | number): number {
    const { bytes } = this;
    if (typeof part === "number") {
      bytes[start] = NUMBER;
      this.view.setFloat64(start + 1, part, true);
      return start + 9;
    }
    bytes[start] = part.length + 1;
    for (let index = 0; index < part.length; index++) {
      const code = part.charCodeAt(index);
      if (code > 255) return NO_MATCH;
      bytes[start + 1 + index] = code;
    }
    return start + 1 + part.length;
  }
}

/** Infinity for a key that can have no copy. A number by itself needs none. */
function sizeOf(key: unknown): number {
  if (typeof key === "string") return 1 + key.length;
  if (!Array.isArray(key) || key.length >= WIDEST) return Infinity;
  let size = 1;
  for (const part of key) size += typeof part === "string" ? 1 + part.length : typeof part === "number" ? 9 : Infinity;
  return size;
}
