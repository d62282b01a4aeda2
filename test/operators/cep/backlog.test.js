import { expect } from "chai";
import { CEP, Configuration, Pattern } from "flink-ts";
import { TestHarness } from "flink-ts/testing";
import { LmdbKeyedStore } from "#src/state/lmdb/lmdb-store.js";
import { ManualJob } from "#src/testing/manual-job.js";
import { scratch } from "../../support/cli.js";
import { seededRandom } from "../../support/random.js";

const WINDOW = 300;
const pattern = Pattern.begin("a")
  .where(({ letter }) => letter === "a")
  .followedBy("b")
  .where(({ letter }) => letter === "b")
  .within(WINDOW);
const text = (a, b) => `${a.key} ${a.time} ${b.time}`;

/** A harness does not merge the layers of a snapshot, so the cache has room for all keys. */
async function harnessOn(backend, options) {
  if (backend === "lmdb")
    ManualJob.prototype.createKeyedStore = (_, clock) => new LmdbKeyedStore(scratch(), 1000, clock);
  try {
    const select = (match) => text(match.get("a")[0], match.get("b")[0]);
    return await TestHarness.of((input) => CEP.pattern(input.keyBy("key"), pattern).select(select), options);
  } finally {
    delete ManualJob.prototype.createKeyedStore;
  }
}

const feed = (harness, events) => events.forEach((event) => harness.processElement(event, event.time));

describe("events that wait for a pattern", () => {
  for (const backend of ["heap", "lmdb"])
    it(`are matched key by key, from the earliest, on ${backend}`, async () => {
      const harness = await harnessOn(backend);
      const events = "xb5 ya2 yb3 za4 xa1 zb9 xa6 xb7".split(" ");
      feed(
        harness,
        events.map(([key, letter, time]) => ({ key, letter, time: Number(time) })),
      );
      harness.processWatermark(8);
      expect(harness.takeOutputValues()).to.deep.equal(["x 1 5", "x 6 7", "y 2 3"]);
      await harness.endInput();
      expect(harness.takeOutputValues()).to.deep.equal(["z 4 9"]);
      await harness.close();
    });

  it("keep their class, their private fields and their other layouts", async () => {
    class Letter {
      #letter;
      constructor(key, letter, time) {
        Object.assign(this, { key, time });
        this.#letter = letter;
      }
      get letter() {
        return this.#letter;
      }
    }
    const configuration = Configuration.fromMap({ "pipeline.object-reuse": true });
    const harness = await harnessOn("heap", { configuration });
    for (let key = 0; key < 200; key++) feed(harness, [new Letter(key, "a", 1), new Letter(key, "b", 2)]);
    feed(harness, [new Letter("x", "a", 3), { time: 4, letter: "b", key: "x", more: [] }]);
    await harness.endInput();
    expect(harness.takeOutputValues()).to.have.length(201).and.include("x 3 4");
  });

  it("come out as soon as they are due, with many keys and across backends", async () => {
    const { below, pick } = seededRandom(1);
    const events = Array.from({ length: 3000 }, (_, time) => ({ key: below(200), letter: pick("aabc"), time }));
    const matches = events.flatMap((a) => {
      const b = events.slice(a.time, a.time + WINDOW).find(({ key, letter }) => key === a.key && letter === "b");
      return a.letter === "a" && b ? [{ a, b }] : [];
    });
    const arrivals = events.map((event) => ({ event, at: event.time + below(400) }));
    arrivals.sort((a, b) => a.at - b.at);
    const found = [];
    let harness = await harnessOn("heap");
    for (const backend of ["heap", "lmdb", "heap", "lmdb", "lmdb", "heap"]) {
      feed(
        harness,
        arrivals.splice(0, 500).map(({ event }) => event),
      );
      const restoreFrom = await harness.snapshot();
      await harness.close();
      harness = await harnessOn(backend, { restoreFrom });
      const watermark = Math.min(...arrivals.map(({ event }) => event.time), 1e6) - 1;
      harness.processWatermark(watermark);
      found.push(...harness.takeOutputValues());
      const due = matches.filter(({ b }) => b.time <= watermark);
      expect(found.sort()).to.deep.equal(due.map(({ a, b }) => text(a, b)).sort());
    }
    expect([found.length > 300, harness.numKeys(), harness.numEventTimeTimers()]).to.deep.equal([true, 0, 0]);
  });
});
