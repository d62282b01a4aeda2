import { Readable } from "node:stream";
import { setTimeout as sleep } from "node:timers/promises";
import { expect } from "chai";
import {
  CEP,
  IntCounter,
  Pattern,
  RichMapFunction,
  RichParallelSourceFunction,
  RichSinkFunction,
  Types,
  ValueStateDescriptor,
} from "flink-ts";
import { rejection } from "../support/rejection.js";
import { eventually } from "../support/running.js";
import { collect, environment, sorted, warningsOf } from "../support/streams.js";

class WhereAmI extends RichMapFunction {
  map(value) {
    return [value, this.getRuntimeContext().getIndexOfThisSubtask()];
  }
}

describe("DataStream", () => {
  it("puts keys on the subtasks that Flink chooses", async () => {
    const placed = environment(8)
      .fromData("hello", "world", "flink")
      .keyBy((word) => word)
      .map(new WhereAmI());
    expect(await collect(placed)).to.have.deep.members([
      ["hello", 2],
      ["world", 4],
      ["flink", 6],
    ]);
  });

  it("emits every update when streaming, and one per key in BATCH", async () => {
    const totals = (mode) => environment().setRuntimeMode(mode).fromData(["a", 1], ["b", 5], ["a", 2]).keyBy(0).sum(1);
    expect(await collect(totals("STREAMING"))).to.deep.equal([
      ["a", 1],
      ["b", 5],
      ["a", 3],
    ]);
    expect(await collect(totals("BATCH"))).to.deep.equal([
      ["a", 3],
      ["b", 5],
    ]);
    expect(await collect(totals("AUTOMATIC"))).to.deep.equal([
      ["a", 3],
      ["b", 5],
    ]);
  });

  it("keeps the first record's other fields in min and max, and whole records in minBy and maxBy", async () => {
    const last = async (aggregate) => {
      const bids = environment().fromData(["k", "ann", 5], ["k", "bob", 9], ["k", "cy", 9], ["k", "dee", 1]).keyBy(0);
      return (await collect(aggregate(bids))).at(-1);
    };
    expect(await last((bids) => bids.min(2))).to.deep.equal(["k", "ann", 1]);
    expect(await last((bids) => bids.max(2))).to.deep.equal(["k", "ann", 9]);
    expect(await last((bids) => bids.minBy(2))).to.deep.equal(["k", "dee", 1]);
    expect(await last((bids) => bids.maxBy(2))).to.deep.equal(["k", "bob", 9]);
    expect(await last((bids) => bids.maxBy(2, false))).to.deep.equal(["k", "cy", 9]);
  });

  it("does not let a later map change a total", async () => {
    const totals = environment().fromData(["a", 1], ["a", 1], ["a", 1]).keyBy(0).sum(1);
    const changed = totals.map((total) => (total[1] *= 100));
    expect(await collect(changed)).to.deep.equal([100, 200, 300]);
  });

  it("selects a record once, however many of its names match", async () => {
    const named = environment()
      .fromSequence(1, 6)
      .split((n) => [n % 2 ? "odd" : "even", ...(n > 3 ? ["large"] : [])]);
    expect(await collect(named.select("even", "large"))).to.deep.equal([2, 4, 5, 6]);
  });

  it("ignores what a function with a collector returns", async () => {
    const words = environment()
      .fromData("a b")
      .flatMap((line, out) => line.split(" ").map((word) => out.collect(word)));
    expect(await collect(words)).to.deep.equal(["a", "b"]);
  });

  it("copies across an exchange even when objects are reused", async () => {
    const reused = ["k", 0];
    const pairs = environment(1, { "pipeline.object-reuse": true })
      .fromSequence(1, 3)
      .map((n) => Object.assign(reused, { 1: n }));
    const windows = pairs
      .keyBy(0)
      .countWindow(3)
      .apply((_key, _window, all, out) => out.collect(all.map(([, n]) => n)));
    expect(await collect(windows)).to.deep.equal([[1, 2, 3]]);
  });

  it("fails when a later task does, even if an earlier function catches everything", async () => {
    const forgiving = environment()
      .fromSequence(1, 100)
      .flatMap((n, out) => {
        try {
          out.collect(n);
        } catch {}
      });
    const strict = forgiving.keyBy((n) => n).map((n) => (n === 50 ? n.no.such : n));
    expect((await rejection(collect(strict))).details).to.include({ operator: "Map", record: "50" });
  });

  it("projects tuples", async () => {
    expect(await collect(environment().fromData(["a", 1, true]).project(2, 0))).to.deep.equal([[true, "a"]]);
  });

  it("rescales to and from neighbours only", async () => {
    const env = environment(4);
    const down = env.fromSequence(0, 3).rescale().map(new WhereAmI()).setParallelism(2);
    expect(await collect(down)).to.have.deep.members([
      [0, 0],
      [1, 0],
      [2, 1],
      [3, 1],
    ]);
    const up = env.fromSequence(0, 3).setParallelism(2).rescale().map(new WhereAmI());
    expect(await collect(up)).to.have.deep.members([
      [0, 0],
      [1, 1],
      [2, 2],
      [3, 3],
    ]);
  });

  it("feeds records back until the loop has been quiet for its wait", async () => {
    const loop = environment(2)
      .fromData(3, 10)
      .rebalance()
      .map((n) => [n, n])
      .iterate(300);
    const step = loop.map(([start, left]) => [start, left - 1]);
    loop.closeWith(step.filter(([, left]) => left > 0));
    expect(await collect(step.filter(([, left]) => left === 0))).to.have.deep.members([
      [3, 0],
      [10, 0],
    ]);
  });

  describe("refuses, naming the cause,", () => {
    const cases = {
      "a promise from map": [(env) => env.fromData(1).map(async (n) => n), /map\(\) returned a promise/, /mapAsync/],
      "a promise from filter": [
        (env) => env.fromData(1).filter(async () => false),
        /filter\(\) returned a promise/,
        /mapAsync/,
      ],
      "a promise from reduce": [
        (env) =>
          env
            .fromData(1, 1)
            .keyBy((n) => n)
            .reduce(async (a) => a),
        /reduce\(\) returned/,
      ],
      "a string from flatMap": [(env) => env.fromData("ab").flatMap((word) => word), /must return an array/],
      "an undefined key": [(env) => env.fromData({}).keyBy((record) => record.id), /key must not be null/],
      "a sum of strings": [(env) => env.fromData(["a", "1"], ["a", "2"]).keyBy(0).sum(1), /needs numbers in field 1/],
      "a sum that would be rounded": [
        (env) =>
          env
            .fromData(["a", 2 ** 53 - 1], ["a", 2])
            .keyBy(0)
            .sum(1),
        /beyond 2\^53/,
      ],
      "a record that breaks its type": [
        (env) =>
          env
            .fromData(1.5)
            .map((n) => n)
            .returns(Types.INT),
        /1\.5/,
      ],
      "a partition out of range": [
        (env) =>
          env.fromData(1).partitionCustom(
            () => 7,
            (n) => n,
          ),
        /returned 7/,
      ],
      "a position out of range": [(env) => env.fromData([1]).project(3), /out of range: 3/],
    };
    for (const [name, [build, message, hint]] of Object.entries(cases)) {
      it(name, async () => {
        const error = await rejection(collect(build(environment())));
        expect(error.message).to.match(message);
        expect(error.details.operator).to.be.a("string");
        if (hint) expect(error.details.hint).to.match(hint);
      });
    }

    it("mistakes in building the job, at the call", () => {
      const env = environment();
      expect(() => env.fromElements(1).setParallelism(2)).to.throw("non parallel operator must be 1");
      expect(() =>
        env
          .fromData(1)
          .keyBy((n) => n)
          .rebalance(),
      ).to.throw("Cannot override partitioning");
      expect(() => env.fromData(1).map(WhereAmI)).to.throw("WhereAmI is a class");
      expect(() => env.fromData(1).union(environment().fromData(2))).to.throw("same environment");
      expect(() => env.fromSequence(5, 1)).to.throw("from 5 to 1");
    });
  });
});

describe("sources and sinks", () => {
  it("shares a sequence out in stretches", async () => {
    const placed = await collect(environment(3).fromSequence(1, 7).map(new WhereAmI()));
    expect(sorted(placed)).to.deep.equal(
      sorted([
        [1, 0],
        [2, 0],
        [3, 0],
        [4, 1],
        [5, 1],
        [6, 2],
        [7, 2],
      ]),
    );
  });

  it("reads generators and Node streams", async () => {
    function* reusing() {
      for (const record = { n: 0 }; record.n < 50; record.n++) yield record;
    }
    expect(
      await collect(
        environment()
          .fromIterable(reusing)
          .map(({ n }) => n),
      ),
    ).to.deep.equal([...Array(50).keys()]);
    expect(await collect(environment().fromIterable(() => Readable.from(["a", "b"])))).to.deep.equal(["a", "b"]);
  });

  it("fails with the error of an async iterable", async () => {
    async function* broken() {
      yield 1;
      throw new Error("the line is down");
    }
    expect((await rejection(collect(environment().fromIterable(broken)))).message).to.include("the line is down");
  });

  it("runs a parallel source function in every subtask", async () => {
    class Indexes extends RichParallelSourceFunction {
      run(context) {
        void context.collect(this.getRuntimeContext().getIndexOfThisSubtask());
      }
    }
    expect(await collect(environment(3).addSource(new Indexes()))).to.have.members([0, 1, 2]);
  });

  it("calls an async sink one record at a time, each with its own key's state", async () => {
    const seen = [];
    class SlowSink extends RichSinkFunction {
      open() {
        this.count = this.getRuntimeContext().getState(new ValueStateDescriptor("count"));
      }
      async invoke(key) {
        const before = this.count.value() ?? 0;
        await sleep(1);
        this.count.update(before + 1);
        seen.push(`${key}${this.count.value()}`);
      }
    }
    const env = environment();
    env
      .fromData(..."abababbb")
      .keyBy((key) => key)
      .addSink(new SlowSink());
    await env.execute();
    expect(seen.join(" ")).to.equal("a1 b1 a2 b2 a3 b3 b4 b5");
  });

  it("stops reading while a sink is stuck", async () => {
    let [read, written] = [0, 0];
    const env = environment(2);
    env
      .fromSequence(1, Infinity)
      .map(() => ++read)
      .keyBy((n) => n)
      .addSink(() => (++written > 100 ? new Promise(() => {}) : undefined));
    const job = await env.executeAsync();
    await eventually(async () => {
      const before = read;
      await sleep(50);
      return written > 100 && read === before;
    });
    await job.cancel();
    expect(read).to.be.below(200_000);
  });
});

describe("running jobs", () => {
  it("opens and closes a chain from its end, and closes all even after a failure", async () => {
    const calls = [];
    class Step extends RichMapFunction {
      constructor(label) {
        super();
        this.label = label;
      }
      async open() {
        await sleep(1);
        calls.push(`open ${this.label}`);
      }
      map() {
        throw new RangeError("no good");
      }
      close() {
        calls.push(`close ${this.label}`);
        throw new Error("close fails too");
      }
    }
    const error = await rejection(
      collect(environment().fromData("x").map(new Step("a")).name("First").map(new Step("b"))),
    );
    expect(calls).to.deep.equal(["open b", "open a", "close b", "close a"]);
    expect(error.message).to.equal("RangeError: no good");
    expect(error.details).to.include({ operator: "First", subtask: "1/1" });
    expect(error.cause).to.be.instanceOf(RangeError);
  });

  it("closes each function of an operator, also if one of them fails to close", async () => {
    const closed = [];
    const closing = (label, methods) => ({
      ...methods,
      close() {
        closed.push(label);
        throw new Error(`${label} cannot close`);
      },
    });
    const pattern = Pattern.begin("a").where(closing("condition", { filter: () => true }));
    const matches = CEP.pattern(environment().fromData(1), pattern).inProcessingTime();
    const error = await rejection(collect(matches.select(closing("select", { select: () => 1 }))));
    expect(error.message).to.include("condition cannot close");
    expect(closed).to.deep.equal(["condition", "select"]);
  });

  it("merges accumulators, and suggests the nearest name", async () => {
    class Counting extends RichSinkFunction {
      records = new IntCounter();
      open() {
        this.getRuntimeContext().addAccumulator("records", this.records);
      }
      invoke() {
        this.records.add(1);
      }
    }
    const env = environment(3);
    env.fromSequence(1, 100).addSink(new Counting());
    const result = await env.execute();
    expect(result.getAccumulatorResult("records")).to.equal(100);
    expect(() => result.getAccumulatorResult("record"))
      .to.throw()
      .with.nested.property("details.hint", "Did you mean 'records'?");
  });

  it("cancels an endless job when enough has been collected, or when asked", async () => {
    expect(await environment().fromSequence(1, Infinity).executeAndCollect(3)).to.deep.equal([1, 2, 3]);
    const env = environment();
    env.fromSequence(1, Infinity).addSink(() => {});
    const job = await env.executeAsync();
    await job.cancel();
    expect(await job.getJobStatus()).to.equal("CANCELED");
    expect((await rejection(job.getJobExecutionResult())).message).to.equal("Job was cancelled.");
  });

  it("runs only what was added since the last job, and warns of a job without a sink", async () => {
    const env = environment();
    const numbers = env.fromData(1, 2);
    expect(await collect(numbers.map((n) => -n))).to.deep.equal([-1, -2]);
    expect((await rejection(env.execute())).message).to.include("No operators defined");
    numbers.map((n) => n);
    expect(await warningsOf(() => env.execute()))
      .to.have.lengthOf(1)
      .and.satisfy(([text]) => text.includes("no sink"));
  });
});
