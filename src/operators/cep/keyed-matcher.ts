import { CoreOptions } from "../../config/options/core.js";
import { FlinkError } from "../../errors/flink-error.js";
import type { HeapKeyedStore } from "../../state/heap-store.js";
import type { Column } from "../../state/heap/column.js";
import type { Cell, KeyedStore, Timers } from "../../state/stores.js";
import { previewValue } from "../../values/codec/format.js";
import { type Emit, type OperatorContext, slotsOf } from "../operator.js";
import { type Automaton, canWaitForEver } from "./automaton.js";
import { Matcher, type Test } from "./matcher.js";
import { PooledBacklog } from "./pooled-backlog.js";
import { matchesIn, noProgress, prefetchProgress, type Progress, type Trail } from "./progress.js";
import { progressSchema, waitingSchema } from "./saved-pattern.js";
import { type Alarm, type EventOrder, KeyedBacklog, WAITING } from "./waiting-events.js";

export interface MatchJob {
  readonly automaton: Automaton;
  /** One for each of the automaton's conditions. */
  readonly tests: readonly Test[];
  readonly eventTime: boolean;
  /** Each key's events come in the order of their time. */
  readonly presorted: boolean;
  /** Orders events of the same time. */
  readonly compare: EventOrder | undefined;
  /** How this API spells a time limit, for messages. */
  readonly within: string;
  readonly late: Emit;
  readonly onMatch: (trail: Trail) => void;
  readonly onTimeout?: (trail: Trail) => void;
}

// The namespaces of a key's two timers: for its earliest waiting event, and for its earliest deadline.
const EVENTS = undefined;
const DEADLINE = 0;

/** Runs a pattern on each key: puts its events in order, and keeps its state and timers only while it needs them. */
export class KeyedMatcher {
  private readonly store: KeyedStore;
  private readonly matcher: Matcher;
  private readonly backlog: KeyedBacklog | PooledBacklog;
  private readonly alarm: Alarm;
  private readonly saved: Cell<Progress>;
  private readonly batch: boolean;
  private timers!: Timers<typeof EVENTS | typeof DEADLINE>;
  /** Lent to keys that have no partial match, until one of them begins one. */
  private spare: Progress;
  private partialMatches = 0;

  constructor(
    private readonly context: OperatorContext,
    private readonly job: MatchJob,
  ) {
    const { automaton, eventTime, onMatch, onTimeout } = job;
    const { metrics } = context;
    const limit = context.configuration.get(CoreOptions.maxPartialMatches);
    const [matches, timeouts] = [metrics.counter("numMatches"), metrics.counter("numTimedOutMatches")];
    metrics.gauge("numPartialMatches", () => this.partialMatches);
    this.store = context.keyed!;
    this.batch = context.job.mode === "BATCH";
    this.backlog = this.newBacklog();
    this.alarm = this.newAlarm(DEADLINE);
    this.saved = this.store.cell("cep:progress", progressSchema(automaton, eventTime));
    // An event that has to wait needs its key's partial matches only later.
    this.saved.readAhead = eventTime ? () => {} : prefetchProgress;
    this.spare = noProgress(automaton.start.id);
    this.matcher = new Matcher(automaton, job.tests, limit, {
      match: (trail) => {
        matches.count++;
        onMatch(trail);
      },
      timeout: (trail) => {
        timeouts.count++;
        onTimeout?.(trail);
      },
      overflow: () => {
        throw new FlinkError(
          `The pattern (${automaton.text}) has more than ${limit} partial matches for the key ${previewValue(this.store.key)}.`,
          {
            hint: `Narrow its conditions, shorten it with ${job.within}, or raise ${CoreOptions.maxPartialMatches.key}.`,
            permanent: true,
          },
        );
      },
    });
  }

  /** Once users' functions are open, since restored timers may be due at once. */
  open(): void {
    const { context, store, job, backlog } = this;
    if (!this.batch && canWaitForEver(job.automaton))
      context.warn(
        `The pattern (${job.automaton.text}) has no time limit, so it can keep a partial match for ever. Give it one with ${job.within}.`,
      );
    this.timers = store.timers({
      onEventTime: (time) =>
        backlog instanceof PooledBacklog ? backlog.wake(time) : this.catchUp(store.watermark, store.watermark),
      onProcessingTime: () => this.catchUp(Infinity, context.clock.now()),
    });
    store.forEachKey(() => {
      if (backlog instanceof KeyedBacklog) backlog.resume();
      const progress = this.saved.get();
      if (!progress) return;
      // The time limits may have changed since the snapshot.
      progress.deadline = this.matcher.deadlineOf(progress);
      this.settle(progress, 0);
    });
  }

  addInEventTime(event: unknown, time: number): void {
    if (time <= this.store.watermark) return this.job.late(event, time);
    const { backlog } = this;
    if (this.job.presorted && (backlog as KeyedBacklog).earliest() < time) this.catchUp(Infinity, -Infinity);
    backlog.add(event, time);
  }

  addInProcessingTime(event: unknown): void {
    const now = this.context.clock.now();
    if (this.job.compare) return this.backlog.add(event, now);
    const progress = this.saved.get() ?? this.spare;
    const before = matchesIn(progress);
    this.matcher.expire(progress, now);
    this.matcher.offer(progress, event, now);
    this.settle(progress, before);
  }

  prefetch(slots: Int32Array, count: number): void {
    if (this.backlog instanceof PooledBacklog) this.backlog.prefetch(slots, count);
  }

  processWatermark(watermark: number): void {
    if (this.backlog instanceof PooledBacklog) this.backlog.advance(watermark);
    this.context.output.watermark(watermark);
  }

  /** The input has ended: events that wait for the next millisecond must not be lost. */
  finish(): void {
    if (!this.job.eventTime && this.job.compare) this.store.forEachKey(() => this.catchUp(Infinity, -Infinity));
  }

  private newBacklog(): KeyedBacklog | PooledBacklog {
    const { eventTime, compare } = this.job;
    const store = this.store as HeapKeyedStore;
    const schema = waitingSchema(eventTime);
    if (!eventTime || !slotsOf(this.context))
      return new KeyedBacklog(store.cell(WAITING, schema), this.newAlarm(EVENTS), compare);
    return new PooledBacklog(store, schema, compare, {
      prefetch: (slots, count) => prefetchProgress((this.saved as Column<Progress>).values, slots, count),
      visit: () => this.catchUp(store.watermark, store.watermark),
    });
  }

  private newAlarm(namespace: typeof EVENTS | typeof DEADLINE): Alarm {
    if (this.job.eventTime)
      return {
        set: (time) => this.timers.registerEventTime(time, namespace),
        clear: (time) => this.timers.deleteEventTime(time, namespace),
      };
    // A millisecond must be over before its events can be put in order.
    return {
      set: (time) => this.timers.registerProcessingTime(time + 1, namespace),
      clear: (time) => this.timers.deleteProcessingTime(time + 1, namespace),
    };
  }

  /** Matches the current key's events up to `upTo`, and then lets its time reach `now`. */
  private catchUp(upTo: number, now: number): void {
    const { matcher } = this;
    const progress = this.saved.get() ?? this.spare;
    const before = matchesIn(progress);
    const due = this.backlog.take(upTo);
    for (let at = 1; due !== undefined && at < due.length; at += 2) {
      matcher.expire(progress, due[at]);
      matcher.offer(progress, due[at + 1], due[at]);
    }
    matcher.expire(progress, now);
    this.settle(progress, before);
  }

  /** Brings the key's state and its deadline's timer up to date. */
  private settle(progress: Progress, matchesBefore: number): void {
    const matches = matchesIn(progress);
    // In BATCH, the keys before this one are gone.
    this.partialMatches = this.batch ? matches : this.partialMatches + matches - matchesBefore;
    const { alarm, deadline } = progress;
    // An alarm that comes too early does no harm, and saves moving it whenever a match ends.
    const passed = alarm <= (this.job.eventTime ? this.store.watermark : this.context.clock.now());
    if (passed || deadline < alarm || deadline === Infinity) {
      if (alarm < Infinity) this.alarm.clear(alarm);
      if (deadline < Infinity) this.alarm.set(deadline);
      progress.alarm = deadline;
    }
    if (matches === 0 && progress !== this.spare) return this.saved.clear();
    if (matches > 0) this.saved.set(progress);
    if (progress === this.spare && progress.links.length > 0) this.spare = noProgress(this.job.automaton.start.id);
  }
}
