import {
  insert,
  newTimeline,
  prefetchTimelines,
  removeThrough,
  scan,
  type Timeline,
} from "../../contracts/time/timeline.js";
import { LONGEST_PACKED, PackedTimelines } from "../../state/heap/packed-timelines.js";
import type { Cell, KeyedStore, Slots } from "../../state/stores.js";

/**
 * The records of one side of an interval join, for the current key. They are packed, or else they are a timeline in the
 * cell: where there are many, where they were restored, and where keys have no slots. Both are saved alike.
 */
export class JoinBuffer {
  private readonly cell: Cell<Timeline<unknown>>;
  private readonly packed = new PackedTimelines();

  constructor(
    private readonly keyed: KeyedStore,
    name: string,
    private readonly slots: Slots | undefined,
  ) {
    this.cell = keyed.cell(name);
    this.cell.readAhead = prefetchTimelines;
    slots?.standIn(this.cell, {
      valueAt: (slot, key) => this.packed.timelineAt(slot, key),
      prefetch: (keys, count) => this.packed.prefetch(keys, count),
    });
  }

  /** Infinity if there is no record. */
  oldest(): number {
    const slot = this.packedSlot();
    return slot >= 0 ? this.packed.timeAt(this.packed.start(slot)) : (this.cell.get()?.[0].times[0] ?? Infinity);
  }

  add(time: number, record: unknown): void {
    const { packed, cell, slots, keyed } = this;
    const slot = this.packedSlot();
    if (slot >= 0) {
      if (packed.end(slot) - packed.start(slot) < LONGEST_PACKED) return packed.insert(slot, time, record, keyed.key);
      cell.set(packed.timelineAt(slot, keyed.key)!);
      this.removeThrough(Infinity);
    }
    const timeline = cell.get();
    if (timeline) insert(timeline, time, record);
    else if (slots) packed.insert(slots.holdSlot(), time, record, keyed.key);
    else cell.set(newTimeline(time, record));
  }

  /** Visits the records from `from` to `to`, both included. `visit` may change them. */
  forEachBetween(from: number, to: number, visit: (record: unknown, time: number) => void): void {
    const { packed, keyed } = this;
    const slot = this.packedSlot();
    if (slot < 0) {
      const timeline = this.cell.get();
      if (!timeline) return;
      return scan(timeline, from, (record, time) => {
        if (time <= to) visit(record, time);
        return time <= to;
      });
    }
    for (let item = packed.start(slot), end = packed.end(slot); item < end; item++) {
      const time = packed.timeAt(item);
      if (time > to) return;
      if (time < from) continue;
      const record = packed.recordAt(item, keyed.key);
      visit(record, time);
      packed.replaceAt(item, record, keyed.key);
    }
  }

  removeThrough(time: number): void {
    const slot = this.packedSlot();
    if (slot >= 0) {
      this.packed.removeThrough(slot, time);
      if (this.packedSlot() < 0) this.slots!.releaseSlot();
      return;
    }
    const timeline = this.cell.get();
    if (timeline) removeThrough(timeline, time);
    if (timeline?.length === 0) this.cell.clear();
  }

  /** -1 unless the key's records are packed. */
  private packedSlot(): number {
    const slot = this.slots === undefined ? -1 : this.slots.findSlot();
    return slot >= 0 && this.packed.end(slot) > 0 ? slot : -1;
  }
}
