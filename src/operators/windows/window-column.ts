import { grown } from "../../state/heap/grown.js";
import { PackedValues, type Packer, packerFor, updater } from "../../state/heap/packed-values.js";
import type { Update } from "../../values/codec/packing.js";
import { ownCopy } from "../../values/v8/own-copy.js";
import { prefetchIntegers } from "../../values/v8/prefetch.js";
import type { Add } from "../../values/codec/packing.js";

/** The contents of one window, for all keys. */
export class WindowColumn {
  /** The key slots in use. */
  readonly slots: number[] = [];
  /** All of them are below this. */
  limit = 0;
  /** Contents by slot; or single records, numbered from 1 as they arrived. */
  readonly values = new PackedValues();
  /** For single records: the newest of each slot, and for each the one of its key that came before it, or 0. */
  newest = new Int32Array(0);
  older = new Int32Array(0);
  records = 0;

  constructor(readonly last: number) {}

  admit(slot: number): void {
    this.slots.push(slot);
    this.limit = Math.max(this.limit, slot + 1);
  }

  /** Returns the number of the slot's next record. */
  append(slot: number): number {
    const record = ++this.records;
    if (record >= this.older.length) this.older = grown(this.older, 2 * record);
    if (slot >= this.newest.length) this.newest = grown(this.newest, 2 * slot + 1);
    this.older[record] = this.newest[slot];
    return (this.newest[slot] = record);
  }

  prefetch(slots: Int32Array, count: number): void {
    if (this.records > 0) prefetchIntegers(this.newest, slots, count);
    else this.values.prefetch(slots, count);
  }
}

/** How one operator keeps contents in its columns. `key` is the one in `slot`. */
export interface ColumnFormat {
  /** Adds a record to what the slot holds. False if it holds nothing. */
  readonly add: (column: WindowColumn, slot: number, key: unknown, value: unknown, timestamp: number) => boolean;
  readonly get: (column: WindowColumn, slot: number, key: unknown) => unknown;
  /** For a slot that holds nothing. */
  readonly put: (column: WindowColumn, slot: number, key: unknown, contents: unknown) => void;
}

export function wholeContents(packer: Packer, add: Add): ColumnFormat {
  return ownCopy(whole)(packer, updater(packer, add));
}

/** For contents that are a list of records, none of which is in another window too. */
export function singleRecords(): ColumnFormat {
  return ownCopy(single)(packerFor("records"));
}

const whole = ({ get, set }: Packer, update: Update<PackedValues>): ColumnFormat => ({
  add: ({ values }, slot, key, value, timestamp) => update(values, slot, key, value, timestamp),
  get: ({ values }, slot, key) => get(values, slot, key),
  put: ({ values }, slot, key, contents) => void set(values, slot, contents, key),
});

const single = ({ get, set }: Packer): ColumnFormat => ({
  add(column, slot, key, value) {
    if (slot >= column.newest.length || column.newest[slot] === 0) return false;
    set(column.values, column.append(slot), value, key);
    return true;
  },
  get({ values, newest, older }, slot, key) {
    if (slot >= newest.length || newest[slot] === 0) return undefined;
    // First the numbers alone, so that the reads of the records do not wait for each other.
    const list: unknown[] = [];
    for (let record = newest[slot]; record !== 0; record = older[record]) list.push(record);
    list.reverse();
    for (let index = 0; index < list.length; index++) list[index] = get(values, list[index] as number, key);
    return list;
  },
  put(column, slot, key, contents) {
    for (const value of contents as unknown[]) set(column.values, column.append(slot), value, key);
  },
});
