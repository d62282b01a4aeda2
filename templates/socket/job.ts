import { ParameterTool, StreamExecutionEnvironment } from "flink-ts";

const params = ParameterTool.fromArgs(process.argv.slice(2));
const env = StreamExecutionEnvironment.getExecutionEnvironment();

env
  .socketTextStream(params.get("host", "localhost"), params.getInt("port", 9999))
  .flatMap((line) => line.split(/\s+/).filter(Boolean))
  .map((word) => ({ word, count: 1 }))
  .keyBy("word")
  .sum("count")
  .map(({ word, count }) => `${word}: ${count}`)
  .print();

await env.execute("socket word count");
