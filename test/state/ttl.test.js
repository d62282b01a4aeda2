import { expect } from "chai";
import {
  ListStateDescriptor,
  MapStateDescriptor,
  RichMapFunction,
  StateTtlConfig,
  ValueStateDescriptor,
} from "flink-ts";
import { TestHarness } from "flink-ts/testing";

/** Runs each action on the state of one key, at the given time. */
async function withState(descriptor, getter, configure = (builder) => builder) {
  descriptor.enableTimeToLive(configure(StateTtlConfig.newBuilder("10s")).build());
  let action;
  class Probe extends RichMapFunction {
    map() {
      return [action(this.getRuntimeContext()[getter](descriptor))];
    }
  }
  const harness = await TestHarness.of((input) => input.keyBy((key) => key).map(new Probe()));
  const at = (time, next, key = "k") => {
    action = next;
    harness.setProcessingTime(time);
    harness.processElement(key);
    return harness.takeOutputValues()[0][0];
  };
  return { at, harness };
}

const read = (state) => state.value();
const write = (state) => state.update("x");

describe("state with a time to live", () => {
  it("expires exactly when its time is up, and reading does not prolong it", async () => {
    const { at } = await withState(new ValueStateDescriptor("v"), "getState");
    at(0, write);
    expect([at(9999, read), at(10_000, read)]).to.deep.equal(["x", undefined]);
  });

  it("is prolonged by reading under OnReadAndWrite", async () => {
    const { at } = await withState(new ValueStateDescriptor("v"), "getState", (ttl) => ttl.updateTtlOnReadAndWrite());
    at(0, write);
    expect([at(9000, read), at(18_000, read), at(28_000, read)]).to.deep.equal(["x", "x", undefined]);
  });

  it("is returned once more under ReturnExpiredIfNotCleanedUp", async () => {
    const configure = (ttl) => ttl.returnExpiredIfNotCleanedUp().disableCleanupInBackground();
    const { at } = await withState(new ValueStateDescriptor("v"), "getState", configure);
    at(0, write);
    expect([at(20_000, read), at(20_000, read)]).to.deep.equal(["x", undefined]);
  });

  it("expires list items and map entries one by one", async () => {
    const list = await withState(new ListStateDescriptor("l"), "getListState");
    list.at(0, (state) => state.add("old"));
    list.at(5000, (state) => state.add("new"));
    expect(list.at(12_000, (state) => state.get())).to.deep.equal(["new"]);

    const map = await withState(new MapStateDescriptor("m"), "getMapState");
    map.at(0, (state) => state.put("old", 1));
    map.at(5000, (state) => state.put("new", 2));
    expect(map.at(12_000, (state) => [state.contains("old"), [...state]])).to.deep.equal([false, [["new", 2]]]);
    expect(map.at(15_000, (state) => state.isEmpty())).to.equal(true);
  });

  for (const [descriptor, getter, fill] of [
    [new ValueStateDescriptor("v"), "getState", write],
    [new ListStateDescriptor("l"), "getListState", (state) => state.add(1)],
    [new MapStateDescriptor("m"), "getMapState", (state) => state.put(1, 1)],
  ]) {
    it(`frees the keys of ${getter} that are never read again`, async () => {
      const { at, harness } = await withState(descriptor, getter);
      for (let key = 0; key < 100; key++) at(0, fill, key);
      expect(harness.numKeys()).to.equal(100);
      harness.setProcessingTime(12_000);
      expect(harness.numKeys()).to.equal(0);
    });
  }
});
