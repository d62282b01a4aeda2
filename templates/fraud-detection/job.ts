import { ParameterTool, StreamExecutionEnvironment, WatermarkStrategy } from "flink-ts";
import { FraudDetector, type Payment } from "./detector.ts";

const SAMPLE: Payment[] = [
  { account: "ann", time: "2024-03-01T09:00:00Z", cents: 50 },
  { account: "bob", time: "2024-03-01T09:00:05Z", cents: 99 },
  { account: "ann", time: "2024-03-01T09:00:20Z", cents: 90_000 }, // an alert
  { account: "cat", time: "2024-03-01T09:00:30Z", cents: 10 },
  { account: "cat", time: "2024-03-01T09:00:40Z", cents: 2_500 },
  { account: "cat", time: "2024-03-01T09:00:50Z", cents: 70_000 }, // none: an ordinary payment came between
  { account: "bob", time: "2024-03-01T09:01:20Z", cents: 60_000 }, // none: more than a minute has passed
  { account: "dan", time: "2024-03-01T09:01:50Z", cents: 2 },
  { account: "dan", time: "2024-03-01T09:02:40Z", cents: 50_001 }, // an alert
];

const params = ParameterTool.fromArgs(process.argv.slice(2));
const env = StreamExecutionEnvironment.getExecutionEnvironment();

// One subtask reads and assigns timestamps, so that each account's payments stay in order.
const payments = params.has("input")
  ? env
      .readTextFile(params.getRequired("input"))
      .setParallelism(1)
      .map((line): Payment => JSON.parse(line))
      .setParallelism(1)
  : env.fromCollection(SAMPLE);

const money = (payment: Payment) => (payment.cents / 100).toFixed(2);

payments
  .assignTimestampsAndWatermarks(
    WatermarkStrategy.forMonotonousTimestamps<Payment>().withTimestampAssigner((payment) => new Date(payment.time)),
  )
  .keyBy("account")
  .process(new FraudDetector())
  .map(({ account, probe, payment }) => `${payment.time} ${account} paid ${money(probe)}, then ${money(payment)}`)
  .print();

await env.execute("fraud detection");
