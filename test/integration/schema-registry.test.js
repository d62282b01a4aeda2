import { once } from "node:events";
import { readFileSync } from "node:fs";
import { request as forward } from "node:http";
import { createServer } from "node:https";
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import { expect } from "chai";
import {
  ConfluentRegistryAvroDeserializationSchema,
  ConfluentRegistryAvroSerializationSchema,
  KinesisStreamsSink,
  KinesisStreamsSource,
} from "flink-ts";
import { flink, scratch } from "../support/cli.js";
import { rejection } from "../support/rejection.js";
import { TestSession } from "../support/sql.js";
import { rowsOf, run, tableEnvironment, withOptions } from "../support/tables.js";
import { useKafka } from "./support/kafka.js";
import { useKinesis } from "./support/kinesis.js";
import { collect, range, serverScript, writeAll } from "./support/services.js";

const REGISTRY_PORT = 19381;
const CONFLUENT = "confluent-kafka[avro,json,schemaregistry]==2.16.2";

const record = (name, fields) => ({ type: "record", name, fields });
const optional = (name, type) => ({ name, type: ["null", type], default: null });
const ID = { name: "id", type: "long" };
const PLACE = record("shop.Place", [{ name: "city", type: "string" }]);
const SIZE = { type: "enum", name: "Size", symbols: ["S", "L"] };
const ORDER = record("Order", [ID, { name: "place", type: "shop.Place" }, { name: "size", type: SIZE }]);

/** 20 keys that each count to 10, in 380 changes. */
const counting = (settings) =>
  new TestSession({ "parallelism.default": 3, ...settings }).table(
    "s",
    "id INT",
    range(0, 200).map((at) => [at % 20]),
  );
const COUNT_INTO_T = "INSERT INTO t SELECT id, COUNT(*) FROM s GROUP BY id";
const COUNTS = "id INT PRIMARY KEY NOT ENFORCED, n BIGINT";

describe("Changelog formats and a schema registry", () => {
  let url, starting;
  before(() => {
    const script = (command) => serverScript("schema-registry", [command, REGISTRY_PORT]);
    starting = script("stop").then(() => script("start"));
  });
  const kafka = useKafka();
  const kinesis = useKinesis();
  before("start the registry", async () => (url = await starting));
  after("stop the registry", () => serverScript("schema-registry", ["stop", REGISTRY_PORT]));

  async function confluent(request) {
    const script = fileURLToPath(new URL("support/confluent.py", import.meta.url));
    const input = JSON.stringify({ url, servers: kafka.servers, ...request });
    return JSON.parse(await serverScript("python-with", [CONFLUENT, "--", script], { input }));
  }

  /** `own` are the options of the format. */
  function table(name, columns, topic, format, own = {}, more = {}) {
    const ofFormat = Object.entries(format.endsWith("confluent") ? { url, ...own } : own);
    return `CREATE TABLE ${name} (${columns}) ${withOptions({
      connector: "kafka",
      topic,
      "properties.bootstrap.servers": kafka.servers,
      "scan.startup.mode": "earliest-offset",
      "scan.bounded.mode": "latest-offset",
      format,
      ...Object.fromEntries(ofFormat.map(([key, value]) => [`${format}.${key}`, value])),
      ...more,
    })}`;
  }

  const session = (...statements) => new TestSession().run(...statements);

  describe("with what Confluent's client wrote", () => {
    const order = { id: 1, place: { city: "Oslo" }, size: "L" };

    before(async () => {
      for (const name of ["orders", "changes", "notes"]) await kafka.createTopic({ name });
      const later = { ...ORDER, fields: [...ORDER.fields, optional("note", "string")] };
      const references = { "shop.Place": PLACE };
      const envelope = record("Envelope", [
        optional("before", record("Value", [ID])),
        optional("after", "Value"),
        { name: "source", type: record("Source", [{ name: "db", type: "string" }]) },
        { name: "op", type: "string" },
      ]);
      const source = { db: "shop" };
      const changes = [
        { op: "r", after: { id: 1 }, source },
        { op: "u", before: { id: 1 }, after: { id: 2 }, source },
        { op: "d", before: { id: 2 }, source },
        null,
      ];
      const note = { title: "Note", type: "object", properties: { id: { type: "integer" } } };
      await confluent({
        write: [
          { topic: "orders", schema: ORDER, references, records: [order] },
          { topic: "orders", schema: later, references, records: [{ ...order, id: 2, note: "gift" }] },
          { topic: "changes", schema: envelope, records: changes },
          { topic: "notes", schema: note, kind: "JSON", records: [{ id: 7 }] },
        ],
      });
    });

    it("reads Avro with references across versions, Debezium's Avro, and JSON", async () => {
      const sql = await session(
        table("o", "id BIGINT, place ROW<city STRING>, size STRING, note STRING", "orders", "avro-confluent"),
        table(
          "c",
          "id BIGINT, db STRING METADATA FROM 'value.source.database', place BIGINT METADATA FROM 'offset'",
          "changes",
          "debezium-avro-confluent",
        ),
        table("n", "id INT", "notes", "json-confluent"),
      );
      expect(await sql.rows("SELECT * FROM o")).to.deep.equal(["1 Oslo L null", "2 Oslo L gift"]);
      expect(await sql.changes("SELECT * FROM c")).to.deep.equal([
        "+I 1 shop 0",
        "-U 1 shop 1",
        "+U 2 shop 1",
        "-D 2 shop 2",
      ]);
      expect(await sql.rows("SELECT * FROM n")).to.deep.equal(["7"]);
    });

    it("reads through TLS with a client's certificate, and waits while the registry is away", async () => {
      const file = (name) => join(kafka.folder, name);
      const [identity, ca] = [readFileSync(file("broker.pem")), readFileSync(file("ca.pem"))];
      let refusals = 3;
      const proxy = createServer({ key: identity, cert: identity, ca, requestCert: true }, (request, response) => {
        if (refusals-- > 0) return void response.writeHead(503).end();
        request.pipe(
          forward(new URL(request.url, url), (answer) => answer.pipe(response.writeHead(answer.statusCode))),
        );
      });
      await once(proxy.listen(0, "127.0.0.1"), "listening");
      const secure = `https://127.0.0.1:${proxy.address().port}${new URL(url).pathname}`;
      const read = (configs) => {
        const schema = ConfluentRegistryAvroDeserializationSchema.forGeneric(record("Order", [ID]), secure, configs);
        return collect(kafka.source("orders").setValueOnlyDeserializer(schema).setOnBadRecord("skip").build());
      };
      try {
        const keys = { "ssl.keystore.location": file("client.p12"), "ssl.keystore.password": "store-secret" };
        expect(await read({ ...keys, "ssl.truststore.location": file("ca.pem") })).to.deep.equal([
          { id: 1 },
          { id: 2 },
        ]);
        expect((await rejection(read(keys))).message).to.match(/Could not fetch the schema \d+ .* certificate/);
      } finally {
        proxy.close();
      }
    });

    it("writes by the subject's latest schema, with its references and enums", async () => {
      const columns = "size STRING, id BIGINT, place ROW<city STRING>";
      const sql = await session(
        table("t", columns, await kafka.createTopic({ name: "latest" }), "avro-confluent", {
          subject: "orders-value",
          "properties.use.latest.version": true,
        }),
        "INSERT INTO t VALUES ('S', 3, ROW('Bergen'))",
      );
      const [[{ value }]] = await confluent({ read: [{ topic: "latest", count: 1 }] });
      expect(value).to.deep.equal({ id: 3, place: { city: "Bergen" }, size: "S", note: null });
      expect((await sql.error("INSERT INTO t VALUES ('XL', 3, ROW('Bergen'))")).message).to.include("symbol XL");
    });
  });

  it("writes from worker threads what Confluent's client reads", async () => {
    for (const name of ["avro", "json", "debezium", "stream"]) await kafka.createTopic({ name });
    const columns = "id INT NOT NULL, price DECIMAL(6, 2), seen TIMESTAMP(3), tags ARRAY<STRING>";
    const key = { "key.format": "avro-confluent", "key.avro-confluent.url": url, "key.fields": "id" };
    const statements = [
      table("a", columns, "avro", "avro-confluent", {}, key),
      table("j", columns, "json", "json-confluent"),
      table("d", "n BIGINT", "debezium", "debezium-avro-confluent"),
      "INSERT INTO a VALUES (1, 19.5, TIMESTAMP '2024-05-01 08:00:00', ARRAY['x'])",
      "INSERT INTO j SELECT * FROM a",
      "INSERT INTO d SELECT COUNT(*) FROM (VALUES (1), (2))",
    ];
    const sql = await flink(["sql", "-p", "2", "-e", statements.join(";\n")], { cwd: scratch() });
    expect(sql.exitCode, sql.stderr).to.equal(0);
    const job = `import * as flink from "flink-ts";
      const schema = ${JSON.stringify(record("Id", [{ name: "id", type: "int" }]))};
      const env = flink.StreamExecutionEnvironment.getExecutionEnvironment();
      const source = flink.KafkaSource.builder().setBootstrapServers("${kafka.servers}").setTopics("avro")
        .setBounded(flink.OffsetsInitializer.latest())
        .setValueOnlyDeserializer(flink.ConfluentRegistryAvroDeserializationSchema.forGeneric(undefined, "${url}")).build();
      const serializer = flink.KafkaRecordSerializationSchema.builder().setTopic("stream")
        .setValueSerializationSchema(flink.ConfluentRegistryAvroSerializationSchema.forGeneric("stream-value", schema, "${url}")).build();
      env.fromSource(source, flink.WatermarkStrategy.noWatermarks(), "avro").map(({ id }) => ({ id: id + 1 }))
        .sinkTo(flink.KafkaSink.builder().setBootstrapServers("${kafka.servers}").setRecordSerializer(serializer).build());
      await env.execute();`;
    const stream = await flink(["run", "-p", "2", "job.ts"], { cwd: scratch({ "job.ts": job }) });
    expect(stream.exitCode, stream.stderr).to.equal(0);

    const read = [
      { topic: "avro", count: 1 },
      { topic: "json", count: 1, kind: "JSON" },
      { topic: "debezium", count: 3 },
      { topic: "stream", count: 1 },
    ];
    const [avro, json, debezium, ids] = await confluent({ read });
    expect(avro).to.deep.equal([
      { key: { id: 1 }, value: { id: 1, price: "19.50", seen: "2024-05-01 08:00:00+00:00", tags: ["x"] } },
    ]);
    expect(json[0].value).to.deep.equal({ id: 1, price: 19.5, seen: "2024-05-01 08:00:00", tags: ["x"] });
    expect(debezium.map(({ value }) => value)).to.deep.equal([
      { before: null, after: { n: 1 }, op: "c" },
      { before: { n: 1 }, after: null, op: "d" },
      { before: null, after: { n: 2 }, op: "c" },
    ]);
    expect(ids[0].value).to.deep.equal({ id: 2 });
  });

  for (const format of ["avro-confluent", "json-confluent"])
    it(`adds a column that may be NULL to ${format}, and is refused one that may not`, async () => {
      const topic = await kafka.createTopic();
      const sql = await session(
        table("a", "id INT", topic, format),
        table("b", "id INT, note STRING", topic, format),
        table("c", "id INT, note STRING, n INT NOT NULL", topic, format),
        "INSERT INTO a VALUES (1)",
        "INSERT INTO b VALUES (2, 'new')",
      );
      const error = await sql.error("INSERT INTO c VALUES (3, 'newer', 0)");
      expect(error.message).to.match(/Could not register the schema under the subject .* answers 409/);
      expect(await sql.rows("SELECT * FROM b")).to.deep.equal(["1 null", "2 new"]);
      expect(await sql.rows("SELECT * FROM a")).to.deep.equal(["1", "2"]);
    });

  it("takes a message of an unknown schema for a bad record", async () => {
    const topic = await kafka.createTopic();
    await writeAll([{ value: Buffer.from([0, 0, 0, 9, 9, 2]) }], kafka.sink(topic).build());
    const error = await (await session(table("t", "id INT", topic, "avro-confluent"))).error("SELECT * FROM t");
    expect(error.message).to.include("offset 0: the schema registry has no schema 2313");
  });

  it("keeps each key's changes in one of Kafka's partitions, and in order", async () => {
    const topic = await kafka.createTopic({ partitions: 4 });
    const columns = `${COUNTS}, part INT METADATA FROM 'partition' VIRTUAL`;
    const sql = await counting().run(table("t", columns, topic, "canal-json"), COUNT_INTO_T);
    const changes = await sql.changelog("SELECT id, n, part FROM t");
    expect(new Set(changes.map(([, [id, , part]]) => `${id} ${part}`)).size).to.equal(20);
    expect(new Set(changes.map(([, row]) => row[2])).size).to.equal(4);
    expect(await sql.rows("SELECT COUNT(*), MIN(n), MAX(n) FROM t")).to.deep.equal(["20 10 10"]);
  });

  it("keeps them in order through Kinesis, when it refuses some records", async () => {
    const format = "debezium-avro-confluent";
    const options = {
      connector: "kinesis",
      stream: await kinesis.createStream(2),
      "source.init.position": "TRIM_HORIZON",
      ...kinesis.config,
    };
    const definition = `CREATE TABLE t (${COUNTS}) ${withOptions({ ...options, format, [`${format}.url`]: url, [`${format}.subject`]: "counts" })}`;
    let refusals = 6;
    kinesis.intercept = async (action, request, send) => {
      if (action !== "PutRecords" || request.Records.length < 2 || refusals-- <= 0) return undefined;
      const { Records } = await send({ ...request, Records: request.Records.slice(1) });
      return { FailedRecordCount: 1, Records: [{ ErrorCode: "ProvisionedThroughputExceededException" }, ...Records] };
    };
    await counting().run(definition, COUNT_INTO_T);
    const tables = await run(tableEnvironment({ "execution.runtime-mode": "STREAMING" }), definition);
    const rows = await rowsOf(tables.sqlQuery("SELECT * FROM t"), 380);
    const expected = range(1, 11)
      .flatMap((n) => [`INSERT ${n}`, `DELETE ${n}`])
      .slice(0, -1);
    for (const id of range(0, 20)) {
      const own = rows.filter((row) => row.getField("id") === id);
      expect(own.map((row) => `${row.getKind()} ${row.getField("n")}`)).to.deep.equal(expected);
    }
  });

  it("serves a stream to and from Kinesis", async () => {
    const [name, schema] = [await kinesis.createStream(), record("Id", [ID])];
    const sink = KinesisStreamsSink.builder()
      .setKinesisClientProperties(kinesis.config)
      .setStreamName(name)
      .setPartitionKeyGenerator(() => "a");
    await writeAll(
      [{ id: 1 }, { id: 2 }],
      sink.setSerializationSchema(ConfluentRegistryAvroSerializationSchema.forGeneric("ids", schema, url)).build(),
    );
    const source = KinesisStreamsSource.builder()
      .setSourceConfig(kinesis.config)
      .setStreamName(name)
      .setStartingPosition("TRIM_HORIZON");
    const deserializer = ConfluentRegistryAvroDeserializationSchema.forGeneric(schema, url);
    expect(await collect(source.setDeserializationSchema(deserializer).build(), { limit: 2 })).to.deep.equal([
      { id: 1 },
      { id: 2 },
    ]);
  });
});
