import { expect } from "chai";
import { flink, scratch } from "../support/cli.js";
import { rejection } from "../support/rejection.js";
import { linesOf, rowsOf, run, tableEnvironment, withOptions } from "../support/tables.js";
import { useKafka } from "./support/kafka.js";
import { useKinesis } from "./support/kinesis.js";
import { usePostgres } from "./support/postgres.js";

const streaming = (...statements) => run(tableEnvironment({ "execution.runtime-mode": "STREAMING" }), ...statements);

/** Runs statements on worker threads, to which the connectors have to travel, and gives the rows as CSV. */
async function throughCli(...statements) {
  const { stdout, stderr, exitCode } = await flink(["sql", "-p", "2", "-o", "csv", "-e", statements.join(";\n")], {
    cwd: scratch(),
  });
  expect(exitCode, stderr).to.equal(0);
  return stdout.split("\n").slice(1).sort();
}

describe("Kafka tables", () => {
  const kafka = useKafka();
  const table = async (columns, options) => {
    const common = { topic: await kafka.createTopic({ partitions: 2 }), "properties.bootstrap.servers": kafka.servers };
    return `CREATE TABLE t (${columns}) ${withOptions({ ...common, "scan.bounded.mode": "latest-offset", ...options })}`;
  };

  it("write and read keys, values and metadata, exactly once", async () => {
    const definition = await table(
      "k_id INT, item STRING, ts TIMESTAMP_LTZ(3) METADATA FROM 'timestamp', headers MAP<STRING, BYTES> METADATA, place BIGINT METADATA FROM 'offset' VIRTUAL",
      {
        connector: "kafka",
        "scan.startup.mode": "earliest-offset",
        "key.format": "csv",
        "key.fields": "k_id",
        "key.fields-prefix": "k_",
        "value.format": "avro",
        "value.fields-include": "EXCEPT_KEY",
        "sink.delivery-guarantee": "exactly-once",
        "sink.transactional-id-prefix": "tables",
      },
    );
    const insert =
      "INSERT INTO t SELECT id, item, TO_TIMESTAMP_LTZ(1900000000000 - 400000000000 * id, 3), MAP['h', x'01'] FROM (VALUES (1, 'tea'), (1, 'jam')) AS v (id, item)";
    expect(
      await throughCli(definition, insert, "SELECT k_id, item, YEAR(ts), headers['h'], place FROM t"),
    ).to.deep.equal(["1,jam,2017,x'01',1", "1,tea,2017,x'01',0"]);
  });

  it("read a tombstone as a NULL in the raw format", async () => {
    const key = { "key.format": "raw", "key.fields": "k", "value.fields-include": "EXCEPT_KEY" };
    const definition = await table("k STRING, v STRING", {
      connector: "kafka",
      "scan.startup.mode": "earliest-offset",
      format: "raw",
      ...key,
    });
    const insert = "INSERT INTO t VALUES ('a', 'one'), ('b', CAST(NULL AS STRING))";
    expect(
      await throughCli("SET 'table.dml-sync' = 'true'", definition, insert, "SELECT k || COALESCE(v, '-') FROM t"),
    ).to.deep.equal(["aone", "b-"]);
  });

  it("keep the last row of each key, and delete by tombstones", async () => {
    const definition = await table("item STRING PRIMARY KEY NOT ENFORCED, n BIGINT", {
      connector: "upsert-kafka",
      "key.format": "raw",
      "value.format": "json",
    });
    const counts =
      "SELECT item, COUNT(*) FROM (VALUES ('tea'), ('jam'), ('tea'), ('jam'), ('tea')) AS v (item) GROUP BY item HAVING COUNT(*) < 3";
    const tableEnv = await streaming(definition, `INSERT INTO t ${counts}`);
    const changes = (await rowsOf(tableEnv.from("t"))).map(String);
    expect([
      changes.findLast((row) => row.includes("jam")).slice(2),
      changes.findLast((row) => row.includes("tea")),
    ]).to.deep.equal(["[jam, 2]", "-D[tea, 2]"]);
  });
});

describe("Kinesis tables", () => {
  const kinesis = useKinesis();

  it("write records, and read them with their metadata", async () => {
    const options = {
      connector: "kinesis",
      stream: await kinesis.createStream(),
      "source.init.position": "TRIM_HORIZON",
      format: "json",
      ...kinesis.config,
    };
    const definition = `CREATE TABLE t (item STRING, n INT, shard STRING METADATA FROM 'shard-id' VIRTUAL) PARTITIONED BY (item) ${withOptions(options)}`;
    await throughCli(definition, "INSERT INTO t VALUES ('tea', 1), ('jam', 2)");
    const table = (await streaming(definition)).sqlQuery("SELECT shard, n FROM t");
    expect(await linesOf(table, 2)).to.deep.equal(["+I[shardId-000000000000, 1]", "+I[shardId-000000000000, 2]"]);
  });
});

describe("JDBC tables", () => {
  const postgres = usePostgres(19460);
  const table = (name, columns, options) =>
    `CREATE TABLE ${name} (${columns}) ${withOptions({ connector: "jdbc", url: `jdbc:${postgres.url}`, "table-name": name, ...options })}`;

  it("appear in a jdbc catalog with their types, keys and letter case", async () => {
    await postgres.query(`CREATE SCHEMA "Shop";
      CREATE TABLE "Shop"."Items" ("itemId" int PRIMARY KEY, price numeric(6, 2), code uuid, at timestamptz(3), tags text[])`);
    const { host, username, password } = new URL(postgres.url);
    const options = {
      type: "jdbc",
      "base-url": `jdbc:postgresql://${host}`,
      "default-database": "postgres",
      username,
      password,
    };
    const env = await run(
      tableEnvironment(),
      `CREATE CATALOG pg ${withOptions(options)}`,
      "USE CATALOG pg",
      "INSERT INTO `Shop.Items` (itemId, price) VALUES (1, 2.5), (1, 3.5)",
    );
    expect([env.listDatabases(), env.listTables().includes("Shop.Items")]).to.deep.equal([["postgres"], true]);
    expect(env.from("`Shop.Items`").getResolvedSchema().getColumnDataTypes().join("; ")).to.equal(
      "INT NOT NULL; DECIMAL(6, 2); STRING; TIMESTAMP_LTZ(3); ARRAY<STRING>",
    );
    expect(await linesOf(env.sqlQuery("SELECT itemId, price FROM `Shop.Items`"))).to.deep.equal(["+I[1, 3.5]"]);
    expect((await rejection(run(env, "DROP TABLE `Shop.Items`"))).message).to.include("cannot be changed from here");
  });

  it("lose no digit on the way there and back", async () => {
    await postgres.query(
      "CREATE TABLE things (userid int8, m numeric(30, 2), b bool, d date, c time, ts timestamp, lz timestamptz, xs int4[], data bytea, f float8)",
    );
    const columns =
      "userId BIGINT, m DECIMAL(30, 2), b BOOLEAN, d DATE, c TIME, ts TIMESTAMP(6), lz TIMESTAMP_LTZ(3), xs ARRAY<INT>, data BYTES, f DOUBLE";
    const values =
      "9007199254740993, 1234567890123456789012.5, TRUE, DATE '2024-03-01', TIME '10:00:01', TIMESTAMP '2024-03-01 10:00:00.123456', TO_TIMESTAMP_LTZ(1500, 3), ARRAY[1], x'01', 0.1e0";
    expect(
      await throughCli(
        "SET 'table.local-time-zone' = 'UTC'",
        table("things", columns),
        `INSERT INTO things SELECT ${values}`,
        "SELECT * FROM things",
      ),
    ).to.deep.equal([
      "9007199254740993,1234567890123456789012.50,true,2024-03-01,10:00:01,2024-03-01 10:00:00.123456,1970-01-01 00:00:01.500,[1],x'01',0.1",
    ]);
  });

  it("upsert and delete by primary key", async () => {
    await postgres.query("CREATE TABLE counts (item text PRIMARY KEY, n int8)");
    const counts =
      "SELECT item, COUNT(*) FROM (VALUES ('tea'), ('jam'), ('tea'), ('jam'), ('tea')) AS v (item) GROUP BY item HAVING COUNT(*) < 3";
    await streaming(table("counts", "item STRING PRIMARY KEY NOT ENFORCED, n BIGINT"), `INSERT INTO counts ${counts}`);
    expect(await postgres.query("SELECT * FROM counts")).to.deep.equal([{ item: "jam", n: "2" }]);
  });

  it("filter in the database, read in parts, and serve lookup joins", async () => {
    await postgres.query(
      "CREATE TABLE items AS SELECT id, 'it''s ' || id AS name, CASE id WHEN 7 THEN 'x' ELSE '1' END AS stock FROM generate_series(1, 9) id",
    );
    const parts = {
      "scan.partition.column": "id",
      "scan.partition.num": 4,
      "scan.partition.lower-bound": 1,
      "scan.partition.upper-bound": 9,
    };
    const definition = table("items", "id INT, name STRING, stock INT", { ...parts, "lookup.cache": "PARTIAL" });
    const tableEnv = await streaming(definition);
    expect(await linesOf(tableEnv.sqlQuery("SELECT id FROM items"))).to.have.length(9);
    // Row 7 cannot be read, so these pass only if it stays in the database.
    expect((await rejection(linesOf(tableEnv.from("items")))).message).to.include("holds 'x'");
    expect(await linesOf(tableEnv.sqlQuery("SELECT id, stock FROM items WHERE id > 7"))).to.deep.equal([
      "+I[8, 1]",
      "+I[9, 1]",
    ]);
    expect(await linesOf(tableEnv.sqlQuery("SELECT * FROM items WHERE name = ?", ["it's 2"]))).to.deep.equal([
      "+I[2, it's 2, 1]",
    ]);
    const orders = "(SELECT n, PROCTIME() AS pt FROM (VALUES (2), (77)) AS v (n)) AS o";
    expect(
      await throughCli(
        definition,
        `SELECT n, name FROM ${orders} LEFT JOIN items FOR SYSTEM_TIME AS OF o.pt ON n = id`,
      ),
    ).to.deep.equal(["2,it's 2", "77,"]);
  });
});
