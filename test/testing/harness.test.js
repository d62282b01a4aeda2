import { expect } from "chai";
import { RichMapFunction } from "flink-ts";
import { TestHarness } from "flink-ts/testing";
import { rejection } from "../support/rejection.js";

describe("the test harness", () => {
  it("runs a function's life cycle on the instance that it was given", async () => {
    class Logging extends RichMapFunction {
      log = [];
      open = async () => void this.log.push("open");
      map = (value) => this.log.push(value);
      close = () => void this.log.push("close");
    }
    const fn = new Logging();
    const harness = await TestHarness.of((input) => input.map(fn));
    harness.processElement("record");
    await harness.close();
    await harness.close();
    expect(fn.log).to.deep.equal(["open", "record", "close"]);
    expect(() => harness.processElement("more")).to.throw(/has closed/);
  });

  it("keeps each output as it was, and leaves the test's records alone", async () => {
    const harness = await TestHarness.of((input) =>
      input
        .map((pair) => Object.assign(pair, { 0: "k" }))
        .keyBy(0)
        .sum(1),
    );
    const record = ["x", 1];
    harness.processElement(record);
    harness.processElement(record);
    expect([record, ...harness.extractOutputValues()]).to.deep.equal([
      ["x", 1],
      ["k", 1],
      ["k", 2],
    ]);
  });

  it("stays failed after a failure", async () => {
    const harness = await TestHarness.of((input) => input.map((text) => JSON.parse(text)));
    expect(() => harness.processElement("{")).to.throw(/SyntaxError/);
    expect((await rejection(harness.endInput())).message).to.match(/SyntaxError/);
  });

  it("refuses a clock that goes back, and sources of its own", async () => {
    const harness = await TestHarness.of((input) => input);
    harness.setProcessingTime(10);
    expect(() => harness.setProcessingTime(9)).to.throw(/cannot go to 9/);
    const withSource = TestHarness.of((input) => input.union(input.getExecutionEnvironment().fromData(1)));
    expect((await rejection(withSource)).details.hint).to.include("ofTwo");
  });
});
