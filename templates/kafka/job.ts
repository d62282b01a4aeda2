import {
  DeliveryGuarantee,
  ExternalizedCheckpointRetention,
  JsonFormat,
  KafkaRecordSerializationSchema,
  KafkaSink,
  KafkaSource,
  ParameterTool,
  StreamExecutionEnvironment,
  WatermarkStrategy,
} from "flink-ts";
import { z } from "zod";

const Order = z.object({ customer: z.string(), cents: z.int() });
type Order = z.infer<typeof Order>;

const params = ParameterTool.fromArgs(process.argv.slice(2));
const brokers = params.get("brokers", "localhost:9092");
const output = params.get("output", "totals");

const orders = KafkaSource.builder()
  .setBootstrapServers(brokers)
  .setTopics(params.get("input", "orders"))
  .setGroupId("customer-totals")
  .setProperty("isolation.level", "read_committed")
  .setValueOnlyDeserializer(new JsonFormat(Order))
  .build();

const totals = KafkaSink.builder<Order>()
  .setBootstrapServers(brokers)
  .setRecordSerializer(
    KafkaRecordSerializationSchema.builder<Order>()
      .setTopic(output)
      .setKeySerializationSchema((total) => total.customer)
      .setValueSerializationSchema(new JsonFormat(Order))
      .build(),
  )
  .setDeliveryGuarantee(DeliveryGuarantee.EXACTLY_ONCE)
  .setTransactionalIdPrefix(`customer-totals-${output}`)
  .build();

const env = StreamExecutionEnvironment.getExecutionEnvironment();
env.enableCheckpointing("2s");
env.getCheckpointConfig().setCheckpointStorage("checkpoints");
env.getCheckpointConfig().setExternalizedCheckpointRetention(ExternalizedCheckpointRetention.RETAIN_ON_CANCELLATION);

env
  .fromSource(orders, WatermarkStrategy.noWatermarks(), "orders")
  .keyBy("customer")
  .sum("cents")
  .uid("totals")
  .sinkTo(totals)
  .name("totals");

await env.execute("customer totals");
