import { FlinkError } from "../../../errors/flink-error.js";
import type { SerializationSchema } from "../../formats/schemas.js";
import type { KafkaBytes, KafkaHeader, ProducerRecord } from "../records.js";
import { checkTopic } from "../topic-partition.js";

/** What a serializer knows of its subtask. */
export interface KafkaSinkContext {
  /** The subtask, counted from 0. */
  getParallelInstanceId(): number;
  getNumberOfParallelInstances(): number;
}

/** Turns a record into a Kafka record. Implement it, or put one together with `builder()`. */
export interface KafkaRecordSerializationSchema<T> {
  /** Called once in each subtask, before the first record. */
  open?(context: KafkaSinkContext): void | Promise<void>;
  /** Null or undefined writes nothing. `timestamp` is the record's event time, if it has one. */
  serialize(element: T, context: KafkaSinkContext, timestamp: number | undefined): ProducerRecord | null | undefined;
}

export const KafkaRecordSerializationSchema = {
  builder<T = any>(): KafkaRecordSerializationSchemaBuilder<T> {
    return new KafkaRecordSerializationSchemaBuilder();
  },
};

/** A schema, or a function that gives bytes, text, or null for no key or a tombstone. */
type Serializer<T> = SerializationSchema<T> | ((element: T) => KafkaBytes);

interface Parts<T> {
  topic: string | ((element: T) => string);
  key?: Serializer<T>;
  value: Serializer<T>;
  headers?: (element: T) => readonly KafkaHeader<KafkaBytes>[];
}

/** Needs a topic and a schema for values. */
export class KafkaRecordSerializationSchemaBuilder<T> {
  private readonly parts: Partial<Parts<T>> = {};

  setTopic(topic: string): this {
    this.parts.topic = checkTopic(topic);
    return this;
  }

  setTopicSelector(select: (element: T) => string): this {
    this.parts.topic = select;
    return this;
  }

  /** Records with the same key go to the same partition. Takes a schema, or a function such as `(o) => o.id`. */
  setKeySerializationSchema(schema: Serializer<T>): this {
    this.parts.key = schema;
    return this;
  }

  /** Takes a schema, or a function that gives bytes, text, or null for a tombstone. */
  setValueSerializationSchema(schema: Serializer<T>): this {
    this.parts.value = schema;
    return this;
  }

  setHeaderProvider(provide: (element: T) => readonly KafkaHeader<KafkaBytes>[]): this {
    this.parts.headers = provide;
    return this;
  }

  build(): KafkaRecordSerializationSchema<T> {
    const { topic, value } = this.parts;
    if (!topic)
      throw new FlinkError("The Kafka serializer has no topic", { hint: "Call setTopic or setTopicSelector." });
    if (!value) {
      const hint = "Call setValueSerializationSchema(new SimpleStringSchema()).";
      throw new FlinkError("The Kafka serializer has no schema for values", { hint });
    }
    return new ComposedSerializer({ ...this.parts, topic, value });
  }
}

export class ComposedSerializer<T> implements KafkaRecordSerializationSchema<T> {
  constructor(private readonly parts: Parts<T>) {}

  /** The topic, if it is known before the first record. */
  get fixedTopic(): string | undefined {
    return typeof this.parts.topic === "string" ? this.parts.topic : undefined;
  }

  async open(): Promise<void> {
    for (const schema of new Set([this.parts.key, this.parts.value])) {
      if (typeof schema === "object") await schema.open?.();
    }
  }

  serialize(element: T): ProducerRecord {
    const { topic, key, value, headers } = this.parts;
    return {
      topic: typeof topic === "string" ? topic : topic(element),
      key: key && (typeof key === "function" ? key(element) : key.serialize(element)),
      value: typeof value === "function" ? value(element) : value.serialize(element),
      headers: headers?.(element),
    };
  }
}
