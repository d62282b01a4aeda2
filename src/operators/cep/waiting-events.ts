import type { Cell } from "../../state/stores.js";

/**
 * The events of one key that the watermark has not reached. A stored format: the earliest of their times, then the
 * time and the event of each. They are appended as they come, and put in order only when some are due.
 */
export type WaitingEvents = any[];

export type EventOrder = (a: any, b: any) => number;

/** The name of their state. */
export const WAITING = "cep:waiting";

/** Keeps the current key's events until their time has come. */
export interface Backlog {
  add(event: unknown, time: number): void;
  /** Removes those up to a time, and returns them in order. */
  take(upTo: number): WaitingEvents | undefined;
}

/** One of the current key's timers. */
export interface Alarm {
  set(time: number): void;
  clear(time: number): void;
}

/** Each key's events as a value of its state, with a timer for the earliest. It suits every backend, mode and time. */
export class KeyedBacklog implements Backlog {
  constructor(
    private readonly waiting: Cell<WaitingEvents>,
    private readonly alarm: Alarm,
    private readonly compare: EventOrder | undefined,
  ) {}

  earliest(): number {
    return this.waiting.get()?.[0] ?? Infinity;
  }

  /** A snapshot of a `PooledBacklog` has no timers. */
  resume(): void {
    if (this.waiting.get() !== undefined) this.alarm.set(this.earliest());
  }

  add(event: unknown, time: number): void {
    const waiting = this.waiting.get();
    if (waiting === undefined) {
      this.waiting.set([time, time, event]);
      return this.alarm.set(time);
    }
    waiting.push(time, event);
    if (time >= waiting[0]) return;
    this.alarm.clear(waiting[0]);
    this.alarm.set((waiting[0] = time));
  }

  take(upTo: number): WaitingEvents | undefined {
    const waiting = this.waiting.get();
    if (waiting === undefined || waiting[0] > upTo) return undefined;
    this.alarm.clear(waiting[0]);
    sortWaiting(waiting, this.compare);
    let end = 1;
    while (end < waiting.length && waiting[end] <= upTo) end += 2;
    if (end === waiting.length) this.waiting.clear();
    else {
      const rest = waiting.slice(end - 1);
      this.waiting.set(rest);
      this.alarm.set((rest[0] = rest[1]));
      waiting.length = end;
    }
    return waiting;
  }
}

const FEW_ENTRIES = 32;

/** By time, then by `compare`, then by arrival. */
export function sortWaiting(waiting: WaitingEvents, compare: EventOrder | undefined): void {
  for (let at = 3; at < waiting.length; at += 2) {
    const time = waiting[at];
    const event = waiting[at + 1];
    let to = at;
    while (to > 1 && (waiting[to - 2] - time || (compare ? compare(waiting[to - 1], event) : 0)) > 0) {
      to -= 2;
      if (at - to > FEW_ENTRIES) return sortAll(waiting, compare);
    }
    if (to === at) continue;
    for (let from = at - 1; from >= to; from--) waiting[from + 2] = waiting[from];
    waiting[to] = time;
    waiting[to + 1] = event;
  }
}

function sortAll(waiting: WaitingEvents, compare: EventOrder | undefined): void {
  const unsorted = waiting.slice();
  const order = Array.from({ length: (waiting.length - 1) / 2 }, (_, index) => 2 * index + 1);
  order.sort((a, b) => unsorted[a] - unsorted[b] || (compare ? compare(unsorted[a + 1], unsorted[b + 1]) : 0));
  order.forEach((from, index) => {
    waiting[2 * index + 1] = unsorted[from];
    waiting[2 * index + 2] = unsorted[from + 1];
  });
}
