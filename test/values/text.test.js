import { isDeepStrictEqual } from "node:util";
import { expect } from "chai";
import { splitLines } from "#src/connectors/formats/text/framing.js";
import { float, integer, number, splittable } from "#src/program/built-ins.js";
import { loadBlock, loadLatin1 } from "#src/values/text/json-bytes.js";
import { layoutParser } from "#src/values/text/json-layout.js";
import { FIRST_LESSON, JsonParser } from "#src/values/text/json-parser.js";
import { recentLines } from "#src/values/text/recent-lines.js";
import { seededRandom } from "../support/random.js";

const NUMBERS = [
  ..."0 -0 7 -7 999999999 1000000000 2147483648 -2147483649 1699999998762 999999999999999 9007199254740993".split(" "),
  ..."0.1 -0.0 1.50 123456.78901234 0.30000000000000004 1e3 1E-7 -2.5e+300 1e999 12345678901234567890123".split(" "),
];
const STRINGS = ["", "a", "view", "purchase", "eleven-long", "twelve-long!", "thirteen-long", "é ÿ\x80", "x".repeat(47)]
  .concat("y".repeat(48), 'a"b', "a\\", "\n", "\0", "[{,", "]}", "Ģ", "\ud800", "😀")
  .map((text) => JSON.stringify(text));
const SCALARS = [...NUMBERS, ...STRINGS, '"\\u00e9\\/"', "true", "false", "null"];
const KEYS = ["a", "id", "name", "__proto__", "constructor", "0", "10", "é", "", "`${x}`", "*/", "a b"];

/** Returns a function that writes texts of one layout. */
function randomLayout(random, depth = 0) {
  const space = random.pick(["", "", " ", "\n\t"]);
  const kind = depth === 0 ? random.below(2) : random.below(depth < 3 ? 6 : 1) + (depth < 3 ? 0 : 2);
  if (kind === 0) {
    const keys = KEYS.filter(() => random.below(3) === 0).toSorted(() => random.below(3) - 1);
    const members = keys.map((key) => [key, randomLayout(random, depth + 1)]);
    return () => `{${space}${members.map(([key, write]) => `"${key}":${space}${write()}`).join(`,${space}`)}}`;
  }
  if (kind === 1) {
    const item = randomLayout(random, depth + 1);
    return () => `[${space}${Array.from({ length: random.below(4) }, item).join(`,${space}`)}${space}]`;
  }
  const usual = random.pick([NUMBERS, STRINGS.slice(0, -3)]);
  return () => random.pick(random.below(8) === 0 ? SCALARS : usual);
}

function damaged(random, text) {
  const at = random.below(text.length + 1);
  return text.slice(0, at) + random.pick(["", ...'",:]}[{\\0-.e \0\tĢ']) + text.slice(at + random.below(2));
}

function outcome(run) {
  try {
    const value = run();
    return { value, order: JSON.stringify(value) };
  } catch (error) {
    return { error: error.message };
  }
}

describe("a parser for a layout of JSON", () => {
  it("gives what JSON.parse gives, or nothing", () => {
    let [taken, invalid] = [0, 0];
    for (let seed = 0; seed < 400; seed++) {
      const random = seededRandom(seed);
      const write = randomLayout(random);
      const sample = write();
      const parse = loadLatin1(sample) ? layoutParser(sample) : undefined;
      for (let round = 0; parse && round < 100; round++) {
        const text = round === 0 ? sample : round % 2 ? write() : damaged(random, write());
        const expected = outcome(() => JSON.parse(text));
        const actual = outcome(() => (loadLatin1(text) ? parse(text, 0, text.length) : undefined));
        if (expected.error) invalid++;
        if (!actual.error && actual.value === undefined) continue;
        taken++;
        if (!isDeepStrictEqual(actual, expected))
          expect.fail(`seed ${seed}: ${text} gave ${actual.order ?? actual.error}`);
      }
    }
    expect(taken).to.be.above(15_000);
    expect(invalid).to.be.above(5000);
  });

  it("is not made for a key that comes twice, or has an escape", () => {
    for (const sample of ['{"a":1,"a":2}', '{"\\u0061":1}']) {
      expect(loadLatin1(sample)).to.equal(true);
      expect(layoutParser(sample), sample).to.equal(undefined);
    }
  });

  it("leaves other texts and all errors to JSON.parse", () => {
    const random = seededRandom(1);
    const layouts = Array.from({ length: 9 }, () => randomLayout(random));
    const parser = new JsonParser();
    for (let round = 0; round < FIRST_LESSON + 6000; round++) {
      const whole = layouts[Math.min(random.below(9), random.below(9))]();
      const text = round % 10 === 9 ? damaged(random, whole) : whole;
      const [actual, expected] = [outcome(() => parser.parse(text)), outcome(() => JSON.parse(text))];
      if (!isDeepStrictEqual(actual, expected)) expect.fail(text);
    }
  });

  it("reads a line within its block, whatever comes between the lines", () => {
    const random = seededRandom(3);
    let found = 0;
    for (let round = 0; round < 60; round++) {
      const write = randomLayout(random);
      const parser = new JsonParser();
      const expectBuiltIn = (text) => {
        const [actual, expected] = [outcome(() => parser.parse(text)), outcome(() => JSON.parse(text))];
        if (!isDeepStrictEqual(actual, expected)) expect.fail(`round ${round}: ${text}`);
      };
      for (let count = 0; count < FIRST_LESSON; count++) parser.parse("0");
      // Some texts have line ends in them, so that only a parser that reads past its line would take them.
      const texts = Array.from({ length: 200 }, () => {
        const text = round % 4 === 0 ? write() : write().replace(/[\u0100-\uffff]/g, "x");
        return random.pick([text, text, text.replaceAll("\n", " "), ` ${text} `, damaged(random, text), ""]);
      });
      const block = texts.map((text) => text + random.pick(["\n", "\n", "\r\n", "\r"])).join("");
      const lines = splitLines(block);
      recentLines.offer(block, lines);
      found += lines.filter((line) => recentLines.startOf(line) >= 0).length;
      recentLines.offer(block, lines);
      for (const line of lines) {
        if (random.below(5) > 0) expectBuiltIn(line);
        if (random.below(10) === 0) expectBuiltIn(write());
        if (random.below(300) === 0) loadBlock("7".repeat(random.below(block.length)));
      }
    }
    expect(found).to.be.above(5000);
  });

  it("does not read a line from bytes that another block has replaced", () => {
    const parser = new JsonParser();
    for (let count = 0; count <= FIRST_LESSON; count++) parser.parse("[0]");
    recentLines.offer("[1]\n[2]\n", ["[1]", "[2]"]);
    expect(parser.parse("[1]")).to.deep.equal([1]);
    loadBlock("[8]\n[9]\n");
    expect(parser.parse("[2]")).to.deep.equal([2]);
  });
});

describe("the stand-ins for built-ins", () => {
  it("read numbers as the built-ins do", () => {
    const random = seededRandom(2);
    const odd = ["", "-", ".", "-.", "1.", ".5", "-.5", "1.2.3", "--1", "1-", " 1", "0x1f", "007", "-0.4", "١", "1_0"];
    const digits = () => Array.from({ length: random.below(18) }, () => random.pick("0123456789012345.-")).join("");
    for (const text of [
      ...NUMBERS,
      ...odd,
      ...Array.from({ length: 20_000 }, digits),
      5n,
      null,
      undefined,
      true,
      [3],
    ]) {
      const actual = [number(text), float(text), integer(text), integer(text, 10), integer(text, 16)];
      const expected = [Number(text), parseFloat(text), parseInt(text), parseInt(text, 10), parseInt(text, 16)];
      if (!isDeepStrictEqual(actual, expected)) expect.fail(`${text} gave ${actual}`);
    }
  });

  it("split as the built-in does", () => {
    const random = seededRandom(3);
    for (let round = 0; round < 3000; round++) {
      const text = Array.from({ length: random.below(round % 50 ? 12 : 1500) }, () => random.pick("a,,|😀")).join("");
      const separator = random.pick([",", ",,", "|,", "😀"]);
      expect(splittable(text, "text").split(separator)).to.deep.equal(text.split(separator));
    }
  });
});
