// An endless source into a sink that takes a millisecond per record. Arguments: SOURCE SECONDS.
import { setTimeout as sleep } from "node:timers/promises";
import { StreamExecutionEnvironment } from "flink-ts";

const [source, seconds] = process.argv.slice(2);
const env = StreamExecutionEnvironment.getExecutionEnvironment();
const numbers =
  source === "sequence"
    ? env.fromSequence(1, Infinity)
    : env.addSource<number>((context) => {
        for (let n = 0; ; n++) void context.collect(n);
      });
numbers
  .map((n) => [n, "x".repeat(100)])
  .keyBy(0)
  .addSink(() => sleep(1));
const job = await env.executeAsync();
await sleep(Number(seconds) * 1000);
await job.cancel();
