export { DeliveryGuarantee } from "../connectors/delivery-guarantee.js";

export type { KafkaProperties } from "../connectors/kafka/properties.js";
export type { ConsumerRecord, KafkaHeader, ProducerRecord } from "../connectors/kafka/records.js";
export { KafkaSink, type KafkaSinkBuilder } from "../connectors/kafka/sink/kafka-sink.js";
export { KafkaRecordSerializationSchema, type KafkaSinkContext } from "../connectors/kafka/sink/serialization.js";
export type { KafkaRecordDeserializationSchema } from "../connectors/kafka/source/definition.js";
export { KafkaSource, type KafkaSourceBuilder } from "../connectors/kafka/source/kafka-source.js";
export { OffsetResetStrategy, OffsetsInitializer } from "../connectors/kafka/source/offsets-initializer.js";
export { TopicPartition } from "../connectors/kafka/topic-partition.js";
