import { expect } from "chai";
import { runJob } from "../support/cli.js";

/** Ten records for each of many keys, of which the last three are `late`: by then the layout has been learned. */
async function resultsOf({ start, add, result }) {
  const { lines, stderr } = await runJob(
    `import { StreamExecutionEnvironment, TumblingEventTimeWindows, WatermarkStrategy } from "flink-ts";
     const env = StreamExecutionEnvironment.getExecutionEnvironment();
     const [MARK, DONE] = [Symbol("mark"), Object.freeze([1, 1])];
     env.fromSequence(0, 29_999)
       .assignTimestampsAndWatermarks(WatermarkStrategy.forMonotonousTimestamps().withTimestampAssigner((n) => n))
       .keyBy((n) => n % 3000)
       .window(TumblingEventTimeWindows.of(30_000))
       .aggregate({
         createAccumulator: () => (${start}),
         add(n, total) { const late = n >= 21_000; ${add}; return total; },
         getResult: (total) => String(${result}),
       })
       .print();
     await env.execute();`,
    { flags: ["-p", "1"] },
  );
  expect(lines, stderr).to.have.length(3000);
  return [...new Set(lines)];
}

describe("packed accumulators", () => {
  for (const [what, start, add, result, expected] of [
    ["a field under a symbol", "{ n: 0 }", "if (late) total[MARK] = (total[MARK] ?? 0) + 1", "total[MARK]", "3"],
    [
      "a getter",
      "{ n: 0, twice: 0 }",
      "if (++total.n === 8) return { n: 8, get twice() { return 2 * this.n; } }",
      "total.twice",
      "20",
    ],
    [
      "a hidden field",
      "{ n: 0 }",
      "if (++total.n === 8) Object.defineProperty(total, 'h', { value: 3 })",
      "total.h",
      "3",
    ],
    ["a frozen constant", "[0, 0]", "if (n >= 27_000) return DONE", "total === DONE", "true"],
  ]) {
    it(`keep ${what} that appears late`, async () => {
      expect(await resultsOf({ start, add, result })).to.deep.equal([expected]);
    });
  }
});
