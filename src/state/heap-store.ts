import { FlinkError } from "../errors/flink-error.js";
import type { ByteWriter } from "../values/codec/bytes.js";
import { KEYS_THAT_STAY_CACHED, KeyTable } from "../values/keys/key-table.js";
import { hashKey } from "../values/keys/keys.js";
import { prefetchIntegers } from "../values/v8/prefetch.js";
import type { Clock } from "./clock.js";
import { ChangeLog } from "./heap/change-log.js";
import { Column } from "./heap/column.js";
import { grown } from "./heap/grown.js";
import { HeapTimerQueue, type SlotOwner } from "./heap/heap-timer-queue.js";
import { SlotChanges } from "./heap/slot-changes.js";
import { type RowSource, UNUSED } from "./heap/walk.js";
import { KeyedTimers } from "./keyed-timers.js";
import { migrationFrom, schemaText, withoutRestart } from "./migration.js";
import type { KeyedSnapshot, SnapshotRequest } from "./snapshots.js";
import { type ColumnName, Dictionary } from "./stored/dictionary.js";
import {
  beginId,
  beginSized,
  endSized,
  EVENT_TIMER,
  PROCESSING_TIMER,
  ROW,
  type TimerDomain,
} from "./stored/entries.js";
import { type ChunkVisitor, readChunk } from "./stored/read-chunk.js";
import type { Cell, KeyedStore, Slots, StandIn, StateSchema, Sweep, TimerHandler, Timers } from "./stores.js";
import type { TimerQueue } from "./timer-queue.js";

const NOT_LOOKED_UP = -2;

/** Keyed state in memory: one table from key to slot, shared by all of an operator's states and timers. */
export class HeapKeyedStore implements KeyedStore, Slots, SlotOwner, RowSource {
  key: unknown;
  readonly table = new KeyTable();
  readonly timerService: KeyedTimers;
  protected hash = 0;
  protected slot = NOT_LOOKED_UP;
  protected readonly columns: Column[] = [];
  readonly dictionary = new Dictionary(this.columns);
  protected readonly changes = new SlotChanges(this);
  /** By slot: how many values and timers the key has. */
  protected uses = new Int32Array(16);
  /** By slot, so that a timer or a window can select its key without reading it. */
  private hashes = new Int32Array(16);

  constructor(clock: Clock | undefined, queueFor?: (store: HeapKeyedStore, domain: TimerDomain) => TimerQueue) {
    const queue = (domain: TimerDomain) => queueFor?.(this, domain) ?? new HeapTimerQueue(this, domain);
    this.timerService = new KeyedTimers(queue(EVENT_TIMER), queue(PROCESSING_TIMER), clock);
  }

  get watermark(): number {
    return this.timerService.watermark;
  }

  get keyCount(): number {
    return this.table.size;
  }

  /** A value was found to change while its key was not in use, so snapshots have become `EXACT`. */
  get hasSharedValues(): boolean {
    return this.changes.spotCheck.failed;
  }

  get slots(): Slots | undefined {
    return this;
  }

  setKey(key: unknown, hash: number): void {
    this.key = key;
    this.hash = hash;
    this.slot = NOT_LOOKED_UP;
  }

  cell<V>(name: string, schema?: StateSchema): Cell<V> {
    const column = this.column({ name, schema: schemaText(schema) });
    column.claimed = true;
    for (const saved of this.columns) {
      if (saved === column || saved.name !== name || saved.retired) continue;
      const migrate = migrationFrom(saved.schema, schema);
      this.forEachKey(() => saved.migrateTo(column, migrate));
      saved.retired = true;
    }
    return column as Cell<V>;
  }

  keepBySlot<V>(name: string, schema: StateSchema, adopt: (value: V) => void, valueAt: StandIn<V>["valueAt"]) {
    const restored = this.columns.some((column) => column.name === name);
    const column = this.cell<V>(name, schema) as Column<V>;
    if (restored) {
      this.forEachKey(() => {
        const value = column.get();
        if (value !== undefined) adopt(value);
        column.clear();
      });
    }
    this.standIn(column, { valueAt });
  }

  standIn<V>(cell: Cell<V>, standIn: StandIn<V>): void {
    (cell as Column<V>).standIn = standIn;
  }

  /** The names of the restored states that nothing has asked for so far. */
  unclaimed(): string[] {
    return this.columns.filter((column) => !column.claimed && !column.retired).map(({ name }) => name);
  }

  timers<Namespace>(handler: TimerHandler<Namespace>): Timers<Namespace> {
    this.timerService.start(handler);
    return this.timerService;
  }

  advanceWatermark(watermark: number): void {
    this.timerService.advanceWatermark(watermark);
  }

  forEachKey(visit: () => void): void {
    const { key, hash } = this;
    for (let slot = 0, limit = this.table.slotLimit; slot < limit; slot++) {
      if (this.table.keyAt(slot) === undefined) continue;
      this.selectSlot(slot);
      visit();
    }
    this.setKey(key, hash);
  }

  sweeper<V>(cell: Cell<V>, isDue: (value: V) => boolean, visit: () => void): Sweep {
    const { values } = cell as Column<V>;
    let next = 0;
    return (count) => {
      const { key, hash } = this;
      for (const end = Math.min(next + count, values.length); next < end; next++) {
        const value = values[next];
        if (value === undefined || !isDue(value)) continue;
        this.selectSlot(next);
        visit();
      }
      this.setKey(key, hash);
      if (next < values.length) return false;
      next = 0;
      return true;
    };
  }

  endBatchKey(): void {
    this.timerService.fireAllOfBatchKey();
    for (const column of this.columns) column.clear();
  }

  /**
   * Brings the state of the keys with these hashes into the processor's cache, and writes their likely slots. It
   * changes nothing, and returns false without any work if the state is small.
   */
  prefetch(hashes: Int32Array, count: number, slots: Int32Array): boolean {
    if (this.table.size < KEYS_THAT_STAY_CACHED) return false;
    this.table.prefetch(hashes, count, slots);
    prefetchIntegers(this.changes.marks, slots, this.changes.watching ? count : 0);
    this.prefetchRows(slots, count);
    this.timerService.eventTime.prefetch?.(slots, count);
    this.timerService.processingTime.prefetch?.(slots, count);
    return true;
  }

  prefetchRows(slots: Int32Array, count: number): void {
    for (const column of this.columns) column.prefetch(slots, count, this.table.size);
  }

  prefetchSlots(slots: Int32Array, count: number): void {
    this.table.prefetchSlots(slots, this.hashes, count);
    prefetchIntegers(this.uses, slots, count);
    prefetchIntegers(this.changes.marks, slots, count);
    this.prefetchRows(slots, count);
  }

  findSlot(): number {
    return this.slot === NOT_LOOKED_UP ? (this.slot = this.lookUp()) : this.slot;
  }

  holdSlot(): number {
    if (this.findSlot() < 0) this.insert(this.key);
    this.uses[this.slot]++;
    return this.slot;
  }

  releaseSlot(): void {
    if (--this.uses[this.slot] > 0) return;
    this.changes.deleted(this.slot, this.hash);
    this.table.remove(this.slot, this.hash);
    this.slot = -1;
  }

  selectSlot(slot: number): void {
    this.key = this.table.keyAt(slot);
    this.hash = this.hashes[slot];
    this.slot = this.use(slot);
  }

  /** Takes next to no time, whatever the size of the state. It ends a snapshot that is still being encoded. */
  freeze(request: SnapshotRequest): KeyedSnapshot {
    this.slot = NOT_LOOKED_UP;
    return this.changes.freeze(request);
  }

  /** Takes what `liveChunks` gives. With `owns`, only the keys whose hashes it accepts. */
  async restore(chunks: AsyncIterable<Uint8Array> | Iterable<Uint8Array>, owns?: (hash: number) => boolean) {
    const { eventTime, processingTime } = this.timerService;
    const known = new WeakMap<ColumnName, Column>();
    const columnFor = (name: ColumnName) => known.get(name) ?? known.set(name, this.column(name)).get(name)!;
    const visitor: ChunkVisitor = {
      key: (key) => {
        this.setKey(key, hashKey(key));
        return owns?.(this.hash) ?? true;
      },
      value: (column, value) => columnFor(column).set(value),
      timer: (domain, time, namespace) => (domain === EVENT_TIMER ? eventTime : processingTime).add(time, namespace),
      mapItem: (column, key, value) => columnFor(column).restoreMapItem(key, value),
      listItem: (column, index, value) => columnFor(column).restoreListItem(index, value),
    };
    for await (const chunk of chunks) withoutRestart(() => readChunk(chunk, visitor));
    for (const column of this.columns) column.endRestore();
    this.setKey(undefined, 0);
  }

  writeRow(slot: number, writer: ByteWriter): boolean {
    const key = this.table.keyAt(slot);
    endSized(writer, beginId(writer, ROW, key));
    const body = beginSized(writer);
    for (const column of this.columns) column.writePart(slot, key, writer);
    this.timerService.eventTime.writeParts?.(slot, writer);
    this.timerService.processingTime.writeParts?.(slot, writer);
    const isEmpty = writer.position === body;
    endSized(writer, body);
    return isEmpty;
  }

  newLog(maxParallelism: number): ChangeLog {
    return new ChangeLog(this.dictionary, maxParallelism);
  }

  close(): void | Promise<void> {
    this.changes.close();
  }

  protected lookUp(): number {
    if (this.key === undefined) throw noCurrentKey();
    const slot = this.table.find(this.key, this.hash);
    return slot < 0 ? slot : this.use(slot);
  }

  /** Gives the current key a slot, under which it is kept as `key`. */
  protected insert(key: unknown): void {
    this.slot = this.table.insert(key, this.hash);
    if (this.slot === this.uses.length) this.uses = grown(this.uses, this.slot * 2);
    if (this.slot === this.hashes.length) this.hashes = grown(this.hashes, this.slot * 2);
    this.uses[this.slot] = 0;
    this.hashes[this.slot] = this.hash;
    this.changes.inserted(this.slot);
  }

  protected newColumn({ name, schema }: ColumnName): Column {
    return new Column(this, this.columns.length, name, schema);
  }

  private use(slot: number): number {
    const { changes } = this;
    if (changes.watching && changes.marks[slot] === UNUSED) changes.use(slot);
    return slot;
  }

  private column({ name, schema }: ColumnName): Column {
    let column = this.columns.find((each) => each.name === name && each.schema === schema && !each.retired);
    if (!column) this.columns.push((column = this.newColumn({ name, schema })));
    return column;
  }
}

function noCurrentKey(): FlinkError {
  return new FlinkError("Keyed state was used where there is no current key.", {
    hint: "Read and write it while handling a keyed record or a timer, not in open(), close() or for broadcast input.",
  });
}
