import { expect } from "chai";
import fc from "fast-check";
import initSqlJs from "sql.js";
import { rowText, sorted, TestSession } from "../support/sql.js";
import { QueryMaker, randomTables, TABLES } from "./random-queries.js";

const settings = {
  seed: Number(process.env.SQL_SEED ?? 1),
  numRuns: Number(process.env.SQL_RUNS ?? 80),
  endOnFailure: true,
};
const MINI_BATCH = {
  "table.exec.mini-batch.enabled": true,
  "table.exec.mini-batch.size": 3,
  "table.exec.mini-batch.allow-latency": "1s",
};

function inSqlite(sqlite, tables, sql) {
  const database = new sqlite.Database();
  try {
    TABLES.forEach((name, index) => {
      database.run(`CREATE TABLE ${name} (x INT, y INT, s TEXT)`);
      for (const row of tables[index]) database.run(`INSERT INTO ${name} VALUES (?, ?, ?)`, row);
    });
    return sorted((database.exec(sql)[0]?.values ?? []).map(rowText));
  } finally {
    database.close();
  }
}

function withTables(session, tables) {
  TABLES.forEach((name, index) => session.table(name, "x INT, y INT, s STRING", tables[index]));
  return session;
}

describe("random queries", () => {
  it("give SQLite's rows in batch mode, and in streaming mode once the changelog is applied", async () => {
    const sqlite = await initSqlJs();
    let withRows = 0;
    const property = fc.asyncProperty(
      randomTables,
      fc.noBias(fc.nat()),
      fc.constantFrom(1, 3),
      fc.boolean(),
      async (tables, seed, parallelism, miniBatch) => {
        const maker = new QueryMaker(seed);
        const sql = maker.query(maker.below(3));
        const expected = inSqlite(sqlite, tables, sql);
        const options = { "parallelism.default": parallelism };
        const run = (session) =>
          withTables(session, tables)
            .rows(sql)
            .catch((error) => [error.stack]);
        expect(await run(TestSession.batch(options)), `batch: ${sql}`).to.deep.equal(expected);
        if (expected.length > 0) withRows++;
        if (maker.batchOnly) return;
        expect(
          await run(new TestSession({ ...options, ...(miniBatch && MINI_BATCH) })),
          `streaming: ${sql}`,
        ).to.deep.equal(expected);
      },
    );
    await fc.assert(property, settings);
    expect(withRows).to.be.above(settings.numRuns / 3);
  });
});
