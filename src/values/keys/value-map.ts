import { registerClass } from "../codec/class-registry.js";
import { copyValue } from "../codec/copy.js";
import { prefetched, valuesAt } from "../v8/prefetch.js";
import { KeyTable } from "./key-table.js";
import { hashKey, keysEqual, retainKey } from "./keys.js";
import { SlotSet } from "./slot-set.js";
import { readValue, writeValue } from "../codec/value-codec.js";

/** Up to here a scan beats hashing, and a map costs one small array at most: most keyed maps stay this small. */
const SCAN_LIMIT = 8;

/** Stands for null and undefined, which are not keys for a table. */
const NULL_KEY = ["flink-ts.null"];

/** Also knows which slots are in use, so that iterating costs nothing for entries that have gone. */
interface MapTable {
  readonly keys: KeyTable;
  readonly used: SlotSet;
}

/** A map whose keys compare by value, with no limit on its size. It may be changed while it is iterated. */
export class ValueMap<K, V> implements Iterable<[K, V]> {
  size = 0;
  // The first two entries lie in the map itself, so a record finds them in one cache line. A free slot has no key.
  private key0: unknown = undefined;
  private value0: unknown = undefined;
  private key1: unknown = undefined;
  private value1: unknown = undefined;
  /** Further slots, a key and a value each. Once there is a table, the values of all slots. */
  private items: unknown[] | undefined = undefined;
  private table: MapTable | undefined = undefined;

  /** The `ReadAhead` for maps. It reads the first two entries: with more, waiting for the right one costs less. */
  static readAhead(this: void, values: readonly unknown[], slots: Int32Array, count: number): void {
    const maps = valuesAt<ValueMap<unknown, unknown>>(values, slots, count);
    let seen = 0;
    for (let index = 0; index < maps.length; index++) if (maps[index].table !== null) seen++;
    for (let index = 0; index < maps.length; index++) {
      const { key0, value0, key1, value1 } = maps[index];
      seen += +(typeof key0 === "object") + +(typeof value0 === "object");
      seen += +(typeof key1 === "object") + +(typeof value1 === "object");
    }
    prefetched.count = seen;
  }

  get(key: K): V | undefined {
    const slot = this.find(key ?? NULL_KEY);
    return slot < 0 ? undefined : this.valueAt(slot);
  }

  has(key: K): boolean {
    return this.find(key ?? NULL_KEY) >= 0;
  }

  set(key: K, value: V): this {
    let slot = this.find(key ?? NULL_KEY);
    if (slot < 0) slot = this.insert(key ?? NULL_KEY);
    this.setValue(slot, value);
    return this;
  }

  delete(key: K): boolean {
    const slot = this.find(key ?? NULL_KEY);
    if (slot < 0) return false;
    if (this.table) this.table.keys.remove(slot, hashKey(key ?? NULL_KEY));
    else this.setKey(slot, undefined);
    this.table?.used.delete(slot);
    this.setValue(slot, undefined);
    this.size--;
    return true;
  }

  *entries(): IterableIterator<[K, V]> {
    for (let slot = this.usedFrom(0); slot >= 0; slot = this.usedFrom(slot + 1)) {
      const key = this.keyAt(slot);
      yield [(Array.isArray(key) && keysEqual(key, NULL_KEY) ? null : key) as K, this.valueAt(slot)];
    }
  }

  *keys(): IterableIterator<K> {
    for (const [key] of this.entries()) yield key;
  }

  *values(): IterableIterator<V> {
    for (const [, value] of this.entries()) yield value;
  }

  [Symbol.iterator](): IterableIterator<[K, V]> {
    return this.entries();
  }

  someValue(test: (value: V) => boolean): boolean {
    for (let slot = this.usedFrom(0); slot >= 0; slot = this.usedFrom(slot + 1))
      if (test(this.valueAt(slot))) return true;
    return false;
  }

  private keyAt(slot: number): unknown {
    if (this.table) return this.table.keys.keyAt(slot);
    return slot === 0 ? this.key0 : slot === 1 ? this.key1 : this.items![2 * slot - 4];
  }

  private valueAt(slot: number): V {
    if (this.table) return this.items![slot] as V;
    return (slot === 0 ? this.value0 : slot === 1 ? this.value1 : this.items![2 * slot - 3]) as V;
  }

  private setKey(slot: number, key: unknown): void {
    if (slot === 0) this.key0 = key;
    else if (slot === 1) this.key1 = key;
    else (this.items ??= [])[2 * slot - 4] = key;
  }

  private setValue(slot: number, value: unknown): void {
    if (this.table) this.items![slot] = value;
    else if (slot === 0) this.value0 = value;
    else if (slot === 1) this.value1 = value;
    else this.items![2 * slot - 3] = value;
  }

  /** Without a table, all slots are below this. */
  private get slotLimit(): number {
    return 2 + ((this.items?.length ?? 0) >> 1);
  }

  private usedFrom(slot: number): number {
    if (this.table) return this.table.used.from(slot);
    for (; slot < this.slotLimit; slot++) if (this.keyAt(slot) !== undefined) return slot;
    return -1;
  }

  private find(key: unknown): number {
    if (this.table) return this.table.keys.find(key, hashKey(key));
    if (isKey(this.key0, key)) return 0;
    if (isKey(this.key1, key)) return 1;
    const { items } = this;
    if (items) for (let at = 0; at < items.length; at += 2) if (isKey(items[at], key)) return 2 + (at >> 1);
    return -1;
  }

  private insert(key: unknown): number {
    if (!this.table && this.size === SCAN_LIMIT) this.makeTable();
    this.size++;
    if (this.table) {
      const slot = this.table.keys.insert(key, hashKey(key));
      this.table.used.add(slot);
      return slot;
    }
    let slot = 0;
    while (slot < this.slotLimit && this.keyAt(slot) !== undefined) slot++;
    this.setKey(slot, typeof key === "number" ? sharedNumber(key) : retainKey(key));
    return slot;
  }

  /** No slot is free at this point, so each key keeps its own. */
  private makeTable(): void {
    const table = { keys: new KeyTable(), used: new SlotSet() };
    const values = [];
    for (let slot = 0; slot < SCAN_LIMIT; slot++) {
      table.used.add(table.keys.insert(this.keyAt(slot), hashKey(this.keyAt(slot))));
      values.push(this.valueAt(slot));
    }
    this.key0 = this.value0 = this.key1 = this.value1 = undefined;
    this.table = table;
    this.items = values;
  }
}

/** V8 keeps a large number in a box. The maps of many keys often have the same few, such as the ends of windows. */
const boxes: unknown[] = Array.from({ length: 16 }, () => null);

/** The same number, if possible in a box that other maps have too, and which is thus in the cache. */
function sharedNumber(key: number): unknown {
  if ((key | 0) === key) return key;
  const at = Math.imul(key | 0, 0x9e3779b1) >>> 28;
  if (boxes[at] !== key) boxes[at] = key;
  return boxes[at];
}

/** A comparison that has only ever seen one type is compiled in place. */
function isKey(stored: unknown, key: unknown): boolean {
  if (stored === undefined) return false;
  if (typeof key === "string") return typeof stored === "string" && stored === key;
  if (typeof key === "number" && typeof stored === "number")
    return stored === key || (stored !== stored && key !== key);
  return keysEqual(stored, key);
}

registerClass("flink.ValueMap", ValueMap, {
  write(writer, map: ValueMap<unknown, unknown>) {
    writer.writeVarint(map.size);
    for (const [key, value] of map) {
      writeValue(writer, key);
      writeValue(writer, value);
    }
  },
  read(reader) {
    const map = new ValueMap<unknown, unknown>();
    for (let left = reader.readVarint(); left > 0; left--) map.set(readValue(reader), readValue(reader));
    return map;
  },
  copy(map: ValueMap<unknown, unknown>) {
    const copy = new ValueMap<unknown, unknown>();
    for (const [key, value] of map) copy.set(key, copyValue(value));
    return copy;
  },
});
