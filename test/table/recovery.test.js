import { setTimeout as sleep } from "node:timers/promises";
import { expect } from "chai";
import { $, call } from "flink-ts";
import { TableContext } from "#src/table/api/table-context.js";
import { Table } from "#src/table/api/table.js";
import { describeFunction } from "#src/table/functions/user-definitions.js";
import { scratch } from "../support/cli.js";
import { eventually } from "../support/running.js";
import { TestSession } from "../support/sql.js";

const SCHEMA = "k INT, v BIGINT, s STRING, ts TIMESTAMP(3), WATERMARK FOR ts AS ts - INTERVAL '3' SECOND";
const ROWS = Array.from({ length: 24 }, (_, n) => [n % 4 === 0 ? null : n % 3, (n * 7) % 5, `s${n % 5}`, n * 1000]);
const HALF = ROWS.length / 2;

/** Reads half of the rows, waits for a checkpoint that holds them, and fails once. `starts` gets where each read began. */
function failingSource(starts) {
  let saved = false;
  return {
    parallel: false,
    getBoundedness: () => "BOUNDED",
    listSplits: () => [{ id: "rows" }],
    commit: (positions) => void (saved ||= positions.some(([, position]) => position === HALF)),
    async *read(_split, position) {
      starts.push(position ?? 0);
      if (position) return yield { records: ROWS.slice(position), position: ROWS.length };
      yield { records: ROWS.slice(0, HALF), position: HALF };
      await eventually(() => saved);
      throw new Error("planned failure");
    },
  };
}

describe("SQL state", () => {
  let warn;
  before(() => ([warn, console.warn] = [console.warn, () => {}]));
  after(() => (console.warn = warn));

  const hop = "TABLE(HOP(TABLE e, DESCRIPTOR(ts), INTERVAL '2' SECOND, INTERVAL '8' SECOND))";
  const queries = [
    "SELECT n, COUNT(DISTINCT k), MIN(s) FROM (SELECT k, MAX(s) AS s, COUNT(DISTINCT v) AS n FROM e GROUP BY k) GROUP BY n",
    "SELECT a.s, b.s FROM e a FULL JOIN e b ON a.k = b.v AND a.s < b.s",
    "SELECT a.s, b.s FROM e a LEFT JOIN e b ON a.k = b.k AND b.ts BETWEEN a.ts + INTERVAL '1' SECOND AND a.ts + INTERVAL '5' SECOND",
    `SELECT k, window_end, COUNT(DISTINCT s), AVG(v) FROM ${hop} GROUP BY k, window_start, window_end`,
    `SELECT s FROM ${hop} QUALIFY ROW_NUMBER() OVER (PARTITION BY window_start, window_end ORDER BY v, s) <= 2`,
    "SELECT k, SUM(v) FROM e GROUP BY k, SESSION(ts, INTERVAL '4' SECOND)",
    "SELECT k, s FROM e QUALIFY ROW_NUMBER() OVER (PARTITION BY k ORDER BY v, s) <= 3",
    "SELECT s, MAX(v) OVER (PARTITION BY k ORDER BY ts ROWS 2 PRECEDING) FROM e",
    `WITH latest AS (SELECT * FROM e QUALIFY ROW_NUMBER() OVER (PARTITION BY k ORDER BY ts DESC) = 1)
     SELECT e.s, l.s FROM e JOIN latest FOR SYSTEM_TIME AS OF e.ts AS l ON e.v = l.k`,
    "SELECT k, SUM(slowly(v)) FROM e GROUP BY k",
    "SELECT * FROM top_two",
  ];
  const EARLY = { "table.exec.emit.early-fire.enabled": true, "table.exec.emit.early-fire.delay": "1ms" };
  const cases = [
    ...queries.map((sql) => [sql, {}]),
    [`SELECT SUM(v) FROM ${hop} GROUP BY window_start, window_end`, EARLY],
  ];
  const topTwo = {
    createAccumulator: () => [],
    accumulate: (values, value) => values.push(value),
    emitValue: (values, out) => values.toSorted().slice(-2).forEach(out.collect),
    getResultType: () => "STRING",
  };
  const over = (test, rows) => {
    const { session, configuration } = test.table("e", SCHEMA, rows);
    const loaded = describeFunction("slowly", async (value) => sleep(15, value), "BIGINT");
    session.catalog.functions.create("slowly", { temporary: true, loaded });
    const table = new Table(new TableContext(session, configuration), session.sqlQuery("SELECT * FROM e"));
    const top = table.groupBy($("k")).flatAggregate(call(topTwo, $("s")));
    session.catalog.createView(["top_two"], top.select($("*")).relation);
    return test;
  };
  for (const [sql, options] of cases) {
    it(`survives a failure: ${sql.split("\n")[0]}`, async () => {
      const session = new TestSession({
        "parallelism.default": 2,
        "execution.checkpointing.interval": "10ms",
        "execution.checkpointing.dir": scratch(),
        "restart-strategy.type": "fixed-delay",
        "restart-strategy.fixed-delay.delay": "0ms",
        "table.exec.mini-batch.enabled": true,
        "table.exec.mini-batch.size": 1000,
        "table.exec.mini-batch.allow-latency": "1h",
        ...options,
      });
      const starts = [];
      const rows = await over(session, session.env.fromSource(failingSource(starts))).rows(sql);
      expect(starts).to.deep.equal([0, HALF]);
      expect(rows).to.deep.equal(await over(new TestSession(), ROWS).rows(sql)).and.not.be.empty;
    });
  }
});
