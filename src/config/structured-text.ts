import { createRequire } from "node:module";

/** Reads `a;b` or YAML's `[a, b]`. */
export function parseList(text: string): string[] | undefined {
  if (!text.trimStart().startsWith("[")) return splitUnquoted(text, ";")?.map(unquote);
  const list = parseFlow(text);
  return Array.isArray(list) && list.every(isScalar) ? list.map(String) : undefined;
}

/** Reads `a:1,b:2` or YAML's `{a: 1, b: 2}`. */
export function parseMap(text: string): Map<string, string> | undefined {
  if (text.trimStart().startsWith("{")) {
    const map = parseFlow(text);
    if (!map || !Object.values(map).every(isScalar)) return undefined;
    return new Map(Object.entries(map).map(([key, value]) => [key, String(value)]));
  }
  const pairs = splitUnquoted(text, ",")?.map((entry) => splitUnquoted(entry, ":") ?? []);
  if (!pairs?.every((pair) => pair.length >= 2)) return undefined;
  return new Map(pairs.map(([key, ...value]) => [unquote(key), unquote(value.join(":"))]));
}

function parseFlow(text: string): object | undefined {
  try {
    return JSON.parse(text);
  } catch {
    // Values are stored as JSON, so only text that a person wrote pays for loading the YAML parser.
    const { parseDocument }: typeof import("yaml") = createRequire(import.meta.url)("yaml");
    const document = parseDocument(text, { schema: "failsafe" });
    return document.errors.length > 0 ? undefined : document.toJS();
  }
}

function isScalar(value: unknown): boolean {
  return typeof value !== "object";
}

/** Undefined if a quote is left open. A quote counts only at the start of an item. */
function splitUnquoted(text: string, separator: string): string[] | undefined {
  if (text.trim() === "") return [];
  const items = [""];
  let quote: string | undefined;
  let atStart = true;
  for (const char of text) {
    if (quote === undefined && char === separator) items.push("");
    else items[items.length - 1] += char;
    if (char === quote) quote = undefined;
    else if (quote === undefined && atStart && `'"`.includes(char)) quote = char;
    if (char !== " ") atStart = `;,:'"`.includes(char);
  }
  return quote === undefined ? items : undefined;
}

function unquote(item: string): string {
  const match = /^(['"])(.*)\1$/s.exec(item.trim());
  return match ? match[2].replaceAll(match[1] + match[1], match[1]) : item.trim();
}
