import { LayoutCode } from "../codec/layouts.js";
import { CommonStrings } from "./common-strings.js";
import {
  bytes,
  copyOut,
  cursor,
  differenceCode,
  plainEnd,
  readBoolean,
  readDouble,
  readInteger,
  readNull,
  scalarEnd,
  view,
} from "./json-bytes.js";

/**
 * Parses the loaded text, or a line of it, if that differs from a sample only in its scalars, in the lengths of its
 * arrays, and in nulls. Any other, valid or not, gives undefined.
 */
export type LayoutParser = (text: string, start: number, end: number) => unknown;

/** V8 does not optimize a function beyond some size. */
const MOST_KEYS = 100;
const DEEPEST = 8;
/** V8 copies substrings up to this length. A longer one would keep the whole text alive. */
const LONGEST_COPIED = 12;
const KEY = /\s*"([^"\\]*)"\s*:\s*/y;
const AFTER_MEMBER = /\s*([,}])/y;
const [QUOTE, COMMA, OPEN_ARRAY, CLOSE_ARRAY] = Buffer.from('",[]');
const BLOCK = { bytes: "bytes", view: "view" };

const parseBuiltIn = JSON.parse;

function plainString(text: string, at: number, common: CommonStrings): string | undefined {
  if (bytes[at++] !== QUOTE) return undefined;
  const end = plainEnd(at);
  if (bytes[end] !== QUOTE) return undefined;
  cursor[0] = end + 1;
  return end - at > LONGEST_COPIED ? copyOut(at, end) : common.read(view, text, at, end - at);
}

/** `readInteger` has no negative zero. */
function integer(at: number): number | undefined {
  const value = readInteger(at, 15);
  return value === 0 && cursor[0] > at + 1 ? -0 : value;
}

/** For a value that is not of the sample's kind. */
function anyScalar(text: string, at: number, common: CommonStrings): unknown {
  if (bytes[at] !== QUOTE) return readDouble(text, at) ?? readBoolean(at) ?? readNull(at);
  const plain = plainString(text, at, common);
  if (plain !== undefined) return plain;
  const end = (cursor[0] = scalarEnd(at));
  return end < 0 ? undefined : parseBuiltIn(text.substring(at, end));
}

function afterSpace(at: number): number {
  while (bytes[at] === 32 || bytes[at] === 10 || bytes[at] === 13 || bytes[at] === 9) at++;
  return at;
}

class BeyondLayouts extends Error {}

/** Walks the sample. Each method gives an expression that reads a value at `at`, and leaves its end in `cursor`. */
class ParserWriter {
  private readonly code = new LayoutCode({
    bytes,
    view,
    cursor,
    CommonStrings,
    plainString,
    integer,
    readNull,
    anyScalar,
    afterSpace,
  });
  private at = afterSpace(0);
  private keys = 0;

  constructor(private readonly sample: string) {}

  write(): LayoutParser {
    return this.code.compile(`(text, start, end) => {
      const at = afterSpace(start);
      const value = ${this.value(0)};
      return value !== undefined && cursor[0] <= end && afterSpace(cursor[0]) >= end ? value : undefined;
    }`);
  }

  private value(depth: number): string {
    if (depth > DEEPEST) throw new BeyondLayouts();
    const first = this.sample[this.at];
    if (first !== "{" && first !== "[") return this.scalar();
    const read = this.code.define(first === "{" ? this.object(depth) : this.array(depth));
    return `${read}(text, at) ?? readNull(at)`;
  }

  private scalar(): string {
    const token = this.sample.slice(this.at, (this.at = scalarEnd(this.at)));
    const common = this.code.define("new CommonStrings()");
    const any = `anyScalar(text, at, ${common})`;
    if (token.startsWith('"')) return `plainString(text, at, ${common}) ?? ${any}`;
    return /^-?\d+$/.test(token) ? `integer(at) ?? ${any}` : any;
  }

  private object(depth: number): string {
    const steps: string[] = [];
    const keys: string[] = [];
    let fixedFrom = this.at++;
    const expectFixedText = () =>
      steps.push(`if (${differenceCode(fixedFrom, this.at, BLOCK)}) return undefined; at += ${this.at - fixedFrom};`);
    for (let next = this.take(AFTER_MEMBER); next !== "}"; next = this.take(AFTER_MEMBER)) {
      const key = this.take(KEY);
      if (key === undefined || keys.includes(key) || ++this.keys > MOST_KEYS) throw new BeyondLayouts();
      expectFixedText();
      const name = `v${keys.push(key)}`;
      steps.push(`const ${name} = ${this.value(depth + 1)};`);
      steps.push(`if (${name} === undefined) return undefined; at = cursor[0];`);
      fixedFrom = this.at;
    }
    expectFixedText();
    const fields = keys.map((_, index) => `v${index + 1}`);
    const result = this.code.construction({ type: "Object", keys, parts: [] }, fields, {});
    return `(text, at) => { ${steps.join("\n")} cursor[0] = at; ${result} }`;
  }

  /** All items are expected to be like the sample's first. */
  private array(depth: number): string {
    this.at = afterSpace(this.at + 1);
    const isEmpty = bytes[this.at] === CLOSE_ARRAY;
    const item = isEmpty ? `anyScalar(text, at, ${this.code.define("new CommonStrings()")})` : this.value(depth + 1);
    for (let open = 1; open > 0;) {
      const next = this.sample[this.at];
      if (next === "[" || next === "]") open += next === "[" ? 1 : -1;
      this.at = next === '"' ? scalarEnd(this.at) : this.at + 1;
    }
    // An array that has grown has room to spare, which a copy has not.
    return `(text, at) => {
      if (bytes[at] !== ${OPEN_ARRAY}) return undefined;
      const items = [];
      if (bytes[(at = afterSpace(at + 1))] !== ${CLOSE_ARRAY}) {
        for (; ; at = afterSpace(at + 1)) {
          const item = ${item};
          if (item === undefined) return undefined;
          items.push(item);
          if (bytes[(at = afterSpace(cursor[0]))] !== ${COMMA}) break;
        }
        if (bytes[at] !== ${CLOSE_ARRAY}) return undefined;
      }
      cursor[0] = at + 1;
      return items.slice();
    }`;
  }

  private take(pattern: RegExp): string | undefined {
    pattern.lastIndex = this.at;
    const match = pattern.exec(this.sample);
    if (match) this.at = pattern.lastIndex;
    return match?.[1];
  }
}

/** The sample must be loaded, and be valid JSON. Gives undefined if it is too large, or has odd keys. */
export function layoutParser(sample: string): LayoutParser | undefined {
  try {
    return new ParserWriter(sample).write();
  } catch (error) {
    if (error instanceof BeyondLayouts) return undefined;
    throw error;
  }
}
