import { deepStrictEqual } from "node:assert";
import { ReduceTable } from "#src/operators/batch/reduce-table.js";
import { compileBatchReducer } from "#src/operators/batch/reducers.js";

/** Adds `[key, record]` entries, after enough others for the table to have learnt the layout of `usual`. */
function reduced(reducer, usual, entries) {
  const table = new ReduceTable(compileBatchReducer(reducer, false), Infinity);
  for (let count = 0; count < 3000; count++) table.add("usual", usual("usual"));
  for (const [key, record] of entries) table.add(key, record);
  const results = new Map();
  table.drain((key, result) => results.set(key, result));
  return Object.fromEntries(results);
}

describe("the table of partial results", () => {
  const pair = (key) => [key, 1];

  it("sums records of the usual layout beside those of others", () => {
    const records = [
      ["a", 1],
      ["wide", 1, "x"],
      ["big", 1n],
      ["nan", 1],
      ["zero", -0],
    ];
    const more = [
      ["a", 0.5, "ignored"],
      ["wide", 2],
      ["big", 2n],
      ["nan", NaN],
      ["nan", 1],
    ];
    const entries = [...records, ...more].map((record) => [record[0], record]);
    deepStrictEqual(reduced({ kind: "sum", field: 1 }, pair, [...entries, ["other key", ["b", 1]]]), {
      usual: ["usual", 3000],
      a: ["a", 1.5],
      wide: ["wide", 3, "x"],
      big: ["big", 3n],
      nan: ["nan", NaN],
      zero: ["zero", -0],
      "other key": ["b", 1],
    });
  });

  it("keeps no record that its producer may change", () => {
    function* reusing() {
      const record = { word: "a", n: 2 };
      yield ["a", record];
      yield ["a", Object.assign(record, { n: 3, note: "largest" })];
      yield ["b", Object.assign(record, { word: "b", n: 4, note: "first" })];
      record.note = "changed";
    }
    const { a, b } = reduced({ kind: "maxBy", field: "n" }, (word) => ({ word, n: 1 }), reusing());
    deepStrictEqual(
      [a, b],
      [
        { word: "a", n: 3, note: "largest" },
        { word: "b", n: 4, note: "first" },
      ],
    );
  });

  it("hands an undefined first record to the function", () => {
    const fn = (soFar, [key, n]) => [key, (soFar?.[1] ?? 10) + n];
    deepStrictEqual(
      reduced({ kind: "user", fn }, pair, [
        ["a", undefined],
        ["a", ["a", 1]],
      ]).a,
      ["a", 11],
    );
  });
});
