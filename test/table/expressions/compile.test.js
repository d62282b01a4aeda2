import { expect } from "chai";
import fc from "fast-check";
import { compileCondition } from "#src/table/expressions/compile.js";
import { fold } from "#src/table/expressions/fold.js";
import { expressionsOver } from "../../support/tables.js";

const check = (...parts) => fc.assert(fc.property(...parts), { seed: 9, numRuns: 200 });
const quoted = (text) => `'${text.replaceAll("'", "''")}'`;

describe("compiled expressions", () => {
  const compile = expressionsOver("n INT, s STRING, p STRING");

  it("keep any literal as text", () => {
    const pieces = fc.constantFrom(
      '"',
      "'",
      "`",
      "${n}",
      "\\",
      "\n",
      "\u2028",
      "*/",
      ");",
      "$c0",
      "$&",
      "throw 1",
      "row",
    );
    check(fc.string({ unit: pieces }), (text) => {
      const literal = quoted(text);
      const { evaluate } = compile(
        `ROW(s || ${literal}, s IN (${literal}, 'x'), REPLACE(s, 'a', ${literal}), MAP[${literal}, n][${literal}])`,
      );
      expect(evaluate([1, "a"])).to.deep.equal([`a${text}`, false, text, 1]);
    });
  });

  it("follow three-valued logic, folded or not, as values and as conditions", () => {
    const logic = expressionsOver("a BOOLEAN, b BOOLEAN");
    const leaves = [
      ["a", ([a]) => a],
      ["b", ([, b]) => b],
      ["TRUE", () => true],
      ["FALSE", () => false],
      ["CAST(NULL AS BOOLEAN)", () => null],
    ];
    const joined = (word, decisive) => (parts) => [
      `(${parts.map(([text]) => text).join(` ${word} `)})`,
      (row, values = parts.map(([, value]) => value(row))) =>
        values.includes(decisive) ? decisive : values.includes(null) ? null : !decisive,
    ];
    const { formula } = fc.letrec((tie) => ({
      formula: fc.oneof(
        { maxDepth: 3 },
        fc.constantFrom(...leaves),
        fc.array(tie("formula"), { minLength: 2, maxLength: 3 }).map(joined("AND", false)),
        fc.array(tie("formula"), { minLength: 2, maxLength: 3 }).map(joined("OR", true)),
        tie("formula").map(([text, value]) => [`(NOT ${text})`, (row) => (value(row) === null ? null : !value(row))]),
      ),
    }));
    const truth = fc.constantFrom(true, false, null);
    check(formula, fc.tuple(truth, truth), ([text, value], row) => {
      const { expr, evaluate } = logic(text);
      expect([evaluate(row), compileCondition(fold(expr))(row)]).to.deep.equal([value(row), value(row) === true]);
    });
  });

  it("evaluate only the branch that is taken", () => {
    expect(compile("CASE WHEN n = 0 THEN -1 WHEN n > 5 THEN 1 / 0 ELSE 10 / n END").evaluate([0])).to.equal(-1);
    expect(compile("n <> 0 AND 10 / n > 1").evaluate([0])).to.equal(false);
    expect(compile("COALESCE(n, CAST(s AS INT))").evaluate([3, "x"])).to.equal(3);
    expect(() => compile("10 / n").evaluate([0])).to.throw("Division by zero");
  });

  it("take long CASE and IN lists", () => {
    const numbers = Array.from({ length: 2000 }, (_, index) => index);
    expect(
      compile(`CASE ${numbers.map((n) => `WHEN n = ${n} THEN ${2 * n}`).join(" ")} END`).evaluate([1999]),
    ).to.equal(3998);
    expect(compile(`n IN (${numbers.join(", ")})`).evaluate([1999])).to.equal(true);
  });

  it("match LIKE as a regular expression would, without its backtracking", () => {
    const { evaluate } = compile("s LIKE p");
    const texts = (...units) => fc.string({ unit: fc.constantFrom(...units), maxLength: 6 });
    fc.assert(
      fc.property(texts("a", "b", "😀"), texts("a", "b", "😀", "%", "_"), (text, pattern) => {
        const reference = new RegExp(`^${pattern.replaceAll("%", ".*").replaceAll("_", ".")}$`, "u");
        return evaluate([0, text, pattern]) === reference.test(text);
      }),
      { seed: 9, numRuns: 3000 },
    );
    expect(evaluate([0, "a".repeat(5000), `${"%a".repeat(50)}%b`])).to.equal(false);
  });

  it("do not fold what is random", () => {
    const { expr, evaluate } = compile("UUID() || CAST(RAND() AS STRING)");
    expect(fold(expr).kind).to.equal("call");
    expect(evaluate([])).not.to.equal(evaluate([]));
  });

  for (const [text, message, hint] of [
    ["UPER(s)", "Unknown function 'UPER'", "Did you mean UPPER?"],
    ["LPAD(s, 'x', s)", "argument 2 must be an integer", "LPAD(s, length, padding)"],
    ["LPAD(s)", "LPAD cannot take 1 argument", "LPAD(s, length, padding)"],
    ["n = s", "Cannot compare INT with STRING", "CAST"],
    ["CURRENT_DATE > '2024-02-30'", "'2024-02-30' is not a valid DATE"],
    ["DATE '2024-02-30'", "not a valid DATE literal", "2024-03-01"],
    ["INTERVAL '1:75' HOUR TO MINUTE", "not a valid INTERVAL HOUR TO MINUTE", "'1:05'"],
    ["CAST(n AS TIMESTAMP(3))", "Cannot cast INT to TIMESTAMP(3)", "TO_TIMESTAMP_LTZ"],
    ["DATE_FORMAT(NOW(), 'yyyy-MM-ddTHH')", "has the unknown letter T", "quotes"],
    ["EXTRACT(YEAR FROM CURRENT_TIME)", "The unit YEAR cannot be used here", "HOUR"],
    ["JSON_VALUE(s, '$.a[')", "Cannot read the JSON path", "$.a.b[0]"],
    ["REGEXP(s, '\\Ga')", "uses \\G, which is not supported"],
  ]) {
    it(`refuse ${text} before any row`, () => {
      expect(() => compile(text))
        .to.throw(message)
        .with.property("message")
        .that.includes("^");
      if (hint)
        expect(() => compile(text))
          .to.throw()
          .with.nested.property("details.hint")
          .that.includes(hint);
    });
  }
});
