import { readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { expect } from "chai";
import { scratch } from "../../support/cli.js";
import { rejection } from "../../support/rejection.js";
import { linesOf, run, tableEnvironment, withOptions } from "../../support/tables.js";

/** An environment with the table `t` on a new folder of `files`. */
async function table(columns, options, files, settings) {
  const path = scratch(files);
  const tableEnv = await run(
    tableEnvironment(settings),
    `CREATE TABLE t ${columns} ${withOptions({ connector: "filesystem", path, ...options })}`,
  );
  const written = () =>
    readdirSync(path, { recursive: true, encoding: "utf8" })
      .filter((name) => name.includes("part-"))
      .sort();
  return {
    run: (...statements) => run(tableEnv, ...statements),
    query: (sql = "SELECT * FROM t") => linesOf(tableEnv.sqlQuery(sql)),
    written,
    text: () =>
      written()
        .map((name) => readFileSync(join(path, name), "utf8"))
        .join(""),
  };
}

describe("JSON that pandas writes by default", () => {
  for (const [columns, text, advice] of [
    ["(n INT)", '{"n":{"0":1,"1":2}}', 'orient="records"'],
    ["(d DATE)", '{"d":-86400000}', "A number has no unit"],
  ]) {
    it(`is refused with advice that loses nothing: ${text}`, async () => {
      const { query } = await table(columns, { format: "json" }, { "frame.json": text });
      expect((await rejection(query())).details.hint).to.include(advice);
    });
  }
});

describe("the filesystem connector", () => {
  const COLUMNS = {
    "s STRING": `'a "b", é\nc'`,
    "n BIGINT": "9007199254740993",
    "m DECIMAL(30, 2)": "1234567890123456789012.50",
    "f FLOAT": "1.1",
    "b BOOLEAN": "TRUE",
    "d DATE": "DATE '1969-07-20'",
    "c TIME": "TIME '20:17:40'",
    "ts TIMESTAMP(3)": "TIMESTAMP '1969-07-20 20:17:40.5'",
    "lz TIMESTAMP_LTZ(3)": "TO_TIMESTAMP_LTZ(1500, 3)",
    "xs ARRAY<INT>": "ARRAY[1, 2]",
    "r ROW<a INT, b STRING>": "ROW(1, 'x')",
    "raw_bytes BYTES": "x'01ff'",
  };
  for (const options of [
    { format: "csv", "csv.null-literal": "\\N" },
    { format: "json" },
    { format: "avro" },
    { format: "parquet" },
  ]) {
    it(`reads back each type, and NULL, from ${options.format}`, async () => {
      const t = await table(`(${Object.keys(COLUMNS)})`, options);
      await t.run(
        `INSERT INTO t SELECT ${Object.values(COLUMNS)}`,
        `INSERT INTO t SELECT ${Object.keys(COLUMNS).fill("NULL")}`,
      );
      expect(
        await t.query("SELECT CAST(ROW(s, n, m, f, b, d, c, ts, lz, xs, r, HEX(raw_bytes)) AS STRING) FROM t"),
      ).to.deep.equal([
        `+I[(${Object.keys(COLUMNS).fill("NULL").join(", ")})]`,
        '+I[(a "b", é\nc, 9007199254740993, 1234567890123456789012.50, 1.1, TRUE, 1969-07-20, 20:17:40, 1969-07-20 20:17:40.500, 1970-01-01 00:00:01.500, [1, 2], (1, x), 01FF)]',
      ]);
      expect(await t.query("SELECT COUNT(*) FROM t")).to.deep.equal(["+I[2]"]);
    });
  }

  it("writes and skips a CSV header, and quotes as Flink does", async () => {
    const t = await table("(item STRING, price DECIMAL(5, 2))", {
      format: "csv",
      "csv.header": true,
      "csv.field-delimiter": "\\t",
    });
    await t.run("INSERT INTO t VALUES ('tea', 2.5), ('green tea', 100)");
    expect(t.text()).to.equal('item\tprice\ntea\t2.5\n"green tea"\t100\n');
    expect(await t.query("SELECT item FROM t")).to.deep.equal(["+I[green tea]", "+I[tea]"]);
  });

  it("reads CSV columns by the header's names, and refuses to guess at a partial match", async () => {
    const open = (files) => table("(item STRING, unit_price INT)", { format: "csv", "csv.header": true }, files);
    const good = await open({ named: "Unit Price,extra,ITEM\n3,x,tea\n", other: "a,b\njam,4\n" });
    expect(await good.query()).to.deep.equal(["+I[jam, 4]", "+I[tea, 3]"]);
    const error = await rejection((await open({ input: "cost,item\n3,4\n" })).query());
    expect(error.message).to.include("has no column 'unit_price'");
  });

  for (const [what, input, hint] of [
    ["a title as wide as the table", "Prices,\nItem,Unit Price\ntea,3\n", "'csv.skip-title'"],
    ["a title of several lines", "Prices\nin euros\nitem,unit_price\ntea,3\n", "'csv.skip-title'"],
    ["Excel's first line", "sep=,\nitem,unit_price\ntea,3\n", "'csv.skip-title'"],
    ["no last column", "item\ntea\n", "The header has no column 'unit_price'"],
  ]) {
    it(`names the cause when CSV with a header has ${what}`, async () => {
      const open = (options) =>
        table("(item STRING, unit_price INT)", { format: "csv", "csv.header": true, ...options }, { input });
      expect((await rejection((await open()).query())).details.hint).to.include(hint);
      if (hint.includes("skip-title"))
        expect(await (await open({ "csv.skip-title": true })).query()).to.deep.equal(["+I[tea, 3]"]);
    });
  }

  it("reads another encoding only when it is named", async () => {
    const open = (options) =>
      table("(s STRING)", { format: "csv", ...options }, { input: Buffer.from("café\n", "latin1") });
    expect((await rejection((await open()).query())).details.hint).to.include("'csv.encoding'");
    expect(await (await open({ "csv.encoding": "windows-1252" })).query()).to.deep.equal(["+I[café]"]);
  });

  for (const [format, content, message, hint, survivors] of [
    [
      "csv",
      "a,1\nb,x\n",
      'line 2, field "n": "x" is not a valid INT',
      "csv.ignore-parse-errors",
      ["+I[a, 1]", "+I[b, null]"],
    ],
    ["csv", "s,n\na,1\n", "looks like a header", "csv.header", ["+I[a, 1]", "+I[s, null]"]],
    ["csv", "a\nb,2,3\n", "line 1: the row has 1 field, but the table has 2", "delimiter", ["+I[a, null]"]],
    [
      "json",
      '{"n":1}\r\n\r\n{"n":3000000000}',
      'line 3, field "n": 3000000000 is not',
      "json.ignore",
      ["+I[null, 1]", "+I[null, null]"],
    ],
    [
      "json",
      '[{"n":1},{"n":2}]\n{"n":\n{"n":3}\n',
      "line 2: not valid JSON",
      "json.ignore",
      ["+I[null, 1]", "+I[null, 2]", "+I[null, 3]"],
    ],
  ]) {
    it(`names the place of bad ${format} (${message}), or goes on if told to`, async () => {
      const open = (options) => table("(s STRING, n INT)", { format, ...options }, { input: content });
      const error = await rejection((await open()).query());
      expect(error.message).to.include(message);
      expect(error.details.hint).to.include(hint);
      expect(await (await open({ [`${format}.ignore-parse-errors`]: true })).query()).to.deep.equal(survivors);
    });
  }

  it("keeps partition values in folder names that cannot leave the table", async () => {
    const t = await table("(shelf STRING, n INT, `day` DATE) PARTITIONED BY (`day`, shelf)", { format: "json" });
    await t.run("INSERT INTO t VALUES ('../a=%', 1, DATE '2024-03-01'), (NULL, 2, DATE '2024-03-02')");
    expect(t.written().map((name) => name.replace(/\/part.*/, ""))).to.deep.equal([
      "day=2024-03-01/shelf=..%2Fa%3D%25",
      "day=2024-03-02/shelf=__DEFAULT_PARTITION__",
    ]);
    expect(t.text()).to.equal('{"n":1}\n{"n":2}\n');
    expect(await t.query("SELECT n, shelf FROM t WHERE `day` > DATE '2024-01-01'")).to.deep.equal([
      "+I[1, ../a=%]",
      "+I[2, null]",
    ]);
  });

  it("does not read the files that a filter on partitions or metadata rules out", async () => {
    const files = { "p=1/good.csv": "5\n", "p=1/bad.csv": "x\n", "p=2/good.csv": "x\n" };
    const t = await table(
      "(n INT, p INT, name STRING METADATA FROM 'file.name' VIRTUAL) PARTITIONED BY (p)",
      { format: "csv" },
      files,
    );
    expect(await t.query("SELECT * FROM t WHERE p = 1 AND name LIKE 'good%' AND n > 0")).to.deep.equal([
      "+I[5, 1, good.csv]",
    ]);
  });

  it("overwrites only the partitions that it writes, and nothing if the job fails", async () => {
    const t = await table(
      "(n INT, p STRING) PARTITIONED BY (p)",
      { format: "csv" },
      { "p=a/old": "1\n", "p=b/old": "2\n", "p=c/old": "3\n" },
    );
    await rejection(t.run("INSERT OVERWRITE t SELECT 1 / (n - 3), p FROM t"));
    expect(await t.query()).to.deep.equal(["+I[1, a]", "+I[2, b]", "+I[3, c]"]);
    await t.run(
      "INSERT OVERWRITE t SELECT n * 10, p FROM t WHERE p = 'a'",
      "INSERT OVERWRITE t PARTITION (p = 'b') SELECT n FROM t WHERE n < 0",
    );
    expect(await t.query()).to.deep.equal(["+I[10, a]", "+I[3, c]"]);
  });

  it("reads each line of a split file once", async () => {
    const lines = Array.from({ length: 5000 }, (_, n) => (n % 7 ? `{"n":${n}}` : `{"extra":[{}], "n": ${n}}`));
    const t = await table("(n INT)", { format: "json" }, { input: lines.join("\n") }, { "parallelism.default": 3 });
    expect(await t.query("SELECT COUNT(*), SUM(n) FROM t")).to.deep.equal(["+I[5000, 12497500]"]);
  });
});
