import { Fifo } from "../fifo.js";

/** Requests whose results may leave in any order, and what follows them. */
export interface Segment<Result> {
  unanswered: number;
  readonly answered: Result[];
  /** Watermarks and changes of idleness, which no result may cross. */
  readonly after: (() => void)[];
}

/** Decides when results may leave. Ordered output is the case of one request to a segment. */
export class ResultQueue<Result> {
  private readonly segments = new Fifo<Segment<Result>>();
  private last: Segment<Result> | undefined;

  constructor(private readonly ordered: boolean) {}

  get isEmpty(): boolean {
    return this.segments.length === 0;
  }

  /** Keeps a place for a request, to be passed to `answer`. */
  reserve(): Segment<Result> {
    if (this.isEmpty || this.ordered || this.last!.after.length > 0)
      this.segments.push((this.last = { unanswered: 0, answered: [], after: [] }));
    this.last!.unanswered++;
    return this.last!;
  }

  answer(place: Segment<Result>, result: Result): void {
    place.unanswered--;
    place.answered.push(result);
  }

  /** Runs `action` once the results of all earlier requests have left. */
  afterAll(action: () => void): void {
    if (this.isEmpty) action();
    else this.last!.after.push(action);
  }

  release(emit: (result: Result) => void): void {
    for (let head; (head = this.segments.peek());) {
      for (const result of head.answered.splice(0)) emit(result);
      if (head.unanswered > 0) return;
      this.segments.shift();
      for (const action of head.after) action();
    }
  }
}
