import { mkdtempSync, readdirSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { expect } from "chai";
import { $ } from "flink-ts";
import { TestSession } from "../../support/sql.js";
import { linesOf, tableEnvironment, withOptions } from "../../support/tables.js";

const SALES = "shop STRING, n INT, ts TIMESTAMP(3), WATERMARK FOR ts AS ts";
const sales = (rows, options) =>
  new TestSession(options).table(
    "s",
    SALES,
    rows.map(([shop, n, second]) => [shop, n, second * 1000]),
  );

describe("scripts that were written for Flink", () => {
  let folder;
  beforeEach(() => (folder = mkdtempSync(join(tmpdir(), "flink-scripts-"))));
  afterEach(() => rmSync(folder, { recursive: true }));
  const fileTable = (name, columns, format, options = {}) =>
    `CREATE TABLE ${name} (${columns}) ${withOptions({ connector: "filesystem", path: join(folder, name), format, ...options })}`;
  const written = (name) =>
    readdirSync(join(folder, name))
      .sort()
      .flatMap((file) =>
        readFileSync(join(folder, name, file), "utf8")
          .split("\n")
          .filter(Boolean),
      );

  describe("ON CONFLICT", () => {
    const ROWS = [
      ["a", 1, 1],
      ["b", 1, 2],
      ["a", 5, 3],
    ];
    async function changesOf(query, rows = ROWS) {
      rmSync(join(folder, "out"), { recursive: true, force: true });
      const test = await sales(rows).run(
        fileTable("out", "k INT PRIMARY KEY NOT ENFORCED, shop STRING", "debezium-json"),
      );
      await test.run(`INSERT INTO \`out\` ${query}`);
      return written("out")
        .map(JSON.parse)
        .map(({ op, before, after }) => `${op} ${Object.values(after ?? before)}`);
    }
    const failure = (query) =>
      changesOf(query).then(
        () => "no failure",
        (error) => error.message,
      );

    it("DO NOTHING keeps the first row of a key", async () => {
      expect(await changesOf("SELECT n, shop FROM s ON CONFLICT DO NOTHING")).to.deep.equal(["c 1,a", "c 5,a"]);
      expect(await changesOf("SELECT SUM(n), shop FROM s GROUP BY shop ON CONFLICT DO NOTHING")).to.have.members([
        "c 1,a",
        "d 1,a",
        "c 6,a",
      ]);
    });

    it("DO ERROR fails for a conflict that lasts until a watermark, and only then", async () => {
      const query = "SELECT SUM(n), shop FROM s GROUP BY shop ON CONFLICT DO ERROR";
      expect(await failure(query)).to.include("Two rows for the table 'out' have the primary key [1]");
      expect(
        await changesOf(query, [
          ["c", 9, 1],
          ["a", 1, 1],
          ["b", 1, 1],
          ["a", 5, 1],
        ]),
      ).to.have.members(["c 9,c", "c 1,b", "c 6,a"]);
    });

    it("needs a key, and watermarks from an endless table", async () => {
      const test = await new TestSession().run(
        "CREATE TABLE g (n INT) WITH ('connector' = 'datagen')",
        "CREATE TABLE keyed (n INT PRIMARY KEY NOT ENFORCED) WITH ('connector' = 'blackhole')",
        "CREATE TABLE plain (n INT) WITH ('connector' = 'blackhole')",
      );
      expect((await test.error("INSERT INTO keyed SELECT n FROM g ON CONFLICT DO ERROR")).message).to.include(
        "the table 'g' has none",
      );
      expect((await test.error("INSERT INTO plain SELECT n FROM g ON CONFLICT DO NOTHING")).message).to.include(
        "needs a primary key",
      );
    });
  });

  describe("scan.watermark options", () => {
    async function counts(options) {
      const times = ["00.900", "01.000", "00.950"].map((time) => `a,1,2024-01-01 00:00:${time}\n`);
      writeFileSync(join(folder, "s"), times.join(""));
      const prefixed = Object.fromEntries(
        Object.entries(options).map(([key, value]) => [`scan.watermark.${key}`, value]),
      );
      const test = await new TestSession({ "pipeline.auto-watermark-interval": "1 h" }).run(
        fileTable("s", SALES, "csv", prefixed),
      );
      return test.rows("SELECT COUNT(*) FROM s GROUP BY TUMBLE(ts, INTERVAL '1' SECOND)");
    }

    it("emit a watermark after each row, also with alignment", async () => {
      const aligned = { "alignment.group": "g", "alignment.max-drift": "1 s" };
      expect(await counts({ "idle-timeout": "1 min" })).to.deep.equal(["1", "2"]);
      expect(await counts({ "emit.strategy": "on-event" })).to.deep.equal(["1", "1"]);
      expect(await counts({ "emit.strategy": "on-event", ...aligned })).to.deep.equal(["1", "1"]);
    });

    it("need both a group and a drift", async () => {
      expect(await counts({ "alignment.group": "g" }).catch((error) => error.message)).to.include(
        "'scan.watermark.alignment.max-drift' of table s is missing",
      );
    });
  });

  describe("early and late firing", () => {
    const ROWS = [
      ["a", 1, 1],
      ["a", 5, 3],
      ["a", 0, 4],
      ["d", 9, 65],
      ["a", 100, 6],
      ["d", 1, 75],
      ["a", 1000, 7],
    ];
    const SQL = "SELECT shop, SUM(n) FROM s WHERE shop = 'a' GROUP BY shop, TUMBLE(ts, INTERVAL '10' SECOND)";
    const firing = (kind, delay) => ({
      [`table.exec.emit.${kind}-fire.enabled`]: true,
      [`table.exec.emit.${kind}-fire.delay`]: delay,
    });
    const LATE = { ...firing("late", "0 s"), "table.exec.emit.allow-lateness": "1 min" };

    it("update a window's result before its end, after it, or both", async () => {
      const [early, late] = [
        ["+I a 1", "-U a 1", "+U a 6"],
        ["-U a 6", "+U a 106"],
      ];
      expect(await sales(ROWS, firing("early", "0 s")).changes(SQL)).to.deep.equal(early);
      expect(await sales(ROWS, firing("early", "1 h")).changes(SQL)).to.deep.equal(["+I a 6"]);
      expect(await sales(ROWS, LATE).changes(SQL)).to.deep.equal(["+I a 6", ...late]);
      expect(await sales(ROWS, { ...LATE, ...firing("early", "0 s") }).changes(SQL)).to.deep.equal([...early, ...late]);
    });

    it("end with the rows of a plain HOP", async () => {
      const sql =
        "SELECT window_end, SUM(n) FROM HOP(TABLE s, DESCRIPTOR(ts), INTERVAL '5' SECOND, INTERVAL '10' SECOND) GROUP BY window_start, window_end";
      expect(await sales(ROWS, firing("early", "0 s")).rows(sql)).to.deep.equal(await sales(ROWS).rows(sql));
    });

    it("show a window of processing time that is still open", async () => {
      const test = await new TestSession(firing("early", "5 ms")).run(
        "CREATE TABLE g (n INT, p AS PROCTIME()) WITH ('connector' = 'datagen', 'rows-per-second' = '100')",
      );
      const result = await test.session.execute("SELECT COUNT(*) > 0 FROM g GROUP BY TUMBLE(p, INTERVAL '99' DAY)");
      for await (const row of result.rows()) return void expect(row).to.deep.equal([true, 0]);
      expect.fail("no result");
    });

    it("are refused for sessions", async () => {
      const error = await sales(ROWS, firing("early", "0 s")).error(SQL.replace("TUMBLE", "SESSION"));
      expect(error.message).to.include("firing of a SESSION window is not supported");
    });
  });

  it("match no NULL field in a join on two columns at once", async () => {
    const test = new TestSession().table("t", "a INT, b INT", [
      [1, 1],
      [2, null],
    ]);
    expect(await test.rows("SELECT x.a, y.a FROM t x LEFT JOIN t y ON (x.a, x.b) = (y.a, y.b)")).to.deep.equal([
      "1 1",
      "2 null",
    ]);
    expect(
      await test.rows("SELECT a FROM t x WHERE EXISTS (SELECT * FROM t y WHERE (x.a, x.b) = (y.a, y.b))"),
    ).to.deep.equal(["1"]);
    expect(await test.rows("SELECT (SELECT COUNT(*) FROM t y WHERE (x.a, x.b) = (y.a, y.b)) FROM t x")).to.deep.equal([
      "0",
      "1",
    ]);
  });

  it("cast in the legacy way", async () => {
    const test = new TestSession({ "table.exec.legacy-cast-behaviour": "ENABLED" });
    expect(await test.rows("SELECT CAST('x' AS INT), CAST('abc' AS CHAR(1)), CAST(TRUE AS STRING)")).to.deep.equal([
      "null abc true",
    ]);
  });

  it("enforce the lengths of a sink's columns", async () => {
    const insert = (policy) =>
      new TestSession({ "table.exec.sink.type-length-enforcer": policy })
        .table("t", "a VARCHAR(2), b CHAR(2)", [["abc", "x"]])
        .run(fileTable("o", "a VARCHAR(2), b CHAR(2)", "json"), "INSERT INTO o SELECT * FROM t");
    await insert("TRIM_PAD");
    expect(written("o")).to.deep.equal(['{"a":"ab","b":"x "}']);
    expect(await insert("ERROR").catch((error) => error.message)).to.include("is VARCHAR(2), but a value of length 3");
  });

  it("read and write VARIANT as JSON, and in no other format", async () => {
    const lines = ['{"v":{"a":[1,{"b":null}],"z":"x"}}', '{"v":"text"}', '{"v":1.5}', '{"v":null}'];
    writeFileSync(join(folder, "i"), lines.join("\n"));
    const test = await new TestSession().run(
      ...["i", "o"].map((name) => fileTable(name, "v VARIANT", "json")),
      fileTable("c", "v VARIANT", "csv"),
      "INSERT INTO o SELECT * FROM i",
    );
    expect(written("o")).to.deep.equal(lines);
    expect(await test.rows("SELECT v['a'][2] FROM i WHERE v['z'] IS NOT NULL")).to.deep.equal(['{"b":null}']);
    expect((await test.error("SELECT * FROM c")).message).to.include("only JSON formats support");
  });

  for (const [sql, name] of [
    ["SELECT BITMAP_BUILD(ARRAY[1])", "BITMAP_BUILD"],
    ["SELECT n MEMBER OF ARRAY[1] FROM s", "MEMBER OF"],
    ["SELECT n FROM s GROUP BY DISTINCT n", "GROUP BY DISTINCT"],
    ["SELECT OBJECT_OF('a.B', 'x', 1)", "OBJECT_OF"],
    ["SELECT * FROM TO_CHANGELOG(input => TABLE s PARTITION BY shop)", "TO_CHANGELOG"],
    ["SELECT * FROM ML_PREDICT(TABLE s, MODEL m, DESCRIPTOR(shop))", "ML_PREDICT"],
    ["SELECT * FROM f(TABLE s PARTITION BY shop ORDER BY ts)", "ORDER BY in a table argument"],
    ["INSERT INTO s SELECT * FROM s ON CONFLICT DO UPDATE SET n = 1", "ON CONFLICT DO UPDATE"],
  ])
    it(`are told that ${name} is missing`, async () => {
      expect((await sales([]).error(sql)).message).to.include(`${name} is not supported`);
    });

  it("have the Table API's catalog methods and aggregate", async () => {
    const tableEnv = tableEnvironment();
    const table = tableEnv.fromValues({ k: "a", n: 1 }, { k: "a", n: 2 });
    tableEnv.createTemporaryView("brief", table);
    expect([tableEnv.createView("v", table), tableEnv.createView("v", table, true)]).to.deep.equal([true, false]);
    expect(tableEnv.listTemporaryViews()).to.deep.equal(["brief"]);
    const totals = tableEnv.from("v").groupBy($("k")).aggregate($("n").sum().as("total"));
    expect(await linesOf(totals.select($("k").concat("!"), $("total").plus(1)))).to.deep.equal(["+I[a!, 4]"]);
    expect([tableEnv.dropView("v"), tableEnv.dropView("v")]).to.deep.equal([true, false]);
    expect(() => table.partitionBy($("k"))).to.throw("Table.partitionBy is not supported");
  });
});
