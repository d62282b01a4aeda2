import { bytes, cursor, isDigit, view } from "../../../values/text/json-bytes.js";
import { isValidDate, MILLIS_PER_DAY, toEpochDay } from "../../types/calendar.js";

const [QUOTE, MINUS, DOT, ZERO, COLON] = Buffer.from('"-.0:');

/** The two digits at `at`, or a negative number. */
function pair(at: number): number {
  const tens = bytes[at] - ZERO;
  const ones = bytes[at + 1] - ZERO;
  return (tens | (9 - tens) | ones | (9 - ones)) < 0 ? -1 : tens * 10 + ones;
}

/** Reads `"yyyy-MM-dd HH:mm:ss"`, with up to three digits of a fraction, as milliseconds. */
export class TimestampReader {
  /** The first 17 characters of the last one, whose minute the next mostly shares. */
  private readonly known = new Int32Array(4);
  private minute = NaN;

  constructor(
    private readonly separator: number,
    private readonly allowsZ: boolean,
  ) {}

  read(at: number): number | undefined {
    const { known } = this;
    if (bytes[at] !== QUOTE || bytes[at + 17] !== COLON) return undefined;
    if (
      view.getInt32(at + 13, true) !== known[3] ||
      view.getInt32(at + 9, true) !== known[2] ||
      view.getInt32(at + 5, true) !== known[1] ||
      view.getInt32(at + 1, true) !== known[0]
    )
      this.learn(at + 1);
    const second = pair(at + 18);
    if (second < 0 || second > 59 || Number.isNaN(this.minute)) return undefined;
    let millis = second * 1000;
    let end = at + 20;
    if (bytes[end] === DOT) {
      if (!isDigit(bytes[++end])) return undefined;
      millis += (bytes[end++] - ZERO) * 100;
      if (isDigit(bytes[end])) millis += (bytes[end++] - ZERO) * 10;
      if (isDigit(bytes[end])) millis += bytes[end++] - ZERO;
    }
    if (this.allowsZ && bytes[end] === 90) end++;
    if (bytes[end] !== QUOTE) return undefined;
    cursor[0] = end + 1;
    return this.minute + millis;
  }

  private learn(at: number): void {
    for (let word = 0; word < 4; word++) this.known[word] = view.getInt32(at + 4 * word, true);
    const [century, years, month, day] = [pair(at), pair(at + 2), pair(at + 5), pair(at + 8)];
    const [hour, minute] = [pair(at + 11), pair(at + 14)];
    const year = century * 100 + years;
    const isValid =
      bytes[at + 4] === MINUS &&
      bytes[at + 7] === MINUS &&
      bytes[at + 10] === this.separator &&
      bytes[at + 13] === COLON &&
      (century | years | hour | minute | (23 - hour) | (59 - minute)) >= 0 &&
      isValidDate(year, month, day);
    this.minute = isValid ? toEpochDay(year, month, day) * MILLIS_PER_DAY + (hour * 60 + minute) * 60_000 : NaN;
  }
}
