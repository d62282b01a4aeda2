import { HeapKeyedStore } from "../../state/heap-store.js";
import type { KeyedStore } from "../../state/stores.js";
import type { AlignedWindows } from "../../time/windowing/aligned-windows.js";
import { TimeWindow, type Window } from "../../time/windowing/windows.js";
import { ownCopy } from "../../types/own-copy.js";
import type { Emit } from "../operator.js";
import type { Pane, Panes } from "./panes.js";
import type { Add } from "./window-contents.js";

/** What the short path needs of the window operator. */
export interface AlignedHost {
  readonly panes: Panes;
  readonly keyed: KeyedStore;
  readonly add: Add;
  /** Undefined in event time. */
  readonly now: (() => number) | undefined;
  /** The general path, for a whole record and for one of its windows. */
  readonly processRecord: Emit;
  readonly addToWindow: (window: Window, value: unknown, timestamp: number) => Pane;
}

type Slots = Pick<HeapKeyedStore, "findSlot">;

const NO_SLOTS: Slots = { findSlot: () => -1 };

/** The cache takes 24 bytes an entry. Keys beyond it go through their timelines. */
const MAX_ENTRIES = 1 << 20;

/**
 * The short path for tumbling and sliding windows with their default trigger. For a window that is armed and not yet
 * due, the trigger would only set a timer that is set already; so adding the record is all there is to do.
 *
 * Reaching a pane through its key's timeline costs a chain of cache misses, which is most of what a record costs. So
 * armed panes are also listed in a flat cache, by key slot and window number. An armed pane keeps its key's slot, and
 * the general path calls `forget` before it touches one.
 */
export class AlignedPath {
  readonly input: Emit;
  /** Each window's last timestamp, or NaN for a free entry. */
  lasts = new Float64Array(0);
  readonly contents: unknown[] = [];
  readonly panes: (Pane | undefined)[] = [];
  /** Entries for each key: a power of two, with room for inputs that are some windows apart. */
  private readonly ways: number;
  readonly slots: Slots;

  constructor(
    private readonly windows: AlignedWindows,
    private readonly host: AlignedHost,
  ) {
    const { size, slide, offset } = windows;
    this.ways = 2 ** Math.ceil(Math.log2(size / slide + 30));
    // A store that moves state to disk gives back copies of panes, and reuses the slots of live keys.
    this.slots = host.keyed.constructor === HeapKeyedStore ? (host.keyed as HeapKeyedStore) : NO_SLOTS;
    this.input = ownCopy(addToCachedPanes)(size, slide, offset, this.ways, host, this);
  }

  forget(window: Window): void {
    const index = this.indexOf(window.maxTimestamp());
    if (index < 0 || this.lasts[index] !== window.maxTimestamp()) return;
    this.lasts[index] = NaN;
    this.contents[index] = this.panes[index] = undefined;
  }

  addUncached(last: number, value: unknown, timestamp: number): void {
    const { host, windows } = this;
    let pane = host.panes.findAt(last, windows.size);
    if (pane?.armed) pane.contents = host.add(pane.contents, value, timestamp);
    else pane = host.addToWindow(new TimeWindow(last + 1 - windows.size, last + 1), value, timestamp);

    const index = this.indexOf(last);
    if (index < 0 || index >= MAX_ENTRIES || !pane.armed) return;
    if (index >= this.lasts.length) this.grow(index);
    this.lasts[index] = last;
    this.contents[index] = pane.contents;
    this.panes[index] = pane;
  }

  /** Negative if the key has no slot. */
  private indexOf(last: number): number {
    const { size, slide, offset } = this.windows;
    return this.slots.findSlot() * this.ways + (((last + 1 - size - offset) / slide) & (this.ways - 1));
  }

  private grow(index: number): void {
    const lasts = new Float64Array(Math.min(2 * index + this.ways, MAX_ENTRIES)).fill(NaN);
    lasts.set(this.lasts);
    this.lasts = lasts;
    while (this.panes.length < lasts.length) {
      this.contents.push(undefined);
      this.panes.push(undefined);
    }
  }
}

function addToCachedPanes(
  size: number,
  slide: number,
  offset: number,
  ways: number,
  { keyed, add, now, processRecord }: AlignedHost,
  cache: AlignedPath,
): Emit {
  const { contents, panes, slots } = cache;
  return (value, timestamp) => {
    const time = now === undefined ? timestamp : now();
    if (now === undefined && !(time > keyed.watermark && time < Infinity)) return processRecord(value, timestamp);
    const latest = Math.floor((time - offset) / slide);
    const first = slots.findSlot() * ways;
    for (let last = latest * slide + offset + size - 1, way = latest | 0; last >= time; last -= slide, way--) {
      const index = first + (way & (ways - 1));
      if (index < 0 || index >= contents.length || cache.lasts[index] !== last) {
        cache.addUncached(last, value, timestamp);
        continue;
      }
      const before = contents[index];
      const after = add(before, value, timestamp);
      if (!Object.is(after, before)) panes[index]!.contents = contents[index] = after;
    }
  };
}
