import { FlinkError } from "../../../errors/flink-error.js";

export interface JavaRegex {
  /** Has the `g` flag, so set `lastIndex` before use. */
  readonly regex: RegExp;
  /** Where in a match each of the pattern's groups is. Atomic groups take up places of their own. */
  readonly groups: readonly number[];
}

const SPACE = "\\t-\\r ";
const CLASSES: Record<string, string> = {
  d: "0-9",
  w: "0-9A-Z_a-z",
  s: SPACE,
  h: "\\t \\xa0\\u1680\\u180e\\u2000-\\u200a\\u202f\\u205f\\u3000",
  v: "\\n-\\r\\x85\\u2028\\u2029",
};
const POSIX = new Map(
  Object.entries({
    Lower: "a-z",
    Upper: "A-Z",
    Alpha: "A-Za-z",
    Digit: "0-9",
    Alnum: "0-9A-Za-z",
    Punct: "!-\\/:-@\\[-`\\{-~",
    Graph: "!-~",
    Print: " -~",
    Blank: "\\t ",
    Cntrl: "\\x00-\\x1f\\x7f",
    XDigit: "0-9A-Fa-f",
    Space: SPACE,
    ASCII: "\\x00-\\x7f",
  }),
);
const CONTROLS: Record<string, string> = { t: "\t", n: "\n", r: "\r", f: "\f", a: "\x07", e: "\x1b" };
const END = "(?=(?:\\r\\n|[\\n\\r])?$)";
const ANCHORS: Record<string, string> = { b: "\\b", B: "\\B", A: "^", z: "$", Z: END, R: `(?:\\r\\n|[${CLASSES.v}])` };
const MOST_NESTING = 100;

const escaped = (character: string) =>
  /\w/.test(character) ? character : `\\u{${character.codePointAt(0)!.toString(16)}}`;

/** A set of characters as the inside of a JavaScript class, and whether it is the complement of that. */
type CharacterSet = { members: string; negated: boolean };

const bracketed = ({ members, negated }: CharacterSet) => `[${negated ? "^" : ""}${members}]`;

/** Rewrites Java's syntax, with its inline flags, POSIX classes, quoting and possessive quantifiers, as JavaScript's. */
class Translator {
  private at = 0;
  private flags = "";
  private depth = 0;
  private names = 0;
  private groupCount = 0;
  private readonly namedGroups = new Map<string, number>();

  constructor(private readonly pattern: string) {}

  /** Every group is named: `g1` and so on for the pattern's own, and `a1` for those that make a part atomic. */
  translate(): string {
    const source = this.alternatives();
    if (this.at < this.pattern.length) throw new SyntaxError("unmatched )");
    return source;
  }

  private take(sticky: RegExp): RegExpExecArray | null {
    sticky.lastIndex = this.at;
    const match = sticky.exec(this.pattern);
    if (match) this.at = sticky.lastIndex;
    return match;
  }

  private nested(read: () => string): string {
    if (++this.depth > MOST_NESTING) throw this.unsupported(`nesting deeper than ${MOST_NESTING} levels`);
    const source = read();
    this.depth--;
    return source;
  }

  private unsupported(what: string): FlinkError {
    return new FlinkError(
      `The regular expression '${this.pattern.slice(0, 80)}' uses ${what}, which is not supported.`,
    );
  }

  private alternatives(): string {
    let source = "";
    while (this.at < this.pattern.length && this.pattern[this.at] !== ")") {
      if (this.flags.includes("x") && this.take(/\s+|#.*/y)) continue;
      if (this.take(/\|/y)) source += "|";
      else source += this.quantified(this.atom());
    }
    return source;
  }

  private atomic(source: string): string {
    const name = `a${++this.names}`;
    return `(?:(?=(?<${name}>${source}))\\k<${name}>)`;
  }

  private quantified(atom: string): string {
    const match = this.take(/([*+?]|\{\d+(?:,\d*)?\})([?+]?)/y);
    if (!match) return atom;
    return match[2] === "+" ? this.atomic(`(?:${atom})${match[1]}`) : `(?:${atom})${match[0]}`;
  }

  private atom(): string {
    const multiline = this.flags.includes("m");
    let match;
    if (this.take(/\(/y)) return this.nested(() => this.group());
    if (this.take(/\[/y)) return this.nested(() => this.characterClass());
    if (this.take(/\./y)) return this.flags.includes("s") ? "[^]" : "[^\\n\\r\\x85\\u2028\\u2029]";
    if (this.take(/\^/y)) return multiline ? "(?<![^\\n\\r])" : "^";
    if (this.take(/\$/y)) return multiline ? "(?![^\\n\\r])" : END;
    if (this.take(/[*+?{]/y)) throw new SyntaxError("nothing to repeat");
    if ((match = this.take(/\\([bBAzZR])/y))) return ANCHORS[match[1]];
    if ((match = this.take(/\\([1-9])|\\k<(\w+)>/y))) return `\\k<g${match[1] ?? this.namedGroups.get(match[2])}>`;
    if ((match = this.take(/\\[GX]|\\N\{/y))) throw this.unsupported(match[0]);
    const set = this.predefinedSet();
    if (set) return bracketed(set);
    const character = this.character();
    const members = this.range(character, character);
    return members === escaped(character) ? members : `[${members}]`;
  }

  private group(): string {
    const outer = this.flags;
    const switches = this.take(/\?([idmsuxU]*)(?:-([idmsuxU]*))?([:)])/y);
    if (switches) {
      if (switches[1].includes("U")) throw this.unsupported("the flag U");
      this.flags = Array.from(outer + switches[1], (flag) => (switches[2]?.includes(flag) ? "" : flag)).join("");
      if (switches[3] === ")") return "";
    }
    let opening = switches ? "?:" : this.take(/\?(?:[=!>]|<[=!])/y)?.[0];
    if (opening === undefined) {
      opening = `?<g${++this.groupCount}>`;
      const name = this.take(/\?<(\w+)>/y)?.[1];
      if (name) this.namedGroups.set(name, this.groupCount);
    }
    const body = this.alternatives();
    if (!this.take(/\)/y)) throw new SyntaxError("unclosed group");
    this.flags = outer;
    return opening === "?>" ? this.atomic(body) : `(${opening}${body})`;
  }

  /** Unions and intersections of classes become alternatives and lookaheads. */
  private characterClass(): string {
    const negated = this.take(/\^/y) !== null;
    const start = this.at;
    let required = "";
    let members = "";
    let others: string[] = [];
    const union = () => `(?:${[`[${members}]`, ...others].join("|")})`;
    while (this.at === start || !this.take(/\]/y)) {
      const set = this.predefinedSet();
      if (set?.negated) others.push(bracketed(set));
      else if (set) members += set.members;
      else if (this.take(/\[/y)) others.push(this.nested(() => this.characterClass()));
      else if (this.take(/&&/y)) [required, members, others] = [`${required}(?=${union()})`, "", []];
      else {
        const first = this.character();
        members += this.range(first, this.take(/-(?![\][])/y) ? this.character() : first);
      }
    }
    if (required === "" && others.length === 0) return bracketed({ members, negated });
    return negated ? `(?:(?!${required}${union()})[^])` : `(?:${required}${union()})`;
  }

  /** Java ignores the case of ASCII letters only, unless it has the flag u too. */
  private range(first: string, last: string): string {
    const span = (from: string, to: string) => (from === to ? escaped(from) : `${escaped(from)}-${escaped(to)}`);
    const letters = this.flags.includes("u") ? /^(?:\p{Ll}{2}|\p{Lu}{2})$/u : /^(?:[a-z]{2}|[A-Z]{2})$/;
    if (!this.flags.includes("i") || !letters.test(first + last)) return span(first, last);
    const [from, to] = [first, last].map((end) => (end === end.toLowerCase() ? end.toUpperCase() : end.toLowerCase()));
    return span(first, last) + (from.length === first.length && from <= to ? span(from, to) : "");
  }

  private predefinedSet(): CharacterSet | undefined {
    const match = this.take(/\\(?:([dwshv])|(p)(?:\{([\w=]+)\}|(\w)))/iy);
    if (!match) return undefined;
    const letter = match[1] ?? match[2];
    const negated = letter === letter.toUpperCase();
    return { negated, members: match[1] ? CLASSES[letter.toLowerCase()] : this.property(match[3] ?? match[4]) };
  }

  private property(name: string): string {
    const plain = name.replace(/^Is/, "");
    const candidates = POSIX.has(name) ? [POSIX.get(name)!] : [`\\p{${plain}}`, `\\p{Script=${plain}}`];
    const known = candidates.find((members) => tryRegExp(`[${members}]`));
    if (!known) throw this.unsupported(`\\p{${name}}`);
    return known;
  }

  private character(): string {
    let match;
    if ((match = this.take(/\\u(d[89ab]\w\w)\\u(d[c-f]\w\w)/iy))) {
      return String.fromCharCode(parseInt(match[1], 16), parseInt(match[2], 16));
    }
    if ((match = this.take(/\\(?:x([\dA-Fa-f]{2})|u([\dA-Fa-f]{4})|x\{(10[\dA-Fa-f]{4}|[\dA-Fa-f]{1,5})\})/y))) {
      return String.fromCodePoint(parseInt(match[1] ?? match[2] ?? match[3], 16));
    }
    if ((match = this.take(/\\0([0-3]?[0-7]{1,2})/y))) return String.fromCharCode(parseInt(match[1], 8));
    if ((match = this.take(/\\c(.)/y))) return String.fromCharCode(match[1].charCodeAt(0) ^ 64);
    if ((match = this.take(/\\([tnrfae])/y))) return CONTROLS[match[1]];
    if ((match = this.take(/\\([^A-Za-z\d])|([^\\])/uy))) return match[1] ?? match[2];
    throw new SyntaxError("bad escape, or unclosed class");
  }
}

function tryRegExp(source: string): RegExp | undefined {
  try {
    return new RegExp(source, "gu");
  } catch {
    return undefined;
  }
}

export const quoteForRegex = (text: string): string => text.replace(/[^\w\u0080-\uffff]/g, "\\$&");

/** Gives undefined for a pattern that Java would refuse, and throws for one that only we cannot run. */
export function javaRegex(pattern: string): JavaRegex | undefined {
  const unquoted = pattern.replace(/\\Q(.*?)(?:\\E|$)|\\./gs, (all, quoted) =>
    quoted === undefined ? all : quoteForRegex(quoted),
  );
  let source;
  try {
    source = new Translator(unquoted).translate();
  } catch (error) {
    if (error instanceof SyntaxError) return undefined;
    throw error;
  }
  // Numbered groups are faster than named ones.
  const names: string[] = [""];
  source = source.replace(/\(\?<([ag]\d+)>/g, (_, name) => (names.push(name), "("));
  source = source.replace(/\\k<(\w+)>/g, (_, name) => `(?:\\${names.indexOf(name)})`);
  const regex = tryRegExp(source);
  return regex && { regex, groups: names.flatMap((name, index) => (name.startsWith("a") ? [] : [index])) };
}
