import { type DataStream, LongCounter, RichSinkFunction } from "flink-ts";

class Checksum extends RichSinkFunction<number> {
  rows = new LongCounter();
  sum = new LongCounter();
  open() {
    this.getRuntimeContext().addAccumulator("rows", this.rows);
    this.getRuntimeContext().addAccumulator("sum", this.sum);
  }
  invoke(value: number) {
    this.rows.add(1);
    this.sum.add(value);
  }
}

/** Runs the job, and prints the number and the sum of its results. */
export async function printChecksum(results: DataStream<number>) {
  results.addSink(new Checksum());
  const result = await results.getExecutionEnvironment().execute();
  console.log(`rows=${result.getAccumulatorResult("rows")} sum=${result.getAccumulatorResult("sum")}`);
}
