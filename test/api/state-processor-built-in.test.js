import { join } from "node:path";
import { expect } from "chai";
import {
  Configuration,
  KeyedStateBootstrapFunction,
  KeyedStateReaderFunction,
  ListStateDescriptor,
  OperatorTransformation,
  SavepointReader,
  SavepointWriter,
  TumblingEventTimeWindows,
  Types,
  ValueStateDescriptor,
} from "flink-ts";
import { Snapshot } from "#src/engine/checkpoint/snapshot.js";
import { start } from "../fixtures/savepoints/kinds/job.js";
import { scratch } from "../support/cli.js";
import { rejection } from "../support/rejection.js";
import { linesOf, savepoints, settle } from "../support/savepoints.js";
import { collect, environment, warningsOf } from "../support/streams.js";

const result = new ValueStateDescriptor("_op_state");

class Read extends KeyedStateReaderFunction {
  constructor(descriptor = result) {
    super();
    this.descriptor = descriptor;
  }

  readKey(key, _ctx, out) {
    out.collect([key, this.getRuntimeContext().getState(this.descriptor).value()]);
  }
}

class Write extends KeyedStateBootstrapFunction {
  constructor(descriptor = result) {
    super();
    this.descriptor = descriptor;
  }

  processElement([, value]) {
    this.getRuntimeContext().get(this.descriptor).update(value);
  }
}

const results = (pairs, descriptor) =>
  OperatorTransformation.bootstrapWith(pairs)
    .keyBy(([key]) => key)
    .transform(new Write(descriptor));
const read = (path, how) => collect(how(SavepointReader.read(environment(2), path)));

async function write(build) {
  const [env, path] = [environment(2), join(scratch(), "savepoint")];
  build(env).write(path);
  await env.execute();
  return path;
}

/** The id of the first operator that has a state of this name. */
async function holderOf(path, state) {
  const snapshot = await Snapshot.open(path, new Configuration());
  for (const { id } of snapshot.metadata.operators) {
    if ((await snapshot.lists(id)).some(({ name }) => name === state)) return id;
    for await (const name of snapshot.columnNames(id)) if (name === state) return id;
  }
  throw new Error(`No operator has "${state}".`);
}

describe("the State Processor API, on the state of built-in operators", () => {
  for (const version of ["version-1", "version-1-pairs", "version-2"]) {
    it(`reads the results of a rolling sum from ${version}`, async () => {
      const path = join(savepoints, version);
      const id = await holderOf(path, "result");
      expect(await read(path, (saved) => saved.readKeyedState(id, new Read()))).to.have.deep.members([
        ["k0", ["k0", 63]],
        ["k1", ["k1", 70]],
        ["k2", ["k2", 57]],
      ]);
    });
  }

  for (const backend of ["hashmap", "lmdb"]) {
    it(`writes results that sum and reduce go on from, on ${backend}`, async () => {
      const typed = new ValueStateDescriptor("_op_state", Types.POJO({ user: Types.STRING, n: Types.INT }));
      const path = await write((env) =>
        SavepointWriter.newSavepoint(env)
          .withOperator("pairs", results(env.fromData(["a", ["a", 10]])))
          .withOperator("objects", results(env.fromData(["a", { user: "a", n: 20 }]), typed))
          .withOperator("texts", results(env.fromData([1, "x"]))),
      );
      const env = environment(3, { "execution.state-recovery.path": path, "state.backend.type": backend });
      const users = env.fromData("a", "b", "a");
      const wider = Types.POJO({ user: Types.STRING, n: Types.LONG, flagged: Types.BOOLEAN });
      const pairs = users.map((user) => [user, 1]).keyBy(0);
      const objects = users.map((user) => ({ user, n: 1, flagged: true })).returns(wider);
      const texts = env.fromData("y").keyBy((text) => text.length);
      const all = pairs
        .sum(1)
        .uid("pairs")
        .union(objects.keyBy("user").sum("n").uid("objects"), texts.reduce((a, b) => a + b).uid("texts"));
      expect(await collect(all)).to.have.deep.members([
        ["a", 11],
        ["a", 12],
        ["b", 1],
        { user: "a", n: 21, flagged: false },
        { user: "a", n: 22, flagged: false },
        { user: "b", n: 1, flagged: true },
        "xy",
      ]);
    });
  }

  it("refuses a rolling result that is not a plain value state", async () => {
    const list = new ListStateDescriptor("_op_state");
    const writing = write((env) =>
      SavepointWriter.newSavepoint(env).withOperator("sum", results(env.fromData(["a", [1]]), list)),
    );
    expect((await rejection(writing)).message).to.include("is a value state without a time to live");
  });

  const [base, kinds] = [join(savepoints, "version-2"), join(savepoints, "kinds/version-2-lmdb")];
  for (const [owner, path, state] of [
    ["a join", base, "left"],
    ["a source", base, "readers"],
    ["a sink", base, "committables"],
    ["a SQL query", base, "accumulator"],
    ["a pattern", join(kinds, "savepoint"), "cep:progress"],
  ]) {
    it(`refuses to read or replace the state of ${owner}`, async () => {
      const id = await holderOf(path, state);
      for (const how of [
        (saved) => saved.readKeyedState(id, new Read()),
        (saved) => saved.readListState(id, state),
        (saved) => saved.window(TumblingEventTimeWindows.of(10)).process(id, () => {}),
      ]) {
        expect((await rejection(read(path, how))).message).to.include(`(${id}) is that of ${owner}, which`);
      }
      const replacing = write((env) =>
        SavepointWriter.fromExistingSavepoint(env, path)
          .removeOperator(id)
          .withOperator(id, results(env.fromData(["a", 1]))),
      );
      expect((await rejection(replacing)).message).to.include(`${owner}, which the State Processor API cannot write`);
    });
  }

  it("carries all such state over when a rolling result is written back", async () => {
    const path = join(kinds, "savepoint");
    const id = await holderOf(path, "result");
    const copy = await write((env) =>
      SavepointWriter.fromExistingSavepoint(env, path)
        .removeOperator(id)
        .withOperator(id, results(SavepointReader.read(env, path).readKeyedState(id, new Read()))),
    );
    const lines = linesOf(join(kinds, "before.txt"));
    await (
      await start({ parallelism: 1, options: { "execution.state-recovery.path": copy }, lines })
    ).getJobExecutionResult();
    expect(settle(lines)).to.deep.equal(linesOf(join(kinds, "expected.txt")));
  });

  it("does not pass off another kind or name of state as empty", async () => {
    const [sum, windows] = [await holderOf(base, "result"), await holderOf(base, "windows")];
    const asWindows = read(base, (saved) => saved.window(TumblingEventTimeWindows.of(10)).process(sum, () => {}));
    expect((await rejection(asWindows)).message).to.include("has saved keyed state, and no windows");
    const asKeys = read(base, (saved) => saved.readKeyedState(windows, new Read()));
    expect((await rejection(asKeys)).message).to.include("has saved windows, and no keyed state");
    const misnamed = () => read(base, (saved) => saved.readKeyedState(sum, new Read(new ValueStateDescriptor("sum"))));
    expect((await warningsOf(misnamed)).join()).to.include('no state "sum". They do have "_op_state"');
  });
});
