import { inspect } from "node:util";
import { expect } from "chai";
import { AsyncDataStream, BigDecimal, PostgresLookup, PostgresSink, PostgresSource } from "flink-ts";
import { readAll, readResuming, sourceContext } from "../support/connectors.js";
import { rejection } from "../support/rejection.js";
import { usePostgres } from "./support/postgres.js";
import { collect, environment, range, sinkContext, writeAll } from "./support/services.js";

describe("Postgres", () => {
  const postgres = usePostgres(19432);
  const source = (sql, parameters) => PostgresSource.builder().setUrl(postgres.url).setSql(sql, parameters);
  const sink = (table) => PostgresSink.builder().setUrl(postgres.url).setTable(table);
  const cutConnections = () =>
    postgres.query("SELECT pg_terminate_backend(pid, 10000) FROM pg_stat_activity WHERE application_name = 'flink-ts'");

  describe("source", () => {
    it("streams a result that could never be held", async () => {
      const endless = source("SELECT generate_series(1, 1e15::bigint) AS n").setResultExtractor((row) => row.n);
      expect(await collect(endless.build(), { limit: 5000 })).to.deep.equal(range(1, 5001));
    });

    it("runs a query for each split, with values as parameters", async () => {
      const text = "'); DROP TABLE x; --";
      const query = source("SELECT $1::text AS text, generate_series($2::int, $3::int) AS n;", [text]);
      const rows = await collect(
        query
          .setSplitParameters([
            [0, 9],
            [10, 19],
            [20, 29],
          ])
          .build(),
        { parallelism: 2 },
      );
      expect(rows).to.have.deep.members(range(0, 30).map((n) => ({ text, n })));
    });

    it("resumes by a column, to the microsecond", async () => {
      const sql =
        "SELECT n, timestamp '2024-01-01' + n * interval '1 microsecond' AS at FROM generate_series(20, 0, -1) n -- all";
      const query = source(sql).setResumeColumn("at").setFetchSize(4);
      const at = new Date("2024-01-01T00:00:00Z");
      expect(await readResuming(query.build())).to.deep.equal(range(0, 21).map((n) => ({ n, at })));
    });

    it("refuses a resume column that could lose rows", async () => {
      const failure = (values) => rejection(readAll(source(`VALUES ${values}`).setResumeColumn("column1").build()));
      expect((await failure("(1), (1)")).message).to.include("has the value 1 twice");
      expect((await failure("(1), (NULL)")).message).to.include("is null in a row");
    });

    it("starts again, and says so, when it is restored without a resume column", async () => {
      const [query, context] = [source("VALUES (1), (2)").build(), sourceContext()];
      const rows = [];
      for await (const batch of query.read(query.listSplits()[0], "1", context)) rows.push(...batch.records);
      expect(rows).to.have.length(2);
      expect(context.warnings.join()).to.include("rows will repeat");
    });

    it("fails, rather than ends, when its connection is cut", async () => {
      const query = source("SELECT generate_series(1, 100)").setFetchSize(10).build();
      const read = async () => {
        for await (const _ of query.read(query.listSplits()[0], undefined, sourceContext())) await cutConnections();
      };
      expect((await rejection(read())).message).to.include("Could not run the query");
    });
  });

  it("keeps every digit, byte and time on the way in and out", async () => {
    await postgres.query(`CREATE TABLE kinds (id bigint PRIMARY KEY, small bigint, amount numeric, day date, at timestamp,
      instant timestamptz, bytes bytea, doc jsonb, ids bigint[], flag boolean, note text)`);
    const row = {
      id: 2n ** 63n - 1n,
      small: 5,
      amount: new BigDecimal("12345678901234567890.000000000000000000001"),
      day: new Date("2024-02-29T00:00:00Z"),
      at: new Date("2024-03-31T02:30:00.123Z"),
      instant: new Date(0),
      bytes: Buffer.from([0, 255]),
      doc: [{ id: 9007199254740993n }],
      ids: [1, null, 9007199254740993n],
      flag: false,
      note: null,
    };
    await writeAll([row], sink("kinds").build());
    expect(await readAll(source("SELECT * FROM kinds").build())).to.deep.equal([row]);
    expect(await postgres.query("SELECT at::text FROM kinds")).to.deep.equal([{ at: "2024-03-31 02:30:00.123" }]);
  });

  describe("sink", () => {
    it("keeps the last change of each key, within a batch and across batches", async () => {
      await postgres.query("CREATE TABLE totals (a int, b text, total int, PRIMARY KEY (a, b))");
      const changes = range(0, 5000).map((n) => [n % 700, "b", n]);
      const builder = sink("public.totals")
        .setColumns("a", "b", "total")
        .setDeleteWhen(([, , total]) => total % 3 === 0);
      for (const batchSize of [50, 1000]) {
        await writeAll(changes, builder.setBatchSize(batchSize).build());
        const rows = await postgres.query("SELECT total FROM totals ORDER BY total");
        expect(rows.map((row) => row.total)).to.deep.equal(range(4300, 5000).filter((n) => n % 3 !== 0));
      }
    });

    it("copes with keys that are equal only to Postgres", async () => {
      await postgres.query("CREATE TABLE prices (price numeric PRIMARY KEY, n int)");
      await writeAll(
        [
          { price: "1.0", n: 1 },
          { price: "1.00", n: 2 },
        ],
        sink("prices").build(),
      );
      expect(await postgres.query("SELECT n FROM prices")).to.deep.equal([{ n: 2 }]);
    });

    it("inserts where the table generates the key, past the limit on parameters", async () => {
      await postgres.query("CREATE TABLE log (id serial PRIMARY KEY, a int, b int)");
      await writeAll(
        range(0, 40_000).map(() => ({ a: 1, b: 2 })),
        sink("log").setBatchSize(50_000).build(),
      );
      expect(await postgres.query("SELECT count(*)::int FROM log")).to.deep.equal([{ count: 40_000 }]);
    });

    it("quotes names, and passes values as parameters", async () => {
      await postgres.query(`CREATE TABLE "a.b""; --" ("Select"" $1" text PRIMARY KEY)`);
      const row = { 'Select" $1': "'); DROP TABLE log; --" };
      await writeAll([row, row], sink(['a.b"; --']).build());
      expect(await postgres.query(`TABLE "a.b""; --"`)).to.deep.equal([row]);
    });

    it("connects again when its connection is cut", async () => {
      await postgres.query("CREATE TABLE survivors (id int PRIMARY KEY)");
      const writer = await sink("survivors").build().createWriter(sinkContext());
      for (const id of [1, 2]) {
        await writer.write({ id });
        await cutConnections();
        await writer.flush(false);
      }
      await writer.close();
      expect(await postgres.query("TABLE survivors")).to.deep.equal([{ id: 1 }, { id: 2 }]);
    });

    it("names what does not fit the table", async () => {
      await postgres.query("CREATE TABLE people (id int PRIMARY KEY, full_name text)");
      const failure = (records, table = "people") => rejection(writeAll(records, sink(table).build()));
      expect((await failure([{ id: 1 }], "peple")).message).to.include('relation "peple" does not exist');
      expect((await failure([{ id: 1, fullName: "a" }])).details.hint).to.include('Did you mean "full_name"?');
      expect((await failure([{ id: 1 }, { id: 2, full_name: "a" }])).message).to.include(
        '"full_name" was not in the first record',
      );
      expect((await failure([{ id: "x" }])).message).to.include('invalid input syntax for type integer: "x"');
    });
  });

  describe("lookup", () => {
    beforeEach(() => postgres.query("DROP SEQUENCE IF EXISTS asked; CREATE SEQUENCE asked"));
    const lookup = () =>
      PostgresLookup.builder()
        .setUrl(postgres.url)
        .setSql("SELECT $1::int * 10 AS ten, nextval('asked') AS ask WHERE $1::int > 0", (n) => [n]);
    const asksFor = (keys, builder) =>
      environment()
        .fromCollection(keys)
        .mapAsync(builder.setResult((_, [row]) => row.ask).build(), { capacity: 1 })
        .executeAndCollect(100);

    it("enriches in order, with no rows for a missing key", async () => {
      const enrich = lookup().setResult((n, rows) => [n, rows.map((row) => row.ten++)]);
      const enriched = AsyncDataStream.orderedWait(environment().fromData(1, -1, 2, 1, 1), enrich.build(), "60s", 2);
      expect(await enriched.executeAndCollect(9)).to.deep.equal([
        [1, [10]],
        [-1, []],
        [2, [20]],
        [1, [10]],
        [1, [10]],
      ]);
    });

    it("asks again only for a key that was pushed out or has expired", async () => {
      expect(await asksFor([1, 2, 1, 3, 1, 2], lookup().setCacheSize(2))).to.deep.equal([1, 2, 1, 3, 1, 4]);
      expect(await asksFor([1, 1], lookup().setCacheTtl(0))).to.deep.equal([5, 6]);
    });
  });

  it("explains a wrong password or database at once, without the password", async () => {
    const query = source("SELECT 1").setPassword("hunter2/#@").build();
    const error = await rejection(collect(query));
    expect(error.message).to.equal(
      'Could not connect to Postgres at 127.0.0.1:19432/postgres: password authentication failed for user "flink"',
    );
    expect(error.details.permanent).to.equal(true);
    expect(inspect([query, error], { depth: null })).not.to.match(/hunter2|flink-secret/);
    const elsewhere = await rejection(writeAll([{ id: 1 }], sink("log").setUrl(`jdbc:${postgres.url}2`).build()));
    expect(elsewhere.message).to.include('database "postgres2" does not exist');
  });
});
