import { setTimeout as sleep } from "node:timers/promises";
import { expect } from "chai";
import { flink, scratch } from "../../support/cli.js";
import { readAll } from "../../support/connectors.js";
import { eventually, range, sinkContext, writeAll } from "./services.js";

const KEYS = 12;
const PARTITIONS = 3;

// Each record gets its rank within its key, so a repeated or missed one also shows in all that follow.
const JOB = `
  import * as flink from "flink-ts";

  const [servers, input, output] = process.argv.slice(2);
  const source = flink.KafkaSource.builder()
    .setBootstrapServers(servers)
    .setTopics(input)
    .setGroupId(input)
    .setValueOnlyDeserializer(new flink.SimpleStringSchema())
    .build();
  const serializer = flink.KafkaRecordSerializationSchema.builder<string>()
    .setTopic(output)
    .setValueSerializationSchema(new flink.SimpleStringSchema())
    .build();
  const sink = flink.KafkaSink.builder<string>()
    .setBootstrapServers(servers)
    .setRecordSerializer(serializer)
    .setDeliveryGuarantee(flink.DeliveryGuarantee.EXACTLY_ONCE)
    .setTransactionalIdPrefix(output)
    .build();

  const env = flink.StreamExecutionEnvironment.getExecutionEnvironment();
  env
    .fromSource(source, flink.WatermarkStrategy.noWatermarks(), "input")
    .map((id) => ({ id, key: Number(id) % ${KEYS}, rank: 1 }))
    .keyBy("key")
    .reduce((before, next) => ({ ...next, rank: before.rank + 1 }))
    .map(({ id, rank }) => id + ":" + rank)
    .sinkTo(sink);
  await env.execute("copy");
`;

/** An exactly-once job from Kafka to Kafka, with input that keeps coming until `finish` checks the output. */
export async function startCopying(kafka) {
  const input = await kafka.createTopic({ partitions: 4 });
  const output = await kafka.createTopic({ partitions: PARTITIONS });
  const folder = scratch({ "job.ts": JOB });
  const jobs = [];
  let [written, feeding] = [0, true];

  const writer = await kafka.sink(input).build().createWriter(sinkContext());
  const feeder = (async () => {
    while (feeding) {
      for (const id of range(written, (written += 40)))
        await writer.write({ key: `${id % KEYS}`, value: `${id}` }, -Infinity);
      await writer.flush(false);
      await sleep(20);
    }
    await writer.close();
  })();

  const count = async (isolation) =>
    (await readAll(kafka.source(output).setProperty("isolation.level", isolation).build())).length;

  const copying = {
    run(flags, interval = "200ms") {
      const checkpoints = [
        `-Dexecution.checkpointing.interval=${interval}`,
        `-Dexecution.checkpointing.dir=file://${folder}/checkpoints`,
      ];
      jobs.push(
        flink(["run", ...checkpoints, ...flags, "job.ts", kafka.servers, input, output], { cwd: folder, timeout: 0 }),
      );
      return jobs.at(-1);
    },

    /** Waits until the output has all that has been fed so far. */
    async catchUp(isolation = "read_committed") {
      const [target, job] = [written, jobs.at(-1)];
      const ended = job.then(({ stderr }) => Promise.reject(new Error(`The job ended: ${stderr}`)));
      let waiting = true;
      await Promise.race([eventually(async () => !waiting || (await count(isolation)) >= target), ended]).finally(
        () => (waiting = false),
      );
    },

    /** Returns how many records were written in transactions that were aborted. */
    async finish() {
      feeding = false;
      await feeder;
      await copying.catchUp();
      const expected = range(0, written).map((id) => `${id}:${Math.floor(id / KEYS) + 1}`);
      // Java stops at the expected count. With a last record in each partition, it must have seen all before them.
      const ends = range(0, PARTITIONS).map((partition) => ({ partition, value: `end ${partition}` }));
      await writeAll(ends, kafka.sink(output).build());
      expected.push(...ends.map((end) => end.value));
      expect((await kafka.consumeInJava(output, expected.length)).sort()).to.deep.equal(expected.sort());
      expect(await count("read_committed")).to.equal(expected.length);
      return (await count("read_uncommitted")) - expected.length;
    },

    async stop() {
      feeding = false;
      for (const job of jobs) job.kill("SIGKILL");
      await Promise.allSettled([feeder, ...jobs]);
    },
  };
  return copying;
}
