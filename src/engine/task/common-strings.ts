import type { BatchReader } from "./batch-bytes.js";

/** With its tag, a string this long fits two words. */
const LONGEST = 7;
const BITS = 6;
/** How many more misses than hits it takes to give up, and how many strings then pass before the next try. */
const PATIENCE = 200;
const PAUSE = 100_000;

/**
 * The short strings of one field, if they are few, as those of a status are. Each that is found here is one object less
 * to make and, if the record is kept, to collect.
 */
export class CommonStrings {
  private readonly words = new Int32Array(2 << BITS);
  private readonly strings = Array.from({ length: 1 << BITS }, () => "");
  /** Negative during a pause. */
  private credit = PATIENCE;

  /** The byte before `start` is a tag that stands for the length. */
  read(reader: BatchReader, start: number, length: number): string {
    if (this.credit < 0 && ++this.credit === 0) this.credit = PATIENCE;
    return this.credit < 0 || length > LONGEST || start + 3 > reader.characters.length
      ? reader.characters.substring(start, start + length)
      : this.lookUp(reader, start, length);
  }

  private lookUp({ view, characters }: BatchReader, start: number, length: number): string {
    const { words, strings } = this;
    const first = view.getInt32(start - 1, true) << (8 * Math.max(0, 3 - length));
    const second = length > 3 ? view.getInt32(start + length - 4, true) : 0;
    const at = Math.imul(first + Math.imul(second, 0x85ebca6b), 0x9e3779b1) >>> (32 - BITS);
    if (words[2 * at] === first && words[2 * at + 1] === second && strings[at].length === length) {
      this.credit = Math.min(this.credit + 1, PATIENCE);
      return strings[at];
    }
    if (--this.credit === 0) this.credit = -PAUSE;
    words[2 * at] = first;
    words[2 * at + 1] = second;
    return (strings[at] = characters.substring(start, start + length));
  }
}
