import { expect } from "chai";
import { z } from "zod";
import { CsvFormat } from "#src/exports/files.js";
import { flink, scratch } from "../../support/cli.js";
import { readAll } from "../../support/connectors.js";
import { sourceOf } from "../../support/formats.js";
import { rejection } from "../../support/rejection.js";
import { linesOf, run, tableEnvironment, withOptions } from "../../support/tables.js";

describe("columns whose names differ only in case and punctuation", () => {
  describe("in CSV with a schema", () => {
    const read = (text, userId = z.number().optional()) =>
      readAll(sourceOf(new CsvFormat(z.object({ user_id: z.number(), userId })), text));

    it("are matched exactly first", async () => {
      expect(await read("USERID,user_id\n1,2\n")).to.eql([{ user_id: 2, userId: 1 }]);
      const [only] = await read("user_id\n2\n");
      expect([only.user_id, only.userId]).to.eql([2, undefined]);
      expect((await rejection(read("user_id\n2\n", z.number()))).message).to.include('no column "userId"');
    });

    for (const [header, problem] of [
      ["USER_ID,x", 'the column "USER_ID" may be "user_id" or "userId"'],
      ["USER_ID,User Id", '"user_id" may be the column "USER_ID" or "User Id"'],
      ["user_id,user_id", 'the column "user_id" is there twice'],
    ]) {
      it(`are refused under ${header}`, async () => {
        expect((await rejection(read(`${header}\n1,2\n`))).message).to.include(`line 1: in the header, ${problem}`);
      });
    }
  });

  /** Writes a row of `values` to a table with the columns `written`, and reads it as one with `declared`. */
  async function reread(options, written, values, declared) {
    const connector = withOptions({ connector: "filesystem", path: scratch(), ...options });
    const tableEnv = await run(
      tableEnvironment(),
      `CREATE TABLE written (${written}) ${connector}`,
      `CREATE TABLE declared (${declared}) ${connector}`,
      `INSERT INTO written SELECT ${values}`,
    );
    return linesOf(tableEnv.sqlQuery("SELECT * FROM declared"));
  }
  const BOTH = "user_id INT, userId INT";
  const CSV = { format: "csv", "csv.header": true };

  for (const options of [CSV, { format: "avro" }, { format: "parquet" }]) {
    it(`are matched exactly first in a table of ${options.format}, and never guessed`, async () => {
      expect(await reread(options, "USERID INT, user_id INT", "1, 2", BOTH)).to.eql(["+I[2, 1]"]);
      const shared = await rejection(reread(options, "USER_ID INT", "1", BOTH));
      expect(shared.message).to.include('the column "USER_ID" may be "user_id" or "userId"');
    });
  }

  for (const format of ["avro", "parquet"]) {
    it(`are refused where two of them fit one name in a table of ${format}`, async () => {
      const tied = await rejection(reread({ format }, BOTH, "1, 2", "USERID INT"));
      expect(tied.message).to.include('"USERID" may be the column "user_id" or "userId"');
    });
  }

  for (const header of ["id,name,name", "id,NAME,Name"]) {
    it(`give a table of CSV the first of them under ${header}, with a warning`, async () => {
      const folder = scratch({
        "people.csv": `${header}\n1,first,second\n`,
        "job.sql": `CREATE TABLE people (id INT, name STRING) ${withOptions({ connector: "filesystem", path: "people.csv", ...CSV })};
          SELECT name FROM people;`,
      });
      const { stdout, stderr } = await flink(["run", "job.sql"], { cwd: folder });
      expect(stdout).to.include("first").and.not.include("second");
      expect(stderr).to.include("2 columns of people.csv fit the name 'name'. The first of them is read.");
    });
  }

  it("are told apart by position in a CSV file that has the table's order", async () => {
    expect(await reread(CSV, "USER_ID INT, USERID INT", "1, 2", BOTH)).to.eql(["+I[1, 2]"]);
  });

  it("are never guessed in a nested row", async () => {
    const error = await rejection(reread({ format: "avro" }, "r ROW<USER_ID INT>", "ROW(1)", `r ROW<${BOTH}>`));
    expect(error.message).to.include('the column "USER_ID" may be "user_id" or "userId"');
  });
});
