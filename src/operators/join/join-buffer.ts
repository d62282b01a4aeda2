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
  private readonly slots: Slots | undefined;
  private readonly packed = new PackedTimelines();

  constructor(
    private readonly keyed: KeyedStore,
    name: string,
    streaming: boolean,
  ) {
    this.cell = keyed.cell(name);
    this.cell.readAhead = prefetchTimelines;
    this.slots = streaming ? keyed.slots : undefined;
    this.slots?.standIn(this.cell, {
      valueAt: (slot, key) => this.packed.timelineAt(slot, key),
      prefetch: (slots, count) => this.packed.prefetch(slots, count),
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

  /** Calls `meet` for the records from `from` to `to`, with `own` and its time. It may change them. */
  meetAll<T>(
    from: number,
    to: number,
    meet: (record: unknown, time: number, own: T, ownTime: number) => void,
    own: T,
    ownTime: number,
  ): void {
    const { packed, keyed } = this;
    const slot = this.packedSlot();
    if (slot < 0) return this.meetInCell(from, to, meet, own, ownTime);
    for (let item = packed.start(slot), end = packed.end(slot); item < end; item++) {
      const time = packed.timeAt(item);
      if (time > to) return;
      if (time < from) continue;
      const record = packed.recordAt(item, keyed.key);
      meet(record, time, own, ownTime);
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

  private meetInCell<T>(
    from: number,
    to: number,
    meet: (record: unknown, time: number, own: T, ownTime: number) => void,
    own: T,
    ownTime: number,
  ): void {
    const timeline = this.cell.get();
    if (!timeline) return;
    scan(timeline, from, (record, time) => {
      if (time <= to) meet(record, time, own, ownTime);
      return time <= to;
    });
  }

  /** -1 unless the key's records are packed. */
  private packedSlot(): number {
    const slot = this.slots === undefined ? -1 : this.slots.findSlot();
    return slot >= 0 && this.packed.end(slot) > 0 ? slot : -1;
  }
}
