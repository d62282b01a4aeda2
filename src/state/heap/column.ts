import type { ByteWriter } from "../../values/codec/bytes.js";
import { ValueMap } from "../../values/keys/value-map.js";
import { prefetchValues, type ReadAhead } from "../../values/v8/prefetch.js";
import type { ColumnName } from "../stored/dictionary.js";
import { EVENT_TIMER, FIRST_COLUMN, PROCESSING_TIMER, writeSizedValue, writeTimerPart } from "../stored/entries.js";
import type { Cell, StandIn } from "../stores.js";
import type { SlotOwner } from "./heap-timer-queue.js";

/** One state's values for all keys, by slot. */
export class Column<V = unknown> implements Cell<V>, ColumnName {
  readonly values: (V | undefined)[] = [];
  /** False for a restored column that the job has not asked for. */
  claimed = false;
  /** Its values have moved to a column with the job's present schema, or were dropped. */
  retired = false;
  standIn: StandIn<V> | undefined = undefined;
  readAhead: ReadAhead = prefetchValues;
  /** How many keys have a value. */
  private size = 0;
  /** While restoring: the index of each item of the lists that come item by item. */
  private readonly listIndexes = new Map<unknown[], number[]>();

  constructor(
    private readonly store: SlotOwner,
    readonly number: number,
    readonly name: string,
    readonly schema: string,
  ) {}

  get(): V | undefined {
    const slot = this.store.findSlot();
    return this.size > 0 && slot >= 0 && slot < this.values.length ? this.values[slot] : undefined;
  }

  set(value: V): void {
    if (value === undefined) return this.clear();
    const values = this.values;
    const slot = this.store.findSlot();
    if (slot >= 0 && slot < values.length && values[slot] !== undefined) values[slot] = value;
    else this.add(value);
  }

  /** Apart from `set`, so that the usual case is small enough to be inlined. */
  private add(value: V): void {
    const values = this.values;
    const slot = this.store.holdSlot();
    while (values.length < slot) values.push(undefined); // a gap would turn the array into a dictionary
    values[slot] = value;
    this.size++;
  }

  clear(): void {
    if (this.get() === undefined) return;
    this.forget(this.store.findSlot());
    this.store.releaseSlot();
  }

  /** Drops a value without telling the store. */
  forget(slot: number): void {
    if (slot >= this.values.length || this.values[slot] === undefined) return;
    this.values[slot] = undefined;
    this.size--;
  }

  /** Values that few of the store's keys have are not worth fetching for all. */
  prefetch(slots: Int32Array, count: number, keyCount: number): void {
    if (this.size * 8 > keyCount) this.readAhead(this.values, slots, count);
    this.standIn?.prefetch?.(slots, count);
  }

  /** Writes its part of a key's row, if it has one. */
  writePart(slot: number, key: unknown, writer: ByteWriter): void {
    const standing = this.standIn?.valueAt(slot, key);
    const value = standing === undefined && slot < this.values.length ? this.values[slot] : standing;
    if (value === undefined) return;
    writer.writeVarint(FIRST_COLUMN + this.number);
    writeSizedValue(writer, value);
    if (standing === undefined || !this.standIn!.timersAt) return;
    for (const { isEventTime, time, namespace } of this.standIn!.timersAt(slot))
      writeTimerPart(writer, isEventTime ? EVENT_TIMER : PROCESSING_TIMER, time, namespace);
  }

  /** Moves the current key's value to `target`. */
  migrateTo(target: Column, migrate: (value: unknown) => unknown): void {
    const value = this.get();
    if (value !== undefined) target.set(migrate(value));
    this.clear();
  }

  restoreMapItem(key: unknown, value: unknown): void {
    if (this.get() === undefined) this.set(new ValueMap() as V);
    (this.get() as ValueMap<unknown, unknown>).set(key, value);
  }

  restoreListItem(index: number, value: unknown): void {
    let list = this.get() as unknown[] | undefined;
    if (!list) this.listIndexes.set((list = []), []);
    this.set(list as V);
    list.push(value);
    this.listIndexes.get(list)!.push(index);
  }

  endRestore(): void {
    for (const [list, indexes] of this.listIndexes) {
      const first = indexes.reduce((a, b) => Math.min(a, b));
      list.slice().forEach((item, position) => (list[indexes[position] - first] = item));
    }
    this.listIndexes.clear();
  }
}
