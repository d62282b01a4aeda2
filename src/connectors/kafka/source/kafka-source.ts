import { FlinkError } from "../../../errors/flink-error.js";
import type { Collector } from "../../../contracts/functions/functions.js";
import { NotConstructible } from "../../../errors/not-constructible.js";
import { badRecordPolicy, wholeMatch } from "../../builder-checks.js";
import { checkBadRecordPolicy } from "../../formats/bad-records.js";
import type { BadRecordPolicy, DeserializationSchema } from "../../formats/schemas.js";
import type { Boundedness, Source, SourceBatch, SourceContext, SourceSplit } from "../../../contracts/source.js";
import { KafkaBuilder } from "../properties.js";
import type { ConsumerRecord } from "../records.js";
import { checkTopic, type TopicPartition } from "../topic-partition.js";
import type {
  KafkaDeserializer,
  KafkaPosition,
  KafkaRecordDeserializationSchema,
  KafkaSourceDefinition,
  KafkaSplit,
  Subscription,
} from "./definition.js";
import { OffsetsInitializer } from "./offsets-initializer.js";
import type { KafkaReader } from "./reader.js";

/**
 * Reads Kafka topics. Offsets are kept in checkpoints, and each record has its Kafka timestamp.
 *
 * @example
 * const source = KafkaSource.builder<string>()
 *   .setBootstrapServers("localhost:9092")
 *   .setTopics("orders")
 *   .setValueOnlyDeserializer(new SimpleStringSchema())
 *   .build();
 * env.fromSource(source, WatermarkStrategy.noWatermarks(), "orders");
 */
export class KafkaSource<T> extends NotConstructible implements Source<T> {
  readonly discoveryInterval: number | undefined;
  readonly listsOnRestore = true;
  readonly divisibleBatches = true;
  private reader: KafkaReader<T> | undefined;

  /** @internal */
  constructor(private readonly definition: KafkaSourceDefinition<T>) {
    super();
    const interval = definition.settings["partition.discovery.interval.ms"];
    this.discoveryInterval = definition.stop || interval === 0 ? undefined : interval;
  }

  static builder<T = unknown>(): KafkaSourceBuilder<T> {
    return new KafkaSourceBuilder();
  }

  getBoundedness(): Boundedness {
    return this.definition.bounded ? "BOUNDED" : "CONTINUOUS_UNBOUNDED";
  }

  async open(context: SourceContext): Promise<void> {
    const { KafkaReader } = await import("./reader.js");
    this.reader = new KafkaReader(this.definition, context, this.discoveryInterval !== undefined);
    await this.reader.open();
  }

  listSplits(): Promise<readonly SourceSplit[]> {
    return this.reader!.listSplits();
  }

  read(split: SourceSplit, offset: unknown): AsyncIterable<SourceBatch<T, unknown>> {
    const partition = split as KafkaSplit;
    return this.reader!.read(partition, (offset as KafkaPosition | undefined) ?? partition.startOffset);
  }

  commit(positions: readonly (readonly [SourceSplit, unknown])[]): void {
    this.reader!.commit(positions as [KafkaSplit, KafkaPosition][]);
  }

  async close(): Promise<void> {
    await this.reader?.close();
  }
}

/** Needs the brokers, what to read and a deserializer. */
export class KafkaSourceBuilder<T> extends KafkaBuilder {
  private subscription: Subscription | undefined;
  private deserializer: KafkaDeserializer<T> | undefined;
  private start = OffsetsInitializer.earliest();
  private stop: OffsetsInitializer | undefined;
  private bounded = false;
  private onBadRecord: BadRecordPolicy | undefined;

  setTopics(...topics: string[] | [readonly string[]]): this {
    return this.subscribe({ topics: [...new Set(topics.flat().map(checkTopic))] });
  }

  /** All topics whose whole name matches, also those that are created later. */
  setTopicPattern(pattern: RegExp | string): this {
    return this.subscribe({ pattern: wholeMatch(pattern) });
  }

  setPartitions(partitions: Iterable<TopicPartition>): this {
    return this.subscribe({
      partitions: Array.from(partitions, ({ topic, partition }) => ({ topic: checkTopic(topic), partition })),
    });
  }

  /** The consumer group that offsets are committed to after each checkpoint. */
  setGroupId(groupId: string): this {
    return this.setProperty("group.id", groupId);
  }

  /** The name under which brokers log this client and apply quotas. */
  setClientIdPrefix(prefix: string): this {
    return this.setProperty("client.id.prefix", prefix);
  }

  /** The default is `OffsetsInitializer.earliest()`. */
  setStartingOffsets(start: OffsetsInitializer): this {
    this.start = checkInitializer(start);
    return this;
  }

  /** Ends before these offsets, so that the job can run in BATCH. */
  setBounded(stop: OffsetsInitializer): this {
    this.stop = checkInitializer(stop);
    this.bounded = true;
    return this;
  }

  /** Ends before these offsets, but counts as a stream. */
  setUnbounded(stop: OffsetsInitializer): this {
    this.stop = checkInitializer(stop);
    this.bounded = false;
    return this;
  }

  /** Reads only values. Tombstones have none: they are left out and counted. */
  setValueOnlyDeserializer<U = T>(schema: DeserializationSchema<U>): KafkaSourceBuilder<U> {
    return this.deserializeWith({ kind: "value", schema });
  }

  /** Reads whole records. A function returns its result (or nothing), or passes any number of results to `out`. */
  setDeserializer<U = T>(
    schema:
      | KafkaRecordDeserializationSchema<U>
      | ((record: ConsumerRecord, out: Collector<U>) => U | null | undefined | void),
  ): KafkaSourceBuilder<U> {
    return this.deserializeWith<U>(
      typeof schema === "function" ? { kind: "function", convert: schema } : { kind: "record", schema },
    );
  }

  /** What to do when the deserializer throws: `"fail"` (the default), `"skip"`, or send it to an `OutputTag`. */
  setOnBadRecord(policy: BadRecordPolicy): this {
    this.onBadRecord = checkBadRecordPolicy(policy);
    return this;
  }

  build(): KafkaSource<T> {
    const settings = this.checkedSettings();
    const { subscription, deserializer, start, stop, bounded } = this;
    if (!subscription) {
      throw new FlinkError("The KafkaSource has no topics", {
        hint: "Call setTopics, setTopicPattern or setPartitions.",
      });
    }
    if (!deserializer) {
      const hint = "Call setValueOnlyDeserializer(new SimpleStringSchema()), or setDeserializer.";
      throw new FlinkError("The KafkaSource has no deserializer", { hint });
    }
    if (!settings["group.id"] && [start, stop].some((offsets) => offsets?.choice.kind === "committed")) {
      throw new FlinkError("Committed offsets belong to a consumer group, but none is set", {
        hint: "Call setGroupId.",
      });
    }
    const onBadRecord = badRecordPolicy(
      this.onBadRecord,
      deserializer.kind === "value" ? deserializer.schema : undefined,
    );
    return new KafkaSource({ settings, subscription, deserializer, start, stop, bounded, onBadRecord });
  }

  private subscribe(subscription: Subscription): this {
    if (this.subscription) {
      throw new FlinkError("The KafkaSource was already told what to read", {
        hint: "Call one of setTopics, setTopicPattern and setPartitions, once.",
      });
    }
    const [named] = Object.values(subscription);
    if (Array.isArray(named) && named.length === 0) throw new FlinkError("The KafkaSource's list of topics is empty");
    this.subscription = subscription;
    return this;
  }

  private deserializeWith<U>(deserializer: KafkaDeserializer<U>): KafkaSourceBuilder<U> {
    if (deserializer.kind !== "function" && typeof deserializer.schema?.deserialize !== "function") {
      throw new FlinkError("A deserializer needs a deserialize method", { hint: "Try new SimpleStringSchema()." });
    }
    const builder = this as unknown as KafkaSourceBuilder<U>;
    builder.deserializer = deserializer;
    return builder;
  }
}

function checkInitializer(offsets: OffsetsInitializer): OffsetsInitializer {
  if (offsets instanceof OffsetsInitializer) return offsets;
  throw new FlinkError("Kafka offsets are given by an OffsetsInitializer", {
    hint: "Try OffsetsInitializer.latest().",
  });
}
