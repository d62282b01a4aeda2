import { expect } from "chai";
import { TestSession } from "../../support/sql.js";

const FILES = "WITH ('connector' = 'filesystem', 'path' = 'nowhere', 'format' = 'json')";
const HOP = "TABLE(HOP(TABLE t, DESCRIPTOR(ts), INTERVAL '1' SECOND, INTERVAL '5' SECOND))";

function withTables(session = new TestSession()) {
  return session.run(
    `CREATE TABLE t (a INT, b INT, s STRING, ts TIMESTAMP(3), WATERMARK FOR ts AS ts) ${FILES}`,
    `CREATE TABLE u (a INT, c INT, d INT) ${FILES}`,
  );
}

/** The names of the job's operators, but for Calc. */
function operators({ session }, sql) {
  const names = [...session.explain(sql).matchAll(/^\d+\. (\w+)/gm)].map(([, name]) => name);
  return names.filter((name) => name !== "Calc").join(" ");
}

describe("the optimizer", () => {
  let session;
  before(async () => (session = await withTables()));

  it("folds constants, and pushes filters and projections into the reader", () => {
    expect(session.plan("SELECT b FROM (SELECT *, UPPER(s) FROM t) WHERE a > 1 + 2").split("\n")).to.deep.equal([
      "Project(select=[b])",
      "+- Filter(where=[(a > 3)])",
      "   +- Scan(table=[t], fields=[a, b], filter=[(a > 3)])",
    ]);
  });

  it("makes a join's condition of WHERE, and filters each side first", () => {
    const plan = session.plan(
      "SELECT b FROM t, u WHERE (t.a = u.a AND c = 1 AND b = 2) OR (t.a = u.a AND c = 1 AND b = 3)",
    );
    expect(plan)
      .to.include("Join(type=[inner], where=[(a = a)])")
      .and.include("fields=[a, c], filter=[(c = 1)]")
      .and.include("filter=[((b = 2) OR (b = 3))]");
  });

  it("makes an inner join of an outer one only if the padded rows would be dropped", () => {
    expect(session.plan("SELECT b FROM t LEFT JOIN u USING (a) WHERE c > 1")).to.include("type=[inner]");
    expect(session.plan("SELECT b FROM t LEFT JOIN u USING (a) WHERE c IS NULL")).to.include("type=[left]");
  });

  it("keeps a filter above a watermark that is needed", () => {
    expect(session.plan(`SELECT COUNT(*) FROM ${HOP} WHERE a = 1 GROUP BY window_start, window_end`)).to.match(
      /Filter.*\n.*Watermark/,
    );
  });

  it("shares slices among windows, unless the order of rows matters", () => {
    expect(operators(session, `SELECT SUM(a) FROM ${HOP} GROUP BY window_start, window_end`)).to.equal(
      "Source WatermarkAssigner LocalAggregate WindowAggregate",
    );
    expect(session.plan(`SELECT LAST_VALUE(a) FROM ${HOP} GROUP BY window_start, window_end`)).to.include(
      "WindowTable",
    );
  });

  it("aggregates in two phases in batch mode, unless told not to", async () => {
    const sql = "SELECT a, SUM(b) FROM t GROUP BY a";
    const batch = await withTables(TestSession.batch());
    expect(operators(batch, sql)).to.equal("Source LocalAggregate Aggregate");
    await batch.run("SET 'table.optimizer.agg-phase-strategy' = 'ONE_PHASE'");
    expect(operators(batch, sql)).to.equal("Source Aggregate");
  });

  it("reads a table once, and computes a common part once", () => {
    expect(
      operators(
        session,
        "WITH g AS (SELECT a, MAX(c) m FROM u GROUP BY a) SELECT * FROM g, g h, u WHERE g.a = h.m AND u.d = g.a",
      ),
    ).to.equal("Source GroupAggregate Join Join");
  });

  for (const [sql, last] of [
    ["SELECT t.b FROM t JOIN t AS v ON t.a = v.a WHERE v.ts BETWEEN t.ts AND t.ts + INTERVAL '1' HOUR", "IntervalJoin"],
    ["SELECT t.b FROM t JOIN t AS v ON t.a = v.a WHERE v.ts >= t.ts", "Join"],
    [`SELECT l.b FROM ${HOP} l JOIN ${HOP} r USING (window_start, window_end)`, "WindowJoin"],
    ["SELECT b FROM t QUALIFY ROW_NUMBER() OVER (PARTITION BY a ORDER BY ts DESC) = 1", "Deduplicate"],
    ["SELECT b FROM t QUALIFY 3 > ROW_NUMBER() OVER (PARTITION BY a ORDER BY b)", "Rank"],
    ["SELECT a, COUNT(*) AS n FROM t GROUP BY a ORDER BY n DESC LIMIT 3", "UpdatableRank"],
    [
      `SELECT b FROM ${HOP} QUALIFY ROW_NUMBER() OVER (PARTITION BY window_start, window_end ORDER BY b) < 3`,
      "WindowRank",
    ],
  ]) {
    it(`chooses ${last}`, () => expect(operators(session, sql).split(" ").at(-1)).to.equal(last));
  }

  it("does not compute for a row what a filter on it guards", async () => {
    const texts = new TestSession().table("v", "s STRING", [["12"], ["x"]]);
    expect(
      await texts.rows("SELECT n, n FROM (SELECT CAST(s AS INT) AS n, IS_DIGIT(s) AS ok FROM v) WHERE ok"),
    ).to.deep.equal(["12 12"]);
  });
});
