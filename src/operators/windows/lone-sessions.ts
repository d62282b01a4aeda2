import { newTimeline } from "../../contracts/time/timeline.js";
import { grown } from "../../state/heap/grown.js";
import { PackedValues, updater } from "../../state/heap/packed-values.js";
import type { KeyedStore, SavedTimer, Slots } from "../../state/stores.js";
import type { Update } from "../../values/codec/packing.js";
import { KEYS_THAT_STAY_CACHED } from "../../values/keys/key-table.js";
import { ownCopy } from "../../values/v8/own-copy.js";
import { prefetchDoubles } from "../../values/v8/prefetch.js";
import type { Pane } from "./panes.js";
import type { AddToSession, ShortPathHost } from "./short-path.js";
import { TimeWindow } from "./windows.js";

/**
 * Most keys have one open session. Its bounds and contents are kept by slot, and its timer is not moved as it grows:
 * one that fires too early is set again. A key that has such a session has no pane, and in a snapshot it has just the
 * pane and the timers that it would have had.
 */
export class LoneSessions {
  readonly add: AddToSession;
  /** The start and the end for each slot. They are equal where there is no session. */
  bounds = new Float64Array(0);
  readonly contents = new PackedValues();

  /** `addToPanes` takes the records that do not fit here. */
  constructor(
    private readonly host: ShortPathHost,
    private readonly slots: Slots,
    private readonly addToPanes: AddToSession,
  ) {
    this.add = ownCopy(addToLoneSession)(this, slots, host.keyed, updater(host.packer, host.add));
    slots.standIn(host.panes.cell, {
      valueAt: (slot, key) => this.timelineAt(slot, key),
      timersAt: (slot) => this.timersAt(slot),
      prefetch: (keys, count) => {
        prefetchDoubles(this.bounds, 2, keys, count);
        this.contents.prefetch(keys, count);
      },
    });
  }

  /** For a record that touches no lone session. */
  addSlowly(start: number, end: number, value: unknown, timestamp: number): void {
    const { host, slots } = this;
    this.moveToPane();
    const timeline = host.panes.cell.get();
    // With few keys there is nothing to gain, and sessions that end together fire in Flink's order.
    if (slots.keyCount < KEYS_THAT_STAY_CACHED || this.isDue(end - 1) || !Number.isSafeInteger(end - start))
      return this.addToPanes(start, end, value, timestamp);
    if (!timeline) return this.open(start, end, host.add(undefined, value, timestamp));
    this.addToPanes(start, end, value, timestamp);
    this.takeLonePane();
  }

  /** Ends the current key's session if that is due at `time`, and hands it to `take`. */
  onTimer(time: number, take: (window: TimeWindow, contents: unknown) => void): void {
    const slot = this.slots.findSlot();
    if (!this.has(slot)) return;
    const last = this.bounds[2 * slot + 1] - 1;
    if (last > time) this.host.setUnsavedTimer(last, true);
    else this.close(slot, take);
  }

  moveToPane(): void {
    const slot = this.slots.findSlot();
    if (this.has(slot)) this.close(slot, this.host.openPane);
  }

  private has(slot: number): boolean {
    return slot >= 0 && 2 * slot < this.bounds.length && this.bounds[2 * slot] < this.bounds[2 * slot + 1];
  }

  private isDue(last: number): boolean {
    return !this.host.now && last <= this.host.keyed.watermark;
  }

  private takeLonePane(): void {
    const timeline = this.host.panes.cell.get()!;
    if (timeline.length > 1 || timeline[0].times.length > 1) return;
    const [[last], [pane]] = [timeline[0].times, timeline[0].values];
    if (!pane.armed || pane.state || typeof pane.id !== "number" || pane.contents === undefined || this.isDue(last))
      return;
    const window = new TimeWindow(last + 1 - pane.id, last + 1);
    this.open(window.start, window.end, pane.contents);
    this.host.removePane(window, pane);
  }

  private open(start: number, end: number, contents: unknown): void {
    const slot = this.slots.holdSlot();
    if (2 * slot >= this.bounds.length) this.bounds = grown(this.bounds, 4 * slot + 2);
    this.bounds[2 * slot] = start;
    this.bounds[2 * slot + 1] = end;
    this.host.packer.set(this.contents, slot, contents, this.host.keyed.key);
    this.host.setUnsavedTimer(end - 1, true);
  }

  private close(slot: number, take: (window: TimeWindow, contents: unknown) => void): void {
    const { bounds, host } = this;
    const window = new TimeWindow(bounds[2 * slot], bounds[2 * slot + 1]);
    const contents = host.packer.get(this.contents, slot, host.keyed.key);
    bounds[2 * slot] = bounds[2 * slot + 1] = 0;
    this.contents.clear(slot);
    take(window, contents);
    this.slots.releaseSlot();
  }

  private timelineAt(slot: number, key: unknown) {
    if (!this.has(slot)) return undefined;
    const end = this.bounds[2 * slot + 1];
    const contents = this.host.packer.get(this.contents, slot, key);
    return newTimeline<Pane>(end - 1, { id: end - this.bounds[2 * slot], contents, armed: true, state: undefined });
  }

  private timersAt(slot: number): SavedTimer[] {
    const { lateness, now } = this.host;
    const last = this.bounds[2 * slot + 1] - 1;
    const size = last + 1 - this.bounds[2 * slot];
    const timers: SavedTimer[] = [{ isEventTime: !now, time: last, namespace: size }];
    if (lateness > 0 && lateness < Infinity)
      timers.push({ isEventTime: true, time: last + lateness, namespace: [last, size] });
    return timers;
  }
}

function addToLoneSession(
  sessions: LoneSessions,
  slots: Slots,
  keyed: KeyedStore,
  update: Update<PackedValues>,
): AddToSession {
  return (start, end, value, timestamp) => {
    const slot = slots.findSlot();
    const { bounds, contents } = sessions;
    if (slot < 0 || 2 * slot >= bounds.length) return sessions.addSlowly(start, end, value, timestamp);
    const oldStart = bounds[2 * slot];
    const oldEnd = bounds[2 * slot + 1];
    const newStart = Math.min(start, oldStart);
    const newEnd = Math.max(end, oldEnd);
    if (oldStart === oldEnd || start > oldEnd || end < oldStart || !Number.isSafeInteger(newEnd - newStart))
      return sessions.addSlowly(start, end, value, timestamp);
    bounds[2 * slot] = newStart;
    bounds[2 * slot + 1] = newEnd;
    update(contents, slot, keyed.key, value, timestamp);
  };
}
