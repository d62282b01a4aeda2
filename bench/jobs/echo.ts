// Prints each line from a socket after one keyed exchange. Argument: PORT.
import { StreamExecutionEnvironment } from "flink-ts";

const env = StreamExecutionEnvironment.getExecutionEnvironment();
env
  .socketTextStream("127.0.0.1", Number(process.argv[2]))
  .keyBy((line) => line)
  .map((line) => `echo ${line}`)
  .print();
await env.execute();
