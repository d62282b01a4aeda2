import { deepStrictEqual } from "node:assert";
import { readdirSync } from "node:fs";
import { expect } from "chai";
import { execa } from "execa";
import fc from "fast-check";
import { Configuration, ExecutionEnvironment, Order, StreamExecutionEnvironment, WatermarkStrategy } from "flink-ts";
import { cliPath, flink, scratch } from "../../support/cli.js";
import { rejection } from "../../support/rejection.js";
import { eventually } from "../../support/running.js";

const folder = scratch();
const settings = (memory) =>
  Configuration.fromMap({ "taskmanager.memory.managed.size": memory, "io.tmp.dirs": folder });
const filesIn = (path) => readdirSync(path, { recursive: true }).filter((name) => name.includes("spill-"));
const inOrder = (records) => records.map((record) => JSON.stringify(record)).sort();

/** `[key, position, filler]`, with two thirds of the records under key 0. */
const records = fc
  .sample(fc.oneof(fc.constant(0), fc.constant(0), fc.nat(900)), { seed: 4, numRuns: 3000 })
  .map((key, position) => [key, position, "x".repeat(position % 50)]);
const partners = [0, 0, 5, 901, ...Array.from({ length: 400 }, (_, n) => 2 * n + 1)].map((key, position) => [
  key,
  position,
]);
const groups = new Map(records.map(([key]) => [key, []]));
for (const record of records) groups.get(record[0]).push(record);
const perGroup = (result) =>
  Array.from(groups, ([key, group]) =>
    result(
      key,
      group,
      group.map(([, position]) => position),
    ),
  );
const total = (numbers) => numbers.reduce((sum, n) => sum + n, 0);
const matches = (key) => partners.filter((partner) => partner[0] === key);

const DATA_SET_JOBS = {
  sum: [(data) => data.groupBy(0).sum(1).project(0, 1), perGroup((key, _, positions) => [key, total(positions)])],
  distinct: [(data) => data.distinct(0).project(0), perGroup((key) => [key])],
  "sorted groups": [
    (data) =>
      data
        .groupBy(0)
        .sortGroup(1, Order.DESCENDING)
        .reduceGroup((group) => [Array.from(group, ([, n]) => n)]),
    perGroup((_key, _, positions) => positions.toReversed()),
  ],
  "a group function that emits everything": [
    (data) =>
      data.groupBy(0).reduceGroup((group, out) => {
        for (const record of group) for (const n of [1, 2]) out.collect([record[1], n]);
      }),
    records.flatMap(([, position]) => [
      [position, 1],
      [position, 2],
    ]),
  ],
  "full outer join": [
    (data, other) =>
      data
        .fullOuterJoin(other)
        .where(0)
        .equalTo(0)
        .with((a, b) => [a?.[1], b?.[1]]),
    [
      ...records.flatMap(([key, n]) =>
        matches(key).length > 0 ? matches(key).map((partner) => [n, partner[1]]) : [[n, null]],
      ),
      ...partners.filter(([key]) => !groups.has(key)).map(([, n]) => [null, n]),
    ],
  ],
  coGroup: [
    (data, other) =>
      data
        .coGroup(other)
        .where(0)
        .equalTo(0)
        .with((a, b) => [[[...b].length, [...a].length]])
        .filter(([, n]) => n > 0),
    perGroup((key, group) => [matches(key).length, group.length]),
  ],
};

describe("spilling", () => {
  for (const [name, [job, expected]] of Object.entries(DATA_SET_JOBS)) {
    it(`changes nothing in ${name}`, async () => {
      for (const memory of ["1kb", "64mb"]) {
        const env = ExecutionEnvironment.createLocalEnvironment(2, settings(memory));
        deepStrictEqual(
          inOrder(await job(env.fromCollection(records), env.fromCollection(partners)).collect()),
          inOrder(expected),
        );
        expect(readdirSync(folder)).to.deep.equal([]);
      }
    });
  }

  async function inBatch(memory, job) {
    const env = StreamExecutionEnvironment.createLocalEnvironment(2, settings(memory)).setRuntimeMode("BATCH");
    return inOrder(await job(env.fromCollection(records)).executeAndCollect(1e6));
  }

  it("keeps the order of a BATCH reduce: by arrival, or by timestamp", async () => {
    const fold = (a, b) => [a[0], (a[1] * 3 + b[1]) % 10007];
    const backwards = WatermarkStrategy.noWatermarks().withTimestampAssigner(([, position]) => -position);
    const reduced = (stream) =>
      stream
        .keyBy(0)
        .reduce(fold)
        .map(([key, n]) => [key, n]);
    for (const memory of ["1kb", "64mb"]) {
      deepStrictEqual(await inBatch(memory, reduced), inOrder(perGroup((_, group) => group.reduce(fold).slice(0, 2))));
      deepStrictEqual(
        await inBatch(memory, (stream) => reduced(stream.assignTimestampsAndWatermarks(backwards))),
        inOrder(perGroup((_, group) => group.reduceRight(fold).slice(0, 2))),
      );
    }
  });

  it("keeps a BATCH sum under its key when the sum changes the key's field", async () => {
    const sums = await inBatch("1kb", (stream) =>
      stream
        .keyBy(([, position]) => position % 2)
        .sum(1)
        .map(([, sum]) => sum),
    );
    expect(sums).to.deep.equal(["2248500", "2250000"]);
  });

  it("uses io.tmp.dirs, and cleans up after a failure", async () => {
    const env = ExecutionEnvironment.createLocalEnvironment(1, settings("1kb"));
    const failing = env
      .fromCollection(records)
      .groupBy(0)
      .reduceGroup(() => {
        throw new Error(`${filesIn(folder).length} spill file`);
      });
    expect((await rejection(failing.collect())).message).to.include("1 spill file");
    expect(readdirSync(folder)).to.deep.equal([]);
  });

  const ENDLESS_SORT = `import { ExecutionEnvironment } from "flink-ts";
    await ExecutionEnvironment.getExecutionEnvironment().generateSequence(1, 1e15).sortPartition("*", "DESCENDING").count();`;
  const FLAGS = ["run", "-p", "1", "-Dtaskmanager.memory.managed.size=100kb", "-Dio.tmp.dirs=spills", "job.ts"];

  it("cleans up after Ctrl-C", async () => {
    const cwd = scratch({ "job.ts": ENDLESS_SORT, "spills/keep": "" });
    const running = flink(FLAGS, { cwd });
    await eventually(() => filesIn(`${cwd}/spills`).length > 0).finally(() => running.kill("SIGINT"));
    await running;
    expect(readdirSync(`${cwd}/spills`)).to.deep.equal(["keep"]);
  });

  it("says when there is no room left", async () => {
    const cwd = scratch({ "job.ts": ENDLESS_SORT });
    const limited = ["-c", 'ulimit -f 4096 && exec "$@"', "sh", process.execPath, cliPath, ...FLAGS];
    const { exitCode, stderr } = await execa("sh", limited, { cwd, reject: false });
    expect(stderr).to.match(/Cannot spill to .*spills.*the disk is full[^]*io\.tmp\.dirs/);
    expect([exitCode, readdirSync(`${cwd}/spills`)]).to.deep.equal([1, []]);
  });
});
