import { expect } from "chai";
import { KafkaRecordSerializationSchema, SimpleStringSchema } from "flink-ts";
import { readAll } from "../support/connectors.js";
import { rejection } from "../support/rejection.js";
import { useKafka } from "./support/kafka.js";
import { eventually, range, sinkContext, writeAll } from "./support/services.js";

describe("KafkaSink", () => {
  const kafka = useKafka();

  it("writes what Java reads, in each compression, with keys and headers", async () => {
    const topic = await kafka.createTopic();
    const serializer = KafkaRecordSerializationSchema.builder()
      .setTopic(topic)
      .setKeySerializationSchema((text) => text.toUpperCase())
      .setValueSerializationSchema(new SimpleStringSchema())
      .setHeaderProvider((text) => [{ key: "length", value: `${text.length}` }])
      .build();
    const codecs = ["none", "gzip", "snappy", "lz4", ...(process.versions.zstd ? ["zstd"] : [])];
    const lines = (codec) => range(0, 5000).map((n) => `${codec} ${n} ${"x".repeat(n % 90)}`);
    for (const codec of codecs) {
      await writeAll(
        lines(codec),
        kafka.sink().setRecordSerializer(serializer).setProperty("compression.type", codec).build(),
      );
    }
    const shown = ["--formatter-property", "print.key=true", "--formatter-property", "print.headers=true"];
    expect(await kafka.consumeInJava(topic, 5000 * codecs.length, ...shown)).to.deep.equal(
      codecs.flatMap(lines).map((text) => `length:${text.length}\t${text.toUpperCase()}\t${text}`),
    );
  });

  it("puts a key in the partition that Java puts it in", async () => {
    const topic = await kafka.createTopic({ partitions: 7 });
    const keys = range(1, 60).map((n) => `${n}`.repeat(n % 7) + "ü".repeat(n % 3) + n);
    const input = keys.map((key) => `${key}\tjava`).join("\n");
    await kafka.tool("ConsoleProducer", ["--topic", topic, "--reader-property", "parse.key=true"], {
      input,
      env: { LC_ALL: "C.UTF-8" },
    });
    await writeAll(
      keys.map((key) => ({ key, value: "ours" })),
      kafka.sink(topic).build(),
    );
    const placed = (writer) =>
      readAll(
        kafka
          .source(topic)
          .setDeserializer((r) => (`${r.value}` === writer ? `${r.key}@${r.partition}` : null))
          .build(),
      );
    expect(await placed("ours"))
      .to.have.length(keys.length)
      .and.deep.equal(await placed("java"));
  });

  it("spreads records without a key, through a buffer far smaller than they are", async () => {
    const topic = await kafka.createTopic({ partitions: 4 });
    await writeAll(range(0, 20_000).map(String), kafka.sink(topic).setProperty("buffer.memory", 5000).build());
    const read = await readAll(
      kafka
        .source(topic)
        .setDeserializer((r) => [Number(`${r.value}`), r.partition])
        .build(),
    );
    expect(read.map(([n]) => n).sort((a, b) => a - b)).to.deep.equal(range(0, 20_000));
    expect(new Set(read.map(([, partition]) => partition)).size).to.equal(4);
  });

  it("refuses a record that is too large, for it or for the topic", async () => {
    const topic = await kafka.createTopic({ configs: { "max.message.bytes": "1000" } });
    const write = (bytes) => rejection(writeAll(["x".repeat(bytes)], kafka.sink(topic).build()));
    expect((await write(2 << 20)).message).to.include("max.request.size");
    expect((await write(2000)).message)
      .to.include(`"${topic}"`)
      .and.include("MESSAGE_TOO_LARGE");
  });

  it("splits batches that the topic refuses, and keeps their order", async () => {
    const topic = await kafka.createTopic({ configs: { "max.message.bytes": "5000" } });
    const lines = range(0, 20_000).map((n) => `record ${n}`);
    await writeAll(
      lines,
      kafka.sink(topic).setDeliveryGuarantee("EXACTLY_ONCE").setTransactionalIdPrefix(topic).build(),
    );
    const read = () => readAll(kafka.source(topic).build());
    expect(await eventually(async () => (await read()).length > 0 && read())).to.deep.equal(lines);
  });

  describe("exactly once", () => {
    let topic;
    const opened = [];
    beforeEach(async () => (topic = await kafka.createTopic()));
    afterEach(() => Promise.all(opened.splice(0).map((each) => each.close())));

    const builder = (prefix = topic) =>
      kafka.sink(topic).setDeliveryGuarantee("EXACTLY_ONCE").setTransactionalIdPrefix(prefix);

    async function writerOf(overrides, sink = builder().build()) {
      opened.push(await sink.createWriter(sinkContext(overrides)));
      return opened.at(-1);
    }

    async function send(writer, text) {
      await writer.write(text, -Infinity);
      await writer.flush(false);
    }

    async function commit(committables, sink = builder().build(), context = sinkContext()) {
      opened.push(await sink.createCommitter(context));
      await opened.at(-1).commit(committables);
    }

    /** What is committed before a last record, which shows only once all earlier transactions have ended. */
    async function settled() {
      await writeAll(["end"], kafka.sink(topic).build());
      const records = await eventually(async () => {
        const visible = await readAll(kafka.source(topic).build());
        return visible.includes("end") && visible;
      });
      return records.slice(0, -1);
    }

    it("aborts what a crash before the first checkpoint left, from more subtasks than there now are", async () => {
      for (const subtask of range(0, 5)) await send(await writerOf({ subtask, parallelism: 5 }), "crashed");
      for (const subtask of range(0, 2)) await writerOf({ subtask, parallelism: 2 });
      expect(await settled()).to.deep.equal([]);
    });

    it("spares what the checkpoint prepared, though its commit comes after the others have started", async () => {
      const [committables, restoredState] = [[], []];
      for (const subtask of range(0, 3)) {
        const writer = await writerOf({ subtask, parallelism: 3 });
        await send(writer, `prepared ${subtask}`);
        committables.push(...writer.prepareCommit());
        restoredState.push(...writer.snapshotState(1));
        await send(writer, "prepared for a checkpoint that failed");
        writer.prepareCommit();
        await send(writer, "open");
      }
      for (const subtask of range(0, 4)) await writerOf({ subtask, parallelism: 4, restoredState });
      await commit(committables);
      await commit(committables);
      expect(await settled()).to.deep.equal(["prepared 0", "prepared 1", "prepared 2"]);
    });

    it("leaves alone a sink whose prefix begins like its own", async () => {
      const other = await writerOf({}, builder(`${topic}-0`).build());
      await send(other, "other");
      await writerOf({});
      await commit(other.prepareCommit());
      expect(await settled()).to.deep.equal(["other"]);
    });

    it("fails loudly when Kafka has timed out a prepared transaction, and warns if told to go on", async () => {
      const writer = await writerOf({}, builder().setProperty("transaction.timeout.ms", 3000).build());
      await send(writer, "late");
      const committables = writer.prepareCommit();
      expect(await settled()).to.deep.equal([]);
      const error = await rejection(commit(committables));
      expect(error.message).to.match(/^Data was lost: Kafka aborted the transaction .*, with 1 record,/);
      expect(error.details.permanent).to.equal(true);
      const context = sinkContext();
      await commit(committables, builder().setIgnoreLostTransactions(true).build(), context);
      expect(context.warnings).to.deep.equal([`${error.message}.`]);
    });

    it("fails when Kafka does not know a transaction", async () => {
      const forgotten = { transactionalId: "forgotten", producerId: "77777", producerEpoch: 0, records: 3 };
      expect((await rejection(commit([forgotten]))).message).to.include("its 3 records may have been lost");
    });

    it("is fenced for good by a second instance, with or without an open transaction", async () => {
      const [idle, busy] = [await writerOf({ parallelism: 2 }), await writerOf({ subtask: 1, parallelism: 2 })];
      await send(busy, "first");
      await writerOf({});
      for (const error of [await rejection(idle.flush(false)), await rejection(send(busy, "second"))]) {
        expect(error.message).to.include("This sink was fenced");
        expect(error.details.permanent).to.equal(true);
      }
      expect(await settled()).to.deep.equal([]);
    });

    it("warns when transactions were committed after the checkpoint that it restores", async () => {
      const writer = await writerOf({});
      const restoredState = writer.snapshotState(1);
      await send(writer, "later");
      await commit(writer.prepareCommit());
      const warnings = [];
      await writerOf({ restoredState, warn: (text) => warnings.push(text) });
      expect(warnings.join()).to.include("were committed after the restored checkpoint");
    });

    it("fails, to be restarted, when its open transaction times out", async () => {
      const writer = await writerOf({}, builder().setProperty("transaction.timeout.ms", 1000).build());
      await send(writer, "first");
      expect(await settled()).to.deep.equal([]);
      const error = await rejection(send(writer, "second"));
      expect(error.message).to.include("Kafka aborted the transaction");
      expect(error.details.permanent).not.to.equal(true);
    });
  });
});
