import { join } from "node:path";
import { gzipSync } from "node:zlib";
import { expect } from "chai";
import { scratch } from "../../support/cli.js";
import { rejection } from "../../support/rejection.js";
import { warningsOf } from "../../support/streams.js";
import { answer, linesOf, run, tableEnvironment } from "../../support/tables.js";

const columnsOf = async (path) =>
  (await answer(tableEnvironment(), `DESCRIBE '${path}'`)).map(([name, type]) => `${name} ${type}`).join(", ");
const fileOf = (name, content) => join(scratch({ [name]: content }), name);
const rowsIn = (path) => linesOf(tableEnvironment().sqlQuery(`SELECT * FROM '${path}'`));
/** More than is sampled. */
const many = (line) => line.repeat(Math.ceil(1_300_000 / line.length));

describe("files as tables", () => {
  it("infers the types of CSV, and takes numbers with a zero in front for text", async () => {
    const path = fileOf(
      "t.csv",
      "id,price,zip,ok,day,at,utc,none\n1,2,01234,true,2024-03-01,2024-03-01 10:00:00.123456,2024-03-01T10:00:00Z,\n2,2.5,99,FALSE,,,,\n",
    );
    expect(await columnsOf(path)).to.equal(
      "id BIGINT, price DOUBLE, zip STRING, ok BOOLEAN, day DATE, at TIMESTAMP(6), utc TIMESTAMP_LTZ(3), none STRING",
    );
    expect((await rowsIn(path))[1]).to.equal("+I[2, 2.5, 99, false, null, null, null, null]");
  });

  it("finds the delimiter and whether there is a header", async () => {
    expect(await rowsIn(fileOf("t.csv", "a;b\n1,5;x\n"))).to.deep.equal(["+I[1,5, x]"]);
    expect(await columnsOf(fileOf("t.tsv.gz", gzipSync("x\t1\ny\t2\n")))).to.equal("column0 STRING, column1 BIGINT");
    expect(await rowsIn(fileOf("t.csv", ",n\n0,5\n1,6\n"))).to.deep.equal(["+I[0, 5]", "+I[1, 6]"]);
  });

  it("leaves out a title above the header, and Excel's line of the delimiter", async () => {
    for (const start of ["Sales 2024\n\n", "Sales, by item\nQ1\n", "Sales;;\n;;\n", "sep=;\r\n", "sep=;\nSales\n"]) {
      const path = fileOf("t.csv", `${start}item;n;ok\ntea;3;true\njam;4;false\n`);
      expect(await columnsOf(path), start).to.equal("item STRING, n BIGINT, ok BOOLEAN");
      const warnings = await warningsOf(async () =>
        expect(await rowsIn(path), start).to.deep.equal(["+I[jam, 4, false]", "+I[tea, 3, true]"]),
      );
      expect(/line 3 is taken as the header/.test(warnings), start).to.equal(start.includes("Sales"));
    }
    expect(await rowsIn(fileOf("t.csv", "sep=|\n1,5|2\n2,5|3\n"))).to.deep.equal(["+I[1,5, 2]", "+I[2,5, 3]"]);
    const folder = scratch({ "a.csv": "March\nitem,n\ntea,3\n", "b.csv": "April\nrevised\nitem,n\njam,4\n" });
    await warningsOf(async () => expect(await rowsIn(folder)).to.deep.equal(["+I[jam, 4]", "+I[tea, 3]"]));
    expect(await columnsOf(fileOf("t.csv", "k,v\na,x;y;z\nb,x;y;z\n"))).to.equal("k STRING, v STRING");
  });

  it("merges the keys and types of JSON lines, nested ones too", async () => {
    const path = fileOf(
      "t.jsonl",
      '{"n":1,"user":{"name":"a"},"tags":[],"mixed":1}\n{"n":1.5,"user":{"age":3},"tags":["x"],"mixed":"a","at":"2024-03-01T10:00:00"}\n',
    );
    expect(await columnsOf(path)).to.equal(
      "n DOUBLE, user ROW<`name` STRING, `age` BIGINT>, tags ARRAY<STRING>, mixed STRING, at TIMESTAMP(3)",
    );
    expect(await answer(tableEnvironment(), `SELECT t.user.age FROM '${path}' WHERE t.at IS NOT NULL`)).to.deep.equal([
      [3],
    ]);
  });

  for (const format of ["parquet", "avro"]) {
    it(`reads a glob and a partitioned folder of ${format}`, async () => {
      const path = scratch();
      const env = await run(
        tableEnvironment(),
        `CREATE TABLE t (total DECIMAL(8, 2), tags ARRAY<STRING>, shop INT) PARTITIONED BY (shop)
         WITH ('connector' = 'filesystem', 'path' = '${path}', 'format' = '${format}')`,
        "INSERT INTO t VALUES (1.5, ARRAY['a'], 1), (2.25, ARRAY['b'], 2)",
        `CREATE TABLE again (twice AS total * 2) WITH ('connector' = 'filesystem', 'path' = '${path}/shop=*/*', 'format' = '${format}')`,
      );
      expect((await answer(env, "DESCRIBE again")).map(([name, type]) => `${name} ${type}`)).to.deep.equal([
        "total DECIMAL(8, 2)",
        "tags ARRAY<STRING>",
        "shop BIGINT",
        "twice DECIMAL(19, 2)",
      ]);
      const query = `SELECT tags[1] FROM '${path}' /*+ OPTIONS('format' = '${format}') */ WHERE shop = 2`;
      expect(await answer(env, query)).to.deep.equal([["b"]]);
    });
  }

  it("fails at a later value that the inferred type would refuse or change, and says how to declare it", async () => {
    const padding = "x".repeat(2000);
    for (const [name, first, usual, late, problem] of [
      ["t.csv", "n,p\n", `1,${padding}\n`, "1.5,x\n", '"1.5" does not fit the inferred type BIGINT'],
      ["t.csv", "n,p\n", `1,${padding}\n`, "007,x\n", '"007" does not fit'],
      ["t.csv", "n,p\n", `2024-03-01 10:00:00,${padding}\n`, "2024-03-01 10:00:00.0001,x\n", "does not fit"],
      ["t.json", "", `{"n":1,"p":"${padding}"}\n`, '{"n":1.5,"p":""}\n', "1.5 does not fit the inferred type BIGINT"],
      ["t.json", "", `{"n":1,"p":"${padding}"}\n`, '{"n":1,"p":"","new":2}\n', "the first rows had no such key"],
    ]) {
      const error = await rejection(
        answer(tableEnvironment(), `SELECT n FROM '${fileOf(name, first + many(usual) + late)}'`),
      );
      expect(error.message)
        .to.include(problem)
        .and.match(/line \d+/);
      expect(error.details.hint).to.include("CREATE TABLE");
    }
  });

  it("names the table's option for a file that is not in UTF-8", async () => {
    const path = fileOf("t.csv", Buffer.from("city\nZürich\n", "latin1"));
    expect((await rejection(columnsOf(path))).details.hint).to.include("'csv.encoding'");
    const named = `SELECT * FROM '${path}' /*+ OPTIONS('csv.encoding' = 'windows-1252') */`;
    expect(await answer(tableEnvironment(), named)).to.deep.equal([["Zürich"]]);
  });

  it("says why it cannot infer", async () => {
    const reason = async (path) => (await rejection(columnsOf(path))).message;
    expect(await reason(fileOf("t.csv", ""))).to.include("holds no file with data");
    expect(await reason(fileOf("t.dat", "a\n"))).to.include("does not tell its format");
    expect(await reason(fileOf("t.json", '[\n{"a":1}\n]\n'))).to.include("not in JSON Lines");
    expect(await reason(`${scratch({ "a.csv": "x\n1\n", "b.csv": "y\n1\n" })}/*.csv`)).to.include(
      "has other columns than",
    );
    const env = await run(tableEnvironment(), "CREATE TABLE t WITH ('connector' = 'datagen')");
    expect((await rejection(answer(env, "SELECT * FROM t"))).message).to.include("'t' has no columns");
  });
});
