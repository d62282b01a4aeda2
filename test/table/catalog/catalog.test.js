import { expect } from "chai";
import { TestSession } from "../../support/sql.js";

const TABLE = `CREATE TABLE t (
  id INT COMMENT 'the id', ts TIMESTAMP(3), twice AS id * 2, PRIMARY KEY (id) NOT ENFORCED, WATERMARK FOR ts AS ts - INTERVAL '1' SECOND
) WITH ('connector' = 'datagen', 'number-of-rows' = '1')`;

describe("the catalog", () => {
  let session;
  const cells = async (sql) => (await session.changelog(sql)).map(([, row]) => row);
  const names = async (sql) => (await cells(sql)).map(([name]) => name);
  const refusal = async (sql) => (await session.error(sql)).message;
  beforeEach(async () => (session = await new TestSession().run(TABLE)));

  it("describes a table", async () => {
    expect(await cells("DESCRIBE t")).to.deep.equal([
      ["id", "INT", false, "PRI(id)", "", "", "the id"],
      ["ts", "TIMESTAMP(3) *ROWTIME*", true, "", "", "`ts` - INTERVAL '1' SECOND", ""],
      ["twice", "INT", false, "", "AS `id` * 2", "", ""],
    ]);
  });

  it("shows a statement that creates the same table", async () => {
    const [text] = await names("SHOW CREATE TABLE t");
    const before = await cells("DESCRIBE t");
    await session.run("DROP TABLE t", text);
    expect([await cells("DESCRIBE t"), await names("SHOW CREATE TABLE t")]).to.deep.equal([before, [text]]);
  });

  it("inherits with LIKE what is not excluded, and refuses a clash", async () => {
    await session.run("CREATE TABLE u (more STRING) WITH ('number-of-rows' = '2') LIKE t (EXCLUDING GENERATED)");
    expect(await names("DESCRIBE u")).to.deep.equal(["id", "ts", "more"]);
    expect(await cells("SELECT 1 FROM u")).to.have.length(2);
    expect(await refusal("CREATE TABLE v (twice AS id + id) LIKE t")).to.include("'twice' is declared in both");
  });

  it("lets a temporary object hide a permanent one", async () => {
    await session.run("CREATE TEMPORARY VIEW t AS SELECT 7 AS seven");
    expect(await names("DESCRIBE t")).to.deep.equal(["seven"]);
    expect(await refusal("DROP TABLE t")).to.include("is a temporary view");
    await session.run("DROP TEMPORARY VIEW t");
    expect(await refusal(TABLE)).to.include("already exists");
  });

  it("resolves a view's names in the database that it was made in", async () => {
    await session.run(
      "CREATE VIEW v AS SELECT id FROM t",
      "CREATE DATABASE other",
      "USE other",
      "CREATE VIEW t AS SELECT 'x' AS id",
    );
    expect((await cells("DESCRIBE default_database.v"))[0][1]).to.equal("INT");
    expect([await names("SHOW TABLES"), await names("SHOW TABLES FROM default_database NOT LIKE 't%'")]).to.deep.equal([
      ["t"],
      ["v"],
    ]);
  });

  it("refuses a view that has come to contain itself", async () => {
    await session.run("CREATE VIEW v AS SELECT id FROM t", "CREATE TEMPORARY VIEW t AS SELECT id FROM v");
    expect(await refusal("SELECT * FROM v")).to.include("operations deep");
  });

  it("alters a table only if the result is sound", async () => {
    await session.run("ALTER TABLE t ADD note STRING", "ALTER TABLE t DROP twice", "ALTER TABLE t RENAME TO u");
    expect(await refusal("ALTER TABLE u DROP ts")).to.include("Column 'ts' not found");
    expect(await names("DESCRIBE u")).to.deep.equal(["id", "ts", "note"]);
  });

  it("leaves no table behind when the query of CREATE TABLE AS cannot run", async () => {
    expect(await refusal("CREATE TABLE u WITH ('connector' = 'blackhole') AS SELECT id FROM t ORDER BY id")).to.include(
      "Sort",
    );
    expect(await names("SHOW TABLES")).to.deep.equal(["t"]);
  });

  it("checks, lists and resets options", async () => {
    expect(await refusal("SET 'table.exec.state.ttl' = 'soon'")).to.include("not a valid value");
    expect(await refusal("SET 'table.local-time-zone' = 'Mars/Base'")).to.include("Mars/Base");
    await session.run(
      "SET parallelism.default = 3",
      "SET 'table.local-time-zone' = 'Asia/Tokyo'",
      "RESET 'table.local-time-zone'",
    );
    expect(await cells("SET")).to.deep.equal([
      ["parallelism.default", "3"],
      ["table.local-time-zone", "UTC"],
    ]);
  });
});
