/** With the byte before it, a string this long fits three words. */
const LONGEST = 11;
const BITS = 6;
/** How many more misses than hits it takes to give up, and how many strings then pass before the next try. */
const PATIENCE = 200;
const PAUSE = 100_000;

/**
 * The short strings of one field, if they are few, as those of a status are. Each that is found here is one object less
 * to make and, if the record is kept, to collect.
 */
export class CommonStrings {
  private readonly words = new Int32Array(4 << BITS);
  private readonly strings = Array.from({ length: 1 << BITS }, () => "");
  /** Negative during a pause. */
  private credit = PATIENCE;

  /** `view` has a byte for each of the `characters`. The one before `start` must depend on the length at most. */
  read(view: DataView, characters: string, start: number, length: number): string {
    if (this.credit < 0 && ++this.credit === 0) this.credit = PATIENCE;
    return this.credit < 0 || length > LONGEST || start + 3 > characters.length
      ? characters.substring(start, start + length)
      : this.lookUp(view, characters, start, length);
  }

  private lookUp(view: DataView, characters: string, start: number, length: number): string {
    const { words, strings } = this;
    const first = view.getInt32(start - 1, true) << (8 * Math.max(0, 3 - length));
    const middle = length > 7 ? view.getInt32(start + 3, true) : 0;
    const last = length > 3 ? view.getInt32(start + length - 4, true) : 0;
    const index = Math.imul(first + middle + Math.imul(last, 0x85ebca6b), 0x9e3779b1) >>> (32 - BITS);
    const at = 4 * index;
    if (words[at] === first && words[at + 1] === middle && words[at + 2] === last && words[at + 3] === length) {
      this.credit = Math.min(this.credit + 1, PATIENCE);
      return strings[index];
    }
    if (--this.credit === 0) this.credit = -PAUSE;
    words[at] = first;
    words[at + 1] = middle;
    words[at + 2] = last;
    words[at + 3] = length;
    return (strings[index] = characters.substring(start, start + length));
  }
}
