import type { KeyedStore, StateSchema } from "../../state/stores.js";
import type { AlignedWindows } from "./aligned-windows.js";
import { TimeWindow } from "./windows.js";
import { ownCopy } from "../../values/v8/own-copy.js";
import type { Emit } from "../operator.js";
import type { ShortPath, ShortPathHost } from "./short-path.js";
import { type ColumnFormat, singleRecords, wholeContents, WindowColumn } from "./window-column.js";

/** One key's entries in all columns: the size of the windows, then each one's last timestamp and contents. */
type StoredWindows = [size: number, ...lastAndContents: unknown[]];

/** Has columns saved with their keys. Restored ones that `path` cannot take, or that find no path, go to `openPane`. */
export function keepColumns(
  keyed: KeyedStore,
  schema: StateSchema,
  path: AlignedPath | undefined,
  openPane: ShortPathHost["openPane"],
): void {
  const adopt = (stored: StoredWindows) => {
    for (let at = 1; at < stored.length; at += 2) {
      const end = (stored[at] as number) + 1;
      const window = new TimeWindow(end - stored[0], end);
      if (!path?.adopt(window, stored[at + 1])) openPane(window, stored[at + 1]);
    }
  };
  keyed.keepBySlot("aligned windows", schema, adopt, (slot, key) => path?.storedAt(slot, key));
}

const RING_SIZE = 4096;
/** More would push each other out of the cache. */
const MOST_PREFETCHED_COLUMNS = 32;
/** Columns may take this many cells for each window that a key opens, so that sparse ones cannot waste much. */
const CELLS_PER_ENTRY = 16;
const MOST_SAVED_CELLS = 1 << 22;

/**
 * The short path for tumbling and sliding windows with their default trigger. Until such a window is due, adding the
 * record is all there is to do, and all keys share its one deadline. So it is kept as a column with a single timer,
 * rather than as a pane and a timer per key, which cost a chain of cache misses each. Each entry of a column holds its
 * key's slot, and the first one's key carries the timer.
 *
 * A key's window is either in a column or a pane, never both. Panes are the way for whatever
 * does not fit here: a window that is due, a sparse one, and state that is on disk or lasts for one key only.
 */
export class AlignedPath implements ShortPath {
  readonly input: Emit;
  /** By window number. */
  readonly ring = Array.from<WindowColumn | undefined>({ length: RING_SIZE });
  /** The columns in the ring. */
  private readonly open: WindowColumn[] = [];
  private readonly format: ColumnFormat;
  private savedCells = MOST_SAVED_CELLS;

  constructor(
    private readonly windows: AlignedWindows,
    private readonly host: ShortPathHost,
  ) {
    const { size, slide, offset } = windows;
    this.format = host.keepsRecords && size <= slide ? singleRecords() : wholeContents(host.packer, host.add);
    this.input = ownCopy(addToColumns)(size, slide, offset, RING_SIZE - 1, host, this.format, this);
  }

  /** Records that arrive together mostly share their windows, so the first and the last one stand for all. */
  prefetch(slots: Int32Array, timestamps: Float64Array, count: number): void {
    const { size, slide, offset } = this.windows;
    const now = this.host.now?.();
    const [first, last] = [now ?? timestamps[0], now ?? timestamps[count - 1]].map((time) =>
      Math.floor((time - offset) / slide),
    );
    const columns = Math.min(Math.ceil(size / slide) + Number(first !== last), MOST_PREFETCHED_COLUMNS);
    for (let back = 0; back < columns; back++) {
      const column = this.ring[(Math.max(first, last) - back) & (RING_SIZE - 1)];
      column?.prefetch(slots, count);
    }
  }

  /** For a window in whose column the key has nothing. Returns whether the window took the record. */
  addSlowly(last: number, value: unknown, timestamp: number): boolean {
    const { host } = this;
    const store = host.slots;
    if (!host.now && last <= host.keyed.watermark) return host.addToWindow(this.windowOf(last), value, timestamp);
    const pane = host.panes.findAt(last, this.windows.size);
    if (store && (!pane || (pane.armed && !pane.state))) {
      if (!pane) this.earnCells();
      const slot = store.holdSlot();
      if (this.reserve(last, slot)) {
        if (pane) host.removePane(this.windowOf(last), pane);
        this.insert(last, slot, host.add(pane?.contents, value, timestamp));
        return true;
      }
      store.releaseSlot();
    }
    if (!pane?.armed) return host.addToWindow(this.windowOf(last), value, timestamp);
    pane.contents = host.add(pane.contents, value, timestamp);
    return true;
  }

  /** Removes a column, and hands each of its entries to `take`, with that entry's key as the current one. */
  onTimer(last: number, take: (window: TimeWindow, contents: unknown) => void): void {
    const store = this.host.slots!;
    const column = this.ring[this.indexOf(last)]!;
    const window = this.windowOf(last);
    for (const slot of column.slots) {
      store.selectSlot(slot);
      take(window, this.format.get(column, slot, this.host.keyed.key));
      store.releaseSlot();
    }
    // Only now, as a snapshot that is under way saves each key when it is selected.
    this.ring[this.indexOf(last)] = undefined;
    this.open.splice(this.open.indexOf(column), 1);
    column.values.release();
  }

  /** The stored form of a key's entries. */
  storedAt(slot: number, key: unknown): StoredWindows | undefined {
    let stored: StoredWindows | undefined;
    for (const column of this.open) {
      const contents = slot < column.limit ? this.format.get(column, slot, key) : undefined;
      if (contents !== undefined) (stored ??= [this.windows.size]).push(column.last, contents);
    }
    return stored;
  }

  /** Puts a restored window of the current key into its column. False if it has to be a pane. */
  adopt(window: TimeWindow, contents: unknown): boolean {
    const { windows } = this;
    const store = this.host.slots;
    if (!store || window.end - window.start !== windows.size || (window.start - windows.offset) % windows.slide !== 0)
      return false;
    const last = window.maxTimestamp();
    if (!this.host.now && last <= this.host.keyed.watermark) return false;
    this.earnCells();
    if (!this.reserve(last, store.findSlot())) return false;
    this.insert(last, store.holdSlot(), contents);
    return true;
  }

  moveToPanes(): void {
    for (const column of [...this.open]) {
      this.host.slots!.selectSlot(column.slots[0]);
      this.host.setUnsavedTimer(column.last, false);
      this.onTimer(column.last, this.host.openPane);
    }
  }

  private insert(last: number, slot: number, contents: unknown): void {
    let column = this.ring[this.indexOf(last)];
    if (!column) {
      column = this.ring[this.indexOf(last)] = new WindowColumn(last);
      this.open.push(column);
      this.host.setUnsavedTimer(last, true);
    }
    column.admit(slot);
    this.format.put(column, slot, this.host.keyed.key, contents);
  }

  private earnCells(): void {
    this.savedCells = Math.min(this.savedCells + CELLS_PER_ENTRY, MOST_SAVED_CELLS);
  }

  /** False if another window has the place in the ring, or if the column would be too sparse. */
  private reserve(last: number, slot: number): boolean {
    const column = this.ring[this.indexOf(last)];
    const missing = Math.max(0, slot + 1 - (column?.limit ?? 0));
    if ((column && column.last !== last) || missing > this.savedCells) return false;
    this.savedCells -= missing;
    return true;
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
  { now, processRecord, leaveOut, slots, keyed }: ShortPathHost,
  { add }: ColumnFormat,
  path: AlignedPath,
): Emit {
  const { ring } = path;
  return (value, timestamp) => {
    const time = now === undefined ? timestamp : now();
    if (!(time > -Infinity && time < Infinity)) return processRecord(value, timestamp);
    const latest = Math.floor((time - offset) / slide);
    const slot = slots === undefined ? -1 : slots.findSlot();
    let taken = false;
    for (let last = latest * slide + offset + size - 1, index = latest & mask; last >= time; last -= slide) {
      const column = ring[index];
      index = (index - 1) & mask;
      const added =
        column !== undefined && slot >= 0 && column.last === last && add(column, slot, keyed.key, value, timestamp);
      if (added || path.addSlowly(last, value, timestamp)) taken = true;
    }
    if (!taken) leaveOut(value, timestamp);
  };
}
