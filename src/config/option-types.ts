import { type DurationLike, formatDuration, parseDuration, toMillis } from "./duration.js";
import { formatMemorySize, type MemorySizeLike, parseMemorySize, toBytes } from "./memory-size.js";
import { parseList, parseMap } from "./structured-text.js";

/** How an option's value is written as text. `In` is what a program may set it to. */
export interface OptionType<T, In = T> {
  /** Its name in the docs. */
  readonly name: string;
  /** Completes the sentence "It must be ...". */
  readonly expected: string;
  /** Undefined for text that is no such value. */
  parse(text: string): T | undefined;
  format(value: In | T): string;
}

interface Range {
  min?: number;
  max?: number;
}

export const stringType: OptionType<string> = { name: "text", expected: "text", parse: String, format: String };

export const booleanType: OptionType<boolean> = {
  name: "boolean",
  expected: "true or false",
  parse: (text) => [true, false].find((value) => String(value) === text.trim().toLowerCase()),
  format: String,
};

export function integerType(range: Range = {}): OptionType<number> {
  const parse = (text: string) => (/^\s*[+-]?\d+\s*$/.test(text) && Number.isSafeInteger(+text) ? +text : undefined);
  return within(range, { name: "integer", expected: "a whole number", parse, format: String });
}

export function numberType(range: Range = {}): OptionType<number> {
  const parse = (text: string) => (text.trim() === "" || Number.isNaN(+text) ? undefined : +text);
  return within(range, { name: "number", expected: "a number", parse, format: String });
}

/** Reads as milliseconds. */
export const durationType: OptionType<number, DurationLike> = {
  name: "duration",
  expected: "a duration: a whole number and one of ms, s, min, h, d, as in 30s",
  parse: parseDuration,
  format: (value) => formatDuration(toMillis(value)),
};

/** Reads as bytes. */
export function memoryType(range: Range = {}): OptionType<number, MemorySizeLike> {
  return within<MemorySizeLike>(range, {
    name: "size",
    expected: "a size (a whole number and one of b, kb, mb, gb, tb)",
    parse: parseMemorySize,
    format: (value) => formatMemorySize(toBytes(value)),
  });
}

/** Any case is accepted. `aliases` maps other spellings, in lower case, to their value. */
export function enumType<const T extends string>(
  values: readonly T[],
  aliases: Readonly<Record<string, NoInfer<T>>> = {},
): OptionType<T> {
  const bySpelling = new Map([
    ...values.map((value) => [value.toLowerCase(), value] as const),
    ...Object.entries(aliases),
  ]);
  return {
    name: values.join(", "),
    expected: `one of ${values.join(", ")}`,
    parse: (text) => bySpelling.get(text.trim().toLowerCase()),
    format: String,
  };
}

export const listType: OptionType<readonly string[]> = {
  name: "list",
  expected: "a list, as in a;b or [a, b]",
  parse: parseList,
  format: (values) => JSON.stringify(values),
};

export const mapType: OptionType<ReadonlyMap<string, string>, Readonly<Record<string, string>>> = {
  name: "map",
  expected: "a map, as in a:1,b:2 or {a: 1, b: 2}",
  parse: parseMap,
  format: (map) => JSON.stringify(map instanceof Map ? Object.fromEntries(map) : map),
};

function within<In = number>({ min, max }: Range, type: OptionType<number, In>): OptionType<number, In> {
  const bounds = [];
  if (min !== undefined) bounds.push(`at least ${type.format(min)}`);
  if (max !== undefined) bounds.push(`at most ${type.format(max)}`);
  return {
    ...type,
    expected: bounds.length > 0 ? `${type.expected}, ${bounds.join(" and ")}` : type.expected,
    parse(text) {
      const value = type.parse(text);
      return value !== undefined && value >= (min ?? value) && value <= (max ?? value) ? value : undefined;
    },
  };
}
