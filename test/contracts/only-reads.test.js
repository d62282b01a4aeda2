import { expect } from "chai";
import { onlyReads } from "#src/contracts/functions/only-reads.js";

const compile = (text) => new Function(`return ${text}`)();

describe("a function that only reads", () => {
  it("is known by its text", () => {
    const texts = [
      'c => c.kind === "a = f(x)"',
      "({ value }) => value >= low && (value < high || !value)",
      "([a, b], i) => a?.[0] != b.c % 2",
    ];
    expect(texts.filter((text) => !onlyReads(compile(text)))).to.deep.equal([]);
  });

  it("is never assumed", () => {
    const texts = [
      "c => c.n++",
      "c => (c.n = 1)",
      "c => (c.n >>= 1)",
      "c => (c.n ??= 1)",
      "c => delete c.n",
      "c => check(c)",
      "c => c.items.pop ()",
      "c => c.f?.(1)",
      "c => c['sort']()",
      "c => (0, check)(c)",
      "c => tag`${c}`",
      "c => /* ' */ check(c) /* ' */ && 1",
      "c => prüfé(c)",
      "(c, x = check(c)) => x",
      "c => { return c.n; }",
      "function (c) { return c.n; }",
      "(c => c.n).bind(null)",
      "({ filter: (c) => c.n })",
    ];
    expect(texts.filter((text) => onlyReads(compile(text)))).to.deep.equal([]);
  });
});
