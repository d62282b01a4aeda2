import { FlinkError } from "../../errors/flink-error.js";
import type { Automaton, Guard, Place } from "./automaton.js";
import { NO_LINK, noProgress, NOT_BEGUN, type Progress, RUN_WIDTH, sweepIfDue, Trail } from "./progress.js";
import { RunQueue } from "./run-queue.js";

export interface Test {
  readonly holds: (event: any, soFar: Trail) => boolean;
  /** It looks at the event alone, so one answer serves all partial matches. */
  readonly simple: boolean;
}

export interface MatchListener {
  match(trail: Trail): void;
  timeout(trail: Trail): void;
  /** The key has more matches in progress than allowed. */
  overflow(): never;
}

const NOT_KEPT = -1;

/** Moves the partial matches of a key on, by an event or by time. It keeps nothing between calls. */
export class Matcher {
  private readonly trail: Trail;
  private readonly places: readonly Place[];
  private readonly hasGaps: boolean;
  private readonly skipStep: number;
  private readonly runs = new RunQueue();
  private readonly completed = new RunQueue();
  private readonly held = new RunQueue();
  /** The places that the run at hand is still to try, and the place and link of each run that it has become. */
  private readonly untried: Place[] = [];
  private readonly successors: number[] = [];

  private event: unknown;
  private eventId = NOT_KEPT;
  /** Each test's last answer, and when it was given: `turn` counts up with each run that an event is offered to. */
  private readonly answers: Uint8Array;
  private readonly answeredAt: Float64Array;
  private turn = 0;
  private eventTurn = 0;

  constructor(
    private readonly automaton: Automaton,
    private readonly tests: readonly Test[],
    private readonly limit: number,
    private readonly listener: MatchListener,
  ) {
    const { places, skip, stepNames, start } = automaton;
    this.places = places;
    this.trail = new Trail(noProgress(start.id));
    this.hasGaps = places.some(({ gap }) => gap < Infinity);
    this.skipStep = "step" in skip ? stepNames.indexOf(skip.step) : -1;
    this.answers = new Uint8Array(tests.length);
    this.answeredAt = new Float64Array(tests.length);
  }

  offer(progress: Progress, event: unknown, time: number): void {
    const { trail, runs, completed } = this;
    trail.progress = progress;
    trail.time = time;
    this.event = event;
    this.eventId = NOT_KEPT;
    this.eventTurn = this.turn + 1;
    runs.end = completed.end = 0;
    const before = progress.runs;
    const room = (this.limit + 1) * RUN_WIDTH - progress.held.length;
    for (let run = 0; run < before.length; run += RUN_WIDTH) {
      this.move(this.places[before[run]], before[run + 1], before[run + 2]);
      if (runs.end > room) this.listener.overflow();
    }
    this.event = undefined;
    this.release(progress, time);
    this.save(progress);
    // A deadline that comes too early does no harm, and saves reading the time of each run's first event.
    if (this.hasGaps || runs.end === RUN_WIDTH) progress.deadline = this.deadlineOf(progress);
    else progress.deadline = Math.min(progress.deadline, time + this.automaton.window);
  }

  /** Ends the partial matches whose time is up. */
  expire(progress: Progress, time: number): void {
    if (time < progress.deadline || progress.deadline === Infinity) return;
    const { trail, runs, completed } = this;
    trail.progress = progress;
    runs.end = completed.end = 0;
    const before = progress.runs;
    const timeouts: [link: number, time: number][] = [];
    let latest = -Infinity;
    for (let run = 0; run < before.length; run += RUN_WIDTH) {
      const gapEnd = this.gapEnd(progress, run);
      const end = gapEnd <= time && gapEnd < Infinity ? gapEnd : this.windowEnd(progress, run);
      const expired = end <= time && end < Infinity;
      if (expired) latest = Math.max(latest, end);
      if (expired && this.places[before[run]].kind !== "absent") timeouts.push([before[run + 1], end]);
      else (expired ? completed : runs).add(before[run], before[run + 1], before[run + 2]);
    }
    // The end of the input is no time that a record could have.
    this.release(progress, time < Infinity ? time : latest);
    for (const [link, end] of timeouts) {
      trail.link = link;
      trail.time = end;
      this.listener.timeout(trail);
    }
    this.save(progress);
    progress.deadline = this.deadlineOf(progress);
  }

  deadlineOf(progress: Progress): number {
    let deadline = Infinity;
    for (let run = 0; run < progress.runs.length; run += RUN_WIDTH)
      deadline = Math.min(deadline, this.gapEnd(progress, run), this.windowEnd(progress, run));
    return deadline;
  }

  private gapEnd({ runs, links, events }: Progress, run: number): number {
    const { gap } = this.places[runs[run]];
    return gap === Infinity || runs[run + 1] === NO_LINK
      ? Infinity
      : (events[links[runs[run + 1]] + 1] as number) + gap;
  }

  private windowEnd({ runs, events }: Progress, run: number): number {
    return runs[run + 2] === NOT_BEGUN ? Infinity : (events[runs[run + 2] + 1] as number) + this.automaton.window;
  }

  /** Queues all that one run becomes. If it meets a forbidden event, only what is complete by then counts. */
  private move(from: Place, link: number, first: number): void {
    const { untried, successors } = this;
    const begun = first !== NOT_BEGUN;
    this.trail.link = link;
    this.turn++;
    let count = 0;
    let dead = false;
    let pending = 0;
    for (let place = from; ; place = untried[--pending]) {
      const { moves } = place;
      for (let index = 0; index < moves.length; index++) {
        const { action, to, guard } = moves[index];
        if ((action === "skip" && !begun) || !this.holds(guard)) continue;
        if (action === "pass") untried[pending++] = to;
        else if (to.kind === "dead") dead = true;
        else {
          const next = action === "take" ? this.take(place.step, link) : link;
          if (to.kind !== "done") {
            successors[count++] = to.id;
            successors[count++] = next;
          }
          if (to.kind === "done" || (action === "take" && this.canFinish(to)))
            this.completed.add(0, next, begun ? first : this.eventId);
        }
      }
      if (pending === 0) break;
    }
    for (let index = 0; index < count && !dead; index += 2)
      this.runs.add(successors[index], successors[index + 1], begun ? first : this.eventId);
    if (!begun) this.runs.add(from.id, NO_LINK, NOT_BEGUN);
  }

  private take(step: number, before: number): number {
    const { progress, time } = this.trail;
    if (this.eventId === NOT_KEPT) this.eventId = progress.events.push(this.event, time) - 2;
    return progress.links.push(this.eventId, step, before) - 3;
  }

  /** Whether all that is left can be left out. As in Flink, the event just taken is the one that guards see. */
  private canFinish({ moves }: Place): boolean {
    for (let index = 0; index < moves.length; index++) {
      const { action, to, guard } = moves[index];
      if (action !== "pass" || to.kind === "dead" || !this.holds(guard)) continue;
      if (to.kind === "done" || this.canFinish(to)) return true;
    }
    return false;
  }

  private holds(guard: Guard): boolean {
    for (let index = 0; index < guard.length; index++) {
      const term = guard[index];
      if (typeof term !== "number" ? this.holds(term.not) : term < 0 ? this.answer(~term) : !this.answer(term))
        return false;
    }
    return true;
  }

  private answer(index: number): boolean {
    const test = this.tests[index];
    if (this.answeredAt[index] < (test.simple ? this.eventTurn : this.turn)) {
      this.answers[index] = test.holds(this.event, this.trail) ? 1 : 0;
      this.answeredAt[index] = this.turn;
    }
    return this.answers[index] === 1;
  }

  /** Reports the complete matches, earliest first. One that may rule out others waits for those that began earlier. */
  private release(progress: Progress, time: number): void {
    const { runs, completed, held, trail } = this;
    if (completed.end === 0 && progress.held.length === 0) return;
    const skips = this.automaton.skip.kind !== "none";
    held.load(progress.held);
    for (let at = 0; at < completed.end; at += RUN_WIDTH) held.add(0, completed.data[at + 1], completed.data[at + 2]);
    while (held.end > 0 && !(skips && runs.data[2] < held.data[2])) {
      const link = held.data[1];
      const first = held.data[2];
      held.removeFirst();
      if (skips) {
        const resumeAt = this.resumptionAfter(progress, link, first);
        runs.removeBegunBefore(resumeAt);
        held.removeBegunBefore(resumeAt);
      }
      trail.link = link;
      trail.time = time;
      this.listener.match(trail);
    }
    held.store(progress.held);
  }

  /** Matches that began with an event whose id is below this one are ruled out. */
  private resumptionAfter({ links }: Progress, last: number, first: number): number {
    const { skip, text } = this.automaton;
    if (!("step" in skip)) return (skip.kind === "next" ? first : links[last]) + 1;
    let target = NOT_KEPT;
    for (let link = last; link !== NO_LINK; link = links[link + 2])
      if (links[link + 1] === this.skipStep && (skip.kind === "first" || target === NOT_KEPT)) target = links[link];
    if (!skip.failOnMiss || target > first) return target;
    throw new FlinkError(
      target === NOT_KEPT
        ? `Could not skip to ${skip.step}. No such element in the found match of (${text}).`
        : `Could not skip to first element of a match: ${skip.step} is where this match of (${text}) began.`,
      { hint: "Skip to a step that every match has, after its first event.", permanent: true },
    );
  }

  private save(progress: Progress): void {
    this.runs.store(progress.runs);
    sweepIfDue(progress);
  }
}
