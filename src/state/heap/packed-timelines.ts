import type { Timeline } from "../../contracts/time/timeline.js";
import { prefetched } from "../../values/v8/prefetch.js";
import { grown } from "./grown.js";
import { IndexPool } from "./index-pool.js";
import { PackedValues, packerFor } from "./packed-values.js";

/** An insertion moves all later items, so a longer timeline needs pages. */
export const LONGEST_PACKED = 256;
const SMALLEST_BLOCK = 4;

// For each slot: where its block starts, how many items that has room for, and which of them are in use.
const BLOCK = 0;
const ROOM = 1;
const START = 2;
const END = 3;
const WORDS = 4;

/**
 * A short timeline for each slot, without an object for it or for its records. An item is a time and the index of a
 * record in a pool, and a slot's items lie together in a block whose size is a power of two.
 */
export class PackedTimelines {
  private heads = new Int32Array(16 * WORDS);
  /** Two numbers for each item. */
  private items = new Float64Array(64);
  private itemsUsed = 0;
  /** By the logarithm of their size. */
  private readonly freeBlocks: number[][] = Array.from({ length: Math.log2(LONGEST_PACKED) + 1 }, () => []);
  private readonly records = new PackedValues();
  private readonly packer = packerFor("records");
  private readonly indexes = new IndexPool();

  /** The slot's items are those from here up to `end`, in order of time and then of arrival. */
  start(slot: number): number {
    return slot * WORDS < this.heads.length ? this.heads[slot * WORDS + START] : 0;
  }

  end(slot: number): number {
    return slot * WORDS < this.heads.length ? this.heads[slot * WORDS + END] : 0;
  }

  timeAt(item: number): number {
    return this.items[2 * item];
  }

  recordAt(item: number, key: unknown): unknown {
    return this.packer.get(this.records, this.items[2 * item + 1] | 0, key);
  }

  replaceAt(item: number, record: unknown, key: unknown): void {
    this.packer.set(this.records, this.items[2 * item + 1] | 0, record, key);
  }

  /** The slot must have fewer than `LONGEST_PACKED` items. */
  insert(slot: number, time: number, record: unknown, key: unknown): void {
    const head = slot * WORDS;
    if (head >= this.heads.length) this.heads = grown(this.heads, 2 * head);
    const { heads } = this;
    if (heads[head + END] === heads[head + BLOCK] + heads[head + ROOM]) this.makeRoom(head);
    const { items } = this;
    const index = this.indexes.take();
    this.packer.set(this.records, index, record, key);
    let at = 2 * heads[head + END]++;
    for (const first = 2 * heads[head + START]; at > first && items[at - 2] > time; at -= 2) {
      items[at] = items[at - 2];
      items[at + 1] = items[at - 1];
    }
    items[at] = time;
    items[at + 1] = index;
  }

  /** Removes every item up to and including `time`, from a slot that has any. */
  removeThrough(slot: number, time: number): void {
    const { heads, items } = this;
    const head = slot * WORDS;
    let item = heads[head + START];
    for (; item < heads[head + END] && items[2 * item] <= time; item++) {
      const index = items[2 * item + 1] | 0;
      this.records.clear(index);
      this.indexes.release(index);
    }
    heads[head + START] = item;
    if (item < heads[head + END]) return;
    this.freeBlock(head);
    heads[head + BLOCK] = heads[head + ROOM] = heads[head + START] = heads[head + END] = 0;
  }

  /** The slot's items as plain data. */
  timelineAt(slot: number, key: unknown): Timeline<unknown> | undefined {
    const [times, values]: [number[], unknown[]] = [[], []];
    for (let item = this.start(slot), end = this.end(slot); item < end; item++) {
      times.push(this.timeAt(item));
      values.push(this.recordAt(item, key));
    }
    return times.length > 0 ? [{ times, values }] : undefined;
  }

  /** Reads the first and the last item of each slot into the cache. */
  prefetch(slots: Int32Array, count: number): void {
    const { items } = this;
    let seen = 0;
    for (let index = 0; index < count; index++) seen ^= this.end(slots[index]);
    let sum = 0;
    for (let index = 0; index < count; index++)
      sum += items[2 * this.start(slots[index])] + items[Math.max(0, 2 * this.end(slots[index]) - 1)];
    prefetched.count = sum > seen ? 1 : 0;
  }

  /** Moves the items to the start of a block that they fill two thirds of at most, if there is one so large. */
  private makeRoom(head: number): void {
    const { heads } = this;
    const [start, count] = [heads[head + START], heads[head + END] - heads[head + START]];
    let room = SMALLEST_BLOCK;
    while (room < LONGEST_PACKED && 2 * room < 3 * count) room *= 2;
    const block = room === heads[head + ROOM] ? heads[head + BLOCK] : this.takeBlock(room);
    const { items } = this;
    for (let at = 0; at < 2 * count; at++) items[2 * block + at] = items[2 * start + at];
    if (room !== heads[head + ROOM] && count > 0) this.freeBlock(head);
    heads[head + BLOCK] = heads[head + START] = block;
    heads[head + ROOM] = room;
    heads[head + END] = block + count;
  }

  private takeBlock(room: number): number {
    const free = this.freeBlocks[31 - Math.clz32(room)].pop();
    if (free !== undefined) return free;
    this.itemsUsed += room;
    if (2 * this.itemsUsed > this.items.length) this.items = grown(this.items, 3 * this.itemsUsed);
    return this.itemsUsed - room;
  }

  private freeBlock(head: number): void {
    this.freeBlocks[31 - Math.clz32(this.heads[head + ROOM])].push(this.heads[head + BLOCK]);
  }
}
