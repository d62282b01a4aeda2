import { join } from "node:path";
import { closeAll } from "../../errors/close-all.js";
import { appendBytes } from "../../values/codec/append-bytes.js";
import { hashKey } from "../../values/keys/keys.js";
import { prefetched } from "../../values/v8/prefetch.js";
import type { Clock } from "../clock.js";
import { HeapKeyedStore } from "../heap-store.js";
import type { ChangeLog } from "../heap/change-log.js";
import type { Column } from "../heap/column.js";
import { grown } from "../heap/grown.js";
import { NEW, UNUSED, USED } from "../heap/walk.js";
import type { KeyedSnapshot, SnapshotRequest } from "../snapshots.js";
import type { ChunkWriter } from "../stored/chunks.js";
import type { ColumnName } from "../stored/dictionary.js";
import { type EntryReader } from "../stored/entries.js";
import type { Cell, Sweep } from "../stores.js";
import { DiskChangeLog } from "./disk-change-log.js";
import { DiskColumn, isSpread, readParts } from "./disk-column.js";
import { DiskTimerQueue } from "./disk-timer-queue.js";
import { Disk, PAGE_SIZE } from "./disk.js";
import { type EntryOwner, EntryTable } from "./entry-table.js";
import { Items } from "./items.js";
import { type RowCursor, RowTable } from "./row-table.js";

/** The room for rows that have left the cache and are not yet on disk, for each key of the cache. */
const BUFFERED_BYTES_PER_KEY = 160;
/** Writing this many timers or items takes a few dozen milliseconds. */
const MOST_BUFFERED_ENTRIES = 8192;
const MOST_EVICTED_AT_ONCE = 256;

// What is known of each cached key.
const HASH = 0;
const ADDRESS = 1;
const PART = 2;
const HAS_ROW = 3;
const WORDS = 4;

/**
 * Keyed state on disk, with the heap store as its cache. An increment is the cached keys that were used, after a log of
 * what left the cache or went straight to disk. So a barrier writes nothing to lmdb.
 */
export class LmdbKeyedStore extends HeapKeyedStore implements EntryOwner {
  private readonly disk: Disk;
  private readonly rows: RowTable;
  private readonly items: Items;
  private readonly entryTables: EntryTable[];
  private readonly writer = this.dictionary.writer();
  private places = new Int32Array(16 * WORDS);
  private nextToEvict = 0;
  private keysWithState = 0;
  private logs = 0;

  constructor(
    directory: string,
    private readonly cachedKeys: number,
    clock: Clock,
  ) {
    const disk = new Disk(directory);
    const buffered = Math.min(cachedKeys, MOST_BUFFERED_ENTRIES);
    const tables: EntryTable[] = [];
    const table = (name: string, owner: EntryOwner) =>
      tables[tables.push(new EntryTable(disk, name, owner, buffered)) - 1];
    super(clock, (heap, domain) => {
      const store = heap as LmdbKeyedStore;
      return new DiskTimerQueue(table(`timers-${domain}`, store), domain, store, Math.min(buffered, 1024));
    });
    this.disk = disk;
    this.rows = new RowTable(disk, this.dictionary.shapes, cachedKeys * BUFFERED_BYTES_PER_KEY);
    this.items = new Items(table("items", this), this);
    this.entryTables = tables;
  }

  /** Keys that have only timers do not count. */
  override get keyCount(): number {
    return this.keysWithState;
  }

  override get slots(): undefined {
    return undefined;
  }

  get keyHash(): number {
    return this.hash;
  }

  get log(): ChangeLog | undefined {
    return this.changes.log;
  }

  storedKey(): unknown {
    return this.table.keyAt(this.findSlot());
  }

  override setKey(key: unknown, hash: number): void {
    // Values may be changed in place until the key changes, so this is the one safe moment.
    this.items.settle();
    if (this.table.size >= this.cachedKeys)
      this.evictSome(Math.min(Math.ceil(this.cachedKeys / 4), MOST_EVICTED_AT_ONCE));
    super.setKey(key, hash);
  }

  // A cached key has one use more than it has values, which keeps its slot.
  override holdSlot(): number {
    const slot = this.findSlot();
    if (++this.uses[slot] === 2) this.keysWithState++;
    return slot;
  }

  override releaseSlot(): void {
    if (--this.uses[this.slot] === 1) this.keysWithState--;
  }

  override forEachKey(visit: () => void): void {
    if (this.rows.isUnused) return super.forEachKey(visit);
    this.evictSome(this.table.size);
    for (const cursor = { part: 0, start: undefined }; this.visitRows(cursor, PAGE_SIZE, () => true, visit););
  }

  override sweeper<V>(cell: Cell<V>, isDue: (value: V) => boolean, visit: () => void): Sweep {
    const sweepCache = super.sweeper(cell, isDue, visit);
    let cursor: RowCursor | undefined;
    const rowIsDue = (row: EntryReader, key: unknown) => {
      if (this.table.find(key, hashKey(key)) >= 0) return false;
      let due = false;
      readParts(
        row,
        this.items,
        (_, value) => (due = isSpread(value) || isDue(value as V)),
        (cell as Column<V>).number,
      );
      return due;
    };
    // A row may have become stale since its page was read, and point to items that have gone.
    const visitIfDue = () => cell.get() !== undefined && isDue(cell.get()!) && visit();
    return (count) => {
      if (!cursor && !sweepCache(count)) return false;
      if (this.visitRows((cursor ??= { part: 0, start: undefined }), count, rowIsDue, visitIfDue)) return false;
      cursor = undefined;
      return true;
    };
  }

  override freeze(request: SnapshotRequest): KeyedSnapshot {
    if (this.disk.failure) throw this.disk.failure;
    this.items.settle();
    return super.freeze(request);
  }

  hasMore(): boolean {
    return !this.rows.isUnused || this.entryTables.some((table) => !table.isUnused);
  }

  freezeMore(chunks: ChunkWriter): { steps: Iterable<unknown>; close(): void } {
    for (const table of this.entryTables) table.flush();
    const transaction = this.disk.freeze();
    const parts = [
      this.rows.freeze(transaction, chunks),
      ...this.entryTables.map((table) => table.copy(transaction, chunks)),
    ];
    const steps = (function* () {
      for (const part of parts) yield* part;
    })();
    return { steps, close: () => transaction.done() };
  }

  override newLog(maxParallelism: number): ChangeLog {
    return new DiskChangeLog(
      this.dictionary,
      maxParallelism,
      this.disk,
      join(this.disk.directory, `log-${this.logs++}`),
    );
  }

  override async close(): Promise<void> {
    await closeAll([() => super.close(), () => this.disk.close()]);
  }

  /** A key that is not cached gets a slot whether or not it has state, so that the disk is asked only once. */
  protected override lookUp(): number {
    const cached = super.lookUp();
    if (cached >= 0) return cached;
    const { rows, key } = this;
    const part = rows.partOf(key);
    const address = rows.addressOf(key);
    const row = rows.find(key, part, address);
    // Under the key as it is stored, so that the row keeps its id.
    this.insert(row ? rows.foundKey : key);
    const { slot } = this;
    this.uses[slot] = 1;
    if (slot * WORDS === this.places.length) this.places = grown(this.places, this.places.length * 2);
    this.places[slot * WORDS + HASH] = this.hash;
    this.places[slot * WORDS + ADDRESS] = address;
    this.places[slot * WORDS + PART] = part;
    this.places[slot * WORDS + HAS_ROW] = row ? 1 : 0;
    if (!row) return slot;
    this.changes.marks[slot] = USED;
    this.keysWithState--;
    readParts(row, this.items, this.load);
    return slot;
  }

  protected override newColumn(name: ColumnName): Column {
    return new DiskColumn(this, this.columns.length, name, this.items);
  }

  private readonly load = (column: number, value: unknown) => this.columns[column].set(value);

  private evictSome(count: number): void {
    const { table, places } = this;
    // Each row goes to another buffer. In a loop of their own, those cache misses overlap.
    for (let slot = this.nextToEvict; slot < Math.min(this.nextToEvict + count, table.slotLimit); slot++)
      prefetched.count ^= this.rows.peek(places[slot * WORDS + PART], places[slot * WORDS + ADDRESS]);
    for (; count > 0; this.nextToEvict++) {
      if (this.nextToEvict >= table.slotLimit) this.nextToEvict = 0;
      if (table.keyAt(this.nextToEvict) === undefined) continue;
      this.evict(this.nextToEvict);
      count--;
    }
    super.setKey(this.key, this.hash);
  }

  private evict(slot: number): void {
    const { writer, places, changes } = this;
    const hash = places[slot * WORDS + HASH];
    const hasRow = places[slot * WORDS + HAS_ROW] === 1;
    const mark = changes.marks[slot];
    writer.position = 0;
    const isEmpty = this.writeRow(slot, writer);
    if (hasRow || !isEmpty)
      this.rows.add(places[slot * WORDS + PART], places[slot * WORDS + ADDRESS], hash, hasRow, writer);
    if (changes.log && mark !== UNUSED && !(isEmpty && mark === NEW)) {
      const body = changes.log.writer.bodyFor(hash);
      appendBytes(body.writer, writer.view, 0, writer.position);
      body.count(isEmpty);
    }
    changes.vacated(slot);
    this.table.remove(slot, hash);
    for (const column of this.columns) column.forget(slot);
  }

  /** Makes the keys of the next `count` rows current in turn, if `accept` likes their rows. False at the end. */
  private visitRows(
    cursor: RowCursor,
    count: number,
    accept: (row: EntryReader, key: unknown) => boolean,
    visit: () => void,
  ): boolean {
    const { key: current, hash } = this;
    const more = this.rows.scan(cursor, count, (row) => {
      const key = this.rows.keyOf(row);
      if (!accept(row, key)) return;
      this.setKey(key, hashKey(key));
      visit();
    });
    this.setKey(current, hash);
    return more;
  }
}
