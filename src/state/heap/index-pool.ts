import { grown } from "./grown.js";

/**
 * Hands out small numbers, in ascending order and round again. What is stored under them one after another then lies
 * together, which a list of free numbers would not give.
 */
export class IndexPool {
  private taken = new Uint8Array(16);
  private count = 0;
  private next = 0;

  take(): number {
    // A quarter is always free, so the search is short on average.
    if (++this.count * 4 > this.taken.length * 3) this.taken = grown(this.taken, (this.taken.length * 3) >> 1);
    const { taken } = this;
    let index = this.next;
    while (taken[index] === 1) index = index + 1 === taken.length ? 0 : index + 1;
    taken[index] = 1;
    this.next = index;
    return index;
  }

  release(index: number): void {
    this.taken[index] = 0;
    this.count--;
  }
}
