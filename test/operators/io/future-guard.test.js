import { setTimeout as sleep } from "node:timers/promises";
import { expect } from "chai";
import { TumblingEventTimeWindows, WatermarkStrategy } from "flink-ts";
import { scratch } from "../../support/cli.js";
import { TestSession } from "../../support/sql.js";
import { collect, committingTo, environment, warningsOf } from "../../support/streams.js";

const GUARD = { "pipeline.watermark.max-ahead": "1 h" };
const FUTURE = Date.UTC(2124, 0);
const TIMES = [1000, FUTURE, 2000, 3000];

describe("a timestamp far in the future", () => {
  async function counts(options) {
    const strategy = WatermarkStrategy.forMonotonousTimestamps().withTimestampAssigner(([time]) => time);
    const windows = environment(1, { ...options, "pipeline.auto-watermark-interval": "1 ms" })
      .fromIterable(async function* () {
        for (const time of TIMES) yield await sleep(20, [time, 1]);
      })
      .assignTimestampsAndWatermarks(strategy)
      .windowAll(TumblingEventTimeWindows.of("1 min"))
      .sum(1);
    let results;
    const warnings = await warningsOf(async () => (results = await collect(windows)));
    return { results, warning: warnings.join() };
  }

  it("moves no watermark under pipeline.watermark.max-ahead, and is counted but not lost", async () => {
    const { results, warning } = await counts(GUARD);
    expect(results).to.eql([
      [1000, 3],
      [FUTURE, 1],
    ]);
    expect(warning).to.include("kept 1 record from moving the watermark").and.not.include("dropped");
  });

  /** Stops with a savepoint after the wrong timestamp, and resumes with `options`. */
  async function resumed(options, inSource) {
    const output = [];
    const strategy = WatermarkStrategy.forMonotonousTimestamps().withTimestampAssigner(([time]) => time);
    const start = (settings, read) => {
      const env = environment(1, { ...settings, "pipeline.auto-watermark-interval": "1 ms" });
      const source = { getBoundedness: () => "BOUNDED", listSplits: () => [{ id: "times" }], read };
      (inSource ? env.fromSource(source, strategy) : env.fromSource(source).assignTimestampsAndWatermarks(strategy))
        .windowAll(TumblingEventTimeWindows.of("1 min"))
        .sum(1)
        .sinkTo(committingTo(output));
      return env.executeAsync();
    };
    let arrived;
    const waiting = new Promise((resolve) => (arrived = resolve));
    const first = await start({}, async function* (_split, _position, { signal }) {
      yield { records: [[FUTURE, 1]], position: 1 };
      arrived();
      await sleep(60_000, undefined, { signal });
    });
    await waiting;
    const savepoint = await first.stopWithSavepoint(false, scratch());
    const warnings = await warningsOf(async () => {
      const second = await start({ ...options, "execution.state-recovery.path": savepoint }, async function* () {
        yield await sleep(20, { records: [[2000, 1]], position: 2 });
      });
      await second.getJobExecutionResult();
    });
    return { times: output.map(([time]) => time), warning: warnings.join() };
  }

  for (const inSource of [true, false]) {
    it(`outlasts a restart, unless that option is set (assigned ${inSource ? "in" : "after"} the source)`, async () => {
      expect((await resumed({}, inSource)).times).to.eql([FUTURE]);
      const { times, warning } = await resumed(GUARD, inSource);
      expect(times).to.eql([2000, FUTURE]);
      expect(warning).to.include("event time starts afresh");
    });
  }

  it("makes all later rows late in SQL, unless that option is set", async () => {
    const query = `SELECT COUNT(*) FROM TABLE(TUMBLE(TABLE t, DESCRIPTOR(ts), INTERVAL '1' MINUTE))
      GROUP BY window_start, window_end`;
    const rows = (options) =>
      new TestSession(options)
        .table(
          "t",
          "ts TIMESTAMP(3), WATERMARK FOR ts AS ts",
          TIMES.map((time) => [time]),
        )
        .rows(query);
    await warningsOf(async () =>
      expect([await rows({}), await rows(GUARD)]).to.eql([
        ["1", "1"],
        ["1", "3"],
      ]),
    );
  });
});
