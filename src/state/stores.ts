import type { ReadAhead } from "../values/v8/prefetch.js";

/**
 * One value per key; all keyed state is built on this. The value may be changed in place until the current key
 * changes, and must be something that `writeValue` can write.
 */
export interface Cell<V> {
  get(): V | undefined;
  set(value: V): void;
  /** A key with no value in any cell and no timer takes no memory. */
  clear(): void;
  /** Present on disk: stores the key's `ValueMap` or array item by item from now on. See collections.ts. */
  spread?(): void;
  /** Set by an owner whose values are several objects deep. */
  readAhead?: ReadAhead;
}

/** Looks at about `count` more keys, and returns whether that ended a round. The next call then starts another. */
export type Sweep = (count: number) => boolean;

/** How a state notices that the job has changed since the snapshot. */
export interface StateSchema {
  /** JSON that is saved with the state. */
  readonly description: unknown;
  /** Called when the saved description differs. Returns how to convert a saved value, or throws to refuse. */
  migrate(saved: unknown): (value: any) => unknown;
}

export interface TimerHandler<Namespace> {
  onEventTime(time: number, namespace: Namespace): void;
  onProcessingTime(time: number, namespace: Namespace): void;
}

/** At most one timer per key, namespace, domain and time. Namespaces compare by value, like keys. */
export interface Timers<Namespace> {
  registerEventTime(time: number, namespace: Namespace): void;
  deleteEventTime(time: number, namespace: Namespace): void;
  registerProcessingTime(time: number, namespace: Namespace): void;
  deleteProcessingTime(time: number, namespace: Namespace): void;
}

export interface SavedTimer {
  readonly isEventTime: boolean;
  readonly time: number;
  readonly namespace: unknown;
}

/** Holds some keys' values of a cell in a compact form. A key's value is here or in the cell, never in both. */
export interface StandIn<V> {
  /** What a snapshot saves in the cell's place. A restore puts it into the cell. */
  valueAt(slot: number, key: unknown): V | undefined;
  /** The timers that are saved with it. */
  timersAt?(slot: number): readonly SavedTimer[];
  prefetch?(slots: Int32Array, count: number): void;
}

/** Small, dense numbers for keys, by which state can be kept in arrays. A key's may be used only while it is current. */
export interface Slots {
  readonly keyCount: number;
  /** The current key's slot, or -1 if it has no state. */
  findSlot(): number;
  /** The key keeps its slot until it has been released as often as held. */
  holdSlot(): number;
  releaseSlot(): void;
  /** Makes a slot's key the current one. */
  selectSlot(slot: number): void;
  standIn<V>(cell: Cell<V>, standIn: StandIn<V>): void;
}

/** The keyed state and timers of one operator subtask. Everything acts on the current key. */
export interface KeyedStore {
  readonly key: unknown;
  /** Undefined where a key does not stay in one slot for as long as it has state. */
  readonly slots: Slots | undefined;
  /** `hash` is `hashKey(key)`. The lookup is put off until a cell or timer needs it. */
  setKey(key: unknown, hash: number): void;

  /** The same name gives the same values. Names are part of the stored format. */
  cell<V>(name: string, schema?: StateSchema): Cell<V>;

  /**
   * For state that an operator keeps in arrays of its own, by slot, and uses only while its key is current. What was
   * restored is handed to `adopt`, key by key. From then on, a snapshot saves what `valueAt` gives.
   */
  keepBySlot<V>(name: string, schema: StateSchema, adopt: (value: V) => void, valueAt: StandIn<V>["valueAt"]): void;

  /** Call once, before records flow. The handler runs with the timer's key as the current key. */
  timers<Namespace = undefined>(handler: TimerHandler<Namespace>): Timers<Namespace>;

  /** The watermark that timers have been fired up to. In BATCH: -Infinity during a key and Infinity at its end. */
  readonly watermark: number;

  /** Makes each key current in turn, then restores the current key. `visit` may change and clear cells. */
  forEachKey(visit: () => void): void;

  /** The same, a few keys at a time, for those whose value `isDue`. It must only look: the others count as unchanged. */
  sweeper<V>(cell: Cell<V>, isDue: (value: V) => boolean, visit: () => void): Sweep;

  /** BATCH: the current key has no more records. Fires all its timers, ignoring new ones, and drops all state. */
  endBatchKey(): void;
}

/** How a list is handed out on restore: shared out item by item, all items to everyone, or one subtask's list each. */
export type ListMode = "split" | "union" | "broadcast";

/** The state of one operator subtask that belongs to no key. */
export interface OperatorStore {
  /** Whether the job resumed from a snapshot that holds this operator. */
  readonly restored: boolean;
  /** `items` holds what was restored, and whatever it holds at a snapshot is saved. */
  list<T>(name: string, mode: ListMode, schema?: StateSchema): { items: T[] };
}
