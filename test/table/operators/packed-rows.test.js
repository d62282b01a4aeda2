import { deepStrictEqual } from "node:assert";
import { expect } from "chai";
import fc from "fast-check";
import { RowLog } from "#src/table/operators/join/row-log.js";
import { parseDataType } from "#src/table/parser/parse.js";
import { scratch } from "../../support/cli.js";
import { eventually } from "../../support/running.js";
import { TestSession } from "../../support/sql.js";

const sample = (arbitrary, numRuns) => fc.sample(arbitrary, { seed: 23, numRuns });
const rarely = (usual, ...odd) => fc.oneof({ arbitrary: usual, weight: 12 }, fc.constantFrom(null, ...odd));

describe("the log of a join's rows", () => {
  it("gives back what lists would, whatever the values", () => {
    const { fields } = parseDataType("ROW<s STRING, n BIGINT, d DOUBLE, b BOOLEAN, t STRING>");
    const text = rarely(fc.string(), "", "日本", "\ud83d", "\ude00", "x".repeat(4095), "y".repeat(4096));
    const row = fc.tuple(
      text,
      rarely(fc.maxSafeInteger(), 2n ** 60n),
      rarely(fc.double({ noNaN: true }), NaN, -0, Infinity),
      rarely(fc.boolean()),
      text,
    );
    const log = new RowLog(fields.map(({ type }) => type));
    const lists = Array.from({ length: 40 }, () => []);
    for (const [slot, action, values] of sample(fc.noBias(fc.tuple(fc.nat(39), fc.nat(19), row)), 3000)) {
      expect(log.has(slot)).to.equal(lists[slot].length > 0);
      if (action > 1 || !log.has(slot)) {
        lists[slot].push(values);
        log.add(slot, [...values]);
      } else if (action === 1) deepStrictEqual(log.rowsAt(slot), lists[slot]);
      else deepStrictEqual(log.take(slot), lists[slot].splice(0));
    }
    lists.forEach((list, slot) => deepStrictEqual(log.has(slot) ? log.take(slot) : [], list));
    expect(log.pages.filter(Boolean).length).to.be.at.most(1);
  });

  it("is saved by a checkpoint, with the rows that have left it", async () => {
    const lefts = Array.from({ length: 600 }, (_, n) => [
      "left",
      n % 150,
      n % 7 ? `row number ${n} of the left` : null,
    ]);
    const rights = (first) => Array.from({ length: 50 }, (_, n) => ["right", first + n, `${n}`]);
    const before = [...lefts.slice(0, 300), ...rights(0), ...lefts.slice(300)];
    const after = [...lefts.slice(0, 20), ...rights(40), ...rights(100)];
    let saved = false;
    const source = {
      parallel: false,
      getBoundedness: () => "BOUNDED",
      listSplits: () => [{ id: "rows" }],
      commit: (positions) => void (saved ||= positions.length > 0),
      async *read(_split, position) {
        if (position) return yield { records: after, position: 2 };
        yield { records: before, position: 1 };
        await eventually(() => saved);
        throw new Error("planned failure");
      },
    };
    const session = new TestSession({
      "execution.checkpointing.interval": "10ms",
      "execution.checkpointing.dir": scratch(),
      "restart-strategy.type": "fixed-delay",
      "restart-strategy.fixed-delay.delay": "0ms",
    });
    const schema = "side STRING, k INT, s STRING";
    const sql = "SELECT a.k, a.s, b.s FROM e a JOIN e b ON a.k = b.k WHERE a.side = 'left' AND b.side = 'right'";
    const { warn } = console;
    console.warn = () => {};
    const rows = await session
      .table("e", schema, session.env.fromSource(source))
      .rows(sql)
      .finally(() => (console.warn = warn));
    const expected = await TestSession.batch()
      .table("e", schema, [...before, ...after])
      .rows(sql);
    expect(rows).to.deep.equal(expected).and.have.length(620);
  });
});

describe("DISTINCT aggregates in two phases", () => {
  it("give the results of one phase, for groups of few values and of many", async () => {
    const row = fc.tuple(fc.nat(6), rarely(fc.nat(60)), fc.constantFrom(NaN, 0, -0, 1.5, null), fc.boolean());
    const rows = sample(fc.noBias(row), 600).map(([k, n, d, b]) => [k, n && n % (k * k + 1), n % 3 ? n : d, b]);
    const sql = `SELECT k, COUNT(DISTINCT n), SUM(DISTINCT n) FILTER (WHERE b), COUNT(DISTINCT n) FILTER (WHERE NOT b),
      COUNT(DISTINCT d) FILTER (WHERE b), COUNT(DISTINCT d) FILTER (WHERE NOT b), COUNT(DISTINCT CAST(n AS STRING))
      FROM t GROUP BY k`;
    const run = (session) => session.table("t", "k INT, n INT, d DOUBLE, b BOOLEAN", rows).rows(sql);
    const expected = await run(new TestSession());
    expect(expected).to.have.length(7);
    expect(await run(TestSession.batch())).to.deep.equal(expected);
    const miniBatches = new TestSession({
      "table.exec.mini-batch.enabled": true,
      "table.exec.mini-batch.size": 250,
      "table.exec.mini-batch.allow-latency": "1h",
    });
    expect(await run(miniBatches)).to.deep.equal(expected);
  });
});
