import { ParameterTool, RuntimeExecutionMode, StreamExecutionEnvironment } from "flink-ts";

// Herman Melville, Moby-Dick (1851)
const SAMPLE = [
  "Whenever I find myself growing grim about the mouth;",
  "whenever it is a damp, drizzly November in my soul;",
  "whenever I find myself involuntarily pausing before coffin warehouses,",
  "and bringing up the rear of every funeral I meet",
];

const params = ParameterTool.fromArgs(process.argv.slice(2));
const env = StreamExecutionEnvironment.getExecutionEnvironment();

// BATCH prints each word's final count. STREAMING prints every count as it changes.
if (!params.has("streaming")) env.setRuntimeMode(RuntimeExecutionMode.BATCH);

const lines = params.has("input") ? env.readTextFile(params.getRequired("input")) : env.fromCollection(SAMPLE);

lines
  .flatMap((line) => line.toLowerCase().match(/\p{L}+/gu) ?? [])
  .map((word) => [word, 1])
  .keyBy(0)
  .sum(1)
  .print();

await env.execute("word count");
