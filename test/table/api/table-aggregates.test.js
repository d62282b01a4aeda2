import { mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { expect } from "chai";
import { $, call, lit, Session, TableAggregateFunction, Tumble } from "flink-ts";
import { linesOf, rowsOf, run, tableEnvironment, withOptions } from "../../support/tables.js";

const STREAMING = { "execution.runtime-mode": "STREAMING" };
const BIDS = "SELECT * FROM (VALUES ('a', 3), ('a', 5), ('a', 1), ('b', 2), ('a', 4)) AS bids (k, n)";

class Top2 extends TableAggregateFunction {
  createAccumulator() {
    return [];
  }
  accumulate(values, value) {
    values.push(value);
  }
  retract(values, value) {
    values.splice(values.indexOf(value), 1);
  }
  merge(values, others) {
    values.push(...others.flat());
  }
  emitValue(values, out) {
    for (const value of values.toSorted((a, b) => b - a).slice(0, 2)) out.collect(value);
  }
  getResultType() {
    return "INT";
  }
}

const changesOf = async (table) => (await rowsOf(table)).join(" ");
const top2 = (grouped, column = "n") => grouped.flatAggregate(call(Top2, $(column)).as("top"));

describe("table aggregates and temporal table functions", () => {
  let folder;
  before(() => (folder = mkdtempSync(join(tmpdir(), "table-api-"))));
  after(() => rmSync(folder, { recursive: true }));

  /** Each row starts with the second of its time. */
  async function timed(tableEnv, name, columns, rows) {
    const path = join(folder, `${name}.csv`);
    writeFileSync(path, rows.join("\n"));
    const time = `${name}_time`;
    await run(
      tableEnv,
      `CREATE TABLE ${name} (${name}_second BIGINT, ${columns}, ${time} AS TO_TIMESTAMP_LTZ(${name}_second, 0),
        ${name}_now AS PROCTIME(), WATERMARK FOR ${time} AS ${time})
      ${withOptions({ connector: "filesystem", format: "csv", path })}`,
    );
    return tableEnv.from(name);
  }

  it("delete and insert the rows of a group as Flink does", async () => {
    const bids = tableEnvironment(STREAMING).sqlQuery(BIDS);
    const top = bids.groupBy($("k")).flatAggregate(call(Top2, $("n")));
    expect(top.select($("*")).getResolvedSchema().getColumnNames()).to.deep.equal(["k", "f0"]);
    expect(await changesOf(top.select($("*")))).to.equal(
      "+I[a, 3] -D[a, 3] +I[a, 5] +I[a, 3] -D[a, 5] -D[a, 3] +I[a, 5] +I[a, 3] +I[b, 2] -D[a, 5] -D[a, 3] +I[a, 5] +I[a, 4]",
    );
    expect(await changesOf(top.select($("f0"), $("k")).where($("k").isEqual("b")))).to.equal("+I[2, b]");
  });

  it("take rows back, and forget a group that is empty", async () => {
    const counts = tableEnvironment(STREAMING).sqlQuery(
      `SELECT CAST(COUNT(*) AS INT) AS n FROM (${BIDS}) WHERE n < 4 GROUP BY k`,
    );
    expect(await changesOf(top2(counts).select($("top")))).to.equal("+I[1] -D[1] +I[2] -D[2] +I[2] +I[1]");
    const forgetful = Object.assign(new Top2(), { retract: undefined });
    const stuck = counts.flatAggregate(call(forgetful, $("n"))).select($("f0"));
    expect(() => stuck.explain()).to.throw("The aggregate Top2 cannot take rows back");
  });

  it("emit only the changes that the function names", async () => {
    const best = {
      createAccumulator: () => ({ value: null, shown: null }),
      accumulate: (state, value) => (state.value = Math.max(state.value, value)),
      emitUpdateWithRetract(state, out) {
        if (state.value === state.shown) return;
        if (state.shown !== null) out.retract({ best: state.shown });
        out.collect({ best: (state.shown = state.value) });
      },
    };
    const table = (options) => {
      const tableEnv = tableEnvironment(options);
      tableEnv.createTemporarySystemFunction("best", best, "ROW<best INT>");
      expect(() => tableEnv.sqlQuery("SELECT best(1)")).to.throw("table aggregate function 'best' cannot be called");
      return tableEnv
        .sqlQuery(BIDS)
        .flatAggregate(call("best", $("n")))
        .select($("best"));
    };
    expect(await changesOf(table(STREAMING))).to.equal("+I[3] -D[3] +I[5]");
    expect(() => table()).to.throw("best needs a method emitValue");
  });

  it("emit once in batch mode and in windows", async () => {
    const batch = top2(tableEnvironment().sqlQuery(BIDS).groupBy($("k").upperCase().as("key")));
    expect(await linesOf(batch.select($("*")))).to.deep.equal(["+I[A, 4]", "+I[A, 5]", "+I[B, 2]"]);
    const bids = await timed(tableEnvironment(STREAMING), "bids", "n INT", ["1,3", "2,5", "3,4", "21,1"]);
    const inWindows = (window) => {
      const top = top2(bids.window(window.on($("bids_time")).as("w")).groupBy($("w")));
      return linesOf(top.select($("w").end().cast("STRING").substring(18, 2), $("top")));
    };
    expect(await inWindows(Tumble.over(lit(10).seconds()))).to.deep.equal(["+I[10, 4]", "+I[10, 5]", "+I[30, 1]"]);
    expect(await inWindows(Session.withGap(lit(5).seconds()))).to.deep.equal(["+I[08, 4]", "+I[08, 5]", "+I[26, 1]"]);
  });

  it("refuse what is not a table aggregate, and names that do not fit", () => {
    const bids = tableEnvironment(STREAMING).sqlQuery(BIDS);
    expect(() => bids.flatAggregate($("n").sum())).to.throw("takes a call of a TableAggregateFunction");
    expect(() => bids.flatAggregate(call(Top2, $("n")).as("a", "b"))).to.throw("1 column, but got 2 names");
  });

  async function withRates(time) {
    const tableEnv = tableEnvironment(STREAMING);
    const orders = await timed(tableEnv, "orders", "currency STRING", ["1,eur", "5,eur", "6,yen", "8,eur"]);
    const history = await timed(tableEnv, "history", "code STRING, rate INT", ["2,eur,10", "3,usd,7", "8,eur,11"]);
    tableEnv.createTemporarySystemFunction("rates", history.createTemporalTableFunction($(time), $("code")));
    return { tableEnv, orders, history };
  }

  it("join a row with the version of its event time", async () => {
    const { tableEnv, orders, history } = await withRates("history_time");
    const query = (rest) => tableEnv.sqlQuery(`SELECT orders_second, r.rate FROM orders, LATERAL TABLE(${rest}`);
    expect(await linesOf(query("rates(orders_time)) AS r WHERE currency = r.code"))).to.deep.equal([
      "+I[5, 10]",
      "+I[8, 11]",
    ]);
    const joined = orders.leftOuterJoinLateral(call("rates", $("orders_time")), $("currency").isEqual($("code")));
    expect(await changesOf(joined.select($("rate")))).to.equal("+I[null] +I[10] +I[null] +I[11]");

    expect(() => query("rates(orders_time)) AS r").explain()).to.throw("leaves out 'code'");
    expect(() => query("rates(orders_second)) AS r")).to.throw("needs a time attribute of the left table");
    expect(() => query("rates()) AS r")).to.throw("takes one argument");
    expect(() => tableEnv.sqlQuery("SELECT * FROM TABLE(rates(1))")).to.throw("cannot be called here");
    expect(() => history.createTemporalTableFunction($("rate"), $("code"))).to.throw("'rate' is not one");
  });

  it("join a row with the last version that has come, in processing time", async () => {
    const { tableEnv } = await withRates("history_now");
    await run(
      tableEnv,
      `CREATE TABLE ticks (now AS PROCTIME(), n INT) ${withOptions({ connector: "datagen", "rows-per-second": 200 })}`,
    );
    const table = tableEnv.sqlQuery(`SELECT rate FROM (SELECT now, IF(n IS NULL, '', 'eur') AS currency FROM ticks),
      LATERAL TABLE(rates(now)) WHERE currency = code AND rate > 10`);
    expect(await linesOf(table, 2)).to.deep.equal(["+I[11]", "+I[11]"]);
  });
});
