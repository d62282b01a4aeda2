import type { HeapKeyedStore } from "../../state/heap-store.js";
import { grown } from "../../state/heap/grown.js";
import { IndexPool } from "../../state/heap/index-pool.js";
import { PackedValues, packerFor } from "../../state/heap/packed-values.js";
import type { StateSchema } from "../../state/stores.js";
import { prefetchDoubles, prefetched } from "../../values/v8/prefetch.js";
import { DueSlots } from "./due-slots.js";
import { type Backlog, type EventOrder, sortWaiting, WAITING, type WaitingEvents } from "./waiting-events.js";

/** An entry is a number from 1, with two numbers: its time, and the entry of its key that came before it. */
const TIME = 0;
const OLDER = 1;
/** A slot has two as well: the earliest time of its entries, and its newest entry. */
const NEWEST = 1;
const NONE = 0;

const KEYS_AT_ONCE = 64;
const PREFETCHED_PER_KEY = 8;

export interface Visitor {
  /** Reads into the cache what `visit` will need of these keys. */
  prefetch(slots: Int32Array, count: number): void;
  /** Called with each key that has something due as the current one, in the order in which their timers would fire. */
  visit(): void;
}

/**
 * The waiting events of all keys in one pool, for event time on the heap. Nearly every event waits for a moment, and
 * here that takes no object and no timer. Due keys are visited a batch at a time, so that their cache misses overlap.
 */
export class PooledBacklog implements Backlog {
  private readonly events = new PackedValues();
  private readonly packer = packerFor("records");
  private entries = new Float64Array(32);
  private readonly indexes = new IndexPool();
  private bySlot = new Float64Array(32);
  /** Each key's earliest time, among times that were its earliest before. */
  private readonly due = new DueSlots();
  private readonly batch = new Int32Array(KEYS_AT_ONCE);
  private readonly cursors = new Int32Array(KEYS_AT_ONCE);
  private batched = 0;

  constructor(
    private readonly store: HeapKeyedStore,
    schema: StateSchema,
    private readonly compare: EventOrder | undefined,
    private readonly visitor: Visitor,
  ) {
    const adopt = (waiting: WaitingEvents) => {
      for (let at = 1; at < waiting.length; at += 2) this.add(waiting[at + 1], waiting[at]);
    };
    store.keepBySlot(WAITING, schema, adopt, (slot, key) => this.listOf(slot, key, Infinity));
  }

  add(event: unknown, time: number): void {
    let slot = this.store.findSlot();
    const older = this.newestOf(slot);
    if (older === NONE) {
      slot = this.store.holdSlot();
      if (2 * slot >= this.bySlot.length) this.bySlot = grown(this.bySlot, 4 * slot);
    }
    const entry = this.indexes.take() + 1;
    if (2 * entry >= this.entries.length) this.entries = grown(this.entries, 4 * entry);
    const { entries, bySlot } = this;
    this.packer.set(this.events, entry, event, this.store.key);
    entries[2 * entry + TIME] = time;
    entries[2 * entry + OLDER] = older;
    bySlot[2 * slot + NEWEST] = entry;
    if (older === NONE || time < bySlot[2 * slot + TIME]) this.due.add(slot, (bySlot[2 * slot + TIME] = time));
  }

  take(upTo: number): WaitingEvents | undefined {
    const slot = this.store.findSlot();
    const taken = this.listOf(slot, this.store.key, upTo);
    if (taken === undefined) return undefined;
    this.remove(slot, upTo);
    sortWaiting(taken, this.compare);
    return taken;
  }

  /** For records that are about to be added. */
  prefetch(slots: Int32Array, count: number): void {
    prefetchDoubles(this.bySlot, 2, slots, count);
  }

  /** A timer of the current key has fired. It is visited in its turn, by `advance` at the latest. */
  wake(time: number): void {
    const slot = this.store.findSlot();
    this.enqueueUpTo(time);
    if (slot >= 0) this.enqueue(slot);
  }

  /** Once the watermark's timers have fired. */
  advance(watermark: number): void {
    this.enqueueUpTo(watermark);
    if (this.batched > 0) this.visitBatch();
  }

  private newestOf(slot: number): number {
    return slot >= 0 && 2 * slot < this.bySlot.length ? this.bySlot[2 * slot + NEWEST] | 0 : NONE;
  }

  /** In the order of their arrival. */
  private listOf(slot: number, key: unknown, upTo: number): WaitingEvents | undefined {
    const newest = this.newestOf(slot);
    if (newest === NONE || this.bySlot[2 * slot + TIME] > upTo) return undefined;
    const { entries, events, packer } = this;
    let at = 1;
    for (let entry = newest; entry !== NONE; entry = entries[2 * entry + OLDER] | 0)
      if (entries[2 * entry + TIME] <= upTo) at += 2;
    // oxlint-disable-next-line unicorn/no-new-array -- it is filled from its end
    const list = new Array(at);
    for (let entry = newest; at > 1; entry = entries[2 * entry + OLDER] | 0) {
      if (entries[2 * entry + TIME] > upTo) continue;
      list[--at] = packer.get(events, entry, key);
      list[--at] = entries[2 * entry + TIME];
    }
    list[0] = this.bySlot[2 * slot + TIME];
    return list;
  }

  private remove(slot: number, upTo: number): void {
    const { entries, bySlot } = this;
    let earliest = Infinity;
    let kept = NONE;
    for (let entry = this.newestOf(slot); entry !== NONE;) {
      const older = entries[2 * entry + OLDER] | 0;
      if (entries[2 * entry + TIME] > upTo) {
        earliest = Math.min(earliest, entries[2 * entry + TIME]);
        kept = entry;
      } else {
        if (kept === NONE) bySlot[2 * slot + NEWEST] = older;
        else entries[2 * kept + OLDER] = older;
        this.events.clear(entry);
        this.indexes.release(entry - 1);
      }
      entry = older;
    }
    bySlot[2 * slot + TIME] = earliest;
    if (kept === NONE) this.store.releaseSlot();
    else this.due.add(slot, earliest);
  }

  private enqueueUpTo(limit: number): void {
    for (let time; (time = this.due.nextTime()) <= limit;) {
      const slot = this.due.pop();
      if (this.bySlot[2 * slot + TIME] === time) this.enqueue(slot);
    }
  }

  private enqueue(slot: number): void {
    this.batch[this.batched++] = slot;
    if (this.batched === KEYS_AT_ONCE) this.visitBatch();
  }

  private visitBatch(): void {
    const { batch, batched, store, visitor } = this;
    this.batched = 0;
    store.prefetchSlots(batch, batched);
    this.prefetchEvents(batched);
    visitor.prefetch(batch, batched);
    for (let index = 0; index < batched; index++) {
      // A key can be due twice, and be gone after its first visit.
      if (store.table.keyAt(batch[index]) === undefined) continue;
      store.selectSlot(batch[index]);
      visitor.visit();
    }
  }

  private prefetchEvents(keys: number): void {
    const { batch, cursors, entries, events } = this;
    const { others } = events;
    const width = events.packing?.others ?? 0;
    let seen = 0;
    let count = keys;
    for (let index = 0; index < count; index++) cursors[index] = this.newestOf(batch[index]);
    for (let round = 0; round < PREFETCHED_PER_KEY && count > 0; round++) {
      events.prefetch(cursors, count);
      for (let index = 0; index < count && width > 0; index++) if (others[width * cursors[index]] === null) seen++;
      for (let index = 0; index < count; index++) cursors[index] = entries[2 * cursors[index] + OLDER];
      let left = 0;
      for (let index = 0; index < count; index++) if (cursors[index] !== NONE) cursors[left++] = cursors[index];
      count = left;
    }
    prefetched.count = seen;
  }
}
