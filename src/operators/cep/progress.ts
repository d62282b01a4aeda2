import { prefetched, valuesAt } from "../../values/v8/prefetch.js";

/** In `Progress.events`. */
const EVENT_WIDTH = 2;
/** In `Progress.links`. */
const LINK_WIDTH = 3;
/** In `Progress.runs` and `Progress.held`. */
export const RUN_WIDTH = 3;

export const NO_LINK = -1;
/** The first event of the run that stands for all matches yet to begin. It sorts last. */
export const NOT_BEGUN = 0x3fffffff;
/** For `Trail`: the events of all steps. */
export const ANY_STEP = -1;

/**
 * The partial matches of one key. A stored format. Each list is flat, and the id of an entry is its offset. Matches
 * that share a beginning share its links, and an event is kept once however many have taken it.
 */
export interface Progress {
  /** The event and its time, in the order in which they were matched. */
  events: unknown[];
  /** An event's id, the step that took it, and the link before. */
  links: number[];
  /** For each partial match: its place, its latest link and its first event. A `RunQueue`, with one NOT_BEGUN. */
  runs: number[];
  /** The same for complete matches, which under a skip strategy wait for those that began earlier. */
  held: number[];
  /** No partial match runs out of time before this. */
  deadline: number;
  /** The time of the key's timer for that, which may be earlier. Infinity if there is none. */
  alarm: number;
  /** The length of `links` after the last sweep. */
  swept: number;
}

export function noProgress(startPlace: number): Progress {
  const runs = [startPlace, NO_LINK, NOT_BEGUN];
  return { events: [], links: [], runs, held: [], deadline: Infinity, alarm: Infinity, swept: 0 };
}

export const matchesIn = ({ runs, held }: Progress): number => (runs.length + held.length) / RUN_WIDTH - 1;

export function prefetchProgress(values: readonly unknown[], slots: Int32Array, count: number): void {
  const all = valuesAt<Progress>(values, slots, count);
  let seen = 0;
  for (let index = 0; index < all.length; index++) seen += all[index].swept;
  for (let index = 0; index < all.length; index++) {
    const { events, links, runs, held, deadline, alarm } = all[index];
    seen += events.length + links.length + runs.length + held.length + Number(deadline < alarm);
  }
  for (let index = 0; index < all.length; index++) {
    const { events, links, runs } = all[index];
    seen += runs[0] + runs[runs.length - 1] + links[0] + links[links.length - 1];
    seen += Number(events[0] === null) + Number(events[events.length - 1] === null);
  }
  prefetched.count = seen & 1;
}

const FEW_LINKS = 4 * LINK_WIDTH;

/** Frees what only ended matches used, once that may be half of all. So it costs a constant time per event. */
export function sweepIfDue(progress: Progress): void {
  const { events, links, runs, held } = progress;
  if (links.length <= FEW_LINKS) return;
  const earliest = held.length > 0 ? Math.min(runs[2], held[2]) : runs[2];
  if (links.length > 2 * progress.swept || 2 * earliest > events.length) sweep(progress);
}

// By old id: first whether it is in use, then its new id. Shared, since a sweep calls nothing.
let linkIds = new Int32Array(256);
let eventIds = new Int32Array(256);

function sweep(progress: Progress): void {
  const { events, links, runs, held } = progress;
  if (linkIds.length < links.length) linkIds = new Int32Array(2 * links.length);
  if (eventIds.length < events.length) eventIds = new Int32Array(2 * events.length);
  linkIds.fill(0, 0, links.length);
  eventIds.fill(0, 0, events.length);
  markLinks(runs, links);
  markLinks(held, links);

  let end = 0;
  for (let id = 0; id < events.length; id += EVENT_WIDTH) {
    if (eventIds[id] === 0) continue;
    eventIds[id] = end;
    events[end++] = events[id];
    events[end++] = events[id + 1];
  }
  events.length = end;
  end = 0;
  for (let id = 0; id < links.length; id += LINK_WIDTH) {
    if (linkIds[id] === 0) continue;
    linkIds[id] = end;
    links[end++] = eventIds[links[id]];
    links[end++] = links[id + 1];
    links[end++] = links[id + 2] === NO_LINK ? NO_LINK : linkIds[links[id + 2]];
  }
  links.length = progress.swept = end;
  renumber(runs);
  renumber(held);
}

function markLinks(runs: readonly number[], links: readonly number[]): void {
  for (let run = 0; run < runs.length; run += RUN_WIDTH) {
    for (let link = runs[run + 1]; link !== NO_LINK && linkIds[link] === 0; link = links[link + 2])
      linkIds[link] = eventIds[links[link]] = 1;
  }
}

function renumber(runs: number[]): void {
  for (let run = 0; run < runs.length; run += RUN_WIDTH) {
    if (runs[run + 1] === NO_LINK) continue;
    runs[run + 1] = linkIds[runs[run + 1]];
    runs[run + 2] = eventIds[runs[run + 2]];
  }
}

/** A view of the events of one match, complete or not. It is valid only during the call that it is passed to. */
export class Trail<Event = any> {
  link = NO_LINK;
  /** The time of the event that is being tested, of the match, or of the timeout. */
  time = 0;

  constructor(public progress: Progress) {}

  eventsOf(step: number): Event[] {
    const { events, links } = this.progress;
    const found: Event[] = [];
    for (let link = this.link; link !== NO_LINK; link = links[link + 2])
      if (step === ANY_STEP || links[link + 1] === step) found.push(events[links[link]] as Event);
    return found.reverse();
  }

  latestEvent(): Event {
    return this.progress.events[this.progress.links[this.link]] as Event;
  }

  /** The event that is `back` places before a step's latest. */
  latestOf(step: number, back: number): Event | undefined {
    const { events, links } = this.progress;
    for (let link = this.link; link !== NO_LINK; link = links[link + 2])
      if ((step === ANY_STEP || links[link + 1] === step) && back-- === 0) return events[links[link]] as Event;
    return undefined;
  }

  /** The steps that have events, in the order in which they got their first. */
  toMap(stepNames: readonly string[]): Map<string, Event[]> {
    const { events, links } = this.progress;
    const path: number[] = [];
    for (let link = this.link; link !== NO_LINK; link = links[link + 2]) path.push(link);
    const match = new Map<string, Event[]>();
    for (let index = path.length - 1; index >= 0; index--) {
      const event = events[links[path[index]]] as Event;
      const name = stepNames[links[path[index] + 1]];
      const taken = match.get(name);
      if (taken) taken.push(event);
      else match.set(name, [event]);
    }
    return match;
  }
}
