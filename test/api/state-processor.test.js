import { rmSync } from "node:fs";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { expect } from "chai";
import {
  EventTimeSessionWindows,
  KeyedProcessFunction,
  KeyedStateBootstrapFunction,
  KeyedStateReaderFunction,
  ListStateDescriptor,
  MapStateDescriptor,
  OperatorIdentifier,
  OperatorTransformation,
  SavepointReader,
  SavepointWriter,
  TumblingEventTimeWindows,
  ValueStateDescriptor,
} from "flink-ts";
import { scratch } from "../support/cli.js";
import { countingJob } from "../support/counting.js";
import { rejection } from "../support/rejection.js";
import { eventually } from "../support/running.js";
import { savepoints } from "../support/savepoints.js";
import { collect, environment, sorted, warningsOf } from "../support/streams.js";

const balance = new ValueStateDescriptor("balance");
const history = new ListStateDescriptor("history");
const byShop = new MapStateDescriptor("by shop");

class Opening extends KeyedStateBootstrapFunction {
  processElement([, amount], ctx) {
    this.getRuntimeContext().getState(balance).update(amount);
    ctx.timerService().registerEventTimeTimer(amount);
  }
}

class Accounts extends KeyedProcessFunction {
  processElement([key, amount], _ctx, out) {
    const states = this.getRuntimeContext();
    states.getState(balance).update((states.getState(balance).value() ?? 0) + amount);
    states.getListState(history).add(amount);
    states.getMapState(byShop).put(amount % 300, amount);
    out.collect([key, states.getState(balance).value()]);
  }

  onTimer(time, ctx, out) {
    out.collect([`timer ${ctx.getCurrentKey()}`, time]);
  }
}

class Balances extends KeyedStateReaderFunction {
  open() {
    this.balance = this.getRuntimeContext().getState(balance);
  }

  readKey(key, ctx, out) {
    out.collect([key, this.balance.value(), [...ctx.registeredEventTimeTimers()]]);
  }
}

async function write(build, options) {
  const [env, path] = [environment(2, options), join(scratch(), "savepoint")];
  build(env).write(path);
  await env.execute();
  return path;
}

const opening = (stream) =>
  OperatorTransformation.bootstrapWith(stream)
    .keyBy(([key]) => key)
    .transform(new Opening());
const twoAccounts = (options) =>
  write(
    (env) =>
      SavepointWriter.newSavepoint(env, 16).withOperator(
        OperatorIdentifier.forUid("accounts"),
        opening(env.fromData(["a", 10], ["b", 20])),
      ),
    options,
  );
const read = async (path, how) =>
  sorted(await collect(how(SavepointReader.read(environment(3), path)))).map((text) => JSON.parse(text));
const restoring = (path) => environment(3, { "execution.state-recovery.path": path });

describe("the State Processor API", () => {
  for (const mode of ["STREAMING", "BATCH"]) {
    it(`bootstraps keyed state and timers in ${mode}, which a job restores`, async () => {
      const path = await twoAccounts({ "execution.runtime-mode": mode });
      const job = restoring(path).fromData(["a", 1], ["c", 2]).keyBy(0).process(new Accounts()).uid("accounts");
      expect(await collect(job)).to.have.deep.members([
        ["a", 11],
        ["c", 2],
        ["timer a", 10],
        ["timer b", 20],
      ]);
    });
  }

  let running;
  afterEach(() => running?.cancel());

  for (const backend of ["hashmap", "lmdb"]) {
    it(`reads and copies an incremental checkpoint of ${backend}`, async () => {
      const folder = scratch();
      const env = environment(2, {
        "state.backend.type": backend,
        "execution.checkpointing.dir": folder,
        "execution.checkpointing.interval": "1h",
      });
      let [allowed, seen] = [1000, 0];
      const [isAllowed, count] = [(n) => n < allowed, () => ++seen];
      env
        .fromIterable(async function* (emitted) {
          for (let n = emitted; allowed > 0;)
            if (isAllowed(n)) yield ["big", n++];
            else await sleep(2);
        })
        .keyBy(0)
        .process(new Accounts())
        .uid("accounts")
        .addSink(count);
      const job = (running = await env.executeAsync());
      let id;
      for (allowed of [1000, 1001, 1002]) {
        await eventually(() => seen === allowed);
        id = await job.triggerCheckpoint();
      }
      const checkpoint = join(folder, job.getJobID(), `chk-${id}`);
      class Whole extends KeyedStateReaderFunction {
        readKey(_key, _ctx, out) {
          const states = this.getRuntimeContext();
          out.collect([
            [...states.getListState(history).get()],
            states.getMapState(byShop).get(101),
            [...states.getMapState(byShop).keys()].length,
          ]);
        }
      }
      const expected = [[Array.from({ length: 1002 }, (_, n) => n), 1001, 300]];
      expect(await read(checkpoint, (saved) => saved.readKeyedState("accounts", new Whole()))).to.eql(expected);
      const copy = await write((other) => SavepointWriter.fromExistingSavepoint(other, checkpoint));
      allowed = 0;
      await job.getJobExecutionResult();
      expect(await read(copy, (saved) => saved.readKeyedState("accounts", new Whole()))).to.eql(expected);
    });
  }

  it("changes one operator's state, renames it, and keeps the rest", async () => {
    const job = countingJob();
    const old = await (await job.startUpTo(10)).stopWithSavepoint(false, scratch());
    const added = await write((env) =>
      SavepointWriter.fromExistingSavepoint(env, old).withOperator("accounts", opening(env.fromData(["a", 10]))),
    );
    const changed = await write((env) => {
      const doubled = SavepointReader.read(env, added)
        .readKeyedState("accounts", new Balances())
        .map(([key, n]) => [key, 2 * n]);
      return SavepointWriter.fromExistingSavepoint(env, added)
        .removeOperator("accounts")
        .withOperator("accounts", opening(doubled))
        .changeOperatorIdentifier("accounts", "ledger");
    });
    for (const path of [old, added]) rmSync(path, { recursive: true });
    expect(await read(changed, (saved) => saved.readKeyedState("ledger", new Balances()))).to.eql([["a", 20, [20]]]);
    const without = await write((env) => SavepointWriter.fromExistingSavepoint(env, changed).removeOperator("ledger"));
    await job.finish({ "execution.state-recovery.path": without });
    expect(sorted(job.output)).to.eql(job.expected);
  });

  it("writes and reads list, union and broadcast state", async () => {
    const rules = new MapStateDescriptor("rules");
    const lists = {
      initializeState(context) {
        const store = context.getOperatorStateStore();
        this.states = [store.getListState(history), store.getUnionListState(new ListStateDescriptor("all"))];
      },
      processElement(n) {
        this.states.forEach((state, index) => state.add(n + 10 * index));
      },
    };
    const path = await write((env) => {
      const from = OperatorTransformation.bootstrapWith(env.fromData(1, 2, 3));
      return SavepointWriter.newSavepoint(env)
        .withOperator("lists", from.transform(lists))
        .withOperator(
          "rules",
          from.transform((n, ctx) => ctx.getBroadcastState(rules).put(n, n * n)),
        );
    });
    expect(await read(path, (saved) => saved.readListState("lists", "history"))).to.eql([1, 2, 3]);
    expect(await read(path, (saved) => saved.readUnionState("lists", "all"))).to.eql([11, 12, 13]);
    expect(await read(path, (saved) => saved.readBroadcastState("rules", "rules"))).to.eql([
      [1, 1],
      [2, 4],
      [3, 9],
    ]);
    expect((await warningsOf(() => read(path, (saved) => saved.readListState("lists", "all")))).join()).to.include(
      'no list state "all"',
    );
  });

  describe("windows", () => {
    const add = (a, b) => [a[0], a[1] + b[1]];
    const mean = {
      createAccumulator: () => [0, 0],
      add: ([, n], [sum, count]) => [sum + n, count + 1],
      getResult: ([sum, count]) => sum / count,
    };
    const [tumbling, sessions] = [TumblingEventTimeWindows.of(10), EventTimeSessionWindows.withGap(5)];
    const describeWindow = (key, ctx, elements, out) =>
      out.collect(`${key} ${ctx.window().getStart()} ${elements.join("|")} at ${[...ctx.registeredEventTimeTimers()]}`);
    let path;
    before(async () => {
      path = await write((env) => {
        const keyed = OperatorTransformation.bootstrapWith(env.fromData(["a", 1], ["a", 3], ["a", 12], ["b", 4]))
          .assignTimestamps(([, time]) => time)
          .keyBy(([key]) => key);
        return SavepointWriter.newSavepoint(env)
          .withOperator("sums", keyed.window(tumbling).reduce(add))
          .withOperator("means", keyed.window(tumbling).aggregate(mean))
          .withOperator("visits", keyed.window(sessions).process());
      });
    });

    it("are read with their bounds and timers", async () => {
      expect(await read(path, (saved) => saved.window(tumbling).reduce("sums", add))).to.have.deep.members([
        ["a", 4],
        ["a", 12],
        ["b", 4],
      ]);
      expect(await read(path, (saved) => saved.window(tumbling).aggregate("means", mean, describeWindow))).to.eql([
        "a 0 2 at 9",
        "a 10 12 at 19",
        "b 0 4 at 9",
      ]);
      expect(await read(path, (saved) => saved.window(sessions).process("visits", describeWindow))).to.eql([
        "a 1 a,1|a,3 at 7",
        "a 12 a,12 at 16",
        "b 4 b,4 at 8",
      ]);
      expect((await rejection(read(path, (saved) => saved.window(tumbling).reduce("means", add)))).message).to.include(
        "saved by aggregate()",
      );
    });

    it("fire in the job that restores them", async () => {
      const env = restoring(path).configure(
        environment(3, { "execution.state-recovery.ignore-unclaimed-state": "true" }).getConfiguration(),
      );
      const keyed = env.fromCollection([]).keyBy(0);
      const visits = keyed
        .window(sessions)
        .process((key, _ctx, all, out) => out.collect([key, `${[...all].length} visits`]))
        .uid("visits");
      let results;
      await warningsOf(async () => (results = await collect(keyed.window(tumbling).sum(1).uid("sums").union(visits))));
      expect(results).to.have.deep.members([
        ["a", 4],
        ["a", 12],
        ["b", 4],
        ["a", "2 visits"],
        ["a", "1 visits"],
        ["b", "1 visits"],
      ]);
    });
  });

  it("says what is wrong", async () => {
    const path = await twoAccounts();
    const refusal = async (edit, options) =>
      (await rejection(write((env) => edit(SavepointWriter.fromExistingSavepoint(env, path), env), options))).message;
    expect(await refusal((writer) => writer.removeOperator("acounts"))).to.include(
      'no operator with the uid "acounts"',
    );
    expect(await refusal((writer, env) => writer.withOperator("accounts", opening(env.fromData(["a", 1]))))).to.include(
      "already",
    );
    expect(await refusal((writer) => writer, { "execution.checkpointing.interval": "1s" })).to.include(
      "cannot be checkpointed",
    );
    expect((await rejection(read(path, (saved) => saved.readKeyedState("other", new Balances())))).message).to.include(
      'no operator with the uid "other"',
    );
    const env = environment(1);
    expect(() => SavepointWriter.newSavepoint(env).write("")).to.throw("Expected the path of a savepoint");
    expect(() => SavepointReader.read(env, undefined)).to.throw("Expected the path of a savepoint");
    expect(
      (await rejection(read(join(savepoints, "increments"), (saved) => saved.readListState("a", "b")))).message,
    ).to.include("is not a checkpoint or savepoint");
    SavepointWriter.newSavepoint(env).write(path);
    expect((await rejection(env.execute())).message).to.include("There is a savepoint in");
  });
});
