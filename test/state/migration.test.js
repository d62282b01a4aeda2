import { expect } from "chai";
import {
  ListStateDescriptor,
  MapStateDescriptor,
  RichMapFunction,
  StateTtlConfig,
  Types,
  ValueStateDescriptor,
} from "flink-ts";
import { TestHarness } from "flink-ts/testing";
import { z } from "zod";
import { ListStore } from "#src/state/list-store.js";
import { rejection } from "../support/rejection.js";

class UsesState extends RichMapFunction {
  constructor(get, use) {
    super();
    Object.assign(this, { get, use });
  }
  open() {
    this.state = this.get(this.getRuntimeContext());
  }
  map() {
    return [this.use(this.state)];
  }
}

/** Writes with one version of a job, and reads its snapshot with another. */
async function across(getOld, write, getNew, read) {
  const build = (get, use) => (input) => input.keyBy((key) => key).map(new UsesState(get, use));
  const before = await TestHarness.of(build(getOld, write));
  before.processElement("k");
  const after = await TestHarness.of(build(getNew, read), { restoreFrom: await before.snapshot() });
  after.processElement("k");
  return after.extractOutputValues()[0][0];
}

const OLD = z.object({ name: z.string(), age: z.number() });
const NEW = z.object({ name: z.string(), city: z.string().default("unknown") });
const ann = { name: "ann", age: 31 };
const migrated = { name: "ann", city: "unknown" };
const value = (type) => (context) => context.getState(new ValueStateDescriptor("user", type));
const list = (type) => (context) => context.getListState(new ListStateDescriptor("user", type));
const map = (type) => (context) => context.getMapState(new MapStateDescriptor("user", Types.STRING, type));

describe("restored state", () => {
  it("gains and loses fields in values, lists and maps", async () => {
    expect(
      await across(
        value(OLD),
        (state) => state.update(ann),
        value(NEW),
        (state) => state.value(),
      ),
    ).to.deep.equal(migrated);
    expect(
      await across(
        list(OLD),
        (state) => state.add(ann),
        list(NEW),
        (state) => state.get(),
      ),
    ).to.deep.equal([migrated]);
    expect(
      await across(
        map(OLD),
        (state) => state.put("a", ann),
        map(NEW),
        (state) => state.get("a"),
      ),
    ).to.deep.equal(migrated);
  });

  it("can be given a time to live", async () => {
    const expiring = (context) =>
      context.getState(new ValueStateDescriptor("user").enableTimeToLive(StateTtlConfig.newBuilder("1h").build()));
    expect(
      await across(
        value(),
        (state) => state.update(ann),
        expiring,
        (state) => state.value(),
      ),
    ).to.deep.equal(ann);
    expect(
      await across(
        expiring,
        (state) => state.update(ann),
        value(),
        (state) => state.value(),
      ),
    ).to.deep.equal(ann);
  });

  for (const [change, getOld, getNew] of [
    ["a field's type", value(OLD), value(z.object({ name: z.number() }))],
    ["its kind", value(OLD), list(OLD)],
    ["no type to one that does not fit", value(), value(Types.INT)],
  ]) {
    it(`is refused by name after a change of ${change}`, async () => {
      const error = await rejection(
        across(
          getOld,
          (state) => state.update(ann),
          getNew,
          () => 0,
        ),
      );
      expect(error.message).to.include("user");
      expect(error.details.permanent).to.equal(true);
    });
  }
});

describe("operator state", () => {
  const saved = [["a", "b", "c"], ["d"]].map((items, subtask) => {
    const store = new ListStore(subtask, 2, undefined);
    store.list("items", "split").items = items;
    return store.snapshot();
  });
  const shares = (mode, parallelism, from = saved) =>
    Array.from({ length: parallelism }, (_, subtask) =>
      new ListStore(subtask, parallelism, from).list("items", mode).items.join(""),
    );

  it("is handed out by its mode", () => {
    expect(shares("split", 2)).to.deep.equal(["abc", "d"]);
    expect(shares("split", 3)).to.deep.equal(["ad", "b", "c"]);
    expect(shares("union", 2)).to.deep.equal(["abcd", "abcd"]);
    expect(shares("broadcast", 3)).to.deep.equal(["abc", "d", "abc"]);
  });

  it("is passed on while nobody asks for it", () => {
    expect(shares("split", 1, [new ListStore(0, 1, saved).snapshot()])).to.deep.equal(["abcd"]);
  });
});
