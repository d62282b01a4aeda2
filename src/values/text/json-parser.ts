import { loadLatin1 } from "./json-bytes.js";
import { layoutParser, type LayoutParser } from "./json-layout.js";
import { recentLines } from "./recent-lines.js";

const LONGEST_TEXT = 1 << 14;
const MOST_LAYOUTS = 6;
/** Generated code is slow until V8 has compiled it, which a few texts do not repay. */
export const FIRST_LESSON = 2000;
/** How many more misses than hits it takes to give up, and how many texts then pass before the next try. */
const PATIENCE = 1000;
const PAUSE = 200_000;

const parseBuiltIn = JSON.parse;

/**
 * `JSON.parse` for one place in a program, whose texts mostly have a few layouts. Code that is generated for those knows
 * the keys beforehand, and takes less than half the time. All else goes to the built-in, which alone reports errors.
 */
export class JsonParser {
  private readonly layouts: LayoutParser[] = [];
  /** Negative during a pause. */
  private credit = -FIRST_LESSON;
  private misses = 0;
  private nextLesson = 1;

  parse(text: string): unknown {
    if (this.credit < 0) {
      if (++this.credit === 0) this.credit = PATIENCE;
      return parseBuiltIn(text);
    }
    const isShort = text.length <= LONGEST_TEXT;
    const found = isShort ? recentLines.startOf(text) : -1;
    const isLoaded = found >= 0 || (isShort && loadLatin1(text));
    const whole = found >= 0 ? recentLines.block : text;
    const start = Math.max(found, 0);
    for (let index = 0; isLoaded && index < this.layouts.length; index++) {
      const value = this.layouts[index](whole, start, start + text.length);
      if (value === undefined) continue;
      if (this.credit < PATIENCE) this.credit++;
      return value;
    }
    if (--this.credit === 0) this.credit = -PAUSE;
    const value = parseBuiltIn(text);
    if (isLoaded && ++this.misses === this.nextLesson) this.learn(text);
    return value;
  }

  private learn(sample: string): void {
    loadLatin1(sample);
    const layout = layoutParser(sample);
    if (layout) this.layouts.push(layout);
    if (this.layouts.length < MOST_LAYOUTS) this.nextLesson = 3 * this.misses + 16;
  }
}
