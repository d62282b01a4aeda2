// Fills keyed state, then takes checkpoints and prints how long each made a thread stand still. Argument: KEYS.
import { setTimeout as sleep } from "node:timers/promises";
import { DoubleMaximum, RichSinkFunction, StreamExecutionEnvironment } from "flink-ts";

const keys = Number(process.argv[2]);

class PauseTimer extends RichSinkFunction<unknown> {
  invoke() {
    this.getRuntimeContext().getLongCounter("seen").add(1);
  }
  initializeState() {}
  snapshotState(context: { getCheckpointId(): number }) {
    // State is written in one synchronous step, so the next turn of the event loop marks its end.
    const [startedAt, pause] = [performance.now(), new DoubleMaximum()];
    this.getRuntimeContext().addAccumulator(`pause ${context.getCheckpointId()}`, pause);
    setImmediate(() => pause.add(performance.now() - startedAt));
  }
}

const env = StreamExecutionEnvironment.getExecutionEnvironment().enableCheckpointing("1h");
env
  .fromIterable(async function* (emitted) {
    for (let n = emitted; n < keys; n++) yield [`customer-${n}`, 1] as [string, number];
    await new Promise(() => {});
  })
  .keyBy(0)
  .sum(1)
  .addSink(new PauseTimer());
const job = await env.executeAsync();
while ((await job.getAccumulators()).get("seen") !== keys) await sleep(100);
for (let round = 0; round < 5; round++) {
  const id = await job.triggerCheckpoint();
  console.log(`pause=${(await job.getAccumulators()).get(`pause ${id}`)}`);
}
await job.cancel();
