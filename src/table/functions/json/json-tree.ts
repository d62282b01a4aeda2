import { parseInteger } from "../../types/decimal.js";
import { formatBigDecimal } from "../../types/java-text.js";

/** Keeps its digits, so that `1.50` and 64-bit ids come out as they went in. */
export class JsonNumber {
  constructor(readonly text: string) {}

  /** As Flink writes it, by way of a BigDecimal. */
  toString(): string {
    if (!/[eE]|^-?0\.0{6}/.test(this.text)) return this.text;
    const [, whole, fraction = "", exponent = 0] = /^(-?\d+)(?:\.(\d+))?(?:[eE](.*))?$/.exec(this.text)!;
    return formatBigDecimal(parseInteger(whole + fraction), fraction.length - Number(exponent));
  }
}

export type Json = null | boolean | string | JsonNumber | Json[] | Map<string, Json>;

const MOST_NESTING = 1000;
const NUMBER = /-?(?:0|[1-9]\d*)(?:\.\d+)?(?:[eE][+-]?\d+)?/y;
const WORDS = [true, false, null].map((value) => [String(value), value] as const);

/** Text that is not JSON, and where it goes wrong. It is no Error, as a stack trace would cost more than the parse. */
export class Malformed {
  constructor(readonly position: number) {}
}

/** Reads values from `text`, starting at `at`. Its methods throw `Malformed`. */
export class JsonReader {
  constructor(
    readonly text: string,
    public at = 0,
  ) {}

  /** The code of the next character that is not white space. */
  peek(): number {
    let code = this.text.charCodeAt(this.at);
    while (code === 32 || code === 10 || code === 13 || code === 9) code = this.text.charCodeAt(++this.at);
    return code;
  }

  private accept(code: number): boolean {
    return this.peek() === code && ++this.at > 0;
  }

  private expect(code: number): void {
    if (!this.accept(code)) throw new Malformed(this.at);
  }

  value(depth = 0): Json {
    if (depth > MOST_NESTING) throw new Malformed(this.at);
    if (this.peek() === 34) return this.string();
    if (this.accept(123)) return this.object(depth + 1);
    if (this.accept(91)) return this.array(depth + 1);
    NUMBER.lastIndex = this.at;
    if (NUMBER.test(this.text)) return new JsonNumber(this.text.slice(this.at, (this.at = NUMBER.lastIndex)));
    const word = WORDS.find(([spelling]) => this.text.startsWith(spelling, this.at));
    if (!word) throw new Malformed(this.at);
    this.at += word[0].length;
    return word[1];
  }

  private object(depth: number): Json {
    const members = new Map<string, Json>();
    if (this.accept(125)) return members;
    do {
      const key = this.string();
      this.expect(58);
      members.set(key, this.value(depth));
    } while (this.accept(44));
    this.expect(125);
    return members;
  }

  private array(depth: number): Json {
    const items: Json[] = [];
    if (this.accept(93)) return items;
    do items.push(this.value(depth));
    while (this.accept(44));
    this.expect(93);
    return items;
  }

  private string(): string {
    this.expect(34);
    const { text, at: start } = this;
    let escaped = false;
    let end = start;
    for (let code = text.charCodeAt(end); code !== 34; code = text.charCodeAt(++end)) {
      if (code === 92) [escaped, end] = [true, end + 1];
      else if (!(code >= 32)) throw new Malformed(end);
    }
    this.at = end + 1;
    try {
      return escaped ? JSON.parse(text.slice(start - 1, end + 1)) : text.slice(start, end);
    } catch {
      throw new Malformed(start);
    }
  }
}

export function readJson(text: string): Json | Malformed {
  const reader = new JsonReader(text);
  try {
    const value = reader.value();
    return Number.isNaN(reader.peek()) ? value : new Malformed(reader.at);
  } catch (error) {
    if (error instanceof Malformed) return error;
    throw error;
  }
}

/** Compact text. Flink's JSON functions sort the keys of objects. */
export function writeJson(value: Json, sorted = true): string {
  if (Array.isArray(value)) return `[${value.map((item) => writeJson(item, sorted)).join(",")}]`;
  if (!(value instanceof Map)) return typeof value === "string" ? JSON.stringify(value) : String(value);
  const keys = sorted ? [...value.keys()].sort() : [...value.keys()];
  return `{${keys.map((key) => `${JSON.stringify(key)}:${writeJson(value.get(key)!, sorted)}`).join(",")}}`;
}
