import { FlinkError } from "../../errors/flink-error.js";
import type { ByteWriter } from "../../values/codec/bytes.js";
import { readValue } from "../../values/codec/value-codec.js";
import { ValueMap } from "../../values/keys/value-map.js";
import { Column } from "../heap/column.js";
import type { SlotOwner } from "../heap/heap-timer-queue.js";
import type { ColumnName } from "../stored/dictionary.js";
import {
  beginSized,
  endSized,
  type EntryReader,
  FIRST_COLUMN,
  LIST_ITEM,
  MAP_ITEM,
  SPREAD,
} from "../stored/entries.js";
import { DiskList } from "./disk-list.js";
import { DiskMap } from "./disk-map.js";
import type { Items } from "./items.js";

/** A column of the cache. Of a map or a list that is spread out, the row holds only where to find its items. */
export class DiskColumn extends Column {
  constructor(
    store: SlotOwner,
    number: number,
    { name, schema }: ColumnName,
    private readonly items: Items,
  ) {
    super(store, number, name, schema);
  }

  override set(value: unknown): void {
    const before = this.get();
    if (before !== value && value !== undefined && isSpread(before)) before.clear();
    super.set(value);
  }

  override clear(): void {
    const before = this.get();
    if (isSpread(before)) before.clear();
    super.clear();
  }

  spread(): void {
    const value = this.get();
    if (value instanceof ValueMap) {
      const map = new DiskMap(this.items, this.number);
      for (const [key, item] of value) map.set(key, item);
      this.set(map);
    } else if (Array.isArray(value)) {
      const list = new DiskList(this.items, this.number);
      for (const item of value) list.push(item);
      this.set(list);
    }
  }

  override writePart(slot: number, key: unknown, writer: ByteWriter): void {
    const value = slot < this.values.length ? this.values[slot] : undefined;
    if (!isSpread(value)) return super.writePart(slot, key, writer);
    writer.writeByte(SPREAD);
    const start = beginSized(writer);
    const fields =
      value instanceof DiskMap ? [MAP_ITEM, value.id, value.size] : [LIST_ITEM, value.id, value.length, value.first];
    for (const field of [this.number, ...fields]) writer.writeVarint(field);
    endSized(writer, start);
  }

  /** Item by item, since all of them may not fit in memory. */
  override migrateTo(target: Column, migrate: (value: unknown) => unknown): void {
    const value = this.get();
    if (value instanceof DiskMap) {
      for (const [key, item] of value)
        for (const entry of migrate(new ValueMap().set(key, item)) as DiskMap) target.restoreMapItem(...entry);
      if ((target.get() as DiskMap).size < value.size)
        throw new FlinkError(`The new key type of "${this.name}" merges its entries.`, { permanent: true });
    } else if (value instanceof DiskList) {
      for (let index = 0; value.length > 0; value.shift())
        target.restoreListItem(index++, (migrate([value.peek()]) as unknown[])[0]);
    } else {
      return super.migrateTo(target, migrate);
    }
    this.clear();
  }

  override restoreMapItem(key: unknown, value: unknown): void {
    if (this.get() === undefined) this.set(new DiskMap(this.items, this.number));
    (this.get() as DiskMap).set(key, value);
  }

  override restoreListItem(index: number, value: unknown): void {
    if (this.get() === undefined) this.set(new DiskList(this.items, this.number));
    (this.get() as DiskList).restore(index, value);
  }
}

export function isSpread(value: unknown): value is DiskMap | DiskList {
  return value instanceof DiskMap || value instanceof DiskList;
}

/** Hands over the values of a row on disk. With `only`, just that column's. */
export function readParts(
  row: EntryReader,
  items: Items,
  take: (column: number, value: unknown) => void,
  only = -1,
): void {
  for (row.position = row.bodyStart; row.position < row.end;) {
    const part = row.readVarint();
    const end = row.readVarint() + row.position;
    const column = part === SPREAD ? row.readVarint() : part - FIRST_COLUMN;
    if (only < 0 || column === only) take(column, part === SPREAD ? readSpread(row, items, column) : readValue(row));
    row.position = end;
  }
}

function readSpread(row: EntryReader, items: Items, column: number): DiskMap | DiskList {
  const [kind, id, size] = [row.readVarint(), row.readVarint(), row.readVarint()];
  return kind === MAP_ITEM
    ? new DiskMap(items, column, id, size)
    : new DiskList(items, column, id, size, row.readVarint());
}
