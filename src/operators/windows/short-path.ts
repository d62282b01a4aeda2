import type { Packer } from "../../state/heap/packed-values.js";
import type { KeyedStore, Slots } from "../../state/stores.js";
import type { Emit } from "../operator.js";
import type { Pane, Panes, WindowNamespace } from "./panes.js";
import type { Add } from "../../values/codec/packing.js";
import type { TimeWindow } from "./windows.js";

/** What the short paths for built-in windows need of the window operator. All of it acts on the current key. */
export interface ShortPathHost {
  readonly panes: Panes;
  readonly keyed: KeyedStore;
  /** Undefined where state is on disk, or lasts for one key only. */
  readonly slots: Slots | undefined;
  readonly add: Add;
  readonly packer: Packer;
  /** Whether the contents are just the list of the records. */
  readonly keepsRecords: boolean;
  readonly lateness: number;
  /** Undefined in event time. */
  readonly now: (() => number) | undefined;
  /** The general path, for a whole record and for one of its windows. The second says whether the window took it. */
  readonly processRecord: Emit;
  readonly addToWindow: (window: TimeWindow, value: unknown, timestamp: number) => boolean;
  /** Carries out the merges that a new session causes, and returns what it has become. */
  readonly merge: (window: TimeWindow) => TimeWindow;
  /** For a record that no window took. */
  readonly leaveOut: Emit;
  readonly setTimer: (time: number, namespace: WindowNamespace, set: boolean) => void;
  /** Sets or deletes a timer that the operator hands back to the short path. */
  readonly setUnsavedTimer: (time: number, set: boolean) => void;
  /** Makes a pane with its timers, and removes one. */
  readonly openPane: (window: TimeWindow, contents: unknown) => void;
  readonly removePane: (window: TimeWindow, pane: Pane) => void;
}

/** Takes a record and the window that it would have by itself. */
export type AddToSession = (start: number, end: number, value: unknown, timestamp: number) => void;

export interface ShortPath {
  readonly input: Emit;
  prefetch?(slots: Int32Array, timestamps: Float64Array, count: number): void;
  /** For an unsaved timer. Each window that it ends goes to `take`, with its key as the current one. */
  onTimer(time: number, take: (window: TimeWindow, contents: unknown) => void): void;
  /** Turns all its windows into panes. */
  moveToPanes(): void;
}
