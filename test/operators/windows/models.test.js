import { expect } from "chai";
import fc from "fast-check";
import {
  Configuration,
  EventTimeSessionWindows,
  EventTimeTrigger,
  OutputTag,
  ProcessingTimeSessionWindows,
  SlidingEventTimeWindows,
  StreamExecutionEnvironment,
  WatermarkStrategy,
} from "flink-ts";
import { TestHarness } from "flink-ts/testing";
import { eventScripts, play, playModel } from "../../support/event-scripts.js";
import { seededRandom } from "../../support/random.js";

const late = new OutputTag("late");
const byNumber = (a, b) => a - b;
const line = (key, start, end, ids) => `${key} [${start},${end}) ${ids.toSorted(byNumber).join(" ")}`;

/** Windows as a flat list. `place` returns the windows that take a record, creating or merging them. */
function windowModel(lateness, place) {
  let windows = [];
  const result = ({ key, start, end, ids }) => `${line(key, start, end, ids)} @${end - 1}`;
  return {
    onRecord(record, watermark) {
      const taking = place(windows, record).filter(({ end }) => end - 1 + lateness > watermark);
      if (taking.length === 0) return record.time + lateness <= watermark ? [`late ${record.id}`] : [];
      for (const window of taking) {
        windows = [...windows.filter((other) => other !== window && !window.parts?.includes(other)), window];
        window.ids.push(record.id);
        window.waiting ||= window.end - 1 > watermark;
      }
      return taking.filter(({ end }) => end - 1 <= watermark).map(result);
    },
    onWatermark(watermark) {
      const due = windows.filter(({ waiting, end }) => waiting && end - 1 <= watermark);
      for (const window of due) window.waiting = false;
      windows = windows.filter(({ end }) => end - 1 + lateness > watermark);
      return due.map(result);
    },
  };
}

const sliding =
  (size, slide, offset) =>
  (windows, { key, time }) =>
    Array.from({ length: size }, (_, back) => time - back)
      .filter((start) => (start - offset) % slide === 0)
      .map(
        (start) =>
          windows.find((it) => it.key === key && it.start === start) ?? { key, start, end: start + size, ids: [] },
      );

const sessions = (gapOf) => (windows, record) => {
  const [start, end] = [record.time, record.time + gapOf(record)];
  const parts = windows.filter((it) => it.key === record.key && it.start <= end && it.end >= start);
  return [
    {
      key: record.key,
      start: Math.min(start, ...parts.map((part) => part.start)),
      end: Math.max(end, ...parts.map((part) => part.end)),
      ids: parts.flatMap((part) => part.ids),
      parts,
    },
  ];
};

const describing = (idsOf) => ({
  apply: (key, { start, end }, elements, out) => out.collect(line(key, start, end, idsOf(elements))),
});

/** Every way of computing a window, each of which lists the window's records. The folds change their arguments. */
const functions = {
  apply: (windows) => windows.apply(describing((records) => records.map(({ id }) => id))),
  reduce: (windows) =>
    windows.reduce(
      (a, b) => Object.assign(b, { ids: [...(a.ids ?? [a.id]), ...(b.ids ?? [b.id])] }),
      describing(([record]) => record.ids ?? [record.id]),
    ),
  aggregate: (windows) =>
    windows.aggregate(
      {
        createAccumulator: () => [],
        add: (record, ids) => ids.push(record.id) && ids,
        getResult: (ids) => ids,
        merge: (a, b) => a.concat(b),
      },
      describing(([ids]) => ids),
    ),
  evicting: (windows) => functions.reduce(windows.evictor({ evictBefore() {} })),
};

const settings = fc.record({
  lateness: fc.constantFrom(0, 0, 3, 15),
  fn: fc.constantFrom(...Object.keys(functions)),
  // Naming the default trigger turns off the short paths.
  namesTrigger: fc.boolean(),
});

async function compare(assigner, place, { lateness, fn, namesTrigger }, script) {
  const build = (input) => {
    const windows = input.keyBy("key").window(assigner).allowedLateness(lateness).sideOutputLateData(late);
    return functions[fn](namesTrigger ? windows.trigger(EventTimeTrigger.create()) : windows);
  };
  expect(await play(build, script, late)).to.deep.equal(playModel(windowModel(lateness, place), script));
}

describe("windows, against a naive model, with disorder, lateness and restores", () => {
  it("tumbling and sliding", async () => {
    const shape = fc.tuple(fc.integer({ min: 1, max: 20 }), fc.option(fc.integer({ min: 1, max: 12 })), fc.integer());
    const property = fc.asyncProperty(shape, settings, eventScripts, ([size, anySlide, shift], chosen, script) => {
      const slide = anySlide ?? size;
      const offset = shift % slide;
      return compare(SlidingEventTimeWindows.of(size, slide, offset), sliding(size, slide, offset), chosen, script);
    });
    await fc.assert(property, { seed: 5, numRuns: 200 });
  });

  it("sessions, with fixed and dynamic gaps", async () => {
    const property = fc.asyncProperty(fc.nat(8), settings, eventScripts, (gap, chosen, script) => {
      const gapOf = ({ id }) => gap || 1 + (id % 7);
      const assigner = gap ? EventTimeSessionWindows.withGap(gap) : EventTimeSessionWindows.withDynamicGap(gapOf);
      return compare(assigner, sessions(gapOf), chosen, script);
    });
    await fc.assert(property, { seed: 6, numRuns: 150 });
  });

  it("sessions that end together fire in the same order on the short path", async () => {
    const { below } = seededRandom(7);
    const script = Array.from({ length: 3000 }, (_, id) =>
      id % 100 === 99 ? { watermark: (id >> 5) - 4 } : { record: { key: below(90), time: (id >> 5) - below(8), id } },
    );
    const firings = async (finish) => {
      const lines = [];
      const windowsOf = (input) =>
        finish(input.keyBy("key").window(EventTimeSessionWindows.withGap(3)).sideOutputLateData(late));
      const noting = (input) => {
        const results = functions.aggregate(windowsOf(input));
        results.addSink((text) => void lines.push(text));
        return results;
      };
      await play(noting, script, late);
      return lines;
    };
    for (const lateness of [0, 2]) {
      const general = await firings((windows) => windows.allowedLateness(lateness).trigger(EventTimeTrigger.create()));
      expect(general).to.have.lengthOf.above(500);
      expect(await firings((windows) => windows.allowedLateness(lateness))).to.deep.equal(general);
    }
  });

  it("sessions of many keys, which are kept by slot while a key has only one", async () => {
    const { below } = seededRandom(8);
    const script = Array.from({ length: 6000 }, (_, id) => {
      if (id % 2500 === 2499) return { restore: true };
      if (id % 50 === 49) return { watermark: id - 300 };
      return { record: { key: `k${below(900)}`, time: id - below(id % 10 ? 200 : 2500), id } };
    });
    const counting = (windows) =>
      windows.aggregate(
        {
          createAccumulator: () => ({ count: 0, sum: 0 }),
          add: ({ id }, { count, sum }) => ({ count: count + 1, sum: sum + id }),
          getResult: ({ count, sum }) => [count, sum],
          merge: (a, b) => ({ count: a.count + b.count, sum: a.sum + b.sum }),
        },
        describing(([numbers]) => numbers),
      );
    for (const [lateness, fn] of [
      [0, counting],
      [400, functions.apply],
    ]) {
      const assigner = EventTimeSessionWindows.withDynamicGap(({ id }) => 500 + (id % 500));
      const windowsOf = (input) =>
        input.keyBy("key").window(assigner).allowedLateness(lateness).sideOutputLateData(late);
      const general = await play((input) => fn(windowsOf(input).trigger(EventTimeTrigger.create())), script, late);
      expect(general.outputs.flat()).to.have.lengthOf.above(2000);
      expect(await play((input) => fn(windowsOf(input)), script, late)).to.deep.equal(general);
    }
  });

  it("sessions of many keys in processing time, across a restore", async () => {
    const build = (input) => input.keyBy(0).window(ProcessingTimeSessionWindows.withGap(10)).sum(1);
    const first = await TestHarness.of(build);
    for (const time of [0, 8]) {
      first.setProcessingTime(time);
      for (let key = 0; key < 700; key++) first.processElement([`k${key}`, key]);
    }
    const second = await TestHarness.of(build, { restoreFrom: await first.snapshot() });
    for (const harness of [first, second]) {
      harness.setProcessingTime(16);
      expect(harness.takeOutputValues()).to.deep.equal([]);
      harness.setProcessingTime(17);
      const sums = harness.takeOutputValues().sort((a, b) => a[1] - b[1]);
      expect(sums).to.deep.equal(Array.from({ length: 700 }, (_, key) => [`k${key}`, 2 * key]));
      expect(harness.numKeys()).to.equal(0);
    }
  });

  it("with state on disk, which moves keys out of memory between their records", async () => {
    const configuration = Configuration.fromMap({ "state.backend.type": "lmdb", "state.backend.lmdb.cache-keys": "4" });
    const counts = await StreamExecutionEnvironment.createLocalEnvironment(1, configuration)
      .fromSequence(0, 199)
      .assignTimestampsAndWatermarks(WatermarkStrategy.noWatermarks().withTimestampAssigner(() => 0))
      .map((n) => [n % 10, 1])
      .keyBy(0)
      .timeWindow(10, 5)
      .sum(1)
      .executeAndCollect(99);
    expect(counts.map(([, count]) => count)).to.deep.equal(Array(20).fill(20));
  });

  it("a key with hundreds of open windows", async () => {
    const script = Array.from({ length: 900 }, (_, id) => ({ record: { key: "a", time: (id * 769) % 1800, id } }));
    script.splice(600, 0, { watermark: 300 }, { restore: true });
    const chosen = { lateness: 3, fn: "aggregate" };
    await compare(SlidingEventTimeWindows.of(6, 2), sliding(6, 2, 0), chosen, script);
    await compare(
      EventTimeSessionWindows.withGap(1),
      sessions(() => 1),
      chosen,
      script,
    );
  });
});
