import { expect } from "chai";
import fc from "fast-check";
import { JsonTableFormat } from "#src/table/connectors/formats/json.js";
import { objectConverter } from "#src/table/connectors/formats/json-values.js";
import { Malformed, readJson, writeJson } from "#src/table/functions/json/json-tree.js";
import { parseDataType } from "#src/table/parser/parse.js";

const { fields } = parseDataType(
  'ROW<n BIGINT, s STRING, m DECIMAL(30, 2), t TIMESTAMP(3), `a.*"b` DOUBLE, r ROW<n INT, s BOOLEAN>, xs ARRAY<INT>, kv MAP<STRING, INT>>',
);
const scalars = fc.constantFrom(
  ..."0 -0 7 -12 1.5 2e3 3000000000 9007199254740993 1234567890123456789012.345 true false null".split(" "),
  ...['""', '"x"', '"12"', '"é\\n\\u0041"', '"}"', '"2024-01-31 13:45:30.25"', '"2024-02-30 00:00:00"'],
);
const keys = fc.constantFrom("other", ...fields.map((field) => field.name)).map((key) => JSON.stringify(key));
const { object } = fc.letrec((tie) => ({
  value: fc.oneof(
    { maxDepth: 2 },
    { arbitrary: scalars, weight: 6 },
    tie("object"),
    fc.array(tie("value"), { maxLength: 2 }).map((items) => `[${items}]`),
  ),
  object: fc
    .tuple(fc.array(fc.tuple(keys, tie("value")), { maxLength: 3 }), fc.constantFrom("", " "))
    .map(([members, space]) => `{${members.map(([key, value]) => `${key}:${space}${value}`).join(`,${space}`)}}`),
}));
const damaged = fc
  .tuple(object, fc.nat(), fc.constantFrom("", ",", '"', "}", "\\", "0"))
  .map(([text, at, piece]) => text.slice(0, at % text.length) + piece + text.slice((at % text.length) + 1));

function outcome(action) {
  try {
    return action();
  } catch {
    return "refused";
  }
}

describe("the JSON table format", () => {
  it("has a parser that agrees with JSON.parse", () => {
    const property = fc.property(fc.oneof(object, damaged, fc.json()), (text) => {
      const tree = readJson(text);
      const ours = tree instanceof Malformed ? "refused" : JSON.stringify(JSON.parse(writeJson(tree, false)));
      expect(ours).to.equal(outcome(() => JSON.stringify(JSON.parse(text))));
    });
    fc.assert(property, { seed: 9, numRuns: 1000 });
  });

  it("reads by a learnt shape exactly what the full parser reads", () => {
    const projections = fc.shuffledSubarray([-1, ...fields.keys()]);
    const lines = fc.array(fc.oneof(object, damaged), { maxLength: 6 });
    const property = fc.property(projections, fc.boolean(), lines, (projection, lenient, texts) => {
      const settings = { separator: " ", lenient };
      const { decode } = new JsonTableFormat(fields, settings).messageCodec(projection);
      const convert = objectConverter(
        projection.map((index) => fields[index]),
        settings,
      );
      for (const text of [...texts, ...texts]) {
        expect(
          outcome(() => decode(Buffer.from(text))[0]),
          text,
        ).to.deep.equal(outcome(() => convert(readJson(text)) ?? "refused"));
      }
    });
    fc.assert(property, { seed: 9, numRuns: 250 });
  });

  it("reads complete lines in declared order as the full parser does", () => {
    const flat = fields.slice(0, 5);
    const settings = { separator: " ", lenient: true };
    const property = fc.property(
      fc.subarray([...flat.keys()]),
      fc.tuple(...flat.map(() => scalars)),
      (projection, values) => {
        const text = `{${flat.map(({ name }, at) => `${JSON.stringify(name)}:${values[at]}`).join(",")}}`;
        const expected = objectConverter(
          projection.map((index) => flat[index]),
          settings,
        )(readJson(text));
        expect(new JsonTableFormat(flat, settings).messageCodec(projection).decode(Buffer.from(text))).to.deep.equal([
          expected,
        ]);
      },
    );
    fc.assert(property, { seed: 9, numRuns: 300 });
  });

  it("does not backtrack through a wide line that leaves its shape at the end", () => {
    const names = Array.from({ length: 150 }, (_, index) => `c${index}`);
    const wide = parseDataType(`ROW<${names.map((name, at) => `${name} ${at % 2 ? "STRING" : "INT"}`)}>`).fields;
    const values = names.map((_, at) => (at % 2 ? "x" : at));
    const text = JSON.stringify({ ...Object.fromEntries(names.map((name, at) => [name, values[at]])), extra: 1 });
    expect(
      new JsonTableFormat(wide, { separator: " " }).messageCodec([...wide.keys()]).decode(Buffer.from(text)),
    ).to.deep.equal([values]);
  });

  it("keeps every digit, and refuses deep nesting", () => {
    const { decode } = new JsonTableFormat(fields, { separator: " " }).messageCodec([0, 1, 2]);
    const text = '{"n":9007199254740993,"s":1.50,"m":1234567890123456789012.345}';
    expect(decode(Buffer.from(text))).to.deep.equal([[9007199254740993n, "1.50", 123456789012345678901235n]]);
    expect(() => decode(Buffer.from(`{"s":${"[".repeat(100_000)}`))).to.throw("not valid JSON");
  });
});
