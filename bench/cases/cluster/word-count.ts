// The same job as WordCount.java.
import { type Collector, LongCounter, RichSinkFunction, StreamExecutionEnvironment } from "flink-ts";

class Total extends RichSinkFunction<[string, number]> {
  private readonly total = new LongCounter();

  override open() {
    this.getRuntimeContext().addAccumulator("total", this.total);
  }

  invoke(pair: [string, number]) {
    this.total.add(pair[1]);
  }
}

const env = StreamExecutionEnvironment.getExecutionEnvironment();
env
  .readTextFile(process.argv[2])
  .flatMap((line, out: Collector<[string, number]>) => {
    for (const word of line.toLowerCase().split(" ")) out.collect([word, 1]);
  })
  .keyBy((pair) => pair[0])
  .sum(1)
  .addSink(new Total());
await env.execute("word count");
