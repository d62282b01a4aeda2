import { expect } from "chai";
import * as flink from "flink-ts";
import {
  $,
  BigDecimal,
  call,
  callSql,
  DataTypes,
  Duration,
  lit,
  Over,
  range,
  row,
  rowInterval,
  Schema,
  Session,
  Slide,
  TableDescriptor,
  withColumns,
  withoutColumns,
} from "flink-ts";
import { METHODS } from "#src/table/api/expression-methods.js";
import { overloadsOf } from "#src/table/functions/scalar-table.js";
import { aggregateNamed } from "#src/table/functions/aggregates/table.js";
import { scratch } from "../../support/cli.js";
import { rejection } from "../../support/rejection.js";
import { linesOf, rowsOf, tableEnvironment } from "../../support/tables.js";

describe("the Table API", () => {
  let tableEnv, orders, prices;
  beforeEach(() => {
    tableEnv = tableEnvironment();
    const type = DataTypes.of("ROW<item STRING, n INT, ts TIMESTAMP(3)>");
    orders = tableEnv.fromValues(type, row("tea", 3, new Date(1000)), ["jam", 1, "1970-01-01 00:00:02"], {
      item: "tea",
      n: 4,
      ts: new Date(9000),
    });
    prices = tableEnv.fromValues({ name: "tea", price: new BigDecimal("2.5") }, { name: "oats", price: 1 });
    tableEnv.createTemporaryView("orders", orders);
    tableEnv.createTemporaryView("prices", prices);
  });
  const names = (table) => table.getResolvedSchema().getColumnNames();

  const QUERIES = {
    "SELECT item, n * 2 AS twice FROM orders WHERE n BETWEEN 2 AND 9": () =>
      orders.where($("n").between(2, 9)).select($("item"), $("n").times(2).as("twice")),
    "SELECT MOD(n, 2), COUNT(*), COUNT(DISTINCT item) FROM orders GROUP BY MOD(n, 2)": () =>
      orders.groupBy($("n").mod(2).as("odd")).select($("odd"), $("*").count(), $("item").count().distinct()),
    "SELECT item, n * price FROM orders FULL JOIN prices ON item = name": () =>
      orders.fullOuterJoin(prices, $("item").isEqual($("name"))).select($("item"), $("n").times($("price"))),
    "SELECT n FROM orders WHERE item IN (SELECT name FROM prices)": () =>
      orders.where($("item").in(prices.select($("name")))).select($("n")),
    "SELECT item FROM orders EXCEPT ALL SELECT name FROM prices": () =>
      orders.select($("item")).minusAll(prices.select($("name"))),
    "SELECT n FROM orders ORDER BY n DESC LIMIT 1 OFFSET 1": () =>
      orders.select($("n")).orderBy($("n").desc()).limit(1, 1),
    "SELECT HOP_END(ts, INTERVAL '5' SECOND, INTERVAL '10' SECOND), SUM(n) FROM orders GROUP BY HOP(ts, INTERVAL '5' SECOND, INTERVAL '10' SECOND)":
      () =>
        orders
          .window(Slide.over(Duration.ofSeconds(10)).every(lit(5).seconds()).on($("ts")).as("w"))
          .groupBy($("w"))
          .select($("w").end(), $("n").sum()),
    "SELECT SUM(n) FROM orders GROUP BY SESSION(ts, INTERVAL '3' SECOND)": () =>
      orders
        .window(Session.withGap(lit(3).seconds()).on($("ts")).as("w"))
        .groupBy($("w"))
        .select($("n").sum()),
    "SELECT SUM(n) OVER (ORDER BY ts ROWS 1 PRECEDING), LAG(n) OVER (PARTITION BY item ORDER BY ts) FROM orders": () =>
      orders
        .window(
          Over.orderBy($("ts")).preceding(rowInterval(1)).as("two"),
          Over.partitionBy($("item")).orderBy($("ts")).as("all"),
        )
        .select($("n").sum().over($("two")), flink.lag($("n")).over($("all"))),
    "SELECT item || CAST(n + 1 AS STRING), n - 1, SECOND(ts), JSON_OBJECT('n' VALUE n), 5 FROM orders": () =>
      orders.select(
        $("item").plus($("n").plus(1)),
        callSql("n - 1"),
        $("ts").extract(flink.TimeIntervalUnit.SECOND),
        flink.jsonObject(flink.JsonOnNull.NULL, "n", $("n")),
        lit("{}").jsonValue("$.a", "INT", 5),
      ),
  };
  for (const [sql, build] of Object.entries(QUERIES)) {
    it(`gives the rows of ${sql}`, async () => {
      const expected = await linesOf(tableEnv.sqlQuery(sql));
      expect(expected).to.have.length.above(0);
      expect(await linesOf(build())).to.deep.equal(expected);
    });
  }

  it("builds the same plan as SQL", () => {
    const [[sql, build]] = Object.entries(QUERIES);
    const optimized = (text) => text.split("==")[4];
    expect(optimized(build().explain())).to.equal(optimized(tableEnv.explainSql(sql)));
  });

  it("has a function behind each method of an expression", () => {
    expect(Object.values(METHODS).filter((name) => !overloadsOf(name) && !aggregateNamed(name))).to.deep.equal([]);
  });

  it("names, picks and replaces columns", () => {
    expect(
      names(orders.select($("n").plus(1), $("n").cast("BIGINT"), row($("n"), 1).cast("ROW<a INT, b INT>").as("r"))),
    ).to.deep.equal(["_c0", "n-BIGINT", "r"]);
    expect(
      names(tableEnv.sqlQuery("SELECT CAST(ROW(1, 2) AS ROW<a INT, b INT>) AS r").select($("r").flatten())),
    ).to.deep.equal(["r$a", "r$b"]);
    expect(names(orders.select(withColumns(range(2, 3)), withoutColumns("n", $("ts"))))).to.deep.equal([
      "n",
      "ts",
      "item",
    ]);
    expect(
      names(orders.addOrReplaceColumns(lit(1).as("item"), lit(2).as("x")).dropColumns($("ts")).as("a")),
    ).to.deep.equal(["a", "n", "x"]);
  });

  it("reports mistakes at the call that makes them", () => {
    expect(() => orders.select($("itme")))
      .to.throw("'itme' not found")
      .with.nested.property("details.hint", "Did you mean 'item'?");
    expect(() => orders.join(orders)).to.throw("Both sides of the join have the column item, n, ts");
    expect(() => orders.addColumns(lit(1).as("n"))).to.throw("'n' is used twice");
    expect(() => orders.union(tableEnvironment().fromValues(1))).to.throw("same TableEnvironment");
    expect(() => orders.select(call("nothing_like_it"))).to.throw("Unknown function");
    expect(() => tableEnv.fromValues(DataTypes.INT(), 1.5)).to.throw("The column f0 must be INT, but is 1.5");
  });

  it("binds parameters as values", async () => {
    const text = "x' OR '1' = '1";
    expect(
      await linesOf(tableEnv.sqlQuery("SELECT ? FROM orders WHERE item = ? OR n = ?", [text, text, 1])),
    ).to.deep.equal([`+I[${text}]`]);
    const named = { after: lit(new Date(1500), "TIMESTAMP(3)"), items: ["tea", "oats"], big: 2n ** 60n };
    const query = tableEnv.sqlQuery(
      `SELECT n + :big FROM ${orders} WHERE ts > :after AND ARRAY_CONTAINS(:items, item)`,
      named,
    );
    expect((await rowsOf(query))[0].getField(0)).to.equal(2n ** 60n + 4n);
    expect((await rejection(tableEnv.executeSql("SELECT ?", [undefined]))).message).to.include("undefined");
  });

  it("writes to descriptors in a statement set", async () => {
    for (const name of ["few", "many"]) {
      const schema = Schema.newBuilder()
        .column("item", "STRING")
        .columnByExpression("loud", $("item").upperCase())
        .build();
      const format = flink.FormatDescriptor.forFormat("csv").option("header", true).build();
      tableEnv.createTemporaryTable(
        name,
        TableDescriptor.forConnector("filesystem").schema(schema).option("path", scratch()).format(format).build(),
      );
    }
    const set = tableEnv.createStatementSet().addInsert("few", orders.where($("n").isLess(2)).select($("item")));
    await (await set.addInsertSql("INSERT INTO many SELECT item FROM orders WHERE n > 3").execute()).await();
    expect(await linesOf(tableEnv.from("few").unionAll(tableEnv.from("many")))).to.deep.equal([
      "+I[jam, JAM]",
      "+I[tea, TEA]",
    ]);
    expect([tableEnv.dropTemporaryTable("few"), tableEnv.listTables()]).to.deep.equal([
      true,
      ["many", "orders", "prices"],
    ]);
  });
});
