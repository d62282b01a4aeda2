import assert from "node:assert/strict";
import { RichFlatMapFunction, ValueStateDescriptor } from "flink-ts";
import { seededRandom } from "./random.js";
import { collect, environment, sorted } from "./streams.js";

// Records are [key, number]. Subtasks interleave freely, so each step's result must not depend on the order.

class CountPerKey extends RichFlatMapFunction {
  open() {
    this.seen = this.getRuntimeContext().getState(new ValueStateDescriptor("seen"));
  }
  flatMap([key], out) {
    this.seen.update((this.seen.value() ?? 0) + 1);
    out.collect([key, this.seen.value()]);
  }
}

function numberPerKey(records) {
  const counts = new Map();
  return records.map(([key]) => [key, counts.set(key, (counts.get(key) ?? 0) + 1).get(key)]);
}

const rekey = ([key, n]) => [n % 3 === 0 ? `κλειδί ${n % 5}` : `${key.slice(0, 2)}${n % 7}`, n + 1];
const fanOut = ([key, n]) => Array.from({ length: n % 3 }, (_, index) => [key, n + index]);
const isKept = ([, n]) => n % 4 !== 1;
const double = (record) => ((record[1] *= 2), record);
const copies = (records) => records.map((record) => [...record]);

/** Each step gives the new stream and what a plain array would then hold. */
const STEPS = {
  map: (stream, model) => [stream.map(rekey), model.map(rekey)],
  flatMap: (stream, model) => [stream.flatMap(fanOut), model.flatMap(fanOut)],
  filter: (stream, model) => [stream.filter(isKept), model.filter(isKept)],
  keyedState: (stream, model) => [stream.keyBy(0).flatMap(new CountPerKey()), numberPerKey(model)],
  broadcast: (stream, model, parallelism) => [
    stream.broadcast().map(double),
    Array.from({ length: parallelism }, () => copies(model).map(double)).flat(),
  ],
  diamond: (stream, model) => [
    stream.map(double).union(stream.filter(isKept)).map(rekey),
    [...copies(model).map(double), ...model.filter(isKept)].map(rekey),
  ],
  connect: (stream, model) => [
    stream
      .connect(stream.map(rekey))
      .keyBy(0, 0)
      .map({ map1: double, map2: (record) => record }),
    [...copies(model).map(double), ...model.map(rekey)],
  ],
  rollingSum(stream, model, _parallelism, mode) {
    const counts = numberPerKey(model);
    const totals = stream
      .map(([key]) => [key, 1])
      .keyBy(0)
      .sum(1);
    return [totals, mode === "BATCH" ? [...new Map(counts)] : counts];
  },
};

const PARTITIONERS = [
  (stream) => stream,
  (stream) => stream,
  (stream) => stream.shuffle(),
  (stream) => stream.rebalance(),
  (stream) => stream.rescale(),
  (stream) => stream.global(),
  (stream) => stream.partitionCustom((n, partitions) => n % partitions, 1),
];

/** Runs the pipeline that `seed` stands for, and throws if it differs from the model. */
export async function checkRandomPipeline(seed) {
  const { below, pick } = seededRandom(seed);
  const mode = pick(["STREAMING", "STREAMING", "BATCH"]);
  const env = environment(1 + below(4), {
    "execution.runtime-mode": mode,
    "taskmanager.memory.segment-size": pick(["16b", "64b", "1kb"]),
    "execution.buffer-timeout.interval": pick(["0ms", "100ms"]),
    "pipeline.operator-chaining.enabled": pick([true, true, false]),
    "local.threads": 1 + below(3),
    "restart-strategy.type": "disable",
    ...(below(3) === 0 && { "execution.checkpointing.interval": "5ms" }),
  });
  let model = Array.from({ length: below(400) }, () => [`k${below(20)}`, below(1000)]);
  let stream = env.fromData(...copies(model)).setParallelism(1 + below(3));
  const steps = Array.from({ length: 1 + below(5) }, () => pick(Object.keys(STEPS)));
  for (const step of steps) {
    const parallelism = 1 + below(5);
    [stream, model] = STEPS[step](pick(PARTITIONERS)(stream), model, parallelism, mode);
    stream.setParallelism(parallelism);
  }
  assert.deepEqual(sorted(await collect(stream)), sorted(model), `seed ${seed}: ${mode} ${steps.join(", ")}`);
}
