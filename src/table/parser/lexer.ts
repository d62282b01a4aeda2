import { type Span, SqlError, type SqlText } from "./sql-error.js";

export interface Token extends Span {
  readonly kind: "word" | "quoted" | "string" | "binary" | "number" | "symbol" | "end";
  /** Without quotes and escapes. */
  readonly text: string;
  /** What keywords and symbols are matched against: upper case for a word, and empty for anything quoted. */
  readonly key: string;
  /** The inside of a hint comment that comes just before. */
  readonly hint?: Span;
}

const SPACE = /\s+|(?:--|\/\/)[^\r\n]*/y;
const WORD = /[\p{L}_$][\p{L}\p{N}\p{M}_$]*/uy;
const NUMBER = /(?:\d+\.?\d*|\.\d+)(?:e[+-]?\d+)?/iy;
const SYMBOL = /<>|!=|<=|>=|=>|\|\||[-+*/%=<>(),.;[\]?:{}|^$]/y;
const STRING_PREFIX = /(?:[xen]|u&|_utf-?(?:8|16(?:le|be)?)|_latin1|_iso-8859-1)?'/iy;
const C_ESCAPES: Record<string, string> = { b: "\b", f: "\f", n: "\n", r: "\r", t: "\t" };

class UnclosedError extends SqlError {}

export function tokenize(source: SqlText, from = 0, to = source.text.length): Token[] {
  const { text } = source;
  const tokens: Token[] = [];
  let start = from;
  let hint: Span | undefined;
  const match = (pattern: RegExp) => {
    pattern.lastIndex = start;
    return pattern.exec(text)?.[0];
  };
  const push = (kind: Token["kind"], value: string, end: number, key = "") => {
    tokens.push({ kind, text: value, key, source, start, end, hint });
    hint = undefined;
    start = end;
  };

  while (start < to) {
    let found: string | undefined;
    if ((found = match(SPACE))) start += found.length;
    else if (text.startsWith("/*", start)) {
      const close = text.indexOf("*/", start + 2);
      if (close < 0)
        throw new UnclosedError("This comment is never closed.", { source, start, end: start + 2 }, "End it with */.");
      if (text[start + 2] === "+") hint = { source, start: start + 3, end: close };
      start = close + 2;
    } else if ((found = match(STRING_PREFIX))) {
      const prefix = found[0].toUpperCase();
      const [value, end] = readQuoted(source, start + found.length - 1, prefix === "E");
      push(prefix === "X" ? "binary" : "string", decode(prefix, value, { source, start, end }), end);
    } else if (text[start] === "`") {
      const [value, end] = readQuoted(source, start, false);
      if (value === "") throw new SqlError("A name cannot be empty.", { source, start, end });
      push("quoted", value, end);
    } else if ((found = match(NUMBER))) push("number", found, start + found.length);
    else if ((found = match(WORD))) push("word", found, start + found.length, found.toUpperCase());
    else if ((found = match(SYMBOL))) push("symbol", found, start + found.length, found === "!=" ? "<>" : found);
    else {
      const character = String.fromCodePoint(text.codePointAt(start)!);
      const advice = character === '"' ? "Write strings in 'single quotes' and names in `backticks`." : undefined;
      throw new SqlError(
        `Unexpected character ${JSON.stringify(character)}.`,
        { source, start, end: start + 1 },
        advice,
      );
    }
  }
  start = tokens.at(-1)?.end ?? from;
  push("end", "", start);
  return tokens;
}

/** A doubled quote stands for itself. Returns the content and the offset after the closing quote. */
function readQuoted(source: SqlText, start: number, backslashes: boolean): [string, number] {
  const { text } = source;
  const quote = text[start];
  for (let index = start + 1; index < text.length; index++) {
    if (backslashes && text[index] === "\\") index++;
    else if (text[index] !== quote) continue;
    else if (text[index + 1] === quote) index++;
    else return [text.slice(start + 1, index).replaceAll(quote + quote, quote), index + 1];
  }
  const what = quote === "`" ? "name" : "string";
  throw new UnclosedError(`This ${what} is never closed.`, { source, start, end: start + 1 }, `End it with ${quote}.`);
}

function decode(prefix: string, value: string, at: Span): string {
  const fromCode = (digits: string, radix: number) => String.fromCharCode(parseInt(digits, radix));
  if (prefix === "X" && !/^[\da-f]*$/i.test(value))
    throw new SqlError("A binary literal holds only hexadecimal digits.", at);
  if (prefix === "X" && value.length % 2 === 1)
    throw new SqlError("A binary literal needs two digits for each byte.", at);
  if (prefix === "U")
    return value.replace(/\\(\\|[\da-f]{4})/gi, (_, code: string) => (code === "\\" ? code : fromCode(code, 16)));
  if (prefix !== "E") return value;
  return value.replace(/\\(u[\da-fA-F]{4}|x[\da-fA-F]{1,2}|[0-7]{1,3}|.)/gs, (_, code: string) => {
    if (/^[0-7]/.test(code)) return fromCode(code, 8);
    return code.length > 1 ? fromCode(code.slice(1), 16) : (C_ESCAPES[code] ?? code);
  });
}

/** Whether typed input is ready to run: it ends with a semicolon outside any string, comment or statement set. */
export function endsStatement(text: string): boolean {
  try {
    const keys = tokenize({ text }).map((token) => token.key);
    const opened = keys.findLastIndex((key, index) => key === "BEGIN" && keys[index - 1] === "SET");
    const closed = keys.findLastIndex((key, index) => key === "END" && keys[index - 1] === ";");
    return keys.at(-2) === ";" && opened <= closed;
  } catch (error) {
    // Any other mistake is for the parser to report.
    return !(error instanceof UnclosedError);
  }
}
