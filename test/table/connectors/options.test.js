import { expect } from "chai";
import { rejection } from "../../support/rejection.js";
import { linesOf, rowsOf, run, tableEnvironment, withOptions } from "../../support/tables.js";

const declare = (columns, options) =>
  run(
    tableEnvironment({ "execution.runtime-mode": "STREAMING" }),
    `CREATE TABLE t (${columns}) ${withOptions(options)}`,
  );

describe("connector options", () => {
  const files = { connector: "filesystem", path: "x", format: "csv" };
  const kafka = { connector: "kafka", topic: "a", "properties.bootstrap.servers": "127.0.0.1:1", format: "json" };
  for (const [options, message, hint, columns = "n INT"] of [
    [{ connector: "kafak" }, "unknown connector 'kafak'", "'kafka'"],
    [{ connector: "filesystem", pth: "x" }, "'path' of table t is missing", "'pth'"],
    [
      { ...files, "csv.field-delimeter": ";" },
      "does not support the option 'csv.field-delimeter'",
      "'csv.field-delimiter'",
    ],
    [{ ...files, "ignore-parse-errors": true }, "does not support", "'csv.ignore-parse-errors'"],
    [{ ...files, "csv.header": "yes" }, "must be one of 'true', 'false', but is 'yes'"],
    [{ ...files, format: "orc" }, "unsupported format 'orc'", "parquet"],
    [files, "cannot hold the column 'm'", undefined, "m MAP<INT, INT>"],
    [files, "unknown key 'file.nam'", "'file.name'", "n INT, f STRING METADATA FROM 'file.nam'"],
    [kafka, "'properties.group.id' of table t is missing", "earliest-offset"],
    [{ ...kafka, "scan.startup.mode": "timestamp" }, "'scan.startup.timestamp-millis' of table t is missing"],
    [kafka, "has a PRIMARY KEY", "upsert-kafka", "n INT PRIMARY KEY NOT ENFORCED"],
    [{ connector: "jdbc", url: "jdbc:mysql://127.0.0.1/x" }, "only Postgres"],
    [{ connector: "datagen", "fields.m.min": 1 }, "does not support", "'fields.n.min'"],
    [{ connector: "print" }, "cannot be read"],
  ]) {
    it(`are refused before the job with: ${message}`, async () => {
      const error = await rejection((await declare(columns, options)).executeSql("SELECT * FROM t"));
      expect(error.message).to.include(message);
      if (hint) expect(error.details.hint).to.include(hint);
    });
  }
});

describe("the datagen connector", () => {
  it("ends with its shortest sequence", async () => {
    const sequence = (name, start, end) => ({
      [`fields.${name}.kind`]: "sequence",
      [`fields.${name}.start`]: start,
      [`fields.${name}.end`]: end,
    });
    const tableEnv = await declare("n BIGINT, s STRING", {
      connector: "datagen",
      ...sequence("n", 9007199254740991n, 9007199254740993n),
      ...sequence("s", 1, 9),
    });
    expect(await linesOf(tableEnv.from("t"))).to.deep.equal([
      "+I[9007199254740991, 1]",
      "+I[9007199254740992, 2]",
      "+I[9007199254740993, 3]",
    ]);
  });

  it("keeps random values within their options", async () => {
    const tableEnv = await declare(
      "n INT, m DECIMAL(4, 2), r ROW<s STRING, xs ARRAY<BIGINT>>, never DATE, kv MAP<BOOLEAN, TIMESTAMP(3)>",
      {
        connector: "datagen",
        "number-of-rows": 200,
        "fields.n.min": -1,
        "fields.n.max": 1,
        "fields.m.min": 0.5,
        "fields.m.max": 0.51,
        "fields.r.s.length": 4,
        "fields.never.null-rate": 1,
      },
    );
    const query = "SELECT n, m, CHAR_LENGTH(r.s), CARDINALITY(r.xs), never, CARDINALITY(kv) > 0 FROM t";
    const rows = (await rowsOf(tableEnv.sqlQuery(query))).map(String);
    expect(rows).to.have.length(200);
    expect(new Set(rows)).to.deep.equal(
      new Set([-1, 0, 1].flatMap((n) => [0.5, 0.51].map((m) => `+I[${n}, ${m}, 4, 3, null, true]`))),
    );
  });
});
