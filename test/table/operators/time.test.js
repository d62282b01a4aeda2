import { expect } from "chai";
import fc from "fast-check";
import { deferred, TestSession } from "../../support/sql.js";

const seconds = (n) => `INTERVAL '${n}' SECOND`;
const EVENTS = (delay) => `k INT, v INT, ts TIMESTAMP(3), WATERMARK FOR ts AS ts - ${seconds(delay)}`;
const at = (rows) => rows.map((row) => row.with(2, row[2] * 1000));
const windowed = (name, ...lengths) => `TABLE(${name}(TABLE e, DESCRIPTOR(ts), ${lengths.map(seconds).join(", ")}))`;
const SESSIONS = `TABLE(SESSION(TABLE e PARTITION BY k, DESCRIPTOR(ts), ${seconds(3)}))`;
const TUMBLING = windowed("TUMBLE", 5);

describe("event time in SQL", () => {
  /** Rows at most 4 seconds out of order, no two with the same time and key. */
  const events = fc
    .uniqueArray(fc.tuple(fc.option(fc.nat(2)), fc.option(fc.nat(5)), fc.nat(30), fc.nat(3)), {
      selector: ([k, , time]) => `${k} ${time}`,
      minLength: 8,
      maxLength: 25,
    })
    .map((rows) => at(rows.sort((a, b) => a[2] + a[3] - b[2] - b[3]).map((row) => row.slice(0, 3))));

  const totals = "k, window_start, window_end, COUNT(*), SUM(v), COUNT(DISTINCT v), MIN(v)";
  const shared = (table) => `SELECT ${totals} FROM ${table} GROUP BY k, window_start, window_end`;
  // The cast hides the window from the optimizer, so that each row is added to each of its windows by a plain GROUP BY.
  const plain = (table) =>
    `SELECT ${totals} FROM (SELECT k, v, CAST(window_start AS TIMESTAMP(2)) AS window_start, window_end FROM ${table}) GROUP BY k, window_start, window_end`;
  const tables = [
    TUMBLING,
    windowed("TUMBLE", 5, -2),
    windowed("HOP", 2, 6),
    windowed("HOP", 4, 6, 1),
    windowed("HOP", 5, 2),
    windowed("CUMULATE", 2, 8, 1),
    SESSIONS,
  ];
  const bounded =
    "ON a.k = b.k AND b.ts > a.ts - INTERVAL '2' SECOND AND b.ts <= a.ts + INTERVAL '3' SECOND AND a.v <> b.v";
  const over = (frame) =>
    `SELECT ts, SUM(v) OVER w, MAX(v) OVER w, COUNT(DISTINCT v) OVER w, LAST_VALUE(v) OVER w, LAG(v, 2) OVER w FROM e WINDOW w AS (PARTITION BY k ORDER BY ts ${frame})`;
  const cases = [
    ...tables.map((table) => [shared(table), plain(table)]),
    ...["JOIN", "FULL JOIN"].map((join) => [
      `SELECT a.k, a.v, b.v, CAST(b.ts AS STRING) FROM e a ${join} e b ${bounded}`,
    ]),
    [`SELECT COUNT(*) FROM (SELECT a.ts FROM e a LEFT JOIN e b ${bounded}) GROUP BY TUMBLE(ts, ${seconds(2)})`],
    [
      `SELECT a.v, b.v FROM ${TUMBLING} a FULL JOIN ${TUMBLING} b ON a.k = b.v AND a.window_start = b.window_start AND a.window_end = b.window_end`,
    ],
    [
      `SELECT v FROM ${TUMBLING} a WHERE NOT EXISTS (SELECT * FROM ${TUMBLING} b WHERE a.k = b.v AND a.window_start = b.window_start AND a.window_end = b.window_end)`,
    ],
    [
      `SELECT k, v FROM ${TUMBLING} QUALIFY ROW_NUMBER() OVER (PARTITION BY window_start, window_end ORDER BY v DESC, k) <= 2`,
    ],
    [
      `SELECT SUM(n) FROM (SELECT window_time AS wt, COUNT(*) AS n FROM ${TUMBLING} GROUP BY k, window_start, window_end, window_time) GROUP BY TUMBLE(wt, ${seconds(10)})`,
    ],
    [`SELECT k, COUNT(*) FROM ${TUMBLING} GROUP BY window_start, window_end, ROLLUP (k)`],
    ["SELECT k, v FROM e QUALIFY ROW_NUMBER() OVER (PARTITION BY k ORDER BY ts) = 1"],
    ...["", "ROWS 2 PRECEDING", `RANGE ${seconds(4)} PRECEDING`].map((frame) => [over(frame)]),
    [`SELECT ts, SUM(v) OVER (ORDER BY ts RANGE ${seconds(1)} PRECEDING) FROM e`],
  ];
  for (const [sql, reference = sql] of cases) {
    it(`only inserts, and agrees with batch mode: ${sql}`, async () => {
      const property = fc.asyncProperty(events, async (rows) => {
        const [stream, batch] = [new TestSession({ "parallelism.default": 2 }), TestSession.batch()].map((session) =>
          session.table("e", EVENTS(4), rows),
        );
        const expected = await batch.rows(reference);
        expect(await stream.changes(sql)).to.have.members(expected.map((row) => `+I ${row}`));
        if (reference !== sql) expect(await batch.rows(sql)).to.deep.equal(expected);
      });
      await fc.assert(property, { seed: 1, numRuns: Number(process.env.SQL_RUNS ?? 2), endOnFailure: true });
    });
  }

  for (const sql of [
    "SELECT ts FROM e ORDER BY ts LIMIT 1",
    "SELECT ts FROM e ORDER BY ts LIMIT 0",
    `SELECT COUNT(*) FROM (SELECT * FROM ${TUMBLING} ORDER BY ts DESC, k LIMIT 3) GROUP BY window_start, window_end`,
    `SELECT COUNT(*) FROM ${TUMBLING} a LEFT JOIN ${TUMBLING} b ON a.k = b.v AND a.window_start = b.window_start AND a.window_end = b.window_end
     GROUP BY b.window_start, b.window_end`,
  ]) {
    it(`updates to the batch result: ${sql}`, async () => {
      const [rows] = fc.sample(events, { seed: 2, numRuns: 1 });
      const [stream, batch] = [new TestSession(), TestSession.batch()].map((session) =>
        session.table("e", EVENTS(4), rows),
      );
      expect(await stream.rows(sql)).to.deep.equal(await batch.rows(sql));
    });
  }

  it("fires windows of processing time, with each row in one of them", async () => {
    const session = new TestSession();
    const { promise: enough, resolve } = deferred();
    const stream = session.env.fromIterable(async function* () {
      yield* [[1], [2], [4]];
      await enough;
    });
    session.table("e", "v INT, p AS PROCTIME()", stream);
    let total = 0;
    const result = await session.session.execute("SELECT SUM(v) FROM e GROUP BY TUMBLE(p, INTERVAL '0.02' SECOND)");
    for await (const [sum] of result.rows()) if ((total += sum) >= 7) resolve();
    expect(total).to.equal(7);
  });

  describe("with a late row", () => {
    const session = new TestSession().table(
      "e",
      EVENTS(0),
      at([
        [1, 1, 1],
        [1, 2, 7],
        [1, 4, 4],
        [1, 8, 12],
      ]),
    );
    let warn;
    before(() => ([warn, console.warn] = [console.warn, () => {}]));
    after(() => (console.warn = warn));

    it("leaves it out of windows that have fired, and counts it in those that have not", async () => {
      const sums = (table) =>
        session.changes(`SELECT window_end, SUM(v) FROM ${table} GROUP BY window_start, window_end`);
      expect(await sums(TUMBLING)).to.deep.equal(["+I 5000 1", "+I 10000 2", "+I 15000 8"]);
      expect(await sums(windowed("HOP", 5, 10))).to.deep.equal([
        "+I 5000 1",
        "+I 10000 7",
        "+I 15000 10",
        "+I 20000 8",
      ]);
    });

    it("leaves it out of ORDER BY and OVER", async () => {
      expect(await session.changes("SELECT v FROM e ORDER BY ts")).to.deep.equal(["+I 1", "+I 2", "+I 8"]);
      expect(await session.changes("SELECT SUM(v) OVER (ORDER BY ts) FROM e")).to.deep.equal(["+I 1", "+I 3", "+I 11"]);
    });
  });

  it("ends a day after 25 hours when the clocks go back", async () => {
    const times = ["2024-10-26T22:00Z", "2024-10-27T22:59Z", "2024-10-27T23:00Z"].map((time) => [Date.parse(time)]);
    const session = new TestSession({ "table.local-time-zone": "Europe/Berlin" }).table(
      "e",
      "ts TIMESTAMP_LTZ(3), WATERMARK FOR ts AS ts",
      times,
    );
    const sql =
      "SELECT CAST(window_start AS STRING), COUNT(*) FROM TABLE(TUMBLE(TABLE e, DESCRIPTOR(ts), INTERVAL '1' DAY)) GROUP BY window_start, window_end";
    expect(await session.changes(sql)).to.deep.equal(["+I 2024-10-27 00:00:00.000 2", "+I 2024-10-28 00:00:00.000 1"]);
  });

  it("joins each row with the version of its time, and with none after a deletion", async () => {
    const session = new TestSession()
      .table(
        "e",
        EVENTS(9),
        at([
          [1, 0, 9],
          [1, 1, 1],
          [1, 2, 4],
          [1, 3, 5],
          [2, 4, 5],
        ]),
      )
      .table(
        "rates",
        `${EVENTS(9)}, PRIMARY KEY (k) NOT ENFORCED`,
        at([
          [1, 10, 2, "+I"],
          [1, 10, 2, "-U"],
          [1, 20, 5, "+U"],
          [1, 20, 8, "-D"],
        ]),
        "retract",
      );
    const rows = await session.rows(
      "SELECT e.v, r.v FROM e LEFT JOIN rates FOR SYSTEM_TIME AS OF e.ts AS r ON e.k = r.k",
    );
    expect(rows).to.deep.equal(["0 null", "1 null", "2 10", "3 20", "4 null"]);
  });

  it("refuses what needs a time attribute or an end of the input", async () => {
    const session = new TestSession().table("e", "k INT, v INT, ts TIMESTAMP(3)");
    expect((await session.error(`SELECT * FROM ${TUMBLING}`)).message).to.include("needs a time attribute");
    expect((await session.error("SELECT * FROM e ORDER BY v")).message).to.include("non-time-attribute");
    expect((await session.error("SELECT LEAD(v) OVER (ORDER BY ts) FROM e")).details.hint).to.include("batch");
  });
});
