import type { Clock } from "./clock.js";
import type { Cell, KeyedStore } from "./stores.js";
import type { StateTtlConfig } from "../contracts/state/ttl-config.js";

/** A value with the time of its last use. */
export type Stamped = [value: unknown, time: number];

/** So an item is looked at about five times, and outstays its time by a quarter. */
const ROUNDS_PER_LIFETIME = 4;
const SHORTEST_ROUND_MS = 50;
/** How many keys a write pays the sweep for. It is more than that write will ever cost it. */
const KEYS_PER_WRITE = 8;
/** What the sweep may look at unpaid, so that a quiet job frees its memory too. */
const IDLE_KEYS_PER_MS = 10;
const IDLE_WAIT_MS = 100;
/** A slice takes this many keys, and more while writes come, so that it outruns any rate of new keys. */
const SLICE_KEYS = 2000;
const SLICE_KEYS_PER_WRITE = 4;
/** Each entry of a map counts as a key, so a slice checks this often how far it has got. */
const STEP_KEYS = 64;

/** The time-to-live rules of one state, applied to single items. */
export class Expiry {
  /** The items of maps that the sweep has read in its present slice. */
  itemsSwept = 0;
  private writes = 0;
  private wakeSweep: (() => void) | undefined;

  constructor(
    private readonly config: StateTtlConfig,
    private readonly clock: Clock,
  ) {}

  get refreshesOnRead(): boolean {
    return this.config.updateType === "OnReadAndWrite";
  }

  get returnsExpired(): boolean {
    return this.config.stateVisibility === "ReturnExpiredIfNotCleanedUp";
  }

  /** What was last used at this time or before has expired. */
  get horizon(): number {
    return this.clock.now() - this.config.timeToLiveMs;
  }

  /** Counts writes, and gives their time. */
  writeTime(count = 1): number {
    this.writes += count;
    this.wakeSweep?.();
    return this.clock.now();
  }

  /** Uses `replaced` again, since whatever new is put into state has to be moved by the garbage collector. */
  stamp(value: unknown, replaced?: Stamped, time = this.writeTime()): Stamped {
    if (replaced === undefined) return [value, time];
    replaced[0] = value;
    replaced[1] = time;
    return replaced;
  }

  expired(item: Stamped): boolean {
    return item[1] <= this.horizon;
  }

  /** Counts as a read. An expired item is dropped, and the result says whether the reader still sees it. */
  visible(item: Stamped, drop: () => void): boolean {
    if (this.expired(item)) {
      drop();
      return this.returnsExpired;
    }
    if (this.refreshesOnRead) item[1] = this.clock.now();
    return true;
  }

  refresh(items: Iterable<Stamped>): void {
    const now = this.clock.now();
    for (const item of items) item[1] = now;
  }

  /**
   * Goes round the cell's keys between records, and calls `dropExpired` for those whose value has an item from
   * `horizon` or before. It rests between rounds, and stops while the cell is empty.
   */
  sweep<V>(store: KeyedStore, cell: Cell<V>, reaches: (value: V, horizon: number) => boolean, dropExpired: () => void) {
    if (!this.config.cleanupInBackground) return;
    const { clock } = this;
    const roundMs = Math.max(this.config.timeToLiveMs / ROUNDS_PER_LIFETIME, SHORTEST_ROUND_MS);
    let [horizon, credit, paidWrites, paidUntil] = [0, 0, 0, clock.now()];
    let round: { startedAt: number; writes: number; foundAny: boolean } | undefined;
    const isDue = (value: V) => {
      round!.foundAny = true;
      return reaches(value, horizon);
    };
    const sweepKeys = store.sweeper(cell, isDue, dropExpired);

    const slice = () => {
      const now = clock.now();
      const writes = this.writes - paidWrites;
      credit += writes * KEYS_PER_WRITE + Math.max(0, now - paidUntil) * IDLE_KEYS_PER_MS;
      const count = Math.min(Math.floor(credit), SLICE_KEYS + (round ? writes * SLICE_KEYS_PER_WRITE : 0));
      [horizon, paidWrites, paidUntil, this.itemsSwept] = [this.horizon, this.writes, now, 0];
      round ??= { startedAt: now, writes: this.writes, foundAny: false };
      let [keys, ended] = [0, false];
      for (; !ended && keys + this.itemsSwept < count; keys += STEP_KEYS) ended = sweepKeys(STEP_KEYS);
      credit -= keys + this.itemsSwept;
      if (!ended) return void clock.schedule(now + (credit >= SLICE_KEYS ? 1 : IDLE_WAIT_MS), slice);

      if (round.foundAny || this.writes > round.writes)
        clock.schedule(Math.max(round.startedAt + roundMs, now + 1), slice);
      else this.wakeSweep = wake;
      round = undefined;
    };
    const wake = () => {
      this.wakeSweep = undefined;
      [credit, paidUntil] = [0, clock.now()];
      clock.schedule(paidUntil + roundMs, slice);
    };
    // What was restored may be of any age.
    clock.schedule(paidUntil + Math.min(roundMs, 1000), slice);
  }
}
