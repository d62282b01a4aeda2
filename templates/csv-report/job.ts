import {
  type BadRecord,
  BasePathBucketAssigner,
  BigDecimal,
  CsvFormat,
  FileSink,
  FileSource,
  OutputFileConfig,
  OutputTag,
  ParameterTool,
  RuntimeExecutionMode,
  StreamExecutionEnvironment,
  WatermarkStrategy,
} from "flink-ts";
import { z } from "zod";

// Columns are found by name, whatever their case and spaces: unitPrice is "Unit Price".
const Order = z.object({
  orderId: z.bigint(),
  date: z.date(),
  region: z.string().trim().min(1),
  quantity: z.int().positive(),
  unitPrice: z.instanceof(BigDecimal),
});

const params = ParameterTool.fromArgs(process.argv.slice(2));
const env = StreamExecutionEnvironment.getExecutionEnvironment();
env.setRuntimeMode(RuntimeExecutionMode.BATCH);

const rejected = new OutputTag<BadRecord>("rejected");
const format = new CsvFormat(Order, {
  onBadRecord: rejected,
  encoding: params.get("encoding"),
  dateFormat: params.get("date-format"),
  decimal: z.enum([".", ","]).optional().parse(params.get("decimal")),
});
const files = FileSource.forRecordStreamFormat(format, params.get("input", "orders.csv")).build();
const orders = env.fromSource(files, WatermarkStrategy.noWatermarks(), "orders");

orders
  .getSideOutput(rejected)
  .map(({ input, field, reason }) => `Left out ${input}, ${field ?? "row"}: ${reason}`)
  .print();

const report = orders
  .map(({ region, date, quantity, unitPrice }) => ({
    region,
    orders: 1,
    revenue: unitPrice.times(quantity),
    last: date,
  }))
  .keyBy("region")
  .reduce((total, next) => ({
    region: total.region,
    orders: total.orders + next.orders,
    revenue: total.revenue.plus(next.revenue),
    last: total.last > next.last ? total.last : next.last,
  }))
  .map((total) => ({ ...total, last: total.last.toISOString().slice(0, 10) }));

report
  .map((row) => `${row.region}: ${row.revenue.toFixed(2)} from ${row.orders} order(s), the last on ${row.last}`)
  .print();

if (params.has("output")) {
  const sink = FileSink.forRowFormat(params.getRequired("output"), new CsvFormat({ escapeFormulas: true }))
    .withBucketAssigner(new BasePathBucketAssigner())
    .withOutputFileConfig(new OutputFileConfig("report", ".csv"))
    .build();
  report.sinkTo(sink).setParallelism(1);
}

await env.execute("CSV report");
