import { expect } from "chai";
import { runJob } from "../../support/cli.js";

const job = (body) => `import { RichMapFunction, StreamExecutionEnvironment } from "flink-ts";
const env = StreamExecutionEnvironment.getExecutionEnvironment();
${body}`;

describe("worker threads", () => {
  it("spread subtasks over threads, and pass records larger than any buffer", async () => {
    const { lines, stderr } = await runJob(
      `import { threadId } from "node:worker_threads";
      ${job(`const seen = await env.fromSequence(1, 4).map(() => "x".repeat(3e6)).rebalance()
        .map((text) => [threadId, text.length]).broadcast().map(([thread, length]) => [thread, threadId, length]).executeAndCollect(99);
      console.log(new Set(seen.map((each) => each[1])).size, seen.every((each) => each[1] > 0 && each[2] === 3e6), seen.length);`)}`,
      { flags: ["-p", "4", "-Dlocal.threads=2"] },
    );
    expect(lines, stderr).to.deep.equal(["2 true 16"]);
  });

  it("keep going with a source that never awaits, and with one call that emits far more than a channel holds", async () => {
    const { lines, stderr } = await runJob(
      job(`const endless = env.addSource<string>((ctx) => { for (;;) ctx.collect("x".repeat(1000)); });
      console.log((await endless.keyBy((x) => x).mapAsync(async (x) => x.length).executeAndCollect(5000)).length);
      const burst = env.fromData(1).flatMap(function* () { for (let n = 0; n < 20_000; n++) yield [n, "y".repeat(1000)]; });
      console.log(await burst.keyBy(0).filter(([n]) => n === 19_999).map(([n]) => n).executeAndCollect(1));`),
      { flags: ["-p", "2"] },
    );
    expect(lines, stderr).to.deep.equal(["5000", "[ 19999 ]"]);
  });

  it("name the operator and line when a function calls process.exit", async () => {
    const { exitCode, stderr } = await runJob(
      job(`env.fromData(1).map(() =>\n process.exit(0)).name("Quitter").print();\nawait env.execute();`),
    );
    expect(exitCode).to.equal(1);
    expect(stderr).to.match(/process\.exit\(0\)[^]*Quitter[^]*job\.ts:4/);
  });

  it("name the operator when a thread runs out of memory, and restart after it", async () => {
    const { exitCode, stderr, lines } = await runJob(
      job(`class Hoarder extends RichMapFunction<number, number> {
        map(n: number) {
          const hoard = [];
          while (this.getRuntimeContext().getAttemptNumber() === 0) hoard.push({ n, list: [n] });
          return n;
        }
      }
      env.fromData(7).map(new Hoarder()).name("Hoarder").print();
      await env.execute();`),
      {
        flags: [
          "-p",
          "1",
          "-Dtaskmanager.memory.task.heap.size=32mb",
          "-Drestart-strategy.type=fixed-delay",
          "-Drestart-strategy.fixed-delay.delay=0",
        ],
      },
    );
    expect(stderr).to.match(/"Hoarder" failed: A worker thread ran out of memory[^]*Restart 1/);
    expect({ exitCode, lines }).to.deep.equal({ exitCode: 0, lines: ["7"] });
  });

  it("count the packed records of open windows towards the heap's limit", async () => {
    const windowsOf = (size) =>
      runJob(
        `import { StreamExecutionEnvironment, Watermark, WatermarkStrategy } from "flink-ts";
        const env = StreamExecutionEnvironment.getExecutionEnvironment();
        const onEvent = (_record, time, output) => time % 1000 || output.emitWatermark(new Watermark(time - 1));
        env.fromSequence(0, 300_000)
          .map((n) => [0, n, n, n, n, n, n, n, n, n, n, n, n, n, n, n, n, n, n, n, n, n, n, n, n, n, n, n, n, n, n, n])
          .assignTimestampsAndWatermarks(
            WatermarkStrategy.forGenerator(() => ({ onEvent, onPeriodicEmit() {} })).withTimestampAssigner((row) => row[1]),
          )
          .keyBy(0).timeWindow(${size}).apply(() => {}).print();
        await env.execute();`,
        { flags: ["-p1", "-Dtaskmanager.memory.task.heap.size=32mb"] },
      );
    const [small, large] = await Promise.all([windowsOf(1000), windowsOf(1e9)]);
    expect(small.exitCode, small.stderr).to.equal(0);
    expect(large.stderr).to.include("A worker thread ran out of memory");
  });

  it("fail the job on an error that a function threw from a callback", async () => {
    const { exitCode, stderr } = await runJob(
      job(
        `env.fromData(1).addSink(() => new Promise(() => setTimeout(() => { throw new Error("from a timer"); })));\nawait env.execute();`,
      ),
    );
    expect(exitCode).to.equal(1);
    expect(stderr).to.match(/from a timer[^]*job\.ts:3/);
  });
});
