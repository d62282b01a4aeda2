import { expect } from "chai";
import { $, BigDecimal, call, Row, ScalarFunction, TableFunction } from "flink-ts";
import { rejection } from "../../support/rejection.js";
import { linesOf, tableEnvironment } from "../../support/tables.js";

describe("users' SQL functions", () => {
  function query(fn, type, sql, options) {
    const tableEnv = tableEnvironment(options);
    tableEnv.createTemporarySystemFunction("f", fn, type);
    return (async () => linesOf(tableEnv.sqlQuery(sql)))();
  }

  it("get and give TypeScript values", async () => {
    let seen;
    const spy = (...args) => ((seen = args), { total: args[0].times(3), days: [args[1]] });
    const sql =
      "SELECT CAST(f(2.50, DATE '1970-01-02', 9007199254740993, ROW(1), MAP['k', x'01'], CAST(NULL AS INT)) AS STRING)";
    expect(await query(spy, "ROW<total DECIMAL(5, 2), days ARRAY<DATE>>", sql)).to.deep.equal([
      "+I[(7.50, [1970-01-02])]",
    ]);
    expect(seen[0]).to.be.instanceOf(BigDecimal);
    expect([seen[1], seen[2], String(seen[3]), seen[4], seen[5]]).to.deep.equal([
      new Date(86_400_000),
      9007199254740993n,
      "+I[1]",
      new Map([["k", Uint8Array.of(1)]]),
      null,
    ]);
  });

  it("are opened before their first call, and closed", async () => {
    const calls = [];
    class Greeter extends ScalarFunction {
      async open(context) {
        calls.push("open");
        this.greeting = context.getJobParameter("greeting", "hello");
      }
      eval(name) {
        return `${this.greeting} ${name}`;
      }
      close() {
        calls.push("close");
      }
      getResultType() {
        return "STRING";
      }
    }
    expect(
      await linesOf(
        tableEnvironment()
          .fromValues("ann")
          .select(call(Greeter, $("f0"))),
      ),
    ).to.deep.equal(["+I[hello ann]"]);
    expect(calls).to.deep.equal(["open", "close"]);
  });

  it("are all closed, also if one of them fails to close", async () => {
    const closed = [];
    class Failing extends ScalarFunction {
      eval = (name) => name;
      getResultType = () => "STRING";
      close() {
        throw new Error(`failure ${closed.push(this)}`);
      }
    }
    const calls = [new Failing(), new Failing()].map((fn, index) => call(fn, $("f0")).as(`c${index}`));
    const error = await rejection(
      linesOf(
        tableEnvironment()
          .fromValues("ann")
          .select(...calls),
      ),
    );
    expect([error.message, closed.length]).to.deep.equal(["Error: failure 1", 2]);
  });

  it("make rows by collecting or by yielding", async () => {
    class Repeat extends TableFunction {
      eval(times) {
        for (let n = 1; n < times; n++) this.collect(Row.of(n));
      }
    }
    function* repeat(times) {
      for (let n = 1; n < times; n++) yield { n };
    }
    const sql = "SELECT * FROM (VALUES (1), (3)) AS t (times) LEFT JOIN LATERAL TABLE(f(times)) ON TRUE";
    for (const fn of [new Repeat(), repeat])
      expect(await query(fn, "ROW<n INT>", sql)).to.deep.equal(["+I[1, null]", "+I[3, 1]", "+I[3, 2]"]);

    const tableEnv = tableEnvironment();
    tableEnv.createTemporarySystemFunction("f", repeat, "ROW<n INT>");
    expect(
      await linesOf(
        tableEnv
          .fromValues(3)
          .flatMap(call("f", $("f0")).as("m"))
          .select($("m")),
      ),
    ).to.deep.equal(["+I[1]", "+I[2]"]);
  });

  it("aggregate updates if they can retract", async () => {
    const sum = { createAccumulator: () => 0, accumulate: (total, n) => total + n, getValue: (total) => total };
    const sql = "SELECT f(n) FROM (SELECT COUNT(*) AS n FROM (VALUES ('a'), ('b'), ('a')) AS t (k) GROUP BY k)";
    const streaming = { "execution.runtime-mode": "STREAMING" };
    const changes = await query({ ...sum, retract: (total, n) => total - n }, "INT", sql, streaming);
    expect(changes).to.include("+U[3]").and.not.include("+U[4]");
    expect((await rejection(query(sum, "INT", sql, streaming))).details.hint).to.include("retract");
  });

  it("fail clearly for a wrong result, a promise or a missing type", async () => {
    expect((await rejection(query(() => 0.5, "INT", "SELECT f()"))).message).to.include(
      "The result of f must be INT, but is 0.5",
    );
    expect((await rejection(query(() => [[1], ["x"]], "ARRAY<ROW<n INT>>", "SELECT f()"))).message).to.include(
      "Field n of an element of the result of f",
    );
    expect((await rejection(query(() => Promise.resolve(1), "INT", "SELECT f()"))).message).to.include(
      "is not an asynchronous one",
    );
    expect(() => query(() => 1)).to.throw("needs a result type");
  });
});
