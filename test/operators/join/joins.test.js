import { expect } from "chai";
import fc from "fast-check";
import { EventTimeSessionWindows, OutputTag, TumblingEventTimeWindows } from "flink-ts";
import { TestHarness } from "flink-ts/testing";
import { eventScripts, play, playModel } from "../../support/event-scripts.js";
import { seededRandom } from "../../support/random.js";

const late = new OutputTag("late");

function intervalModel(lower, upper) {
  let held = [];
  const lastPartner = ({ side, time }) => time + Math.max(0, side === 1 ? upper : -lower);
  return {
    onRecord(record, watermark) {
      if (record.time < watermark) return [`late ${record.id}`];
      held.push(record);
      return held
        .filter((other) => other.key === record.key && other.side !== record.side)
        .map((other) => (record.side === 1 ? [record, other] : [other, record]))
        .filter(([left, right]) => left.time + lower <= right.time && right.time <= left.time + upper)
        .map(
          ([left, right]) => `${left.id}/${left.time} ${right.id}/${right.time} @${Math.max(left.time, right.time)}`,
        );
    },
    onWatermark(watermark) {
      held = held.filter((record) => lastPartner(record) > watermark);
      return [];
    },
  };
}

describe("an interval join", () => {
  it("agrees with a naive model, with disorder, lateness and restores", async () => {
    const bounds = fc.tuple(
      fc.integer({ min: -15, max: 8 }),
      fc.integer({ min: 2, max: 16 }),
      fc.boolean(),
      fc.boolean(),
    );
    const property = fc.asyncProperty(bounds, eventScripts, async ([lower, width, openBelow, openAbove], script) => {
      const build = (left, right) => {
        const join = left
          .keyBy("key")
          .intervalJoin(right.keyBy("key"))
          .between(lower, lower + width);
        if (openBelow) join.lowerBoundExclusive();
        if (openAbove) join.upperBoundExclusive();
        return join
          .sideOutputLeftLateData(late)
          .sideOutputRightLateData(late)
          .process((a, b, ctx, out) =>
            out.collect(`${a.id}/${ctx.getLeftTimestamp()} ${b.id}/${ctx.getRightTimestamp()}`),
          );
      };
      const model = intervalModel(lower + openBelow, lower + width - openAbove);
      expect(await play(build, script, late)).to.deep.equal(playModel(model, script));
    });
    await fc.assert(property, { seed: 7, numRuns: 150 });
  });

  const joining = (upper, fn) => (left, right) =>
    left.keyBy("key").intervalJoin(right.keyBy("key")).between(0, upper).sideOutputLeftLateData(late).process(fn);

  it("agrees with it for keys of which some hold a few records and one hundreds", async () => {
    const { below } = seededRandom(4);
    const script = Array.from({ length: 3000 }, (_, id) => {
      if (id === 2000) return { restore: true };
      if (id % 40 === 39) return { watermark: id - 100 };
      const key = id < 1500 && id % 2 ? "hot" : `k${below(1 + below(60))}`;
      return { record: { key, time: id - below(100), id, side: below(25) ? 1 : 2 } };
    });
    const build = joining(700, (a, b, _ctx, out) => out.collect(`${a.id}/${a.time} ${b.id}/${b.time}`));
    expect(await play(build, script, late)).to.deep.equal(playModel(intervalModel(0, 700), script));
  });

  it("keeps what its function changes in a record that waits", async () => {
    const harness = await TestHarness.ofTwo(
      joining(10, (view, purchase, _ctx, out) => {
        out.collect([view.uses++, view.bought, (purchase.views += 1)]);
        if (view.id % 2) view.bought = true;
      }),
    );
    for (let id = 0; id < 40; id++) harness.processElement1({ key: `k${id}`, id, uses: 0 }, 0);
    for (const round of [0, 1]) {
      for (let id = 0; id < 40; id++) harness.processElement2({ key: `k${id}`, views: 0 }, 5);
      const expected = Array.from({ length: 40 }, (_, id) => [round, round && id % 2 ? true : undefined, 1]);
      expect(harness.takeOutputValues()).to.deep.equal(expected);
    }
    harness.processElement1({ key: "k38", id: 0, uses: 7 }, 1);
    expect(harness.takeOutputValues().map(([, , views]) => views)).to.deep.equal([2, 2]);
  });

  const pairs = (lower, upper) => (left, right) =>
    left
      .keyBy(0)
      .intervalJoin(right.keyBy(0))
      .between(lower, upper)
      .process((a, b, _ctx, out) => out.collect([a, b]));

  it("counts the late records that it drops, and frees the others", async () => {
    const harness = await TestHarness.ofTwo(pairs(-5, 5));
    harness.processElement1(["k"], 10);
    harness.processWatermark(15);
    harness.processElement2(["k"], 14);
    expect([
      harness.extractOutputValues(),
      harness.getCounter("numLateRecordsDropped"),
      harness.numKeys(),
    ]).to.deep.equal([[], 1, 0]);
  });

  it("refuses reversed bounds, and records without a timestamp", async () => {
    expect((await TestHarness.ofTwo(pairs(5, -5)).catch((error) => error)).message).to.match(/between 5 ms and -5 ms/);
    const harness = await TestHarness.ofTwo(pairs(0, 1));
    expect(() => harness.processElement1(["k"])).to.throw(/has no timestamp/);
  });
});

describe("a window join", () => {
  async function joined(kind, assigner, fn) {
    const harness = await TestHarness.ofTwo((a, b) => a[kind](b).where(0).equalTo("user").window(assigner).apply(fn));
    harness.processElement1(["ann", "v1"], 1);
    harness.processElement1(["ann", "v2"], 9);
    harness.processElement1(["bob", "v3"], 2);
    harness.processElement2({ user: "ann", id: "c1" }, 4);
    harness.processElement2({ user: "ann", id: "c2" }, 12);
    await harness.endInput();
    return harness.extractOutputValues().sort((a, b) => a.localeCompare(b));
  }
  const tumbling = TumblingEventTimeWindows.of(10);

  it("emits what a function returns, or what it collects", async () => {
    expect(await joined("join", tumbling, (view, click) => view[1] + click.id)).to.deep.equal(["v1c1", "v2c1"]);
    const flat = { join: (view, click, out) => view[1] === "v2" && out.collect(view[1] + click.id) };
    expect(await joined("join", EventTimeSessionWindows.withGap(5), flat)).to.deep.equal(["v2c1", "v2c2"]);
  });

  it("shows coGroup the windows with an empty side", async () => {
    const sizes = (views, clicks, out) => out.collect(`${views.length}:${clicks.length}`);
    expect(await joined("coGroup", tumbling, sizes)).to.deep.equal(["0:1", "1:0", "2:1"]);
  });
});
