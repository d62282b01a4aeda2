import { readdirSync, readFileSync, utimesSync } from "node:fs";
import { join } from "node:path";
import { expect } from "chai";
import { scratch } from "../../support/cli.js";
import { TestSession } from "../../support/sql.js";
import { withOptions } from "../../support/tables.js";

const lines = (...messages) =>
  messages.map((each) => (typeof each === "string" ? each : JSON.stringify(each))).join("\n");
const change = (before, after) => ({ before, after, op: before ? (after ? "u" : "d") : "c" });
const KEYED = "id INT PRIMARY KEY NOT ENFORCED, n INT";

const create = (name, columns, path, format, options) =>
  `CREATE TABLE ${name} (${columns}) ${withOptions({ connector: "filesystem", path, format, ...options })}`;

const reading = (columns, format, text, options, settings) =>
  new TestSession(settings).run(create("t", columns, scratch({ "a.jsonl": text }), format, options));

const textOf = (path) =>
  readdirSync(path)
    .map((name) => readFileSync(join(path, name), "utf8"))
    .join("");

describe("changelog formats", () => {
  it("reads Debezium's changes with their metadata, and passes over tombstones", async () => {
    const about = { source: { db: "shop", ts_ms: 5 }, ts_ms: 7 };
    const changes = [change(null, { n: 1 }), change({ n: 1 }, { n: 2 }), change({ n: 2 }, null)];
    const text = lines(...changes.map((each) => ({ schema: {}, payload: { ...each, ...about } })), "null", {
      payload: null,
    });
    const columns = `n INT, db STRING METADATA FROM 'source.database', seen TIMESTAMP_LTZ(3) METADATA FROM 'ingestion-timestamp',
      name STRING METADATA FROM 'file.name'`;
    const sql = await reading(columns, "debezium-json", text, { "debezium-json.schema-include": true });
    expect(await sql.changes("SELECT db, n, seen, name FROM t")).to.deep.equal(
      ["+I shop 1", "-U shop 1", "+U shop 2", "-D shop 2"].map((row) => `${row} 7 a.jsonl`),
    );
  });

  it("fills each of Canal's old rows from its own new one, and tells null from unchanged", async () => {
    const data = [
      { id: "1", n: "5" },
      { id: "3", n: "6" },
    ];
    const message = { table: "a", type: "UPDATE", data, old: [{ n: null }, { id: "2" }] };
    const text = lines(message, { ...message, table: "ab" }, { table: "a", type: "CREATE" });
    const sql = await reading("id INT, n INT", "canal-json", text, { "canal-json.table.include": "a" });
    expect(await sql.changes("SELECT * FROM t")).to.deep.equal(["-U 1 null", "+U 1 5", "-U 2 6", "+U 3 6"]);
  });

  it("takes Maxwell's time for seconds, and a change of the key for a deletion and an insertion", async () => {
    const text = lines({ type: "update", ts: 2, data: { id: 2, n: 5 }, old: { id: 1 } });
    const sql = await reading(
      `${KEYED}, seen TIMESTAMP_LTZ(3) METADATA FROM 'ingestion-timestamp'`,
      "maxwell-json",
      text,
    );
    expect(await sql.changes("SELECT * FROM t")).to.deep.equal(["-D 1 5 2000", "+I 2 5 2000"]);
  });

  it("sees a change of the key also when a part of it is a partition column", async () => {
    const path = scratch({ "city=Oslo/a.jsonl": lines(change({ id: 1 }, { id: 2 })) });
    const options = withOptions({ connector: "filesystem", path, format: "debezium-json" });
    const sql = await new TestSession().run(
      `CREATE TABLE t (id INT, city STRING, PRIMARY KEY (city, id) NOT ENFORCED) PARTITIONED BY (city) ${options}`,
    );
    expect(await sql.changes("SELECT * FROM t")).to.deep.equal(["-D 1 Oslo", "+I 2 Oslo"]);
  });

  for (const [message, problem, hint] of [
    [{ op: "u", after: {} }, /line 1, field "before": the operation "u" needs a row/, /REPLICA IDENTITY FULL/],
    [{ op: "t" }, /the operation "t" is unknown/, /skipped.operations/],
    [{ payload: change(null, {}) }, /does not name its operation/, /schema-include' = 'true'/],
    [change(null, { n: "x" }), /field "n"/, /debezium-json.ignore-parse-errors/],
  ]) {
    it(`refuses ${JSON.stringify(message)}`, async () => {
      const error = await (await reading("n INT", "debezium-json", lines(message))).error("SELECT * FROM t");
      expect(error.message).to.match(problem);
      expect(error.details.hint).to.match(hint);
    });
  }

  for (const [format, type, value, hint] of [
    ["debezium-json", "DECIMAL(6, 2)", "B54=", "decimal.handling.mode"],
    ["debezium-json", "DECIMAL(6, 2)", { scale: 2, value: "B54=" }, "decimal.handling.mode"],
    ["debezium-json", "DATE", 19844, "number of days"],
    ["debezium-json", "TIMESTAMP(3)", "2024-05-01T08:00:00", "'debezium-json.timestamp-format.standard'"],
    ["maxwell-json", "TIMESTAMP(3)", "2024-05-01T08:00:00", "'maxwell-json.timestamp-format.standard'"],
    ["maxwell-json", "BOOLEAN", 1, "TINYINT"],
  ]) {
    it(`says how to read ${JSON.stringify(value)} of ${format} as ${type}`, async () => {
      const message = format === "maxwell-json" ? { type: "insert", data: { n: value } } : change(null, { n: value });
      const error = await (await reading(`n ${type}`, format, lines(message))).error("SELECT * FROM t");
      expect(error.details.hint).to.include(hint);
    });
  }

  it("converts Debezium's days as that hint says", async () => {
    const sql = await reading("n INT", "debezium-json", lines(change(null, { n: 19844 })));
    const date = "TIMESTAMPADD(DAY, n, DATE '1970-01-01')";
    expect(await sql.rows(`SELECT CAST(${date} AS STRING) FROM t`)).to.deep.equal(["2024-05-01"]);
  });

  it("skips a bad message whole, and makes a bad value NULL, when told to", async () => {
    const text = lines(change(null, { n: "x" }), "nonsense", { op: "u", before: { n: 1 } }, change(null, { n: 4 }));
    const sql = await reading("n INT", "debezium-json", text, { "debezium-json.ignore-parse-errors": true });
    expect(await sql.changes("SELECT * FROM t")).to.deep.equal(["+I null", "+I 4"]);
  });

  it("undoes repeated changes by the primary key, and needs one for that", async () => {
    const [a, b] = [
      { id: 1, n: 1 },
      { id: 1, n: 2 },
    ];
    const text = lines(change(null, a), change(a, b), change(a, b), change(b, null), change(b, null));
    const over = (columns) =>
      reading(columns, "debezium-json", text, {}, { "table.exec.source.cdc-events-duplicate": true });
    expect(await (await over(KEYED)).changes("SELECT * FROM t")).to.deep.equal([
      "+I 1 1",
      "-U 1 1",
      "+U 1 2",
      "-D 1 2",
    ]);
    expect((await (await over("id INT")).error("SELECT * FROM t")).message).to.include(
      "'t' doesn't have a primary key",
    );
  });

  it("gives a temporal join its versions, as Flink does", async () => {
    const row = (id, n, second) => ({ id, n, at: `1970-01-01 00:00:0${second}` });
    const [first, second, other] = [row(1, 10, 1), row(1, 20, 5), row(2, 70, 2)];
    const text = lines(change(null, first), change(null, other), change(first, second), change(other, null));
    const timed = "`at` TIMESTAMP(3), WATERMARK FOR `at` AS `at` - INTERVAL '1' HOUR";
    const sql = await reading(`${KEYED}, ${timed}`, "debezium-json", text, {}, { "parallelism.default": 3 });
    sql.table("o", `id INT, ${timed}`, [
      [1, 0],
      [1, 3000],
      [2, 4000],
      [1, 6000],
    ]);
    const query = "SELECT o.`at`, n FROM o LEFT JOIN t FOR SYSTEM_TIME AS OF o.`at` ON o.id = t.id";
    expect(await sql.rows(query)).to.deep.equal(["0 null", "3000 10", "4000 null", "6000 20"]);
  });

  it("reads files in the order of their numbers, and a sink's files in that of its runs", async () => {
    const step = (n) => lines(change(n === 1 ? null : { id: 1, n: n - 1 }, { id: 1, n }));
    const part = (digit, count) => `part-${digit.repeat(8)}-0000-0000-0000-000000000000-${count}`;
    const names = ["2.json", "10.json", part("f", 9), part("f", 10), part("a", 0)];
    const path = scratch(Object.fromEntries(names.map((name, at) => [name, step(at + 1)])));
    [50, 40, 11, 10, 20].forEach((time, at) => utimesSync(join(path, names[at]), time, time));
    const sql = await new TestSession({ "parallelism.default": 4 }).run(create("t", KEYED, path, "debezium-json"));
    const changes = await sql.changes("SELECT n FROM t");
    expect(changes.filter((each) => each.startsWith("+"))).to.deep.equal(["+I 1", "+U 2", "+U 3", "+U 4", "+U 5"]);
  });

  for (const format of ["debezium-json", "canal-json", "maxwell-json"]) {
    it(`keeps each key's changes in order through ${format}, when several subtasks make them`, async () => {
      const rows = Array.from({ length: 600 }, (_, at) => [at % 20]);
      const settings = { "parallelism.default": 4, "table.exec.source.cdc-events-duplicate": true };
      const sql = new TestSession(settings).table("s", "id INT", rows);
      await sql.run(
        create("t", KEYED, scratch({}), format, { "sink.parallelism": 3 }),
        // The second grouping spreads the rows of one id over the subtasks.
        "INSERT INTO t SELECT MAX(id), n FROM (SELECT id, CAST(COUNT(*) AS INT) AS n FROM s GROUP BY id) GROUP BY id, n",
      );
      expect(await sql.rows("SELECT COUNT(*), MIN(n), MAX(n) FROM t")).to.deep.equal(["20 30 30"]);
    });
  }

  it("writes decimals as Flink does, plainly on request, and no partition column", async () => {
    for (const [plain, numbers] of [
      [false, '"a":4E+1,"b":1E-7'],
      [true, '"a":40,"b":0.0000001'],
    ]) {
      const path = scratch({});
      const options = {
        connector: "filesystem",
        path,
        format: "canal-json",
        "canal-json.encode.decimal-as-plain-number": plain,
      };
      await new TestSession().run(
        `CREATE TABLE t (a DECIMAL(6, 2), b DECIMAL(9, 8), p INT) PARTITIONED BY (p) ${withOptions(options)}`,
        "INSERT INTO t VALUES (40, 0.0000001, 3)",
      );
      expect(textOf(join(path, "p=3"))).to.equal(`{"data":[{${numbers}}],"type":"INSERT"}\n`);
    }
  });

  it("refuses what cannot carry changes", async () => {
    const kafka = { topic: "a", "properties.bootstrap.servers": "127.0.0.1:1" };
    for (const [options, problem] of [
      [
        { ...kafka, connector: "upsert-kafka", "key.format": "json", "value.format": "canal-json" },
        /only for the values/,
      ],
      [{ ...kafka, connector: "kafka", format: "json" }, /cannot uphold/],
      [
        { ...kafka, connector: "kafka", format: "avro-confluent", "avro-confluent.properties": "bearer.auth.token:t" },
        /holds a secret/,
      ],
      [
        { ...kafka, connector: "kafka", format: "debezium-json", "debezium-json.schema-include": true },
        /only for reading/,
      ],
      [
        {
          ...kafka,
          connector: "kafka",
          topic: "a;b",
          format: "debezium-avro-confluent",
          "debezium-avro-confluent.url": "http://127.0.0.1:1",
        },
        /subject' of table t is needed/,
      ],
    ]) {
      const sql = await new TestSession().run(`CREATE TABLE t (${KEYED}) ${withOptions(options)}`);
      expect((await sql.error("INSERT INTO t VALUES (1, 1)")).message).to.match(problem);
    }
  });
});
