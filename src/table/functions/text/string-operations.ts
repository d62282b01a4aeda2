import { characterCount, sliceCharacters } from "../../types/characters.js";

export function substring(text: string, start: number, length = Infinity): string | null {
  if (length < 0) return null;
  const from = start > 0 ? start - 1 : start === 0 ? 0 : characterCount(text) + start;
  return from < 0 ? "" : sliceCharacters(text, from, from + length);
}

export function trim(side: string, characters: string, text: string): string {
  const units = characters === " " ? text : Array.from(text);
  let [start, end] = [0, units.length];
  while (side !== "TRAILING" && start < end && characters.includes(units[start])) start++;
  while (side !== "LEADING" && start < end && characters.includes(units[end - 1])) end--;
  return typeof units === "string" ? units.slice(start, end) : units.slice(start, end).join("");
}

export function locate(part: string, text: string, start = 1): number {
  if (part === "") return 1;
  const found = text.indexOf(part, start > 1 ? sliceCharacters(text, 0, start - 1).length : 0);
  return found < 0 ? 0 : characterCount(text.slice(0, found)) + 1;
}

const reversed = (text: string) => Array.from(text).reverse().join("");

export function instr(text: string, part: string, start = 1, occurrence = 1): number {
  if (start < 0) {
    const fromEnd = instr(reversed(text), reversed(part), -start, occurrence);
    return fromEnd === 0 ? 0 : characterCount(text) + 2 - fromEnd - characterCount(part);
  }
  if (start === 0 || occurrence < 1) return 0;
  let found = locate(part, text, start);
  for (let count = 1; count < occurrence && found > 0 && part !== ""; count++) found = locate(part, text, found + 1);
  return found;
}

export function overlay(text: string, part: string, start: number, length = part.length): string {
  if (start < 1 || start > text.length) return text;
  // Flink drops the rest of the text when the length is not positive.
  const rest = length > 0 && start + length <= text.length ? text.slice(start - 1 + length) : "";
  return text.slice(0, start - 1) + part + rest;
}

/** Like Flink, this counts UTF-16 units. */
export function pad(side: "padStart" | "padEnd") {
  return (text: string, length: number, padding: string): string | null =>
    length < 0 || padding === "" ? null : text.slice(0, length)[side](length, padding);
}

export function translate(text: string, from: string, to: string): string {
  const [sources, targets] = [Array.from(from), Array.from(to)];
  let result = "";
  for (const character of text) {
    const index = sources.indexOf(character);
    result += index < 0 ? character : (targets[index] ?? "");
  }
  return result;
}

export function splitIndex(text: string, separator: string, index: number): string | null {
  if (index < 0 || text === "") return null;
  if (separator === "") return text.split(/\s/)[index] ?? null;
  let start = 0;
  for (let skipped = 0; skipped < index; skipped++) {
    const found = text.indexOf(separator, start);
    if (found < 0) return null;
    start = found + separator.length;
  }
  const end = text.indexOf(separator, start);
  return text.slice(start, end < 0 ? text.length : end);
}
