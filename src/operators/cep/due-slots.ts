import { grown } from "../../state/heap/grown.js";

/** Slots by time, earliest first. A binary heap whose entries cannot be found or deleted, so it touches nothing else. */
export class DueSlots {
  private slots = new Int32Array(16);
  private times = new Float64Array(16);
  private size = 0;

  /** NaN when it is empty, so that no comparison with it holds. */
  nextTime(): number {
    return this.size > 0 ? this.times[0] : NaN;
  }

  add(slot: number, time: number): void {
    if (this.size === this.slots.length) {
      this.slots = grown(this.slots, 2 * this.size);
      this.times = grown(this.times, 2 * this.size);
    }
    this.rise(slot, time, this.size++);
  }

  pop(): number {
    const { slots, times } = this;
    const first = slots[0];
    const last = --this.size;
    let hole = 0;
    for (let child = 1; child < last; child = 2 * hole + 1) {
      child += Number(times[child + 1] < times[child]);
      slots[hole] = slots[child];
      times[hole] = times[child];
      hole = child;
    }
    if (hole < last) this.rise(slots[last], times[last], hole);
    return first;
  }

  private rise(slot: number, time: number, hole: number): void {
    const { slots, times } = this;
    for (let parent; hole > 0 && times[(parent = (hole - 1) >> 1)] > time; hole = parent) {
      slots[hole] = slots[parent];
      times[hole] = times[parent];
    }
    slots[hole] = slot;
    times[hole] = time;
  }
}
