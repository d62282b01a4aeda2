import { keysEqual, retainKey, seededHash } from "./keys.js";
import { prefetched, prefetchValues } from "../v8/prefetch.js";
import { ShortKeys } from "./short-keys.js";

/** Honest keys never probe this far in a table that is at most half full. */
const SUSPICIOUS_PROBES = 128;
const FIRST_BITS = 4;
/** A table with fewer keys stays in the cache without any help. */
export const KEYS_THAT_STAY_CACHED = 512;

/**
 * Gives each key a small, dense slot number, which stays the same until the key is removed. Unlike a Map it compares
 * keys by value, reuses the hash that routing computed, and holds more than 2^24 entries.
 */
export class KeyTable {
  size = 0;
  /** By slot; undefined where the slot is free. */
  private keys: unknown[] = [];
  private freeSlots: number[] = [];
  private shortKeys: ShortKeys | undefined = undefined;
  /** The size at which the width of `shortKeys` is next chosen. */
  private nextReview = KEYS_THAT_STAY_CACHED;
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
      if (buckets[at] !== hash) continue;
      if (this.shortKeys?.matches(slot, key)) return slot;
      const stored = this.keys[slot];
      if (stored === key || keysEqual(stored, key)) return slot;
    }
  }

  /** Reads what `find` will into the cache, and writes into `slots` where each hash probably is, or 0. */
  prefetch(hashes: Int32Array, count: number, slots: Int32Array): void {
    const { buckets } = this;
    const mask = buckets.length - 1;
    for (let index = 0; index < count; index++) slots[index] = buckets[this.home(hashes[index]) + 1];
    for (let index = 0; index < count; index++) {
      let at = this.home(hashes[index]);
      while (buckets[at] !== hashes[index] && buckets[at + 1] !== 0) at = (at + 2) & mask;
      slots[index] = Math.max(0, buckets[at + 1] - 1);
    }
    const copies = this.shortKeys?.prefetch(slots, count) ?? 0;
    if (copies * 2 < count) prefetchValues(this.keys, slots, count);
  }

  /** Reads what it takes to select the keys in these slots, and to remove them. `hashes` is by slot. */
  prefetchSlots(slots: Int32Array, hashes: Int32Array, count: number): void {
    const { buckets, keys } = this;
    let seen = 0;
    for (let index = 0; index < count; index++) seen ^= hashes[slots[index]] ^ Number(keys[slots[index]] === null);
    for (let index = 0; index < count; index++) seen ^= buckets[this.home(hashes[slots[index]])];
    prefetched.count = seen & 1;
  }

  /** Adds a private copy of a key that `find` did not find. */
  insert(key: unknown, javaHash: number): number {
    if (++this.size * 4 > this.buckets.length) this.rebuild(this.shift - 1, false);
    const slot = this.freeSlots.pop() ?? this.keys.length;
    this.keys[slot] = retainKey(key);
    if (this.shortKeys) this.shortKeys.set(slot, key);
    if (this.size === this.nextReview) this.copyShortKeys();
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
    this.shortKeys = undefined;
    this.nextReview = KEYS_THAT_STAY_CACHED;
    this.shift = 32 - FIRST_BITS;
    if (this.buckets.length === 2 << FIRST_BITS) this.buckets.fill(0);
    else this.buckets = new Int32Array(2 << FIRST_BITS);
  }

  private copyShortKeys(): void {
    this.nextReview *= 4;
    const width = ShortKeys.widthFor(this.keys);
    if ((this.shortKeys?.width ?? 0) >= width) return;
    const shortKeys = (this.shortKeys = new ShortKeys(width));
    this.keys.forEach((key, slot) => shortKeys.set(slot, key));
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
