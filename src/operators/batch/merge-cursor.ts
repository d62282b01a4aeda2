import { compareKeys, EntryCursor } from "./entries.js";

/** Orders records whose key bytes are equal. Both come from `input`. */
export type TieBreak = (a: any, b: any, input: number) => number;

const NOT_READ = Symbol();

/** Merges sorted cursors. Equal entries come in the order of their cursors. */
export class MergeCursor extends EntryCursor {
  /** A binary heap of indices into `cursors`. */
  private heap: number[] | undefined;
  /** Each cursor's current record, once a tie has needed it. */
  private readonly heads: unknown[];

  constructor(
    private readonly cursors: readonly EntryCursor[],
    private readonly tieBreak: TieBreak | undefined,
  ) {
    super(cursors[0].reader);
    this.heads = cursors.map(() => NOT_READ);
  }

  next(): boolean {
    let { heap } = this;
    if (heap === undefined) {
      heap = this.heap = [...this.cursors.keys()].filter((index) => this.cursors[index].next());
      heap.sort((a, b) => this.compare(a, b));
    } else if (heap.length > 0) {
      this.heads[heap[0]] = NOT_READ;
      const moved = this.cursors[heap[0]].next() ? heap[0] : heap.pop()!;
      if (heap.length > 0) this.sink(heap, moved);
    }
    if (heap.length === 0) return false;
    const first = this.cursors[heap[0]];
    this.reader = first.reader;
    this.start = first.start;
    return true;
  }

  private sink(heap: number[], cursor: number): void {
    let at = 0;
    for (let child = 1; child < heap.length; at = child, child = 2 * at + 1) {
      if (child + 1 < heap.length && this.compare(heap[child + 1], heap[child]) < 0) child++;
      if (this.compare(cursor, heap[child]) < 0) break;
      heap[at] = heap[child];
    }
    heap[at] = cursor;
  }

  private compare(a: number, b: number): number {
    const left = this.cursors[a];
    const right = this.cursors[b];
    const order = compareKeys(left.reader.view, left.start, right.reader.view, right.start, 0);
    return order || this.tieBreak?.(this.head(a), this.head(b), left.input) || a - b;
  }

  private head(index: number): unknown {
    if (this.heads[index] === NOT_READ) this.heads[index] = this.cursors[index].value();
    return this.heads[index];
  }
}
