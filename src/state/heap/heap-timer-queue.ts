import type { ByteWriter } from "../../values/codec/bytes.js";
import { keysEqual, retainKey } from "../../values/keys/keys.js";
import { prefetched } from "../../values/v8/prefetch.js";
import { type TimerDomain, writeTimerPart } from "../stored/entries.js";
import { type TimerQueue, UNSAVED } from "../timer-queue.js";
import { grown } from "./grown.js";
import { FRONT, TimerOrder } from "./timer-order.js";

/** What the queue needs of its store. A timer keeps its key's slot alive. */
export interface SlotOwner {
  findSlot(): number;
  holdSlot(): number;
  releaseSlot(): void;
  selectSlot(slot: number): void;
  /** Reads the keys in these slots and their state into the processor's cache. */
  prefetchSlots(slots: Int32Array, count: number): void;
}

// A timer is a number from 1, and has these words in `links`. In a link, 0 is no timer.
const SLOT = 0;
/** 1 if it has a namespace. */
const NAMED = 1;
/** Also chains the numbers that are free. */
const SAME_BUCKET = 2;
const NEXT_OF_KEY = 3;
const PREVIOUS_OF_KEY = 4;
/** 1 if it is in the hash table. */
const HASHED = 5;
/** Its time lies in the last two words, so that all of a timer is in one cache line. */
const WORDS = 8;
const timeAt = (timer: number) => timer * 4 + 3;

// A key has these words in `heads`, and then a time that none of its timers is later than. Most keys set the same timer
// again and again, or ever later ones, and that time settles both cases without a look at any timer.
const FIRST = 0;
/** Twice the number of its timers, plus 1 if one without a namespace has that very time. */
const COUNT = 1;
const HEAD_WORDS = 4;
const latestAt = (slot: number) => slot * 2 + 1;

/** A key's newest timers are found through its list. All that come after this many are in the hash table. */
const LISTED = 4;

const frontSlots = new Int32Array(FRONT);

/**
 * The order of timers, a list for each key, and a chained hash table for finding the timers of keys that have many. All
 * lie in typed arrays, so a timer allocates nothing and costs the garbage collector nothing.
 */
export class HeapTimerQueue implements TimerQueue {
  size = 0;
  private readonly order = new TimerOrder((timers) => this.prefetchDue(timers));
  private links = new Int32Array(16 * WORDS);
  private times = new Float64Array(this.links.buffer);
  private readonly namespaces: unknown[] = [undefined];
  private firstFree = 0;
  private buckets = new Int32Array(16);
  private heads = new Int32Array(16 * HEAD_WORDS);
  private latest = new Float64Array(this.heads.buffer);
  /** Since the last `prefetch`: how often a key's head was needed, and how often its list. */
  private headUses = 0;
  private listUses = 0;

  constructor(
    private readonly owner: SlotOwner,
    private readonly domain: TimerDomain,
  ) {}

  add(time: number, namespace: unknown): void {
    const slot = this.slotWithTimers();
    if (slot >= 0 && time <= this.latest[latestAt(slot)]) {
      const isLatest = time === this.latest[latestAt(slot)] && (this.heads[slot * HEAD_WORDS + COUNT] & 1) === 1;
      if ((isLatest && namespace === undefined) || this.find(slot, time, namespace) !== 0) return;
    }
    this.insert(time, retainKey(namespace));
  }

  remove(time: number, namespace: unknown): void {
    const slot = this.slotWithTimers();
    const timer = slot < 0 ? 0 : this.find(slot, time, namespace);
    if (timer === 0) return;
    this.order.remove(timer);
    this.drop(timer);
  }

  nextTime(): number {
    return this.order.nextTime();
  }

  pop(): unknown {
    const timer = this.order.pop();
    const namespace = this.namespaceOf(timer);
    this.owner.selectSlot(this.links[timer * WORDS + SLOT]);
    this.drop(timer);
    return namespace;
  }

  prefetch(slots: Int32Array, count: number): void {
    const { headUses, listUses, heads, links } = this;
    this.headUses = this.listUses = 0;
    if (headUses * 4 > count) this.prefetchHeads(slots, count);
    if (listUses * 2 <= count) return;
    let seen = 0;
    for (let index = 0; index < count; index++) {
      const timer = slots[index] * HEAD_WORDS < heads.length ? heads[slots[index] * HEAD_WORDS + FIRST] : 0;
      seen ^= links[timer * WORDS + SLOT] ^ links[timer * WORDS + WORDS - 1];
    }
    prefetched.count = seen & 1;
  }

  writeParts(slot: number, writer: ByteWriter): void {
    const { heads, links } = this;
    if (slot * HEAD_WORDS >= heads.length) return;
    for (let timer = heads[slot * HEAD_WORDS + FIRST]; timer !== 0; timer = links[timer * WORDS + NEXT_OF_KEY]) {
      const namespace = this.namespaceOf(timer);
      if (namespace !== UNSAVED) writeTimerPart(writer, this.domain, this.times[timeAt(timer)], namespace);
    }
  }

  private prefetchDue(timers: Int32Array): void {
    const { links, namespaces } = this;
    let seen = 0;
    for (let index = 0; index < FRONT; index++) {
      frontSlots[index] = links[timers[index] * WORDS + SLOT];
      seen ^= links[timers[index] * WORDS + WORDS - 1] ^ Number(namespaces[timers[index]] === null);
    }
    prefetched.count = seen & 1;
    this.prefetchHeads(frontSlots, FRONT);
    this.owner.prefetchSlots(frontSlots, FRONT);
  }

  private prefetchHeads(slots: Int32Array, count: number): void {
    const { heads } = this;
    let seen = 0;
    for (let index = 0; index < count; index++)
      if (slots[index] * HEAD_WORDS < heads.length) seen ^= heads[slots[index] * HEAD_WORDS];
    prefetched.count = seen & 1;
  }

  /** The current key's slot, or -1 if it has no timers. */
  private slotWithTimers(): number {
    this.headUses++;
    const slot = this.owner.findSlot();
    const head = slot * HEAD_WORDS;
    return slot >= 0 && head < this.heads.length && this.heads[head + COUNT] !== 0 ? slot : -1;
  }

  private insert(time: number, namespace: unknown): void {
    const slot = this.owner.holdSlot();
    const timer = this.allocate();
    const at = timer * WORDS;
    const head = slot * HEAD_WORDS;
    if (head >= this.heads.length) {
      this.heads = grown(this.heads, head * 2);
      this.latest = new Float64Array(this.heads.buffer);
    }
    const { links, heads, latest } = this;
    const next = heads[head + FIRST];
    this.times[timeAt(timer)] = time;
    if (namespace !== undefined) this.namespaces[timer] = namespace;
    links[at + SLOT] = slot;
    links[at + NAMED] = namespace === undefined ? 0 : 1;
    links[at + NEXT_OF_KEY] = next;
    links[at + PREVIOUS_OF_KEY] = links[at + HASHED] = 0;
    links[next * WORDS + PREVIOUS_OF_KEY] = heads[head + FIRST] = timer;
    let count = heads[head + COUNT];
    if (count === 0 || time > latest[latestAt(slot)]) {
      latest[latestAt(slot)] = time;
      count &= ~1;
    }
    heads[head + COUNT] = (count + 2) | (namespace === undefined && time === latest[latestAt(slot)] ? 1 : 0);
    if (count >= 2 * LISTED) this.hashPushedOut(next);
    this.size++;
    this.order.add(timer, time);
  }

  /** `second` is the second timer of a list that has just grown at its start. */
  private hashPushedOut(second: number): void {
    let timer = second;
    for (let place = 1; place < LISTED; place++) timer = this.links[timer * WORDS + NEXT_OF_KEY];
    if (this.links[timer * WORDS + HASHED] === 0) this.link(timer);
  }

  private allocate(): number {
    const free = this.firstFree;
    if (free !== 0) {
      this.firstFree = this.links[free * WORDS + SAME_BUCKET];
      return free;
    }
    const timer = this.namespaces.push(undefined) - 1;
    if (timer < this.buckets.length) return timer;
    this.links = grown(this.links, timer * 2 * WORDS);
    this.times = new Float64Array(this.links.buffer);
    this.buckets = new Int32Array(timer * 2);
    for (let each = 1; each < timer; each++) if (this.links[each * WORDS + HASHED] === 1) this.link(each);
    return timer;
  }

  private bucketOf(slot: number, time: number): number {
    const mixed = Math.imul((time | 0) ^ Math.imul(slot, 0x85ebca6b), 0x9e3779b1);
    return (mixed ^ (mixed >>> 15)) & (this.buckets.length - 1);
  }

  private find(slot: number, time: number, namespace: unknown): number {
    this.listUses++;
    const { links } = this;
    let timer = this.heads[slot * HEAD_WORDS + FIRST];
    for (let place = 0; place < LISTED && timer !== 0; place++, timer = links[timer * WORDS + NEXT_OF_KEY])
      if (this.matches(timer, time, namespace)) return timer;
    if (timer === 0) return 0;
    for (timer = this.buckets[this.bucketOf(slot, time)]; timer !== 0; timer = links[timer * WORDS + SAME_BUCKET])
      if (links[timer * WORDS + SLOT] === slot && this.matches(timer, time, namespace)) return timer;
    return 0;
  }

  private namespaceOf(timer: number): unknown {
    return this.links[timer * WORDS + NAMED] === 0 ? undefined : this.namespaces[timer];
  }

  private matches(timer: number, time: number, namespace: unknown): boolean {
    if (this.times[timeAt(timer)] !== time) return false;
    const own = this.namespaceOf(timer);
    return own === undefined ? namespace === undefined || namespace === null : keysEqual(own, namespace);
  }

  private link(timer: number): void {
    const bucket = this.bucketOf(this.links[timer * WORDS + SLOT], this.times[timeAt(timer)]);
    this.links[timer * WORDS + SAME_BUCKET] = this.buckets[bucket];
    this.links[timer * WORDS + HASHED] = 1;
    this.buckets[bucket] = timer;
  }

  private unlink(timer: number): void {
    const { links } = this;
    const at = timer * WORDS;
    const bucket = this.bucketOf(links[at + SLOT], this.times[timeAt(timer)]);
    let before = this.buckets[bucket];
    if (before === timer) {
      this.buckets[bucket] = links[at + SAME_BUCKET];
    } else {
      while (links[before * WORDS + SAME_BUCKET] !== timer) before = links[before * WORDS + SAME_BUCKET];
      links[before * WORDS + SAME_BUCKET] = links[at + SAME_BUCKET];
    }
  }

  /** For a timer that has left the order. Its key must be current. */
  private drop(timer: number): void {
    const { links, heads } = this;
    const at = timer * WORDS;
    if (links[at + HASHED] === 1) this.unlink(timer);

    const slot = links[at + SLOT];
    const next = links[at + NEXT_OF_KEY];
    const previous = links[at + PREVIOUS_OF_KEY];
    links[next * WORDS + PREVIOUS_OF_KEY] = previous;
    if (previous === 0) heads[slot * HEAD_WORDS + FIRST] = next;
    else links[previous * WORDS + NEXT_OF_KEY] = next;

    heads[slot * HEAD_WORDS + COUNT] -= 2;
    if (links[at + NAMED] === 1) this.namespaces[timer] = undefined;
    else if (this.times[timeAt(timer)] === this.latest[latestAt(slot)]) heads[slot * HEAD_WORDS + COUNT] &= ~1;
    this.size--;
    links[at + SAME_BUCKET] = this.firstFree;
    this.firstFree = timer;
    this.owner.releaseSlot();
  }
}
