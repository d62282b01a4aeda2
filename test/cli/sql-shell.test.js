import { readFileSync } from "node:fs";
import { join } from "node:path";
import { expect } from "chai";
import { History } from "#src/cli/sql-shell/history.js";
import { flink, scratch } from "../support/cli.js";

describe("flink sql", () => {
  const cwd = scratch({
    "words.csv": 'tea\n"a, b"\ntea\n',
    "tables.sql":
      "CREATE TABLE words (word STRING) WITH ('connector' = 'filesystem', 'path' = 'words.csv', 'format' = 'csv');",
    // The shell opens only at a terminal.
    "terminal.cjs": "process.stdin.isTTY = true;",
  });
  const sql = (args, options) => flink(["sql", "-p", "1", "-i", "tables.sql", ...args], { cwd, ...options });

  it("prints only the results, as CSV with the kind of each change", async () => {
    const { stdout, exitCode } = await sql(["-o", "csv", "-e", "SELECT word, COUNT(*) AS n FROM words GROUP BY word"]);
    expect([exitCode, stdout]).to.deep.equal([0, 'op,word,n\n+I,tea,1\n+I,"a, b",1\n-U,tea,1\n+U,tea,2']);
  });

  it("reads a pipe, and stops at the first failure", async () => {
    const input = "SELECT 9007199254740993 AS n, ARRAY[DATE '2024-03-01'] AS days;\nSELECT wrod FROM words;\nSELECT 2;";
    const { stdout, stderr, exitCode } = await sql(["-o", "json", "-t", "inline"], { input });
    expect([exitCode, stdout]).to.deep.equal([1, '{"n":9007199254740993,"days":["2024-03-01"]}']);
    expect(stderr).to.include("line 2, column 8").and.include("Did you mean 'word'?");
  });

  it("at a terminal, takes statements of several lines, and goes on after a failure or a cancelled query", async () => {
    const shell = sql(["-o", "csv", "-t", "inline", "--history", "history"], {
      nodeOptions: ["--require", "./terminal.cjs"],
    });
    shell.stdin.write(
      "SELECT nope;\nSELECT ';' AS s -- not yet;\n;\nCREATE TABLE endless (n INT) WITH ('connector' = 'datagen', 'rows-per-second' = '5');\nSELECT 'row' AS r FROM endless;\n",
    );
    await new Promise((resolve) => shell.stdout.on("data", (chunk) => String(chunk).includes("row") && resolve()));
    shell.kill("SIGINT");
    shell.stdin.end("SELECT 'last' AS t;\nQUIT\nSELECT 'never';\n");
    const { stdout, stderr, exitCode } = await shell;
    expect(stdout).to.match(/^s\n";"\nr\n(row\n)+t\nlast$/);
    expect(stderr).to.include("'nope' not found").and.include("Cancelled.");
    expect(exitCode).to.equal(0);
    expect(readFileSync(join(cwd, "history"), "utf8")).to.include("SELECT ';' AS s ;\n");
  });

  it("recalls a statement with a secret, but does not save it", () => {
    const file = join(scratch(), "history");
    const history = new History(file);
    const secrets = [
      "CREATE TABLE t (n INT) WITH ('password'   =   'x');",
      "CREATE TABLE t (n INT) WITH ('avro-confluent.bearer-auth.token' = 'x');",
      "CREATE TABLE t (n INT) WITH ('avro-confluent.basic-auth.user-info' = 'me:x');",
      "CREATE TABLE t (n INT) WITH ('url' = 'postgres://me:x@db/shop');",
      "SET s3.secret-key=x;",
    ];
    history.add("SELECT '--', token -- why\nFROM t;");
    for (const statement of secrets) history.add(statement);
    expect(history.entries).to.have.length(1 + secrets.length);
    expect(new History(file).entries).to.deep.equal(["SELECT '--', token FROM t;"]);
  });
});
