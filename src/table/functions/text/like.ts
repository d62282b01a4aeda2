import { FlinkError } from "../../../errors/flink-error.js";
import { characterCount } from "../../types/characters.js";
import { javaRegex, quoteForRegex } from "./java-regex.js";

type Matcher = (text: string) => boolean;

/** The pattern's characters, each with whether it was escaped. */
function* charactersOf(pattern: string, escape: string | undefined): Generator<[string, boolean]> {
  if (escape !== undefined && characterCount(escape) !== 1) {
    throw new FlinkError(`ESCAPE needs exactly one character, but got '${escape}'.`);
  }
  const characters = Array.from(pattern);
  for (let at = 0; at < characters.length; at++) {
    const isEscape = characters[at] === escape;
    if (isEscape && ++at === characters.length)
      throw new FlinkError(`The pattern '${pattern}' ends in its escape character.`);
    yield [characters[at], isEscape];
  }
}

/** Finds the stretch between two `%` signs at or after `from`, and says where it ends, or -1. */
type Finder = (text: string, from: number) => number;

function finder(stretch: (string | undefined)[], first: boolean, last: boolean): Finder {
  if (stretch.includes(undefined)) {
    const source = stretch.map((character) =>
      character === undefined ? "[^]" : `\\u{${character.codePointAt(0)!.toString(16)}}`,
    );
    const regex = new RegExp(source.join("") + (last ? "$" : ""), first ? "uy" : "ug");
    return (text, from) => ((regex.lastIndex = from), regex.test(text) ? regex.lastIndex : -1);
  }
  const plain = stretch.join("");
  if (first) return (text) => ((last ? text === plain : text.startsWith(plain)) ? plain.length : -1);
  if (last) return (text, from) => (text.length - plain.length >= from && text.endsWith(plain) ? text.length : -1);
  return (text, from) => {
    const found = text.indexOf(plain, from);
    return found < 0 ? -1 : found + plain.length;
  };
}

/** Takes the earliest place for each stretch in turn, so no pattern can make it backtrack. */
export function likeMatcher(pattern: string, escape?: string): Matcher {
  const stretches: (string | undefined)[][] = [[]];
  for (const [character, plain] of charactersOf(pattern, escape)) {
    if (character === "%" && !plain) stretches.push([]);
    else stretches.at(-1)!.push(character === "_" && !plain ? undefined : character);
  }
  const finders = stretches.map((stretch, index) => finder(stretch, index === 0, index === stretches.length - 1));
  return (text) => {
    let at = 0;
    for (let index = 0; index < finders.length && at >= 0; index++) at = finders[index](text, at);
    return at >= 0;
  };
}

const NAMED_SETS: Record<string, string> = {
  ALPHA: "\\p{Alpha}",
  UPPER: "\\p{Upper}",
  LOWER: "\\p{Lower}",
  DIGIT: "\\d",
  ALNUM: "\\p{Alnum}",
  SPACE: " ",
  WHITESPACE: "\\s",
};

export function similarMatcher(pattern: string, escape?: string): Matcher {
  let source = "";
  let inClass = false;
  for (const [character, plain] of charactersOf(pattern, escape)) {
    if (plain || character === "\\" || character === "$") source += quoteForRegex(character);
    else if (!inClass && (character === "%" || character === "_")) source += character === "%" ? ".*" : ".";
    else source += character;
    if (!plain && (character === "[" || character === "]")) inClass = character === "[";
  }
  source = source.replace(/\[:(\w+):\]/g, (all, name: string) => NAMED_SETS[name.toUpperCase()] ?? all);
  const regex = javaRegex(`(?s)\\A(?:${source})\\z`)?.regex;
  if (!regex) throw new FlinkError(`'${pattern}' is not a valid pattern for SIMILAR TO.`);
  return (text) => text.search(regex) === 0;
}
