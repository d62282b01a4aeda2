import { expect } from "chai";
import { runJob } from "../support/cli.js";

describe("packed accumulators", () => {
  it("keep a field under one of the program's symbols, however late it appears", async () => {
    const { lines, stderr } = await runJob(
      `import { StreamExecutionEnvironment, TumblingEventTimeWindows, WatermarkStrategy } from "flink-ts";
       const env = StreamExecutionEnvironment.getExecutionEnvironment();
       const LATE = Symbol("late");
       env.fromSequence(0, 9999)
         .assignTimestampsAndWatermarks(WatermarkStrategy.forMonotonousTimestamps().withTimestampAssigner((n) => n))
         .keyBy((n) => n % 1000)
         .window(TumblingEventTimeWindows.of(10_000))
         .aggregate({
           createAccumulator: () => ({ count: 0 }),
           add(n, total) {
             total.count++;
             if (n >= 7000) total[LATE] = (total[LATE] ?? 0) + 1;
             return total;
           },
           getResult: (total) => total.count + " " + total[LATE],
         })
         .print();
       await env.execute();`,
      { flags: ["-p", "1"] },
    );
    expect(lines, stderr).to.deep.equal(Array(1000).fill("10 3"));
  });
});
