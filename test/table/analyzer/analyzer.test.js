import { expect } from "chai";
import { MAX_DEPTH } from "#src/table/analyzer/context.js";
import { literal } from "#src/table/expressions/expr.js";
import { INT, STRING, typeName } from "#src/table/types/sql-type.js";
import { TestSession } from "../../support/sql.js";

const withTables = (session = TestSession.batch()) =>
  session
    .table("pets", "id INT NOT NULL, name STRING, owner INT, tags ARRAY<STRING>, home ROW<city STRING>", [
      [1, "rex", 10, ["a", "b"], ["Oslo"]],
      [2, "tom", 10, [], ["Rome"]],
      [3, "kit", null, null, null],
    ])
    .table("owners", "owner INT NOT NULL, name STRING", [
      [10, "ann"],
      [20, "bob"],
    ]);

describe("the analyzer", () => {
  it("names and types the columns as Flink does", () => {
    const { fields } = withTables().session.sqlQuery(
      "SELECT id, id, id + 1, home.city, o.* FROM pets LEFT JOIN owners o USING (owner)",
    );
    expect(fields.map(({ name, type }) => `${name} ${typeName(type)}`)).to.deep.equal([
      "id INT NOT NULL",
      "id0 INT NOT NULL",
      "EXPR$2 INT NOT NULL",
      "city STRING",
      "owner INT",
      "name STRING",
    ]);
  });

  for (const [sql, rows] of [
    ["SELECT owner, id FROM pets FULL JOIN owners USING (owner)", ["10 1", "10 2", "20 null", "null 3"]],
    ["SELECT * FROM owners NATURAL JOIN (SELECT owner, MAX(id) FROM pets GROUP BY owner)", ["10 ann 2"]],
    ["SELECT home.city, COUNT(*) FROM pets GROUP BY home", ["Oslo 1", "Rome 1", "null 1"]],
    ["SELECT id % 2 + 1, SUM(id) FROM pets GROUP BY id % 2", ["1 2", "2 4"]],
    ["SELECT id, SUM(id), GROUPING(id) FROM pets WHERE id < 3 GROUP BY ROLLUP (id)", ["1 1 0", "2 2 0", "null 3 1"]],
    ["SELECT owner, RANK() OVER (ORDER BY COUNT(*)) FROM pets GROUP BY owner", ["10 2", "null 1"]],
    ["SELECT id, tag FROM pets LEFT JOIN UNNEST(tags) AS t (tag) ON tag > 'a'", ["1 b", "2 null", "3 null"]],
    ["SELECT id FROM pets WHERE EXISTS (SELECT * FROM UNNEST(tags) AS t (tag) WHERE tag = 'b')", ["1"]],
    [
      "SELECT o.name, p.name FROM owners o LEFT JOIN LATERAL (SELECT name FROM pets WHERE owner = o.owner ORDER BY id DESC LIMIT 1) p ON TRUE",
      ["ann tom", "bob null"],
    ],
    [
      "SELECT owner, (SELECT MAX(name) FROM owners o WHERE o.owner = pets.owner) FROM pets GROUP BY owner",
      ["10 ann", "null null"],
    ],
    [
      "SELECT id, id >= ALL (SELECT id FROM pets), id > ANY (SELECT owner FROM pets) FROM pets WHERE id > 1",
      ["2 false null", "3 true null"],
    ],
    [
      "SELECT id, o.name FROM pets p LEFT JOIN owners o ON o.owner IN (SELECT owner FROM pets) AND p.id > (SELECT MIN(id) FROM pets)",
      ["1 null", "2 ann", "3 ann"],
    ],
    ["SELECT owner FROM pets EXCEPT ALL SELECT owner FROM owners", ["10", "null"]],
    ["SELECT name AS id FROM pets ORDER BY id LIMIT 1", ["kit"]],
    ["SELECT name FROM pets ORDER BY -id LIMIT 1", ["kit"]],
    ["SELECT default_database.pets.id FROM default_catalog.default_database.pets WHERE id = 1", ["1"]],
  ]) {
    it(`runs ${sql}`, async () => expect(await withTables().rows(sql)).to.deep.equal(rows));
  }

  // The ^ marks where the caret belongs.
  for (const [marked, message, hint] of [
    ["SELECT ^nmae FROM pets", "Column 'nmae' not found in any table", "Did you mean 'name'?"],
    ["SELECT * FROM ^pet", "Table 'pet' not found", "Did you mean 'pets'?"],
    ["SELECT ^home.town FROM pets", "Field 'town' not found", "The fields are: city."],
    ["SELECT ^name FROM pets, owners", "ambiguous", "pets.name or owners.name"],
    ["SELECT 1 + ^id FROM pets GROUP BY owner", "'id' is not being grouped", "GROUP BY"],
    ["SELECT id FROM pets WHERE ^SUM(id) > 1", "SUM cannot be used here", "HAVING"],
    ["SELECT id FROM pets WHERE ^owner", "WHERE needs a condition"],
    ["SELECT ^UPER(name) FROM pets", "UPER", "UPPER"],
    ["SELECT ^ROW_NUMBER() FROM pets", "needs an OVER clause"],
    ["SELECT id FROM pets ^UNION SELECT name FROM pets", "incompatible types"],
    ["SELECT (^SELECT id, name FROM pets)", "must have one column"],
    ["SELECT id FROM pets ORDER BY ^2", "out of range"],
    ["SELECT ^?", "has no value"],
  ]) {
    it(`refuses ${marked}`, async () => {
      const error = await withTables().error(marked.replace("^", ""));
      expect(error.message).to.include(message);
      expect(error.column).to.equal(marked.indexOf("^") + 1);
      if (hint) expect(error.details.hint).to.include(hint);
    });
  }

  it("fails a scalar subquery that has two rows", async () => {
    expect((await withTables().error("SELECT (SELECT id FROM pets)")).message).to.match(/more than one/i);
  });

  it("keeps parameters, literals and quoted names as data", async () => {
    const code = "'\"`); globalThis.injected = 1; //${1}\n";
    const name = `\`${code.replaceAll("`", "``")}\``;
    const sql = `SELECT ${name}, :text, COUNT(*) + :n FROM (VALUES ('${code.replaceAll("'", "''")}')) AS ${name} (${name}) GROUP BY ${name}`;
    const rows = await new TestSession().rows(sql, { text: literal(code, STRING), n: literal(1, INT) });
    expect(rows).to.deep.equal([`${code} ${code} 2`]);
    expect(globalThis).not.to.have.property("injected");
  });

  it("takes a long chain up to its limit, and refuses what is deeper or expands too far", async () => {
    const session = withTables();
    expect(await session.rows(`SELECT id${" + id".repeat(MAX_DEPTH - 10)} FROM pets WHERE id = 1`)).to.deep.equal([
      `${MAX_DEPTH - 9}`,
    ]);
    expect((await session.error(`SELECT 1${" + 1".repeat(20_000)}`)).message).to.include(
      `more than ${MAX_DEPTH} operations deep`,
    );
    const doubling = Array.from(
      { length: 40 },
      (_, n) => `t${n + 1} AS (SELECT * FROM t${n} UNION ALL SELECT * FROM t${n})`,
    );
    expect((await session.error(`WITH t0 AS (SELECT 1), ${doubling.join(", ")} SELECT * FROM t40`)).message).to.include(
      "expands to more than",
    );
    const chain = Array.from({ length: 5000 }, (_, n) => `t${n + 1} AS (SELECT * FROM t${n})`);
    expect((await session.error(`WITH t0 AS (SELECT 1), ${chain.join(", ")} SELECT * FROM t5000`)).message).to.include(
      "steps deep",
    );
  });
});
