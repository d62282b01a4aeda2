import { expect } from "chai";
import fc from "fast-check";
import { OutputBuffer } from "#src/connectors/file/output-buffer.js";
import { CsvTableFormat } from "#src/table/connectors/formats/csv.js";
import { JsonTableFormat } from "#src/table/connectors/formats/json.js";
import { parseDataType } from "#src/table/parser/parse.js";

const { fields } = parseDataType(
  'ROW<n BIGINT, `é"` STRING, t TIMESTAMP(3), z TIMESTAMP_LTZ(3), fine TIMESTAMP(6), m DECIMAL(9, 2), xs ARRAY<INT>>',
);
const orNull = (...choices) => fc.option(fc.oneof(...choices), { freq: 12 });
const times = orNull(
  fc.integer({ min: -2100, max: 2100 }),
  fc.integer({ min: -62_167_219_200_000, max: 253_402_300_799_999 }),
  fc.constantFrom(0, 10, 100, 1000, 120, 101),
);
const rows = fc.sample(
  fc.tuple(
    orNull(fc.integer(), fc.nat(1001), fc.constantFrom(0, 10, 1e9, 2 ** 31 - 1, 2 ** 31, 2n ** 62n)),
    orNull(fc.stringMatching(/^[a-zé]*$/), fc.constantFrom('a"b', "a,b\n", "😀", "\ud83d", "ġ", "é".repeat(3000))),
    times,
    times,
    times,
    orNull(fc.integer({ min: -999, max: 999 })),
    orNull(fc.array(fc.nat(9), { maxLength: 2 })),
  ),
  { seed: 23, numRuns: 300 },
);

function expectLinesOfMessages(format) {
  const written = [];
  const stream = new OutputBuffer((bytes) => written.push(bytes));
  const [encoder, { encode }] = [format.fileWriter(), format.messageCodec([])];
  const expected = rows.map((row, index) => {
    encoder.encode(row, stream);
    const between = index % 50 === 0 ? "ü\n" : "";
    stream.write(between);
    return `${encode(row)}\n${between}`;
  });
  stream.flush();
  expect(Buffer.concat(written).toString()).to.equal(Buffer.from(expected.join("")).toString());
  expect(stream.size).to.equal(Buffer.byteLength(expected.join("")));
}

describe("lines that are written as bytes", () => {
  it("are the JSON of a message", () => {
    for (const separator of " T") expectLinesOfMessages(new JsonTableFormat(fields, { separator }));
  });

  it("are the CSV of a message, in every dialect", () => {
    const dialects = [
      {},
      { delimiter: "\t", nullLiteral: "NULL" },
      { quote: "'" },
      { delimiter: "1" },
      { escape: ":" },
    ];
    for (const dialect of dialects)
      expectLinesOfMessages(new CsvTableFormat(fields, { arrayDelimiter: ";", ...dialect }));
  });
});
