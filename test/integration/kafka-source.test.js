import { expect } from "chai";
import {
  FileSource,
  HybridSource,
  TextLineInputFormat,
  JsonFormat,
  OffsetResetStrategy,
  OffsetsInitializer,
  OutputTag,
  WatermarkStrategy,
} from "flink-ts";
import { scratch } from "../support/cli.js";
import { readAll, readBatches, sourceContext } from "../support/connectors.js";
import { rejection } from "../support/rejection.js";
import { whileBlocked } from "./support/blocked-job.js";
import { useKafka } from "./support/kafka.js";
import { collect, environment, eventually, range, sinkContext, writeAll } from "./support/services.js";

const texts = (from, to) => range(from, to).map(String);

describe("KafkaSource", () => {
  const kafka = useKafka();

  async function topicOf(records, options) {
    const topic = await kafka.createTopic(options);
    await writeAll(records, kafka.sink(topic).build());
    return topic;
  }

  it("reads what Java wrote in each of the four compressions", async () => {
    const topic = await kafka.createTopic();
    const lines = range(0, 3000).map((n) => `${n} größer ${"x".repeat(n % 200)}`);
    const codecs = ["gzip", "snappy", "lz4", "zstd"];
    for (const codec of codecs) {
      const args = ["--topic", topic, "--compression-codec", codec, "--batch-size", 200_000];
      await kafka.tool("ConsoleProducer", args, { input: lines.join("\n"), env: { LC_ALL: "C.UTF-8" } });
    }
    expect(await collect(kafka.source(topic).build())).to.deep.equal(codecs.flatMap(() => lines));
  });

  it("reads each partition once and in order, in small fetches, at any parallelism", async () => {
    const records = range(0, 20_000).map((n) => ({ partition: n % 5, value: `${n}` }));
    const topic = await kafka.createTopic({ partitions: 5 });
    await writeAll(records, kafka.sink(topic).setProperty("batch.size", 700).build());
    for (const parallelism of [1, 3, 7]) {
      const source = kafka.source(topic).setProperties({ "max.partition.fetch.bytes": 2000, "fetch.max.bytes": 3000 });
      const read = (await collect(source.build(), { parallelism })).map(Number);
      expect(read.toSorted((a, b) => (a % 5) - (b % 5))).to.deep.equal(
        range(0, 20_000).toSorted((a, b) => (a % 5) - (b % 5)),
      );
    }
  });

  it("goes on from files in a HybridSource, at the time where they end", async () => {
    const topic = await topicOf(
      range(0, 300).map((n) => ({ partition: n % 3, timestamp: 1_700_000_000_000 + n, value: `${n}` })),
      { partitions: 3 },
    );
    const folder = scratch({ a: texts(0, 50).join("\n"), b: texts(50, 100).join("\n") });
    const files = FileSource.forRecordStreamFormat(new TextLineInputFormat(), folder).build();
    const live = kafka.stream().setTopics(topic).setStartingOffsets(OffsetsInitializer.timestamp(1_700_000_000_100));
    const source = HybridSource.builder(files).addSource(live.build()).build();
    const read = await collect(source, { parallelism: 2, limit: 300 });
    expect(read.toSorted((a, b) => a - b)).to.deep.equal(texts(0, 300));
  });

  it("knows its lag while the job is blocked, also within a HybridSource", async () => {
    const topic = await topicOf([{ partition: 0, value: "first" }], { partitions: 2 });
    const files = FileSource.forRecordStreamFormat(new TextLineInputFormat(), scratch({ empty: "" })).build();
    const source = HybridSource.builder(files).addSource(kafka.stream().setTopics(topic).build()).build();
    await whileBlocked(source, async ({ metricsWhen, release }) => {
      const before = Date.now();
      await writeAll(
        range(0, 5000).map((n) => ({ partition: n % 2, value: `${n}` })),
        kafka.sink(topic).build(),
      );
      await metricsWhen(({ pendingRecords }) => pendingRecords === 5000);
      const { pendingTime } = await metricsWhen((lag) => lag.pendingTime >= 500);
      expect(pendingTime).to.be.below(Date.now() - before + 10_000);
      release();
      const caughtUp = await metricsWhen(({ pendingRecords }) => pendingRecords === 0);
      expect(caughtUp.pendingTime).to.equal(0);
      expect(caughtUp.numBytesIn).to.be.above(5000 * 4);
    });
  });

  it("gives keys, headers, timestamps and tombstones, with their bytes intact", async () => {
    const bytes = Buffer.from([0, 255, 128, 0]);
    const headers = [
      { key: "a", value: bytes },
      { key: "a", value: null },
    ];
    const topic = await topicOf([
      { key: bytes, value: bytes, headers, timestamp: 1_700_000_000_000 },
      { key: "", value: null, timestamp: 5 },
    ]);
    const place = { topic, partition: 0, timestampType: "CreateTime" };
    expect(
      await readAll(
        kafka
          .source(topic)
          .setDeserializer((record) => record)
          .build(),
      ),
    ).to.deep.equal([
      { ...place, offset: 0, timestamp: 1_700_000_000_000, key: bytes, value: bytes, headers },
      { ...place, offset: 1, timestamp: 5, key: Buffer.alloc(0), value: null, headers: [] },
    ]);
  });

  it("stamps records with the broker's time where the topic says so", async () => {
    const before = Date.now();
    const topic = await topicOf([{ value: "a", timestamp: 5 }], {
      configs: { "message.timestamp.type": "LogAppendTime" },
    });
    const [timestamp] = (await readBatches(kafka.source(topic).build())).flatMap((batch) => batch.timestamps ?? []);
    expect(timestamp).to.be.within(before, Date.now());
  });

  it("starts and stops at given offsets and times, also inside a batch", async () => {
    const topic = await topicOf(range(0, 10).map((n) => ({ value: `${n}`, timestamp: 1000 * n })));
    const at = (offset) => OffsetsInitializer.offsets([[{ topic, partition: 0 }, offset]]);
    const between = (start, stop) => collect(kafka.source(topic).setStartingOffsets(start).setBounded(stop).build());
    expect(await between(at(3), at(6))).to.deep.equal(texts(3, 6));
    expect(await between(OffsetsInitializer.timestamp(6500), OffsetsInitializer.timestamp(99_000))).to.deep.equal(
      texts(7, 10),
    );
    expect(await between(OffsetsInitializer.latest(), OffsetsInitializer.latest())).to.deep.equal([]);
  });

  it("commits to the group, as Kafka's own tool sees it, and goes on from there", async () => {
    const topic = await topicOf(texts(0, 5));
    const run = async (reset) => {
      const source = kafka
        .source(topic)
        .setGroupId("readers")
        .setStartingOffsets(OffsetsInitializer.committedOffsets(reset));
      const seen = [];
      const env = environment();
      for await (const record of env
        .fromSource(source.build(), WatermarkStrategy.noWatermarks(), "in")
        .executeAndCollect()) {
        seen.push(record);
      }
      return seen;
    };
    expect((await rejection(run())).message).to.include(`no offset for ${topic}-0 in the Kafka group "readers"`);
    expect(await run(OffsetResetStrategy.EARLIEST)).to.deep.equal(texts(0, 5));
    await writeAll(texts(5, 8), kafka.sink(topic).build());
    expect(await run()).to.deep.equal(texts(5, 8));
    const described = await kafka.tool("consumer.group.ConsumerGroupCommand", ["--describe", "--group", "readers"]);
    expect(described).to.match(new RegExp(`${topic} +0 +8 +8 +0 `));
  });

  it("finds new topics of a pattern, and reads them from their start", async () => {
    await topicOf(["old"], { name: "sales-1" });
    await topicOf(["other"], { name: "no-sales-2" });
    const source = kafka
      .stream()
      .setTopicPattern(/sales-\d/)
      .setStartingOffsets(OffsetsInitializer.latest())
      .build();
    const context = sourceContext({ attempt: 0 });
    await source.open(context);
    await source.listSplits(context);
    await topicOf(["new"], { name: "sales-2" });
    const starts = (await source.listSplits(context)).map((split) => [split.id, split.startOffset]);
    await source.close();
    expect(starts).to.deep.equal([
      ["sales-1-0", 1],
      ["sales-2-0", 0],
    ]);
  });

  it("reads a partition that is added while it runs", async () => {
    const topic = await topicOf(["first"]);
    const source = kafka.stream().setTopics(topic).setProperty("partition.discovery.interval.ms", 100).build();
    const seen = [];
    for await (const record of environment(2)
      .fromSource(source, WatermarkStrategy.noWatermarks(), "in")
      .executeAndCollect()) {
      if (seen.push(record) === 2) break;
      await kafka.tool("TopicCommand", ["--alter", "--topic", topic, "--partitions", 2]);
      await writeAll([{ partition: 1, value: "second" }], kafka.sink(topic).build());
    }
    expect(seen).to.deep.equal(["first", "second"]);
  });

  it("goes on when a topic is deleted, and reads one that is made anew from its start", async () => {
    const topic = await topicOf(["old 1", "old 2"]);
    const [source, context] = [kafka.stream().setTopics(topic).build(), sourceContext()];
    await source.open(context);
    const [split] = await source.listSplits(context);
    async function readTwo(position) {
      const records = [];
      for await (const batch of source.read(split, position, context)) {
        if (records.push(...batch.records) >= 2) return { records, position: batch.position };
      }
    }
    const first = await readTwo();
    const second = readTwo(first.position);
    await kafka.admin((admin) => admin.deleteTopics({ topics: [topic] }));
    await eventually(() => context.warnings.join().includes("no longer exists"));
    await kafka.createTopic({ name: topic });
    await writeAll(["new 1", "new 2"], kafka.sink(topic).build());
    const { records, position } = await second;
    await writeAll(["new 3", "new 4"], kafka.sink(topic).build());
    expect([...records, ...(await readTwo(position)).records]).to.deep.equal(["new 1", "new 2", "new 3", "new 4"]);
    await source.close();
  });

  it("lets event time pass a topic that was deleted", async () => {
    const gone = await topicOf([{ value: "a", timestamp: 1000 }]);
    const kept = await topicOf([2000, 9000].map((timestamp) => ({ value: "a", timestamp })));
    let deleting;
    const counts = environment()
      .fromSource(kafka.stream().setTopics(gone, kept).build(), WatermarkStrategy.forMonotonousTimestamps(), "in")
      .map((word) => {
        deleting ??= kafka.admin((admin) => admin.deleteTopics({ topics: [gone] }));
        return [word, 1];
      })
      .keyBy(0)
      .timeWindow(5000)
      .sum(1);
    expect(await counts.executeAndCollect(1)).to.deep.equal([["a", 2]]);
  });

  it("lets event time pass a partition that is idle", async () => {
    const records = [1000, 2000, 9000].map((timestamp) => ({ partition: 0, value: "a", timestamp }));
    const topic = await topicOf(records, { partitions: 2 });
    const watermarks = WatermarkStrategy.forMonotonousTimestamps().withIdleness(300);
    const counts = environment()
      .fromSource(kafka.stream().setTopics(topic).build(), watermarks, "in")
      .map((word) => [word, 1])
      .keyBy(0)
      .timeWindow(5000)
      .sum(1);
    expect(await counts.executeAndCollect(1)).to.deep.equal([["a", 2]]);
  });

  it("never gives aborted records to read_committed, however the fetches fall", async () => {
    const topic = await kafka.createTopic();
    const sink = (prefix) =>
      kafka
        .sink(topic)
        .setDeliveryGuarantee("EXACTLY_ONCE")
        .setTransactionalIdPrefix(prefix)
        .setProperty("batch.size", 300)
        .build();
    const committed = [];
    const committer = await sink("good").createCommitter(sinkContext());
    const good = await sink("good").createWriter(sinkContext());
    for (const size of [1, 500, 3, 0, 40]) {
      const doomed = await sink("bad").createWriter(sinkContext());
      for (const half of ["a", "b"]) {
        for (const n of range(0, size)) await doomed.write({ key: Buffer.alloc(4), value: `aborted ${n}` }, -Infinity);
        await doomed.flush(false);
        committed.push(`kept ${size}${half}`);
        await good.write(committed.at(-1), -Infinity);
        await good.flush(false);
      }
      await doomed.close();
      await committer.commit(good.prepareCommit());
    }
    await Promise.all([good.close(), committer.close()]);

    await eventually(async () => (await readAll(kafka.source(topic).build())).includes(committed.at(-1)));
    for (const bytes of [100, 1000, 1 << 20]) {
      expect(await readAll(kafka.source(topic).setProperty("max.partition.fetch.bytes", bytes).build())).to.deep.equal(
        committed,
      );
    }
    const uncommitted = await readAll(kafka.source(topic).setProperty("isolation.level", "read_uncommitted").build());
    expect(uncommitted).to.have.length(committed.length + 2 * 544);
  });

  it("says so when retention has deleted what it was to read", async () => {
    const topic = await topicOf(texts(0, 10));
    await kafka.admin((admin) =>
      admin.deleteRecords({ topics: [{ name: topic, partitions: [{ partition: 0, offset: 6n }] }] }),
    );
    const from2 = (reset) =>
      kafka
        .source(topic)
        .setStartingOffsets(OffsetsInitializer.offsets([[{ topic, partition: 0 }, 2]], reset))
        .build();
    const context = sourceContext();
    expect((await readBatches(from2(), context)).flatMap((batch) => batch.records)).to.deep.equal(texts(6, 10));
    expect(context.warnings.join()).to.include("Reading goes on at offset 6: the records between are lost");
    expect((await rejection(readAll(from2("NONE")))).message).to.include("does not have offset 2");
  });

  it("names the place of a bad record, or skips it, or diverts it", async () => {
    const topic = await topicOf(['{"id":9007199254740993}', "{oops", { value: null }, '{"id":2}']);
    const source = (policy) =>
      kafka.source(topic).setValueOnlyDeserializer(new JsonFormat()).setOnBadRecord(policy).build();
    expect((await rejection(collect(source("fail")))).message).to.include(`topic ${topic}, partition 0, offset 1`);
    const context = sourceContext();
    const skipping = kafka.source(topic).setValueOnlyDeserializer(new JsonFormat({ onBadRecord: "skip" }));
    const records = (await readBatches(skipping.build(), context)).flatMap((batch) => batch.records);
    expect(records).to.deep.equal([{ id: 9007199254740993n }, { id: 2 }]);
    expect(context.skipped).to.have.length(2);
    const bad = new OutputTag("bad");
    const diverted = environment().fromSource(source(bad), WatermarkStrategy.noWatermarks(), "in").getSideOutput(bad);
    expect(await diverted.map(({ raw }) => Buffer.from(raw).toString()).executeAndCollect(9)).to.deep.equal(["{oops"]);
  });
});
