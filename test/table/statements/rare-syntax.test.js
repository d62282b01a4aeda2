import { expect } from "chai";
import { parseScript } from "#src/table/parser/parse.js";
import { rejection } from "../../support/rejection.js";
import { answer, linesOf, run, tableEnvironment } from "../../support/tables.js";

const columnsOf = (table) => table.getResolvedSchema().getColumnNames();

describe("the rarer parts of Flink's SQL", () => {
  it("has its literals, VALUE, GROUP BY ALL and TABLE in a subquery", async () => {
    const tableEnv = await run(tableEnvironment(), "CREATE VIEW one (n) AS VALUE (1)");
    const table = tableEnv.sqlQuery(`SELECT 'a'
      'b', DECIMAL '-1.50', {d '2024-03-01'}, n IN (TABLE one), (TABLE one) FROM one GROUP BY ALL n`);
    expect(await linesOf(table)).to.deep.equal(["+I[ab, -1.5, 2024-03-01T00:00:00.000Z, true, 1]"]);
    expect(parseScript("SELECT 1; QUIT;")).to.have.length(1);
  });

  it("takes the word after (a - b) for a unit of times, and for an alias of numbers", async () => {
    const table = tableEnvironment().sqlQuery(
      "SELECT (5 - 2) week, (DATE '2024-03-08' - DATE '2024-03-01') WEEK, INTERVAL (5 - 2) DAY, INTERVAL (2 - 1) WEEK",
    );
    expect(columnsOf(table)).to.deep.equal(["week", "EXPR$1", "EXPR$2", "EXPR$3"]);
    expect(await linesOf(table)).to.deep.equal(["+I[3, 604800000, 259200000, 604800000]"]);
  });

  it("orders the columns of CREATE TABLE AS by a list of names", async () => {
    const create = (names) => `CREATE TABLE t (${names}) WITH ('connector' = 'blackhole') AS SELECT 1 AS a, 'x' AS b`;
    const described = await answer(await run(tableEnvironment(), create("b, a")), "DESCRIBE t");
    expect(described.map(([name, type]) => `${name} ${type}`)).to.deep.equal(["b CHAR(1)", "a INT"]);
    expect((await rejection(run(tableEnvironment(), create("b")))).message).to.include("leaves out the query's 'a'");
  });

  it("reads instants as finely as their pattern on request, but for a time attribute", async () => {
    const read = "TO_TIMESTAMP_LTZ(s, 'yyyy-MM-dd HH:mm:ss.SSSSSS')";
    const typesWith = async (options) => {
      const columns = `s STRING, fine AS ${read}, ts AS ${read}, WATERMARK FOR ts AS ts`;
      const tableEnv = await run(tableEnvironment(options), `CREATE TABLE t (${columns})`);
      return (await answer(tableEnv, "DESCRIBE t")).slice(1).map(([, type]) => /\d/.exec(type)[0]);
    };
    expect(await typesWith({ "table.exec.legacy-timestamp-precision": false })).to.deep.equal(["6", "3"]);
    expect(await typesWith({})).to.deep.equal(["3", "3"]);
  });

  it("masks secrets in the list of options, and names a catalog in its errors", async () => {
    const given = { "s3.secret-key": "hunter22", "a.url": "postgres://app:hunter22@db", "b.password": "${env:B:-x}" };
    const tableEnv = tableEnvironment(given);
    expect(Object.fromEntries(await answer(tableEnv, "SET"))).to.include({
      "s3.secret-key": "******",
      "a.url": "postgres://app:******@db",
      "b.password": "${env:B:-x}",
    });
    const error = await rejection(run(tableEnv, "CREATE CATALOG pg WITH ('type' = 'jdbc', 'user' = 'app')"));
    expect(error.message).to.include("The jdbc catalog 'pg' does not support the option 'user'");
  });
});
