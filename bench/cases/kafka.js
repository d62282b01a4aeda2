// Reading Kafka on one thread, against the bare client that the connector is built on. Needs Java, for the broker.
import assert from "node:assert/strict";
import { execFileSync } from "node:child_process";
import { Connection, fetchV17, metadataV12 } from "@platformatic/kafka";
import * as flink from "flink-ts";
import { benchFlags } from "../support/flags.js";
import { inProject } from "../support/measure.js";

const { scale } = benchFlags();
const RECORDS = Math.ceil(3_000_000 * scale);
const RECORD_BYTES = 100;
const RUNS = 3;
const PORT = 19260;
const TOPIC = "bench";
const broker = (command) => execFileSync(inProject("test/integration/servers/kafka"), [command, `${PORT}`]);

// Without the command's loader, jobs run on this thread.
const environment = () => flink.StreamExecutionEnvironment.getExecutionEnvironment().setParallelism(1);

async function write() {
  const sink = flink.KafkaSink.builder()
    .setBootstrapServers(`127.0.0.1:${PORT}`)
    .setRecordSerializer({ serialize: (n) => ({ topic: TOPIC, value: `${n}`.padEnd(RECORD_BYTES, "x") }) });
  const env = environment();
  env.fromSequence(1, RECORDS).sinkTo(sink.build());
  await env.execute();
}

/** Both readers decode each value and add up the lengths. */
async function readWithSource() {
  const source = flink.KafkaSource.builder()
    .setBootstrapServers(`127.0.0.1:${PORT}`)
    .setTopics(TOPIC)
    .setBounded(flink.OffsetsInitializer.latest())
    .setValueOnlyDeserializer(new flink.SimpleStringSchema());
  class Measure extends flink.RichSinkFunction {
    characters = new flink.LongCounter();
    open() {
      this.getRuntimeContext().addAccumulator("characters", this.characters);
    }
    invoke(text) {
      this.characters.add(text.length);
    }
  }
  const env = environment();
  env.fromSource(source.build(), flink.WatermarkStrategy.noWatermarks(), "Kafka").addSink(new Measure());
  assert.equal((await env.execute()).getAccumulatorResult("characters"), RECORDS * RECORD_BYTES);
}

async function readWithClient() {
  const connection = new Connection("bench");
  await connection.connect("127.0.0.1", PORT);
  const [{ topicId }] = (await metadataV12.api.async(connection, [TOPIC], false, false)).topics;
  const partition = { partition: 0, currentLeaderEpoch: -1, lastFetchedEpoch: -1, partitionMaxBytes: 1 << 20 };
  let characters = 0;
  for (let fetchOffset = 0n; fetchOffset < RECORDS;) {
    const topics = [{ topicId, partitions: [{ ...partition, fetchOffset }] }];
    const { responses } = await fetchV17.api.async(connection, 500, 1, 50 << 20, 0, 0, -1, topics, [], "");
    for (const batch of responses[0].partitions[0].records) {
      for (const record of batch.records) characters += record.value.toString().length;
      fetchOffset = batch.firstOffset + BigInt(batch.lastOffsetDelta + 1);
    }
  }
  await connection.close();
  assert.equal(characters, RECORDS * RECORD_BYTES);
}

async function measure(action) {
  const [start, cpuBefore] = [performance.now(), process.cpuUsage()];
  await action();
  const { user, system } = process.cpuUsage(cpuBefore);
  return { seconds: (performance.now() - start) / 1000, cpuSeconds: (user + system) / 1e6 };
}

const median = (runs) => runs.toSorted((a, b) => a.seconds - b.seconds)[runs.length >> 1];

broker("start");
try {
  const written = await measure(write);
  const [bare, ours] = [[], []];
  for (let run = 0; run < RUNS; run++) {
    bare.push(await measure(readWithClient));
    ours.push(await measure(readWithSource));
  }
  console.log(`| ${RECORDS} records of ${RECORD_BYTES} bytes, one thread | Records/s | CPU s | Of the bare client |`);
  console.log("|---|--:|--:|--:|");
  for (const [name, { seconds, cpuSeconds }, compared] of [
    [`Read with @platformatic/kafka's fetch (median of ${RUNS})`, median(bare), true],
    [`Read with KafkaSource (median of ${RUNS})`, median(ours), true],
    ["Write with KafkaSink (one run)", written, false],
  ]) {
    const share = compared ? `${Math.round((100 * median(bare).seconds) / seconds)}%` : "";
    console.log(
      `| ${name} | ${Math.round(RECORDS / seconds).toLocaleString("en")} | ${cpuSeconds.toFixed(2)} | ${share} |`,
    );
  }
} finally {
  broker("stop");
}
