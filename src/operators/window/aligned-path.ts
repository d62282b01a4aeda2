import { HeapKeyedStore } from "../../state/heap-store.js";
import type { KeyedStore } from "../../state/stores.js";
import type { AlignedWindows } from "../../time/windowing/aligned-windows.js";
import { TimeWindow } from "../../time/windowing/windows.js";
import { ownCopy } from "../../types/own-copy.js";
import type { Emit } from "../operator.js";
import type { Pane, Panes } from "./panes.js";
import type { Add } from "./window-contents.js";

/** What the short path needs of the window operator. All of it acts on the current key. */
export interface AlignedHost {
  readonly panes: Panes;
  readonly keyed: KeyedStore;
  readonly add: Add;
  /** Undefined in event time. */
  readonly now: (() => number) | undefined;
  /** The general path, for a whole record and for one of its windows. The second says whether the window took it. */
  readonly processRecord: Emit;
  readonly addToWindow: (window: TimeWindow, value: unknown, timestamp: number) => boolean;
  /** For a record that no window took. */
  readonly leaveOut: Emit;
  /** Sets or deletes the timer that makes the operator call `close`. */
  readonly setColumnTimer: (last: number, set: boolean) => void;
  /** Makes a pane with its timers, and removes one. */
  readonly openPane: (window: TimeWindow, contents: unknown) => void;
  readonly removePane: (window: TimeWindow, pane: Pane) => void;
}

/** One window, for all keys. Each entry holds its key's slot. */
interface Column {
  readonly last: number;
  /** By key slot. */
  readonly contents: unknown[];
  /** Those in use. The first one's key carries the column's timer. */
  readonly slots: number[];
}

const RING_SIZE = 4096;
/** Columns may take this many cells for each window that a key opens, so that sparse ones cannot waste much. */
const CELLS_PER_ENTRY = 16;
const MOST_SAVED_CELLS = 1 << 22;

/**
 * The short path for tumbling and sliding windows with their default trigger. Until such a window is due, adding the
 * record is all there is to do, and all keys share its one deadline. So it is kept as a column with a single timer,
 * rather than as a pane and a timer per key, which cost a chain of cache misses each.
 *
 * A key's window is either in a column or a pane, never both. Panes are the stored form, and the way for whatever
 * does not fit here: a window that is due, a sparse one, and state that is on disk or lasts for one key only.
 */
export class AlignedPath {
  readonly input: Emit;
  /** By window number. */
  readonly ring = Array.from<Column | undefined>({ length: RING_SIZE });
  /** Undefined where columns are not used. */
  readonly store: HeapKeyedStore | undefined;
  private savedCells = MOST_SAVED_CELLS;

  constructor(
    private readonly windows: AlignedWindows,
    private readonly host: AlignedHost,
    streaming: boolean,
  ) {
    const { size, slide, offset } = windows;
    // A store that moves state to disk reuses the slots of live keys.
    this.store = streaming && host.keyed.constructor === HeapKeyedStore ? (host.keyed as HeapKeyedStore) : undefined;
    this.input = ownCopy(addToColumns)(size, slide, offset, RING_SIZE - 1, host, this);
  }

  /** For a window in whose column the key has nothing. Returns whether the window took the record. */
  addSlowly(last: number, value: unknown, timestamp: number): boolean {
    const { host, store } = this;
    if (!host.now && last <= host.keyed.watermark) return host.addToWindow(this.windowOf(last), value, timestamp);
    const pane = host.panes.findAt(last, this.windows.size);
    if (store && (!pane || (pane.armed && !pane.state))) {
      if (!pane) this.savedCells = Math.min(this.savedCells + CELLS_PER_ENTRY, MOST_SAVED_CELLS);
      const slot = store.holdSlot();
      const column = this.columnWithRoom(last, slot);
      if (column) {
        if (pane) host.removePane(this.windowOf(last), pane);
        column.contents[slot] = host.add(pane?.contents, value, timestamp);
        if (column.slots.push(slot) === 1) host.setColumnTimer(last, true);
        return true;
      }
      store.releaseSlot();
    }
    if (!pane?.armed) return host.addToWindow(this.windowOf(last), value, timestamp);
    pane.contents = host.add(pane.contents, value, timestamp);
    return true;
  }

  /** Removes a column, and hands each of its entries to `take`, with that entry's key as the current one. */
  close(last: number, take: (window: TimeWindow, contents: unknown) => void): void {
    const store = this.store!;
    const { contents, slots } = this.ring[this.indexOf(last)]!;
    const window = this.windowOf(last);
    this.ring[this.indexOf(last)] = undefined;
    for (const slot of slots) {
      store.selectSlot(slot);
      take(window, contents[slot]);
      store.releaseSlot();
    }
  }

  /** Turns all columns into panes. They become columns again as records come. */
  moveToPanes(): void {
    for (const column of this.ring) {
      if (!column) continue;
      this.store!.selectSlot(column.slots[0]);
      this.host.setColumnTimer(column.last, false);
      this.close(column.last, this.host.openPane);
    }
  }

  private columnWithRoom(last: number, slot: number): Column | undefined {
    const column = this.ring[this.indexOf(last)] ?? { last, contents: [], slots: [] };
    const { contents } = column;
    const missing = Math.max(0, slot + 1 - contents.length);
    if (column.last !== last || missing > this.savedCells) return undefined;
    this.savedCells -= missing;
    while (contents.length <= slot) contents.push(undefined);
    return (this.ring[this.indexOf(last)] = column);
  }

  private windowOf(last: number): TimeWindow {
    return new TimeWindow(last + 1 - this.windows.size, last + 1);
  }

  private indexOf(last: number): number {
    const { size, slide, offset } = this.windows;
    return ((last + 1 - size - offset) / slide) & (RING_SIZE - 1);
  }
}

function addToColumns(
  size: number,
  slide: number,
  offset: number,
  mask: number,
  { add, now, processRecord, leaveOut }: AlignedHost,
  path: AlignedPath,
): Emit {
  const { ring, store } = path;
  return (value, timestamp) => {
    const time = now === undefined ? timestamp : now();
    if (!(time > -Infinity && time < Infinity)) return processRecord(value, timestamp);
    const latest = Math.floor((time - offset) / slide);
    const slot = store === undefined ? -1 : store.findSlot();
    let taken = false;
    for (let last = latest * slide + offset + size - 1, index = latest & mask; last >= time; last -= slide) {
      const column = ring[index];
      index = (index - 1) & mask;
      const present = column !== undefined && column.last === last && slot >= 0 && slot < column.contents.length;
      const before = present ? column.contents[slot] : undefined;
      if (before === undefined) {
        if (path.addSlowly(last, value, timestamp)) taken = true;
        continue;
      }
      const after = add(before, value, timestamp);
      if (typeof after !== "object" || after !== before) column!.contents[slot] = after;
      taken = true;
    }
    if (!taken) leaveOut(value, timestamp);
  };
}
