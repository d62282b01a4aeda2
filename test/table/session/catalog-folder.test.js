import { readdirSync, readFileSync, renameSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect } from "chai";
import { withoutSecrets } from "#src/table/session/catalog-secrets.js";
import { scratch } from "../../support/cli.js";
import { answer, run, tableEnvironment } from "../../support/tables.js";

const open = (project) => tableEnvironment({ "table.catalog.path": join(project, "catalog") });
const filesIn = (project) =>
  readdirSync(join(project, "catalog"), { recursive: true })
    .filter((name) => name.endsWith(".sql"))
    .sort();

describe("a catalog that lasts", () => {
  it("keeps what is not temporary, in a folder that can move, and runs no code until it is called", async () => {
    const root = scratch({
      "project/shout.mjs":
        "globalThis.shoutLoads = (globalThis.shoutLoads ?? 0) + 1; export const shout = (text) => `${text}!`;",
    });
    const [project, moved] = [join(root, "project"), join(root, "moved")];
    await run(
      open(project),
      `CREATE FUNCTION shout AS '${project}/shout.mjs#shout' LANGUAGE JAVASCRIPT`,
      "CREATE TEMPORARY VIEW gone AS SELECT 1",
      "CREATE DATABASE shop",
      "USE shop",
      `CREATE TABLE \`Numbers/1\` (n INT, twice AS n * 2) WITH ('connector' = 'datagen', 'number-of-rows' = '1', 'fields.n.min' = '4', 'fields.n.max' = '4')`,
      "CREATE VIEW loud AS SELECT shout(CAST(twice AS STRING)) FROM `Numbers/1`",
    );
    renameSync(project, moved);
    const env = open(moved);
    expect([env.listTables(), env.listUserDefinedFunctions(), globalThis.shoutLoads]).to.deep.equal([[], ["shout"], 1]);
    expect(await answer(env, "SELECT * FROM shop.loud")).to.deep.equal([["8!"]]);
  });

  it("writes only the file of an object that changes, so that hand edits and other sessions are kept", async () => {
    const project = scratch();
    await run(open(project), "CREATE TABLE a (n INT)", "CREATE TABLE b (n INT)");
    const edited = "-- Ours\nCREATE TABLE a (n BIGINT);\n";
    writeFileSync(join(project, "catalog/tables/a.sql"), edited);
    const [first, second] = [open(project), open(project)];
    await run(first, "ALTER TABLE b RENAME TO c");
    await run(second, "CREATE VIEW v AS SELECT 1");
    expect(filesIn(project)).to.deep.equal(["tables/a.sql", "tables/c.sql", "views/v.sql"]);
    expect(readFileSync(join(project, "catalog/tables/a.sql"), "utf8")).to.equal(edited);
  });

  it("holds no secret", async () => {
    const project = scratch();
    const { warn } = console;
    const warnings = [];
    console.warn = (text) => warnings.push(text);
    await run(
      open(project),
      "CREATE TABLE t (n INT) WITH ('url' = 'postgres://me:hunter2@db/x', 'password' = 'hunter2', 'username' = 'me')",
    ).finally(() => (console.warn = warn));
    expect(readFileSync(join(project, "catalog/tables/t.sql"), "utf8"))
      .to.include("'password' = '${env:T_PASSWORD}'")
      .and.include("'username' = 'me'")
      .and.not.include("hunter2");
    expect(warnings.join()).to.include("T_URL and T_PASSWORD");
  });

  it("keeps a reference to a secret, but no password that is written beside one", () => {
    const kept = {
      url: "postgres://me:${env:PASSWORD}@db/x?password=${file:/run/password}",
      "properties.sasl.jaas.config": 'PlainLoginModule required username="me" password="${env:PASSWORD}";',
    };
    expect(withoutSecrets("t", kept).options).to.deep.equal(kept);
    expect(withoutSecrets("t", { url: "postgres://me:hunter2@${env:HOST}/x" }).options.url).to.equal("${env:T_URL}");
  });

  it("warns of a saved view that reads a temporary object", async () => {
    const { warn } = console;
    const warnings = [];
    console.warn = (text) => warnings.push(text);
    await run(
      open(scratch()),
      "CREATE TEMPORARY VIEW opened AS SELECT 1 AS n",
      "CREATE TEMPORARY VIEW passing AS SELECT * FROM opened",
      "CREATE VIEW whole AS SELECT 1 AS n",
      "CREATE VIEW kept AS SELECT * FROM whole JOIN opened USING (n)",
    ).finally(() => (console.warn = warn));
    expect(warnings).to.have.length(1);
    expect(warnings[0]).to.include("'kept' is saved, but reads 'opened', which is temporary");
  });

  it("refuses a file that does anything but define its object", () => {
    expect(() => open(scratch({ "catalog/tables/t.sql": "INSERT INTO t VALUES (1)" }))).to.throw("only a plain CREATE");
    expect(() => open(scratch({ "catalog/tables/t.sql": "CREATE TABLE u (n INT)" }))).to.throw(
      "u.sql, but no such file",
    );
  });
});
