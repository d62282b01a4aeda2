import { expect } from "chai";
import {
  $,
  ChangelogMode,
  lit,
  Row,
  Schema,
  StreamExecutionEnvironment,
  StreamTableEnvironment,
  Tumble,
  Types,
  WatermarkStrategy,
} from "flink-ts";
import { z } from "zod";
import { rejection } from "../../support/rejection.js";
import { linesOf } from "../../support/tables.js";

describe("streams and tables", () => {
  let env, tableEnv;
  beforeEach(() => {
    env = StreamExecutionEnvironment.getExecutionEnvironment().setParallelism(1);
    tableEnv = StreamTableEnvironment.create(env);
  });
  const collect = (stream) => stream.executeAndCollect(100);

  it("convert objects by a zod schema, in both directions", async () => {
    const Order = z.object({
      item: z.string(),
      n: z.int(),
      at: z.date(),
      tags: z.array(z.string()),
      note: z.string().nullable(),
    });
    const order = { item: "tea", n: 3, at: new Date(5), tags: ["hot"], note: null };
    const table = tableEnv.fromDataStream(env.fromData(order), Order);
    expect(table.getResolvedSchema().getColumnDataTypes().map(String)).to.deep.equal([
      "STRING",
      "BIGINT",
      "TIMESTAMP_LTZ(3)",
      "ARRAY<STRING>",
      "STRING",
    ]);
    expect(await collect(tableEnv.toDataStream(table, Order))).to.deep.equal([order]);
  });

  it("convert tuples, single values and class instances", async () => {
    class Total {
      describe() {
        return `${this.item}: ${this.n}`;
      }
    }
    const pairs = tableEnv.fromDataStream(
      env.fromData(["tea", 3]),
      Schema.newBuilder().column("item", "STRING").column("n", "INT").build(),
    );
    expect((await collect(tableEnv.toDataStream(pairs, Total)))[0].describe()).to.equal("tea: 3");
    const words = tableEnv.fromDataStream(env.fromData("a", "bc"), Types.STRING);
    expect(await collect(tableEnv.toDataStream(words.select($("f0").charLength()), Types.INT))).to.deep.equal([1, 2]);
  });

  it("keep a table's types through a stream", () => {
    const table = tableEnv.sqlQuery("SELECT CAST(2.5 AS DECIMAL(4, 2)) AS m, DATE '2024-03-01' AS d");
    expect(String(tableEnv.fromDataStream(tableEnv.toDataStream(table)).getResolvedSchema())).to.equal(
      String(table.getResolvedSchema()),
    );
  });

  it("carry event time in and out", async () => {
    const stream = env
      .fromData(1000, 2000, 12_000)
      .assignTimestampsAndWatermarks(WatermarkStrategy.forMonotonousTimestamps().withTimestampAssigner((n) => n));
    const schema = Schema.newBuilder()
      .column("n", "INT")
      .columnByMetadata("rowtime", "TIMESTAMP_LTZ(3)")
      .watermark("rowtime", "SOURCE_WATERMARK()")
      .build();
    const windows = tableEnv
      .fromDataStream(stream, schema)
      .window(Tumble.over(lit(10).seconds()).on($("rowtime")).as("w"))
      .groupBy($("w"));
    const sums = tableEnv.toDataStream(windows.select($("n").sum(), $("w").rowtime()));
    const stamped = sums.process((row, context, out) => out.collect([row.getField(0), context.timestamp()]));
    expect(await collect(stamped)).to.deep.equal([
      [3000, 9999],
      [12_000, 19_999],
    ]);
  });

  it("convert upserts to retractions and back", async () => {
    const upserts = env.fromData(Row.of("a", 1), Row.ofKind("UPDATE_AFTER", "a", 2), Row.ofKind("DELETE", "a", null));
    const schema = Schema.newBuilder().column("k", "STRING NOT NULL").column("n", "INT").primaryKey("k").build();
    const table = tableEnv.fromChangelogStream(upserts, schema, ChangelogMode.upsert());
    expect((await collect(tableEnv.toChangelogStream(table))).join(" ")).to.equal(
      "+I[a, 1] -U[a, 1] +U[a, 2] -D[a, 2]",
    );
    expect(
      (await collect(tableEnv.toChangelogStream(table, Schema.derived(), ChangelogMode.upsert()))).join(" "),
    ).to.equal("+I[a, 1] +U[a, 2] -D[a, 2]");
    expect(() => tableEnv.toDataStream(table))
      .to.throw()
      .with.nested.property("details.hint")
      .that.includes("toChangelogStream");
  });

  it("run a query on a stream without the stream's other sinks", async () => {
    const [numbers, seen] = [env.fromData(1, 2), []];
    numbers.addSink((n) => void seen.push(n));
    expect(await linesOf(tableEnv.fromDataStream(numbers, Types.INT))).to.deep.equal(["+I[1]", "+I[2]"]);
    expect(seen).to.deep.equal([]);
    await env.execute();
    expect(seen).to.deep.equal([1, 2]);
  });

  it("refuse records that do not fit", async () => {
    expect(() => tableEnv.fromDataStream(env.fromData({ n: 1 }))).to.throw("no declared type");
    const read = (record) =>
      rejection(linesOf(tableEnv.fromDataStream(env.fromData(record), Schema.newBuilder().column("n", "INT").build())));
    expect((await read({ n: 2 ** 31 })).message).to.include("The column n must be INT, but is 2147483648");
    expect((await read(Row.ofKind("DELETE", 1))).message).to.include("takes only inserts");
  });
});
