import { expect } from "chai";
import { Duration, TumblingEventTimeWindows, WatermarkStrategy } from "flink-ts";
import { statusLines } from "#src/cli/run/progress.js";
import { Diagnosis } from "#src/engine/monitoring/diagnosis/diagnosis.js";
import { measureOperators } from "#src/engine/monitoring/measure.js";
import { planOf } from "./plans.js";

const UNTOUCHED = {
  recordsIn: 0,
  recordsOut: 0,
  busyMs: 0,
  backpressuredMs: 0,
  inputWatermark: -Infinity,
  outputWatermark: -Infinity,
  keys: 0,
  stateBytes: 0,
  metrics: [],
};
const FLOWING = { recordsIn: 100, recordsOut: 100, busyMs: 500, inputWatermark: 5 };

describe("why a job is slow or silent", () => {
  let plan;
  before(async () => {
    plan = await planOf((env) => {
      const source = env.fromSequence(1, 9).name("source");
      const timed = source.assignTimestampsAndWatermarks(
        WatermarkStrategy.forMonotonousTimestamps().withTimestampAssigner(Number),
      );
      timed
        .keyBy(String)
        .window(TumblingEventTimeWindows.of(Duration.ofSeconds(1)))
        .reduce(Math.max)
        .name("window")
        .print();
    });
  });

  /** Ten seconds in which all went well, but for `changes`: by operator name, for each subtask. */
  function observe(changes, { earlier = {}, ...job } = {}) {
    const report = (time, figures) => ({
      time,
      startedAt: 0,
      failures: [],
      checkpoints: [],
      subtasks: plan.nodes.flatMap((node) =>
        [0, 1].map((subtask) => ({ ...UNTOUCHED, node: node.id, subtask, ...figures(node, subtask) })),
      ),
    });
    const now = report(10_000, ({ name }, subtask) => ({
      ...FLOWING,
      ...changes[name.replace("Source: ", "")]?.[subtask],
    }));
    const operators = measureOperators(
      plan,
      now,
      report(0, ({ name }, subtask) => earlier[name]?.[subtask]),
    );
    const found = new Diagnosis(plan, 5000).observe({ ...now, ...job }, operators, true);
    return { operators, findings: found.map(({ text, advice }) => `${text} ${advice}`) };
  }

  it("has nothing to say of a job that keeps up", () => {
    expect(observe({}).findings).to.eql([]);
  });

  it("names the bottleneck and its skew", () => {
    const { findings, operators } = observe({ window: [{ recordsIn: 10 }, { recordsIn: 90, busyMs: 9000 }] });
    expect(operators[2]).to.include({ inRate: 10, busy: 0.9, skew: 1.8 });
    expect(findings).to.have.length(1);
    expect(findings[0])
      .to.include("window is the bottleneck: busy 90%")
      .and.include("Subtask 2 gets 90% of its records");
  });

  it("sees a key that turns hot after an even start", () => {
    const earlier = { window: [{ recordsIn: 250_000 }, { recordsIn: 250_000 }] };
    const { operators } = observe({ window: [{ recordsIn: 250_000 }, { recordsIn: 253_000 }] }, { earlier });
    expect(operators[2].skew).to.equal(2);
  });

  it("names a blocked operator and what it waits for, and not what follows from that", () => {
    const blocked = { busyMs: 10_000, blocked: { ms: 6000, in: "promise", service: "Postgres" } };
    const { findings } = observe({ source: [{ recordsOut: 0 }, { recordsOut: 0 }], window: [{}, blocked] });
    expect(findings).to.have.length(1);
    expect(findings[0]).to.match(/^"window".* has been blocked for 6s: it waits for an answer from Postgres/);
    expect(observe({ window: [{ blocked: { ms: 4000, in: "promise" } }] }).findings).to.eql([]);
  });

  it("names a service that is away", () => {
    const [finding] = observe({ source: [{ outage: { ms: 7000, service: "Kafka", problem: "refused" } }] }).findings;
    expect(finding).to.include('"Source: source" has been waiting for Kafka for 7s: refused.');
  });

  it("names checkpoints that fail, unless they ended with their attempt", () => {
    const checkpoints = [{ id: 4, kind: "checkpoint", status: "FAILED", triggeredAt: 900, failure: "disk full" }];
    expect(observe({}, { checkpoints }).findings[0]).to.include("Checkpoint 4 failed: disk full.");
    const failures = [{ time: 1000, message: "boom", details: {} }];
    expect(observe({}, { checkpoints, failures }).findings.join()).to.include("boom").and.not.include("Checkpoint");
  });

  it("names a silent source, and late records behind a watermark in the future", () => {
    const metrics = [{ kind: "counter", name: "numLateRecordsDropped", value: 3, notice: "dropped {n record}" }];
    const late = { metrics, inputWatermark: Date.UTC(2124, 0) };
    const { findings } = observe({ source: [{ recordsOut: 0 }, { recordsOut: 0 }], window: [late, late] });
    expect(findings.map((text) => text.split(".")[0])).to.eql([
      '"window" dropped 6 records',
      "Source: source has had no input",
    ]);
    expect(findings[0]).to.match(/in the future, at 2124-01-01.*pipeline.watermark.max-ahead/);
  });

  it("knows a source's progress only if every subtask does", () => {
    const read = (sourceProgress, sourceSize) => ({
      metrics: Object.entries({ sourceProgress, sourceSize }).map(([name, value]) => ({ kind: "gauge", name, value })),
    });
    expect(observe({ source: [read(10, 100), read(40, 100)] }).operators[0].progress).to.equal(0.25);
    expect(observe({ source: [read(10, 100), read(NaN, NaN)] }).operators[0].progress).to.equal(undefined);
  });
});

describe("the status line", () => {
  const view = {
    status: "RUNNING",
    startedAt: 0,
    time: 65_000,
    inRate: 1_234_567,
    outRate: 2,
    recordsIn: 5e7,
    recordsOut: 130,
    checkpointCounts: {},
    findings: [],
  };
  const plain = (...args) => statusLines(...args).map((line) => line.replace(/\p{Cc}\[\d+m/gu, ""));

  it("has a bar and the time left for bounded input, and rates for other", () => {
    expect(plain({ ...view, progress: 0.5, remainingMs: 61_000 }, 80)).to.eql([
      `${"━".repeat(12)}${"─".repeat(12)} 50% · 1.23M records/s · 1m 01s left`,
    ]);
    expect(plain(view, 80)).to.eql(["in 1.23M/s (50.0M) · out 2/s (130) · 1m 05s"]);
  });

  it("never wraps, since it could then not be erased", () => {
    const findings = [{ level: "warning", text: "a\nb".repeat(50), advice: "c" }];
    expect(plain({ ...view, progress: 0.5, findings }, 30).map((line) => line.length)).to.eql([30, 30, 1]);
  });
});
