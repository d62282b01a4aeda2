import { setTimeout as sleep } from "node:timers/promises";
import { expect } from "chai";
import { INT, STRING } from "#src/table/types/sql-type.js";
import { TestSession } from "../../support/sql.js";

const NAMES = [
  [1, "one"],
  [1, "uno"],
  [2, "two"],
  [3, "three"],
];

/** Adds the table `names`, which can only be looked up, and answers sooner for higher keys. */
function withLookupTable(session, asked) {
  const fields = [
    { name: "id", type: INT },
    { name: "name", type: STRING },
  ];
  const lookup = (columns, [key]) => ({
    open: async () => {},
    close: async () => {},
    async find([value]) {
      asked.push(value);
      if (value === 9) throw new Error("no connection");
      await sleep(5 - value);
      return NAMES.filter((row) => row[key] === value).map((row) => columns.map((column) => row[column]));
    },
  });
  const table = { name: "names", columns: fields, primaryKey: [], partitionKeys: [], options: {} };
  session.session.catalog.createView(["names"], {
    kind: "scan",
    table,
    source: { changelog: "insert", lookup },
    columns: [0, 1],
    filters: [],
    fields,
  });
  return session;
}

describe("a lookup join", () => {
  const sql = "SELECT k, name FROM e LEFT JOIN names FOR SYSTEM_TIME AS OF e.p ON k = id AND name <> 'two'";
  const withKeys = (keys, asked = []) =>
    withLookupTable(new TestSession({ "table.exec.async-lookup.buffer-capacity": 2 }), asked).table(
      "e",
      "k BIGINT, p AS PROCTIME()",
      keys.map((key) => [key]),
    );

  it("keeps the order of its input, and asks for no NULL key", async () => {
    const asked = [];
    const changes = await withKeys([1, null, 2, 3, 4], asked).changes(sql);
    expect(changes).to.deep.equal(["+I 1 one", "+I 1 uno", "+I null null", "+I 2 null", "+I 3 three", "+I 4 null"]);
    expect(asked).to.deep.equal([1, 2, 3, 4]);
  });

  it("fails the job when a lookup fails", async () => {
    expect((await withKeys([1, 9, 2]).error(sql)).message).to.include("no connection");
  });

  it("needs an equality", async () => {
    expect((await withKeys([1]).error(sql.replace("k = id", "k < id"))).message).to.include("needs an equality");
  });
});
