import { setTimeout as sleep } from "node:timers/promises";
import { expect } from "chai";
import { deferred, TestSession } from "../../support/sql.js";

const numbers = (session = new TestSession()) => session.table("e", "n INT", [[1], [2], [3], [4], [5], [6]]);

async function upserts({ session, env }, sql) {
  const { stream } = session.toStream(session.sqlQuery(sql), env, "upsert");
  return (await stream.executeAndCollect(100)).map((row) =>
    [["+I", "-U", "+U", "-D"][row.at(-1)], ...row.slice(0, -1)].join(" "),
  );
}

describe("changelogs", () => {
  const ranked = (aggregate, columns, last) =>
    `SELECT ${columns} FROM (SELECT *, ROW_NUMBER() OVER (ORDER BY c DESC) AS r FROM (SELECT MOD(n, 3) AS k, ${aggregate} AS c FROM e GROUP BY MOD(n, 3))) WHERE r <= ${last}`;

  // What Apache Flink 2.3 prints.
  for (const [sql, changes] of [
    ["SELECT n FROM e WHERE n < 5 ORDER BY n DESC LIMIT 2", "+I 1, +I 2, -D 1, +I 3, -D 2, +I 4"],
    ["SELECT n FROM e LIMIT 2", "+I 1, +I 2"],
    ["SELECT DISTINCT MOD(n, 2) FROM e", "+I 1, +I 0"],
    ["SELECT COUNT(*) FROM e WHERE n > 9", ""],
    [ranked("COUNT(*)", "k, c, r", 2), "+I 1 1 1, +I 2 1 2, -U 1 1 1, +U 1 2 1, -U 2 1 2, +U 2 2 2"],
    [
      ranked("MAX(n)", "k, r", 3).replace("FROM e", "FROM e WHERE n < 5"),
      "+I 1 1, -U 1 1, +U 2 1, +I 1 2, -U 2 1, +U 0 1, -U 1 2, +U 2 2, +I 1 3, -U 0 1, -U 1 3, +U 1 1, -U 2 2, +U 0 2, +U 2 3",
    ],
    [ranked("COUNT(*)", "k, c", 2), "+I 1 1, +I 2 1, -U 1 1, +U 1 2, -U 2 1, +U 2 2"],
    [ranked("AVG(n)", "k, c", 1), "+I 1 1, -D 1 1, +I 2 2, -D 2 2, +I 0 3, -D 0 3, +I 2 3, -D 2 3, +I 0 4"],
    [
      ranked("AVG(n)", "k, c, r", 2),
      "+I 1 1 1, -U 1 1 1, +U 2 2 1, +I 1 1 2, -U 2 2 1, +U 0 3 1, -U 1 1 2, +U 2 2 2, -U 2 2 2, +U 1 2 2, -U 1 2 2, +U 2 3 2, " +
        "-U 0 3 1, +U 2 3 1, -U 2 3 2, +U 1 2 2, -U 2 3 1, +U 0 4 1, -U 1 2 2, +U 2 3 2",
    ],
  ]) {
    it(`of ${sql}`, async () => expect((await numbers().changes(sql)).join(", ")).to.equal(changes));
  }

  it("has one change per key and mini-batch", async () => {
    const session = new TestSession({
      "table.exec.mini-batch.enabled": true,
      "table.exec.mini-batch.size": 100,
      "table.exec.mini-batch.allow-latency": "1h",
    });
    expect(await numbers(session).changes("SELECT MOD(n, 2), SUM(n) FROM e GROUP BY MOD(n, 2)")).to.deep.equal([
      "+I 1 9",
      "+I 0 12",
    ]);
  });

  it("makes retractions of upserts", async () => {
    const changes = [
      [1, 5, "+U"],
      [1, 5, "+U"],
      [1, 7, "+U"],
      [1, null, "-D"],
      [2, null, "-D"],
    ];
    const session = new TestSession().table("u", "k INT, v INT, PRIMARY KEY (k) NOT ENFORCED", changes, "upsert");
    expect(await session.changes("SELECT v FROM u")).to.deep.equal(["+I 5", "-U 5", "+U 7", "-D 7"]);
  });

  it("makes upserts, with a deletion for a row that an update filters out", async () => {
    const sums = "SELECT MOD(n, 2), SUM(n) FROM e WHERE n < 4 GROUP BY MOD(n, 2)";
    expect(await upserts(numbers(), sums)).to.deep.equal(["+I 1 1", "+I 0 2", "+U 1 4"]);
    expect(await upserts(numbers(), `${sums} HAVING SUM(n) < 3`)).to.deep.equal(["+I 1 1", "+I 0 2", "-D 1 1"]);
  });

  it("names the step that updates when the sink only appends", async () => {
    const session = await numbers().run(
      "CREATE TABLE f (n BIGINT) WITH ('connector' = 'filesystem', 'path' = 'nowhere', 'format' = 'csv')",
    );
    expect((await session.error("INSERT INTO f SELECT COUNT(*) + 1 FROM e")).message).to.match(
      /append-only.*Aggregate\(select=\[COUNT/,
    );
  });

  it("fails on a NULL for a NOT NULL column, or drops the row", async () => {
    const session = await numbers().run("CREATE TABLE b (n INT NOT NULL) WITH ('connector' = 'blackhole')");
    const insert = "INSERT INTO b SELECT NULLIF(n, 3) FROM e";
    expect((await session.error(insert)).message).to.include("The column 'n' of 'b' is NOT NULL");
    await session.run("SET 'table.exec.sink.not-null-enforcer' = 'DROP'", insert);
  });
});

describe("table.exec.state.ttl", () => {
  /** Gives the same key twice, with a pause far longer than a short time to live. */
  async function results(ttl, sql) {
    const session = new TestSession({ "table.exec.state.ttl": ttl });
    const firstResult = deferred();
    const stream = session.env.fromIterable(async function* () {
      yield [1, 1];
      await firstResult.promise;
      await sleep(30);
      yield [1, 2];
    });
    session.table("e", "k INT, n INT, p AS PROCTIME()", stream);
    const values = [];
    for await (const row of (await session.session.execute(sql)).rows()) firstResult.resolve(values.push(row[0]));
    return values;
  }

  for (const [sql, kept, expired] of [
    ["SELECT SUM(n) FROM e GROUP BY k", [1, 1, 3], [1, 2]],
    ["SELECT n FROM e QUALIFY ROW_NUMBER() OVER (PARTITION BY k ORDER BY p) = 1", [1], [1, 2]],
    ["SELECT n FROM e QUALIFY ROW_NUMBER() OVER (PARTITION BY k ORDER BY n) = 1", [1], [1, 2]],
    ["SELECT SUM(n) OVER (PARTITION BY k ORDER BY p) FROM e", [1, 3], [1, 2]],
    [
      "SELECT a.n FROM (SELECT * FROM e WHERE n = 1) a LEFT JOIN (SELECT * FROM e WHERE n = 2) b USING (k)",
      [1, 1, 1],
      [1],
    ],
  ]) {
    it(`forgets the state of ${sql}`, async () => {
      expect(await Promise.all([results("1h", sql), results("10ms", sql)])).to.deep.equal([kept, expired]);
    });
  }

  it("gives way to a STATE_TTL hint", async () => {
    expect(await results("1h", "SELECT /*+ STATE_TTL('e' = '10ms') */ SUM(n) FROM e GROUP BY k")).to.deep.equal([1, 2]);
  });
});
