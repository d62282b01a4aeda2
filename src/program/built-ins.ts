// What shipped functions call in place of some built-ins: see `write/built-in-calls.ts`. Each takes a short cut for usual
// arguments, and leaves all others to the built-in. So does each once a program or a package has replaced that.
import { JsonParser } from "../values/text/json-parser.js";
import { fewParts, plainNumber } from "../values/text/plain-text.js";
import { isNative } from "./values.js";

const original = (fn: Function) => (isNative(fn) ? fn : undefined);
const builtIn = {
  parse: original(JSON.parse),
  split: original(Reflect.get(String.prototype, "split")),
  Number: original(Number),
  parseFloat: original(parseFloat),
  parseInt: original(parseInt),
};

export function json(): Pick<JSON, "parse" | "stringify"> {
  const parser = new JsonParser();
  return {
    parse: (text, reviver) =>
      typeof text === "string" && reviver === undefined && JSON.parse === builtIn.parse
        ? parser.parse(text)
        : JSON.parse(text, reviver),
    get stringify() {
      return JSON.stringify;
    },
  };
}

export const number = Object.setPrototypeOf((value: unknown): number => {
  const plain = typeof value === "string" && Number === builtIn.Number ? plainNumber(value) : NaN;
  return Number.isNaN(plain) ? Number(value) : plain;
}, Number);

export function float(text: string): number {
  const plain = typeof text === "string" && parseFloat === builtIn.parseFloat ? plainNumber(text) : NaN;
  return Number.isNaN(plain) ? parseFloat(text) : plain;
}

export function integer(text: string, radix?: number): number {
  const isUsual = typeof text === "string" && (radix === undefined || radix === 10) && parseInt === builtIn.parseInt;
  const plain = isUsual ? plainNumber(text) : NaN;
  return Number.isNaN(plain) ? parseInt(text, radix) : Math.trunc(plain);
}

class Splittable {
  constructor(private readonly text: string) {}

  split(separator: string): string[] {
    return fewParts(this.text, separator) ?? this.text.split(separator);
  }
}

/** Stands between a value and its `.split(",")`. `source` is how the program spells the value. */
export function splittable(value: any, source: string): unknown {
  if (typeof value === "string") return (value as any).split === builtIn.split ? new Splittable(value) : value;
  if (value === null || value === undefined || "split" in Object(value)) return value;
  // V8 would quote this call.
  throw new TypeError(`${source}.split is not a function`);
}
