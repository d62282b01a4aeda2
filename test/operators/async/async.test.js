import { setImmediate as turn } from "node:timers/promises";
import { expect } from "chai";
import {
  AsyncDataStream,
  AsyncRetryStrategies,
  RetryPredicates,
  StreamExecutionEnvironment,
  TumblingEventTimeWindows,
  Watermark,
  WatermarkStrategy,
} from "flink-ts";
import { TestHarness } from "flink-ts/testing";
import { rejection } from "../../support/rejection.js";

/** A harness whose requests the test answers by hand. */
async function manual(wait, capacity) {
  const futures = new Map();
  const harness = await TestHarness.of((input) =>
    wait(input, (name, future) => futures.set(name, future), 0, capacity),
  );
  const answer = (...names) => names.forEach((name) => futures.get(name).complete([name]));
  const output = () =>
    harness.getOutput().map((it) => (it instanceof Watermark ? it.getTimestamp() : `${it.value}@${it.timestamp}`));
  return { harness, futures, answer, output };
}

async function results(build, ...values) {
  const harness = await TestHarness.of(build);
  for (const value of values) harness.processElement(value);
  await harness.endInput();
  return harness.extractOutputValues();
}

const untilAborted = (_value, { signal }) =>
  new Promise((_resolve, reject) => signal.addEventListener("abort", () => reject(signal.reason)));

describe("async requests", () => {
  for (const [kind, early, all] of [
    ["orderedWait", [], ["a@1", "b@2", 2, "c@3"]],
    ["unorderedWait", ["b@2"], ["b@2", "a@1", 2, "c@3"]],
  ]) {
    it(`${kind} keeps timestamps, and no result crosses a watermark`, async () => {
      const { harness, answer, output } = await manual(AsyncDataStream[kind]);
      harness.processElement("a", 1);
      harness.processElement("b", 2);
      harness.processWatermark(2);
      harness.processElement("c", 3);
      answer("c", "b");
      expect(output()).to.deep.equal(early);
      answer("a", "a");
      expect(output()).to.deep.equal(all);
    });
  }

  it("start only as the capacity allows", async () => {
    const { harness, futures, answer } = await manual(AsyncDataStream.orderedWait, 2);
    for (const name of "abcde") harness.processElement(name);
    answer("b");
    expect([...futures.keys()].join("")).to.equal("ab");
    answer("a");
    expect([...futures.keys()].join("")).to.equal("abcd");
  });

  it("hold a snapshot back until they are answered", async () => {
    const { harness, answer, output } = await manual(AsyncDataStream.orderedWait);
    harness.processElement("a", 1);
    const snapshot = harness.snapshot().then(output);
    await turn();
    answer("a");
    expect(await snapshot).to.deep.equal(["a@1"]);
  });

  it("are aborted when the job ends", async () => {
    const { harness, futures } = await manual(AsyncDataStream.orderedWait);
    harness.processElement("a");
    await harness.close();
    expect(futures.get("a").signal.aborted).to.equal(true);
  });

  it("that are answered at once do not pile up on the stack", async () => {
    const fn = (n, future) => (n === 0 ? setImmediate(future.complete, [n]) : future.complete([n]));
    const numbers = Array.from({ length: 20_000 }, (_, n) => n);
    expect(await results((input) => AsyncDataStream.orderedWait(input, fn, 0, 1), ...numbers)).to.deep.equal(numbers);
  });

  it("time out with an abort, and then fail the job or fall back", async () => {
    const error = await rejection(results((input) => input.mapAsync(untilAborted, { timeout: 5 }), "slow"));
    expect([error.message, error.details.record]).to.satisfy(
      ([message, record]) => /timed out after 5 ms/.test(message) && /slow/.test(record),
    );
    const onTimeout = async (value) => `no ${value}`;
    expect(await results((input) => input.mapAsync(untilAborted, { timeout: 5, onTimeout }), "a")).to.deep.equal([
      "no a",
    ]);
  });

  it("are retried as often as allowed, and only for the chosen errors", async () => {
    const flaky = async (failures, { attempt }) => {
      if (attempt <= failures) throw new Error(`failure ${attempt}`);
      return attempt;
    };
    const retrying = (retry) => (input) => input.mapAsync(flaky, { retry: { delay: 1, ...retry } });
    expect(await results(retrying({ retries: 2 }), 2, 0)).to.deep.equal([3, 1]);
    expect((await rejection(results(retrying({ retries: 2 }), 3))).message).to.include("failure 3");
    const onlyFirst = { retries: 9, if: (error) => error.message.endsWith("1") };
    expect((await rejection(results(retrying(onlyFirst), 3))).message).to.include("failure 2");
  });

  it("are retried on a result, with Flink's builders", async () => {
    const strategy = new AsyncRetryStrategies.ExponentialBackoffDelayRetryStrategyBuilder(4, 1, 5, 2)
      .ifResult(RetryPredicates.EMPTY_RESULT_PREDICATE)
      .build();
    expect([1, 2, 3, 4].map((attempts) => strategy.getBackoffTimeMillis(attempts))).to.deep.equal([1, 2, 4, 5]);
    let calls = 0;
    const fn = (_value, future) => future.complete(++calls < 3 ? [] : [calls]);
    expect(await results((input) => AsyncDataStream.unorderedWaitWithRetry(input, fn, 0, strategy), "x")).to.deep.equal(
      [3],
    );
  });

  const failures = [
    [(input) => AsyncDataStream.orderedWait(input, (value, future) => future.complete(value), 0), /takes an array/],
    [(input) => input.mapAsync(String, { capacity: 0 }), /capacity must be/],
    [(input) => input.mapAsync(String, { concurrency: 4 }), /no option "concurrency"/],
    [(input) => input.mapAsync(String, { onTimeout: String }), /but no timeout/],
  ];
  for (const [build, message] of failures)
    it(`fail with ${message}`, async () => expect((await rejection(results(build, "text"))).message).to.match(message));

  it("slow a real job down to their capacity, and lose nothing to its windows", async () => {
    const env = StreamExecutionEnvironment.createLocalEnvironment(2);
    const afterEachRecord = WatermarkStrategy.forGenerator(() => ({
      onEvent: (_, time, output) => time % 50 === 0 && output.emitWatermark(new Watermark(time - 1)),
      onPeriodicEmit() {},
    }));
    const options = { ordered: false, capacity: 7 };
    const counts = await env
      .fromSequence(0, 1999)
      .assignTimestampsAndWatermarks(afterEachRecord.withTimestampAssigner((n) => n))
      .mapAsync((n) => (n % 3 ? n : turn(n)), options)
      .mapAsync(() => turn(1), { ...options, capacity: 3 })
      .windowAll(TumblingEventTimeWindows.of(500))
      .sum(0)
      .executeAndCollect(9);
    expect(counts).to.deep.equal([500, 500, 500, 500]);
  });
});
