import { deepStrictEqual } from "node:assert";
import { expect } from "chai";
import fc from "fast-check";
import { loadBlock } from "#src/values/text/json-bytes.js";
import { lineScanner } from "#src/table/connectors/formats/json-scanner.js";
import { objectConverter } from "#src/table/connectors/formats/json-values.js";
import { JsonTableFormat } from "#src/table/connectors/formats/json.js";
import { readJson } from "#src/table/functions/json/json-tree.js";
import { parseDataType } from "#src/table/parser/parse.js";

const TYPES = `TINYINT|SMALLINT|INT|BIGINT|DOUBLE|FLOAT|BOOLEAN|STRING|DATE|DECIMAL(5, 2)|DECIMAL(2, 2)|DECIMAL(30, 12)|DECIMAL(18, 0)|TIMESTAMP(0)|TIMESTAMP(3)|TIMESTAMP(9)|TIMESTAMP_LTZ(3)|ARRAY<INT>|ROW<n INT>`;
const digits = (most) => fc.stringMatching(new RegExp(`^[0-9]{1,${most}}$`));
const numbers = fc
  .tuple(
    fc.constantFrom("", "-"),
    fc.oneof(digits(3), digits(19)),
    fc.oneof(
      fc.constant(""),
      digits(14).map((fraction) => `.${fraction}`),
    ),
    fc.constantFrom("", "", "", "", "e2", "E-3", "e+", "."),
  )
  .map((parts) => parts.join(""));
const times = fc
  .tuple(
    fc.constantFrom("2024-02-29", "2023-02-29", "1969-12-31", "0000-01-01", "2024-13-01", "2024-1-011"),
    fc.constantFrom(" ", " ", "T"),
    fc.constantFrom("00:00:00", "23:59:59", "23:59:07", "24:00:00", "10:60:00", "10:10:60", "10:10"),
    fc.constantFrom("", ".", ".1", ".12", ".123", ".1234", ".123456789"),
    fc.constantFrom("", "", "Z", "+01:00"),
  )
  .map((parts) => `"${parts.join("")}"`);
const strings = fc
  .array(fc.constantFrom(..."ab !#[]}\t\0\x1f\x7fé\xa2\xdcÿĢŜ😀", '"', "\\", '\\"', "\\\\", "\\n", "\\u00e9", "\\u00g"))
  .map((pieces) => `"${pieces.join("")}"`);
const others = fc.constantFrom(
  ...`0 -0 -0.0 0.05 127 128 true false null tru nul fals NaN - "" "12" "2024-02-29" [] [1] [1,] [1,null] [[1]] {"n":1}`.split(
    " ",
  ),
  "[1, 2]",
  "",
);
const values = [
  ...new Set([numbers, times, strings, others].flatMap((each) => fc.sample(each, { seed: 23, numRuns: 200 }))),
];

const valueLines = values.map((value) => `{"v":${value}}\n`);
const flatLines = valueLines.filter((line) => !/^.{5}(\{|\[\[)/.test(line) && readJson(line) instanceof Map);

function succeeds(action) {
  try {
    action();
    return true;
  } catch {
    return false;
  }
}

/** Checks each line that the scanner takes against the full parser, and gives how many it took. */
function scanned(fields, settings, sample, lines) {
  loadBlock(sample);
  const scan = lineScanner(sample, 0, fields, settings);
  const convert = objectConverter(fields, settings);
  const text = lines.join("");
  loadBlock(text);
  let [start, taken] = [0, 0];
  for (const line of lines) {
    const rows = [];
    const end = scan(text, start, rows);
    start += line.length;
    if (end >= 0) taken++;
    deepStrictEqual([line, end, rows], end < 0 ? [line, -1, []] : [line, start, [convert(readJson(line))]]);
  }
  return taken;
}

async function readAll(format, projection, text) {
  const bytes = Buffer.from(text);
  const chunks = async function* (start, end) {
    yield bytes.subarray(start, end);
  };
  const file = { path: "/in.json", name: "in.json", size: bytes.length, chunks };
  const context = { maxRecordBytes: 1 << 20, warn() {}, countSkipped() {} };
  const found = [];
  for await (const batch of format.readFile({ file, range: { start: 0 }, context }, projection))
    found.push(...batch.records.map((row, index) => [batch.locate(index), ...row]));
  return found;
}

describe("the scanner of JSON lines", () => {
  it("reads every flat value that the full parser reads, and as that does", () => {
    const variants = [{}, { lenient: true, separator: "T" }, { inferred: true }];
    for (const type of TYPES.split("|")) {
      const { fields } = parseDataType(`ROW<v ${type}>`);
      for (const settings of variants.map((variant) => ({ separator: " ", ...variant }))) {
        const convert = objectConverter(fields, settings);
        const readable = flatLines.filter((line) => succeeds(() => convert(readJson(line))));
        expect(scanned(fields, settings, '{"v":null}\n', valueLines), type).to.equal(readable.length);
      }
    }
  });

  it("skips a value exactly if it is valid and flat", () => {
    for (const sample of ['{"v":"x"}\n', '{"v":1}\n'])
      expect(scanned([], {}, sample, valueLines)).to.equal(flatLines.length);
  });

  it("notices a change at any place in a line", () => {
    const { fields } = parseDataType("ROW<t TIMESTAMP(3), absent INT, r ROW<b BOOLEAN, s STRING>, id BIGINT>");
    const sample = '{ "id": 17,"x":{"y":[1]},"r" :{"s":"abcdefg","b":true}, "t":"2024-03-14 23:59:00.250"} \r\n';
    const lines = [...sample.slice(0, -1)].flatMap((_, at) =>
      ["", ...'"\\,:}09 aĢ'].flatMap((piece) => [sample, sample.slice(0, at) + piece + sample.slice(at + 1)]),
    );
    expect(scanned([...fields, undefined], { separator: " " }, sample, lines)).to.be.above(lines.length / 2);
    for (let length = 0; length < sample.length; length++)
      expect(scanned(fields, { separator: " " }, sample, [sample, sample.slice(0, length)])).to.equal(1);
  });

  it("is not made of a line with a repeated or an escaped key", () => {
    for (const sample of ['{"v":1,"v":2}\n', '{"\\u0076":1}\n', '[{"v":1}]\n']) {
      loadBlock(sample);
      expect(lineScanner(sample, 0, parseDataType("ROW<v INT>").fields, {}), sample).to.equal(undefined);
    }
  });

  it("keeps the rows and line numbers of a large file whose lines change their form", async () => {
    const { fields } = parseDataType("ROW<n INT, s STRING>");
    const lineOf = (n) => {
      const s = `"s":"${n % 1000 === 0 ? "日本" : "x"}${"-".repeat(60)}"`;
      return n % 97 === 0 ? "" : n < 3000 || n % 7 === 0 ? `{"n":${n},${s}}` : `{${s}, "n":${n}}`;
    };
    const lines = Array.from({ length: 6000 }, (_, n) => lineOf(n));
    const expected = lines.flatMap((line, n) => (line ? [[`in.json, line ${n + 1}`, JSON.parse(line).s, n]] : []));
    const read = (text) => readAll(new JsonTableFormat(fields, { separator: " " }), [1, 0], text);
    expect(await read(lines.join("\n"))).to.deep.equal(expected);
    for (const [bad, message] of [
      ['{"n":2.5e99,"s":"x"}', "is not a valid INT"],
      ['{"n":1,"s":"x"', "not valid JSON at character 15"],
    ]) {
      const error = await read(lines.with(2500, bad).join("\n")).catch((caught) => caught);
      expect(`${error.message} ${error.details.input}`).to.include(message).and.include("line 2501");
    }
  });
});
