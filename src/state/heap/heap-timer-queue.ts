import type { ByteWriter } from "../../values/codec/bytes.js";
import { KEYS_THAT_STAY_CACHED } from "../../values/keys/key-table.js";
import { keysEqual, retainKey } from "../../values/keys/keys.js";
import { prefetched, prefetchIntegers } from "../../values/v8/prefetch.js";
import { type TimerDomain, writeTimerPart } from "../stored/entries.js";
import { type TimerQueue, UNSAVED } from "../timer-queue.js";
import { grown } from "./grown.js";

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
/** Or the complement of its index in the front. */
const HEAP_INDEX = 1;
/** Also chains the numbers that are free. */
const SAME_BUCKET = 2;
const NEXT_OF_KEY = 3;
const PREVIOUS_OF_KEY = 4;
/** 1 if it is in the hash table. */
const HASHED = 5;
/** Its time lies in the last two words, so that all of a timer is in one cache line. */
const WORDS = 8;
const timeAt = (timer: number) => timer * 4 + 3;

/** A key's newest timers are found through its list. All that come after this many are in the hash table. */
const LISTED = 4;

const FRONT = 64;
const frontSlots = new Int32Array(FRONT);

/**
 * A binary heap for the order, a list for each key, and a chained hash table for finding the timers of keys that have
 * many. All lie in typed arrays, so a timer allocates nothing and costs the garbage collector nothing.
 */
export class HeapTimerQueue implements TimerQueue {
  size = 0;
  private links = new Int32Array(16 * WORDS);
  private times = new Float64Array(this.links.buffer);
  private readonly namespaces: unknown[] = [undefined];
  private firstFree = 0;
  private heap = new Int32Array(16);
  private heapTimes = new Float64Array(16);
  private heapSize = 0;
  /** Timers that have left the heap and are yet to fire, in order. 0 where one was deleted. */
  private readonly front = new Int32Array(FRONT);
  private readonly frontTimes = new Float64Array(FRONT);
  private frontStart = 0;
  private frontEnd = 0;
  private buckets = new Int32Array(16);
  private firstOfKey = new Int32Array(16);
  /** Since the last `prefetch`. */
  private searches = 0;

  constructor(
    private readonly owner: SlotOwner,
    private readonly domain: TimerDomain,
  ) {}

  add(time: number, namespace: unknown): void {
    if (this.find(time, namespace) !== 0) return;
    const kept = retainKey(namespace);
    const slot = this.owner.holdSlot();
    const timer = this.allocate();
    if (slot >= this.firstOfKey.length) this.firstOfKey = grown(this.firstOfKey, slot * 2);
    const { links, firstOfKey } = this;
    const next = firstOfKey[slot];
    this.times[timeAt(timer)] = time;
    this.namespaces[timer] = kept;
    links[timer * WORDS + SLOT] = slot;
    links[timer * WORDS + NEXT_OF_KEY] = next;
    links[timer * WORDS + PREVIOUS_OF_KEY] = 0;
    links[next * WORDS + PREVIOUS_OF_KEY] = firstOfKey[slot] = timer;
    links[timer * WORDS + HASHED] = 0;
    let pushedOut = next;
    for (let place = 1; place < LISTED && pushedOut !== 0; place++) pushedOut = links[pushedOut * WORDS + NEXT_OF_KEY];
    if (pushedOut !== 0 && links[pushedOut * WORDS + HASHED] === 0) this.link(pushedOut);
    this.size++;
    this.siftUp(timer, time, this.heapSize++);
  }

  remove(time: number, namespace: unknown): void {
    const timer = this.find(time, namespace);
    if (timer !== 0) this.drop(timer);
  }

  nextTime(): number {
    if (this.isFrontNext()) return this.frontTimes[this.frontStart];
    return this.heapSize > 0 ? this.heapTimes[0] : NaN;
  }

  pop(): unknown {
    if (this.frontStart === this.frontEnd && this.heapSize >= KEYS_THAT_STAY_CACHED) this.fillFront();
    const timer = this.isFrontNext() ? this.front[this.frontStart] : this.heap[0];
    const namespace = this.namespaces[timer];
    this.owner.selectSlot(this.links[timer * WORDS + SLOT]);
    this.drop(timer);
    return namespace;
  }

  prefetch(slots: Int32Array, count: number): void {
    const isInDemand = this.searches * 2 > count;
    this.searches = 0;
    if (!isInDemand) return;
    const { firstOfKey, links, namespaces } = this;
    let seen = 0;
    for (let index = 0; index < count; index++) if (slots[index] < firstOfKey.length) seen ^= firstOfKey[slots[index]];
    for (let index = 0; index < count; index++) {
      const timer = slots[index] < firstOfKey.length ? firstOfKey[slots[index]] : 0;
      seen ^= links[timer * WORDS + SLOT] ^ links[timer * WORDS + WORDS - 1] ^ Number(namespaces[timer] === undefined);
    }
    prefetched.count = seen & 1;
  }

  writeParts(slot: number, writer: ByteWriter): void {
    if (slot >= this.firstOfKey.length) return;
    for (let timer = this.firstOfKey[slot]; timer !== 0; timer = this.links[timer * WORDS + NEXT_OF_KEY]) {
      const namespace = this.namespaces[timer];
      if (namespace !== UNSAVED) writeTimerPart(writer, this.domain, this.times[timeAt(timer)], namespace);
    }
  }

  /** Takes the earliest timers off the heap, so that what they will use can be fetched together. */
  private fillFront(): void {
    const { front, links, namespaces } = this;
    const count = (this.frontEnd = front.length);
    this.frontStart = 0;
    for (let index = 0; index < count; index++) {
      this.frontTimes[index] = this.heapTimes[0];
      front[index] = this.heap[0];
      this.leaveHeap(0);
      links[front[index] * WORDS + HEAP_INDEX] = ~index;
    }
    let seen = 0;
    for (let index = 0; index < count; index++) {
      frontSlots[index] = links[front[index] * WORDS + SLOT];
      seen ^= links[front[index] * WORDS + WORDS - 1] ^ Number(namespaces[front[index]] === undefined);
    }
    prefetched.count = seen & 1;
    prefetchIntegers(this.firstOfKey, frontSlots, count);
    this.owner.prefetchSlots(frontSlots, count);
  }

  private isFrontNext(): boolean {
    if (this.frontStart === this.frontEnd) return false;
    return this.heapSize === 0 || this.frontTimes[this.frontStart] <= this.heapTimes[0];
  }

  private allocate(): number {
    const free = this.firstFree;
    if (free !== 0) {
      this.firstFree = this.links[free * WORDS + SAME_BUCKET];
      return free;
    }
    const timer = this.namespaces.push(undefined) - 1;
    if (timer < this.heap.length) return timer;
    this.links = grown(this.links, timer * 2 * WORDS);
    this.times = new Float64Array(this.links.buffer);
    this.heap = grown(this.heap, timer * 2);
    this.heapTimes = grown(this.heapTimes, timer * 2);
    this.buckets = new Int32Array(timer * 2);
    for (let each = 1; each < timer; each++) if (this.links[each * WORDS + HASHED] === 1) this.link(each);
    return timer;
  }

  private bucketOf(slot: number, time: number): number {
    const mixed = Math.imul((time | 0) ^ Math.imul(slot, 0x85ebca6b), 0x9e3779b1);
    return (mixed ^ (mixed >>> 15)) & (this.buckets.length - 1);
  }

  private find(time: number, namespace: unknown): number {
    this.searches++;
    const slot = this.owner.findSlot();
    if (slot < 0 || slot >= this.firstOfKey.length) return 0;
    const { links } = this;
    let timer = this.firstOfKey[slot];
    for (let place = 0; place < LISTED && timer !== 0; place++, timer = links[timer * WORDS + NEXT_OF_KEY])
      if (this.matches(timer, time, namespace)) return timer;
    if (timer === 0) return 0;
    for (timer = this.buckets[this.bucketOf(slot, time)]; timer !== 0; timer = links[timer * WORDS + SAME_BUCKET])
      if (links[timer * WORDS + SLOT] === slot && this.matches(timer, time, namespace)) return timer;
    return 0;
  }

  private matches(timer: number, time: number, namespace: unknown): boolean {
    if (this.times[timeAt(timer)] !== time) return false;
    const own = this.namespaces[timer];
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

  /** The timer's key must be current. */
  private drop(timer: number): void {
    const { links } = this;
    const at = timer * WORDS;
    if (links[at + HASHED] === 1) this.unlink(timer);

    const next = links[at + NEXT_OF_KEY];
    const previous = links[at + PREVIOUS_OF_KEY];
    links[next * WORDS + PREVIOUS_OF_KEY] = previous;
    if (previous === 0) this.firstOfKey[links[at + SLOT]] = next;
    else links[previous * WORDS + NEXT_OF_KEY] = next;

    const index = links[at + HEAP_INDEX];
    if (index >= 0) this.leaveHeap(index);
    else this.leaveFront(~index);
    this.size--;
    this.namespaces[timer] = undefined;
    links[at + SAME_BUCKET] = this.firstFree;
    this.firstFree = timer;
    this.owner.releaseSlot();
  }

  private leaveFront(index: number): void {
    this.front[index] = 0;
    while (this.frontStart < this.frontEnd && this.front[this.frontStart] === 0) this.frontStart++;
  }

  private leaveHeap(index: number): void {
    const last = this.heap[--this.heapSize];
    const lastTime = this.heapTimes[this.heapSize];
    if (index < this.heapSize) this.siftUp(last, lastTime, this.sinkFrom(index, lastTime));
  }

  /** Puts a timer into the hole at `index`, or above it. */
  private siftUp(timer: number, time: number, index: number): void {
    for (let parent; index > 0 && this.heapTimes[(parent = (index - 1) >> 1)] > time; index = parent)
      this.place(this.heap[parent], this.heapTimes[parent], index);
    this.place(timer, time, index);
  }

  /** Moves the hole at `index` down to where nothing below is earlier than `time`. */
  private sinkFrom(index: number, time: number): number {
    const { heapTimes, heapSize: size } = this;
    for (let left = 2 * index + 1; left < size; left = 2 * index + 1) {
      const earlier = left + 1 < size && heapTimes[left + 1] < heapTimes[left] ? left + 1 : left;
      if (heapTimes[earlier] >= time) break;
      this.place(this.heap[earlier], heapTimes[earlier], index);
      index = earlier;
    }
    return index;
  }

  private place(timer: number, time: number, index: number): void {
    this.heap[index] = timer;
    this.heapTimes[index] = time;
    this.links[timer * WORDS + HEAP_INDEX] = index;
  }
}
