import { keysEqual, retainKey, seededHash } from "./keys.js";

/** Honest keys never probe this far in a table that is at most half full. */
const SUSPICIOUS_PROBES = 128;
const FIRST_BITS = 4;

/**
 * Gives each key a small, dense slot number, which stays the same until the key is removed. Unlike a Map it compares
 * keys by value, reuses the hash that routing computed, and holds more than 2^24 entries.
 */
export class KeyTable {
  size = 0;
  /** Only written, so that the compiler keeps the reads of `prefetch`. */
  touched = 0;
  /** By slot; undefined where the slot is free. */
  private keys: unknown[] = [];
  private freeSlots: number[] = [];
  /** Pairs of hash and slot + 1, probed linearly. */
  private buckets = new Int32Array(2 << FIRST_BITS);
  private shift = 32 - FIRST_BITS;
  /** Not 0 once keys have collided on purpose, as `Aa` and `BB` do: Java's hash is then ignored. */
  private seed = 0;

  /** All slots in use are below this. */
  get slotLimit(): number {
    return this.keys.length;
  }

  keyAt(slot: number): unknown {
    return this.keys[slot];
  }

  /** The key's slot, or -1. */
  find(key: unknown, javaHash: number): number {
    const hash = this.seed === 0 ? javaHash : seededHash(key, this.seed) | 0;
    const buckets = this.buckets;
    const mask = buckets.length - 1;
    for (let at = this.home(hash); ; at = (at + 2) & mask) {
      const slot = buckets[at + 1] - 1;
      if (slot < 0) return -1;
      if (buckets[at] === hash) {
        const stored = this.keys[slot];
        if (stored === key || keysEqual(stored, key)) return slot;
      }
    }
  }

  /**
   * Writes into `slots` where each hash probably is, or -1, and reads what `find` will. Each loop is free of branches
   * on what it loads, or finds it cached, so that its cache misses overlap.
   */
  prefetch(hashes: Int32Array, count: number, slots: Int32Array): void {
    const { buckets, keys } = this;
    const mask = buckets.length - 1;
    for (let index = 0; index < count; index++) slots[index] = buckets[this.home(hashes[index]) + 1];
    for (let index = 0; index < count; index++) {
      let at = this.home(hashes[index]);
      while (buckets[at] !== hashes[index] && buckets[at + 1] !== 0) at = (at + 2) & mask;
      slots[index] = buckets[at + 1] - 1;
    }
    let touched = 0;
    for (let index = 0; index < count; index++)
      if (slots[index] >= 0 && typeof keys[slots[index]] === "string") touched++;
    this.touched = touched;
  }

  /** Adds a private copy of a key that `find` did not find. */
  insert(key: unknown, javaHash: number): number {
    if (++this.size * 4 > this.buckets.length) this.rebuild(this.shift - 1, false);
    const slot = this.freeSlots.pop() ?? this.keys.length;
    this.keys[slot] = retainKey(key);
    const probes = this.place(this.seed === 0 ? javaHash : seededHash(key, this.seed) | 0, slot);
    if (probes > SUSPICIOUS_PROBES && this.seed === 0) {
      this.seed = 1 + Math.floor(Math.random() * 0x3fffffff);
      this.rebuild(this.shift, true);
    }
    return slot;
  }

  remove(slot: number, javaHash: number): void {
    const buckets = this.buckets;
    const mask = buckets.length - 1;
    let gap = this.home(this.seed === 0 ? javaHash : seededHash(this.keys[slot], this.seed) | 0);
    while (buckets[gap + 1] !== slot + 1) gap = (gap + 2) & mask;
    // Later entries of the same run move up, so that no probe meets a hole before its key.
    for (let at = (gap + 2) & mask; buckets[at + 1] !== 0; at = (at + 2) & mask) {
      if (((at - this.home(buckets[at])) & mask) < ((at - gap) & mask)) continue;
      buckets[gap] = buckets[at];
      buckets[gap + 1] = buckets[at + 1];
      gap = at;
    }
    buckets[gap + 1] = 0;
    this.keys[slot] = undefined;
    this.freeSlots.push(slot);
    this.size--;
  }

  clear(): void {
    this.size = 0;
    this.keys = [];
    this.freeSlots = [];
    this.shift = 32 - FIRST_BITS;
    if (this.buckets.length === 2 << FIRST_BITS) this.buckets.fill(0);
    else this.buckets = new Int32Array(2 << FIRST_BITS);
  }

  private home(hash: number): number {
    return (Math.imul(hash, 0x9e3779b1) >>> this.shift) << 1;
  }

  private place(hash: number, slot: number): number {
    const buckets = this.buckets;
    const mask = buckets.length - 1;
    let probes = 0;
    let at = this.home(hash);
    for (; buckets[at + 1] !== 0; at = (at + 2) & mask) probes++;
    buckets[at] = hash;
    buckets[at + 1] = slot + 1;
    return probes;
  }

  private rebuild(shift: number, rehash: boolean): void {
    const old = this.buckets;
    this.shift = shift;
    this.buckets = new Int32Array(2 ** (33 - shift));
    for (let at = 0; at < old.length; at += 2) {
      const slot = old[at + 1] - 1;
      if (slot >= 0) this.place(rehash ? seededHash(this.keys[slot], this.seed) | 0 : old[at], slot);
    }
  }
}
