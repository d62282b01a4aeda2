import { expect } from "chai";
import {
  KeyedCoProcessFunction,
  KeyedProcessFunction,
  MapStateDescriptor,
  OutputTag,
  ValueStateDescriptor,
  KeyedBroadcastProcessFunction,
} from "flink-ts";
import { TestHarness } from "flink-ts/testing";
import { rejection } from "../../support/rejection.js";

/** Takes `[key, method of the timer service, time]`. */
class Timers extends KeyedProcessFunction {
  processElement([, method, time], ctx) {
    ctx.timerService()[method](time);
  }
  onTimer(time, ctx, out) {
    out.collect(`${ctx.getCurrentKey()} ${ctx.timeDomain()} ${time} ${ctx.timerService().currentWatermark()}`);
  }
}
const timers = (input) => input.keyBy(0).process(new Timers());

describe("process functions", () => {
  it("see timestamps, and pass them to both kinds of output", async () => {
    const tag = new OutputTag("side");
    const harness = await TestHarness.of((input) =>
      input.process((value, ctx, out) => {
        out.collect(`${value} ${ctx.timestamp()}`);
        ctx.output(tag, value);
      }),
    );
    harness.processElement("a", 5);
    harness.processElement("b");
    expect(harness.getRecordOutput()).to.deep.equal([
      { value: "a 5", timestamp: 5 },
      { value: "b undefined", timestamp: undefined },
    ]);
    expect(harness.getSideOutput(tag).map(({ timestamp }) => timestamp)).to.deep.equal([5, undefined]);
  });

  it("have timers in both domains, which survive a restore", async () => {
    const before = await TestHarness.of(timers);
    before.processElement(["a", "registerEventTimeTimer", new Date(20)]);
    before.processElement(["a", "registerEventTimeTimer", 20]);
    before.processElement(["b", "registerEventTimeTimer", 10]);
    before.processElement(["b", "registerProcessingTimeTimer", 7]);
    before.processElement(["c", "registerProcessingTimeTimer", 8]);
    before.processElement(["c", "deleteProcessingTimeTimer", 8]);
    expect([before.numEventTimeTimers(), before.numProcessingTimeTimers()]).to.deep.equal([2, 1]);

    const after = await TestHarness.of(timers, { restoreFrom: await before.snapshot() });
    after.processWatermark(25);
    after.setProcessingTime(9);
    expect(after.getRecordOutput()).to.deep.equal([
      { value: "b EVENT_TIME 10 25", timestamp: 10 },
      { value: "a EVENT_TIME 20 25", timestamp: 20 },
      { value: "b PROCESSING_TIME 7 25", timestamp: undefined },
    ]);
  });

  it("of two inputs share state, and wait for the lower watermark", async () => {
    class Pair extends KeyedCoProcessFunction {
      open() {
        this.first = this.getRuntimeContext().getState(new ValueStateDescriptor("first"));
      }
      processElement1([, value], ctx) {
        this.first.update(value);
        ctx.timerService().registerEventTimeTimer(10);
      }
      processElement2([, value], _ctx, out) {
        out.collect(`${this.first.value()}+${value}`);
      }
      onTimer(_time, _ctx, out) {
        out.collect("expired");
      }
    }
    const harness = await TestHarness.ofTwo((a, b) => a.connect(b).keyBy(0, 0).process(new Pair()));
    harness.processElement1(["k", "x"]);
    harness.processWatermark1(50);
    harness.processElement2(["k", "y"]);
    harness.processWatermark2(10);
    expect(harness.extractOutputValues()).to.deep.equal(["x+y", "expired"]);
    expect((await rejection(TestHarness.ofTwo((a, b) => a.connect(b).process(new Pair())))).message).to.match(
      /both input streams are keyed/,
    );
  });

  const failures = [
    [(input) => input.process(new Timers()), /only be used on a keyed stream/],
    [(input) => input.process((_value, ctx) => ctx.timerService().registerEventTimeTimer(1)), /only on a keyed stream/],
    [(input) => input.keyBy(0).process((_value, ctx) => ctx.timerService().registerEventTimeTimer(1)), /no onTimer/],
    [(input) => input.process(async () => {}), /processElement\(\) returned a promise/],
    [(input) => input.process((value, ctx) => ctx.output("side", value)), /Expected an OutputTag/],
    [timers, /timer's time must be epoch milliseconds or a Date, but is NaN/],
  ];
  for (const [build, message] of failures) {
    it(`fail with ${message}`, async () => {
      const run = TestHarness.of(build).then((harness) => harness.processElement(["k", "registerEventTimeTimer", NaN]));
      expect((await rejection(run)).message).to.match(message);
    });
  }
});

describe("broadcast state", () => {
  const limits = new MapStateDescriptor("limits");
  const peak = new ValueStateDescriptor("peak");

  class Judge extends KeyedBroadcastProcessFunction {
    processElement([room, degrees], ctx, out) {
      if (degrees === undefined) return ctx.timerService().registerEventTimeTimer(1);
      this.getRuntimeContext().getState(peak).update(degrees);
      out.collect(`${room} against ${ctx.getBroadcastState(limits).get("hot")}`);
    }
    processBroadcastElement(limit, ctx, out) {
      ctx.getBroadcastState(limits).put("hot", limit);
      ctx.applyToKeyedState(peak, (room, state) => out.collect(`${room} had ${state.value()}`));
    }
    onTimer(_time, ctx) {
      ctx.getBroadcastState(limits).put("hot", 0);
    }
  }
  const judged = (readings, rules) => readings.keyBy(0).connect(rules.broadcast(limits)).process(new Judge());

  it("is restored, and its side can visit the keys that have state", async () => {
    const before = await TestHarness.ofTwo(judged);
    before.processElement1(["hall", 21]);
    before.processElement1(["attic"]);
    before.processElement2(30);
    expect(before.extractOutputValues()).to.deep.equal(["hall against undefined", "hall had 21"]);
    const after = await TestHarness.ofTwo(judged, { restoreFrom: await before.snapshot() });
    after.processElement1(["roof", 35]);
    expect(after.extractOutputValues()).to.deep.equal(["roof against 30"]);
  });

  it("cannot be changed from the other side", async () => {
    const harness = await TestHarness.ofTwo(judged);
    harness.processElement1(["attic"]);
    expect(() => harness.processWatermark(1)).to.throw(/only be changed in processBroadcastElement/);
  });

  it("must have been named in broadcast()", async () => {
    const other = new MapStateDescriptor("other");
    const harness = await TestHarness.ofTwo((a, b) => a.keyBy(0).connect(b.broadcast(other)).process(new Judge()));
    expect(() => harness.processElement2(1)).to.throw(/"limits" does not exist/);
  });
});
