import { expect } from "chai";
import { AggregatingStateDescriptor, ReducingStateDescriptor, RichMapFunction } from "flink-ts";
import { TestHarness } from "flink-ts/testing";

/** What the state of one key holds after each of the values was added. */
async function fold(getter, descriptor, values) {
  class Fold extends RichMapFunction {
    map(value) {
      const state = this.getRuntimeContext()[getter](descriptor);
      state.add(value);
      return [state.get()];
    }
  }
  const harness = await TestHarness.of((input) => input.keyBy(() => "k").map(new Fold()));
  try {
    for (const value of values) harness.processElement(value);
  } catch (error) {
    return error.message;
  }
  return harness.takeOutputValues().flat();
}

const reduced = (reduce) => fold("getReducingState", new ReducingStateDescriptor("total", reduce), [1, -1, 5]);
const aggregated = (add) => {
  const fn = { createAccumulator: () => [], add, getResult: (seen) => seen.join() };
  return fold("getAggregatingState", new AggregatingStateDescriptor("seen", fn), [1, 2]);
};

describe("reducing and aggregating state", () => {
  it("fold what is added", async () => {
    expect(await reduced((a, b) => a + b)).to.deep.equal([1, 0, 5]);
    expect(await aggregated((value, seen) => [...seen, value])).to.deep.equal(["1", "1,2"]);
  });

  it("refuse a function that returns nothing", async () => {
    expect(await reduced(() => {})).to.include('reduce() of the state "total" returned nothing.');
    expect(await aggregated((value, seen) => void seen.push(value))).to.include(
      'add() of the state "seen" returned nothing.',
    );
  });

  it("refuse a function that returns a promise", async () => {
    expect(await reduced(async (a, b) => a + b)).to.include("reduce() returned a promise");
    expect(await aggregated(async (value, seen) => [...seen, value])).to.include("add() returned a promise");
  });
});
