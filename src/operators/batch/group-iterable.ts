import { FlinkError } from "../../errors/flink-error.js";
import type { EntryCursor } from "./entries.js";
import type { SortedRecords } from "./external-sorter.js";

const DONE: IteratorResult<unknown> = { done: true, value: undefined };

/** A group as users' functions see it: it may be larger than memory, so it can be walked once only. */
abstract class OnePass implements IterableIterator<unknown> {
  private walked = false;

  abstract next(): IteratorResult<unknown>;

  [Symbol.iterator](): this {
    if (!this.walked) return ((this.walked = true), this);
    throw new FlinkError("The records of a group can be iterated over only once.", {
      hint: "To go over them again, keep them in an array: const records = [...values].",
    });
  }
}

/** The records from the current one to the end of its group; or none. */
export class SortedGroup extends OnePass {
  constructor(
    private readonly records: SortedRecords,
    private ended: boolean,
  ) {
    super();
  }

  next(): IteratorResult<unknown> {
    if (this.ended) return DONE;
    const value = this.records.value();
    this.skip();
    return { done: false, value };
  }

  /** Passes over one record, and says whether there was one. */
  skip(): boolean {
    if (this.ended) return false;
    this.records.advance();
    this.ended = this.records.startsGroup;
    return true;
  }
}

export class BufferedGroup extends OnePass {
  constructor(private cursor: EntryCursor | undefined) {
    super();
  }

  next(): IteratorResult<unknown> {
    return this.cursor?.next() ? { done: false, value: this.cursor.value() } : DONE;
  }

  /** The buffer is about to hold another group. */
  end(): void {
    this.cursor = undefined;
  }
}
