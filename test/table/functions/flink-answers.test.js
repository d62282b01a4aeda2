import { expect } from "chai";
import { FlinkError } from "flink-ts";
import { JsonTableFormat } from "#src/table/connectors/formats/json.js";
import { contains, literal, replaceColumns } from "#src/table/expressions/expr.js";
import { evaluate, fold } from "#src/table/expressions/fold.js";
import { AGGREGATE_FUNCTIONS } from "#src/table/functions/aggregates/table.js";
import { SCALAR_FAMILIES } from "#src/table/functions/scalar-table.js";
import { parseDataType } from "#src/table/parser/parse.js";
import { javaFormatter } from "#src/table/types/java-text.js";
import { typeName } from "#src/table/types/sql-type.js";
import { untriedFunctions } from "../../../scripts/flink-trial/record.js";
import { FAILS, loadSuites } from "../../../scripts/flink-trial/suites.js";
import { expressionsOver } from "../../support/tables.js";

// Each answer is an expression over one row, with the type and the value that Apache Flink 2.3.0 printed for it.
const [scalar, ...querySuites] = loadSuites();
const { columns, row: rowText, timeZone, answers, refused } = scalar.fixture;

async function expectDifferences({ fixture, outcome }) {
  for (const { text, ours, why } of fixture.differences) {
    expect(await outcome(text), text).to.equal(ours);
    expect(why, text).not.to.equal("");
  }
}

describe("scalar functions, beside Apache Flink", () => {
  const { fields } = parseDataType(`ROW<${columns}>`);
  const codec = new JsonTableFormat(fields, { separator: " " }).messageCodec([...fields.keys()]);
  const [row] = codec.decode(Buffer.from(rowText));
  const compile = expressionsOver(columns, {
    "table.local-time-zone": timeZone,
    "table.exec.legacy-timestamp-precision": false,
  });
  let compiled;
  before(() => (compiled = answers.map(([text]) => ({ text, ...compile(text) }))));

  it("have its types and values", () => {
    const ours = compiled.map(({ text, expr, evaluate }) => [
      text,
      typeName(expr.type),
      javaFormatter(expr.type)(evaluate(row)),
    ]);
    expect(ours).to.deep.equal(answers);
  });

  it("fail where it fails", () => {
    for (const text of refused) expect(() => compile(text).evaluate(row), text).to.throw(FlinkError);
  });

  it("differ from it only as recorded, each for a reason", () => expectDifferences(scalar));

  it("give the same values when the columns are constants", () => {
    const values = compiled.map(({ expr }) => {
      const folded = fold(replaceColumns(expr, ({ index, type }) => literal(row[index], type)));
      return javaFormatter(expr.type)(evaluate(folded));
    });
    expect(answers.filter((answer, index) => answer[2] !== values[index])).to.deep.equal([]);
  });

  it("take NULL in any column, and give NULL only if their type allows it", () => {
    for (const { text, expr, evaluate } of compiled) {
      const value = evaluate(fields.map(() => null));
      expect(value, text).not.to.equal(undefined);
      if (value === null) expect(expr.type.nullable, text).to.equal(true);
    }
  });

  it("are all among the answers, but for those that read the clock or are rewritten", () => {
    const entries = Object.values(SCALAR_FAMILIES)
      .flat()
      .filter((entry) => !entry.volatile && !entry.rewrite);
    const names = new Set(entries.map((entry) => entry.names[0]));
    const unused = [...names].filter(
      (name) => !compiled.some(({ expr }) => contains(expr, (part) => part.name === name)),
    );
    expect(unused).to.deep.equal([]);
    expect([...names].filter((name) => /^\w+$/.test(name))).to.have.length.above(120);
  });
});

describe("aggregate and window functions, beside Apache Flink", () => {
  for (const suite of querySuites) {
    it(`have its types and values in the suite ${suite.name}, or differ for a reason`, async () => {
      const { answers: agreed, refused: failing } = suite.fixture;
      const ours = await suite.outcomes(agreed.map(([text]) => text));
      expect(ours.map((outcome, at) => [agreed[at][0], outcome])).to.deep.equal(
        agreed.map(([text, type, value]) => [text, `${type}: ${value}`]),
      );
      for (const text of failing) expect(await suite.outcome(text), text).to.equal(FAILS);
      await expectDifferences(suite);
    });
  }

  it("are all tried", () => {
    const ofWindows = ["ROW_NUMBER", "RANK", "DENSE_RANK", "PERCENT_RANK", "CUME_DIST", "NTILE", "LAG", "LEAD"];
    const names = [...AGGREGATE_FUNCTIONS.flatMap((entry) => entry.names), ...ofWindows, "GROUPING"];
    expect(untriedFunctions(querySuites, names)).to.deep.equal([]);
  });
});
