import { ValueMap } from "../values/keys/value-map.js";
import { LARGEST_IN_ROW, type StateMap } from "./collections.js";
import type { Expiry, Stamped } from "./expiry.js";
import type { Check } from "./single-states.js";
import type { BroadcastState } from "../contracts/state/states.js";
import type { Cell } from "./stores.js";

export class CellMapState<K, V> implements BroadcastState<K, V> {
  constructor(
    private readonly cell: Cell<StateMap<K, unknown>>,
    private readonly checkKey: Check,
    private readonly checkValue: Check,
    private readonly expiry: Expiry | undefined,
  ) {
    cell.readAhead = ValueMap.readAhead;
  }

  get(key: K): V | undefined {
    const item = this.cell.get()?.get(key);
    if (!this.expiry || item === undefined) return item as V | undefined;
    return this.visible(key, item) ? ((item as Stamped)[0] as V) : undefined;
  }

  contains(key: K): boolean {
    const map = this.cell.get();
    if (!this.expiry) return map?.has(key) ?? false;
    const item = map?.get(key);
    return item !== undefined && this.visible(key, item);
  }

  put(key: K, value: V): void {
    this.checkKey?.(key);
    if (value !== null && value !== undefined) this.checkValue?.(value);
    let map = this.cell.get();
    if (!map) this.cell.set((map = new ValueMap()));
    // Looking into a map that is on disk would cost more than it saves.
    const replaced = this.expiry && map instanceof ValueMap ? (map.get(key) as Stamped | undefined) : undefined;
    map.set(key, this.expiry ? this.expiry.stamp(value, replaced) : value);
    if (map.size > LARGEST_IN_ROW) this.cell.spread?.();
  }

  putAll(entries: Iterable<readonly [K, V]>): void {
    for (const [key, value] of entries) this.put(key, value);
  }

  remove(key: K): void {
    const map = this.cell.get();
    if (map?.delete(key) && map.size === 0) this.cell.clear();
  }

  *entries(): IterableIterator<[K, V]> {
    for (const entry of this.cell.get() ?? []) {
      if (!this.expiry) yield entry as [K, V];
      else if (this.visible(entry[0], entry[1])) yield [entry[0], (entry[1] as Stamped)[0] as V];
    }
  }

  *keys(): IterableIterator<K> {
    for (const [key] of this.entries()) yield key;
  }

  *values(): IterableIterator<V> {
    for (const [, value] of this.entries()) yield value;
  }

  iterator(): IterableIterator<[K, V]> {
    return this.entries();
  }

  immutableEntries(): IterableIterator<[K, V]> {
    return this.entries();
  }

  [Symbol.iterator](): IterableIterator<[K, V]> {
    return this.entries();
  }

  isEmpty(): boolean {
    // A map without entries is not kept.
    return this.expiry ? this.entries().next().done === true : this.cell.get() === undefined;
  }

  clear(): void {
    this.cell.clear();
  }

  reaches(map: StateMap<K, unknown>, horizon: number): boolean {
    this.expiry!.itemsSwept += map.size;
    return map.someValue((item) => (item as Stamped)[1] <= horizon);
  }

  dropExpired(): void {
    const { horizon } = this.expiry!;
    for (const [key, item] of this.cell.get() ?? []) if ((item as Stamped)[1] <= horizon) this.remove(key);
  }

  private visible(key: K, item: unknown): boolean {
    return !this.expiry || this.expiry.visible(item as Stamped, () => this.remove(key));
  }
}
