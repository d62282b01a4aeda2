import { KEYS_THAT_STAY_CACHED } from "../../values/keys/key-table.js";
import { grown } from "./grown.js";

// A timer's place is its index times four, plus one of these.
const IN_HEAP = 0;
const IN_FRONT = 1;
const IN_LATER = 2;

/** A heap of this size stays in the cache. */
const SMALL_HEAP = 1024;
/** About one in this many later timers moves to the heap at a time, which pays for looking at all of them. */
const SHARE = 16;
const SAMPLES = 64;
export const FRONT = 64;

/** Timers with their times, side by side. */
class Row {
  size = 0;
  timers = new Int32Array(FRONT);
  times = new Float64Array(FRONT);

  /** Returns the index of a new last item. */
  extend(): number {
    if (this.size === this.timers.length) {
      this.timers = grown(this.timers, 2 * this.size);
      this.times = grown(this.times, 2 * this.size);
    }
    return this.size++;
  }

  /** One of the times, which about `rank` others come before. */
  timeOfRank(rank: number): number {
    const { times, size } = this;
    const samples = Float64Array.from({ length: SAMPLES }, (_, index) => times[Math.floor((index * size) / SAMPLES)]);
    return samples.sort()[Math.floor((SAMPLES * rank) / size)];
  }
}

/**
 * Orders timers, which are numbers from 1, by time. A large binary heap would cost a cache miss on most of its levels.
 * So the heap has only the earliest, and the others lie unsorted, where adding and deleting take one step each.
 */
export class TimerOrder {
  private places = new Int32Array(16);
  /** Timers that have left the heap and are yet to fire, in order. 0 where one was deleted. */
  private readonly front = new Row();
  private frontStart = 0;
  private readonly heap = new Row();
  private readonly later = new Row();
  /** No timer in `later` is earlier. */
  private laterFrom = 0;

  /** `expect` is told of timers that will fire soon, so that what they will use can be fetched together. */
  constructor(private readonly expect: (timers: Int32Array) => void) {}

  add(timer: number, time: number): void {
    const { heap, later } = this;
    if (timer >= this.places.length) this.places = grown(this.places, 2 * timer);
    if (later.size > 0 ? time < this.laterFrom : heap.size < SMALL_HEAP) return this.siftUp(timer, time, heap.extend());
    if (later.size === 0) this.laterFrom = time;
    this.put(later, IN_LATER, later.extend(), timer, time);
  }

  remove(timer: number): void {
    const place = this.places[timer];
    if ((place & 3) === IN_FRONT) this.leaveFront(place >> 2);
    else if ((place & 3) === IN_HEAP) this.leaveHeap(place >> 2);
    else this.leaveLater(place >> 2);
  }

  /** NaN when there is no timer. */
  nextTime(): number {
    this.refill();
    if (this.isFrontNext()) return this.front.times[this.frontStart];
    return this.heap.size > 0 ? this.heap.times[0] : NaN;
  }

  /** Removes the earliest timer. */
  pop(): number {
    const { front, heap } = this;
    if (this.frontStart === front.size && heap.size + this.later.size >= KEYS_THAT_STAY_CACHED) this.fillFront();
    this.refill();
    const isFromFront = this.isFrontNext();
    const timer = isFromFront ? front.timers[this.frontStart] : heap.timers[0];
    if (isFromFront) this.leaveFront(this.frontStart);
    else this.leaveHeap(0);
    return timer;
  }

  private fillFront(): void {
    const { front, heap } = this;
    this.frontStart = 0;
    for (front.size = 0; front.size < FRONT; front.size++) {
      this.refill();
      const timer = heap.timers[0];
      const time = heap.times[0];
      this.leaveHeap(0);
      this.put(front, IN_FRONT, front.size, timer, time);
    }
    this.expect(front.timers);
  }

  private isFrontNext(): boolean {
    if (this.frontStart === this.front.size) return false;
    return this.heap.size === 0 || this.front.times[this.frontStart] <= this.heap.times[0];
  }

  /** Makes sure that no later timer comes before the top of the heap. */
  private refill(): void {
    if (this.later.size > 0 && (this.heap.size === 0 || this.heap.times[0] > this.laterFrom)) this.takeEarliest();
  }

  private takeEarliest(): void {
    const { heap, later } = this;
    const { size, timers, times } = later;
    const wanted = Math.max(SMALL_HEAP, size / SHARE);
    const limit = size > wanted ? later.timeOfRank(wanted) : Infinity;
    // Any number of timers may have the same time.
    let ties = wanted;
    for (let index = size - 1; index >= 0; index--) {
      if (times[index] > limit || (times[index] === limit && --ties < 0)) continue;
      this.siftUp(timers[index], times[index], heap.extend());
      this.leaveLater(index);
    }
    this.laterFrom = limit;
  }

  private leaveLater(index: number): void {
    const { later } = this;
    const last = --later.size;
    if (index < last) this.put(later, IN_LATER, index, later.timers[last], later.times[last]);
  }

  private leaveFront(index: number): void {
    const { timers, size } = this.front;
    timers[index] = 0;
    while (this.frontStart < size && timers[this.frontStart] === 0) this.frontStart++;
  }

  private leaveHeap(index: number): void {
    const { heap } = this;
    const last = --heap.size;
    const time = heap.times[last];
    if (index < last) this.siftUp(heap.timers[last], time, this.sinkFrom(index, time));
  }

  /** Puts a timer into the hole at `index`, or above it. */
  private siftUp(timer: number, time: number, index: number): void {
    const { heap } = this;
    const { timers, times } = heap;
    for (let parent; index > 0 && times[(parent = (index - 1) >> 1)] > time; index = parent)
      this.put(heap, IN_HEAP, index, timers[parent], times[parent]);
    this.put(heap, IN_HEAP, index, timer, time);
  }

  /** Moves the hole at `index` down to where nothing below is earlier than `time`. */
  private sinkFrom(index: number, time: number): number {
    const { places } = this;
    const { timers, times, size } = this.heap;
    for (let left = 2 * index + 1; left < size; left = 2 * index + 1) {
      // Without a branch, which would be guessed wrong half of the time. At `size` lies `time` itself.
      const earlier = left + +(times[left + 1] < times[left]);
      if (times[earlier] >= time) break;
      times[index] = times[earlier];
      places[(timers[index] = timers[earlier])] = 4 * index + IN_HEAP;
      index = earlier;
    }
    return index;
  }

  private put(row: Row, kind: number, index: number, timer: number, time: number): void {
    row.timers[index] = timer;
    row.times[index] = time;
    this.places[timer] = 4 * index + kind;
  }
}
