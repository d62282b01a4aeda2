import { readdirSync } from "node:fs";
import { expect } from "chai";
import { Configuration, ExecutionEnvironment, LongSumAggregator, RichMapFunction } from "flink-ts";
import { scratch } from "../../support/cli.js";
import { rejection } from "../../support/rejection.js";

class Counting extends RichMapFunction {
  constructor(name) {
    super();
    this.name = name;
  }

  map(value) {
    this.getRuntimeContext().getIntCounter(this.name).add(1);
    return value;
  }
}

describe("DataSet iterations", () => {
  const folder = scratch();
  let env;
  beforeEach(
    () => (env = ExecutionEnvironment.createLocalEnvironment(2, Configuration.fromMap({ "io.tmp.dirs": folder }))),
  );
  afterEach(() => expect(readdirSync(folder)).to.deep.equal([]));

  it("run every step outside the loop once, and merge accumulators", async () => {
    const source = env.fromElements(1, 2, 3).map(new Counting("source"));
    const loop = source.iterate(4);
    const next = loop
      .map(new Counting("step"))
      .cross(source.sum("*"))
      .with((n, sum) => n + sum);
    expect(await loop.closeWith(next).union(source).collect()).to.have.members([25, 26, 27, 1, 2, 3]);
    expect(Object.fromEntries(env.getLastJobExecutionResult().getAllAccumulatorResults())).to.deep.equal({
      source: 3,
      step: 12,
    });
  });

  it("end when the termination set is empty, and can follow each other", async () => {
    const doubling = env.fromElements(1).iterate(1000);
    const doubled = doubling.map((n) => 2 * n);
    const adding = doubling
      .closeWith(
        doubled,
        doubled.filter((n) => n < 100),
      )
      .iterate(2);
    expect(await adding.closeWith(adding.map((n) => n + 1)).collect()).to.deep.equal([130]);
  });

  it("know the superstep and the last aggregate, and end on convergence", async () => {
    class Step extends RichMapFunction {
      map(trace) {
        const context = this.getIterationRuntimeContext();
        context.getIterationAggregator("sum").aggregate(context.getSuperstepNumber());
        return [...trace, context.getPreviousIterationAggregate("sum")];
      }
    }
    const loop = env.fromElements([], []).iterate(9);
    loop.registerAggregationConvergenceCriterion("sum", new LongSumAggregator(), (_, sum) => sum >= 6);
    expect((await loop.closeWith(loop.map(new Step())).collect())[0]).to.deep.equal([undefined, 2, 4]);
  });

  it("replace and add a solution set's records by key", async () => {
    const iteration = env.fromElements([1, "old"], [9, "untouched"]).iterateDelta(env.fromElements(1), 100, 0);
    const delta = iteration
      .getWorkset()
      .coGroup(iteration.getSolutionSet())
      .where("*")
      .equalTo(0)
      .with((keys, known) => [[[...keys][0], `had ${[...known].length}`]]);
    const result = iteration.closeWith(
      delta,
      iteration
        .getWorkset()
        .map((n) => n + 1)
        .filter((n) => n < 3),
    );
    expect(await result.collect()).to.have.deep.members([
      [1, "had 1"],
      [2, "had 0"],
      [9, "untouched"],
    ]);
  });

  it("appear in the plan as one superstep", () => {
    const loop = env.fromElements(1).iterate(3);
    loop.closeWith(loop.map((n) => n).name("step")).print("out");
    expect(JSON.parse(env.getExecutionPlan()).nodes.map((node) => node.type)).to.include("step");
  });

  it("explain mistakes, and clean up after a failing superstep", async () => {
    const failure = async (dataSet) => (await rejection(dataSet.collect())).message;
    const outer = env.fromElements(1).iterate(3);
    const inner = outer.map((n) => n).iterate(3);
    expect(await failure(outer.map((n) => n))).to.include("part of an iteration");
    expect(await failure(outer.closeWith(inner.closeWith(inner.map((n) => n))))).to.include("Nested iterations");
    expect(await failure(outer.closeWith(outer.map((n) => (n === 2 ? n.missing() : n + 1))))).to.include("missing");
    expect(() => outer.closeWith(env.fromElements(2))).to.throw("does not depend on its partial solution");
  });
});
