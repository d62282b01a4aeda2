// What collecting metrics costs: the same word count with and without the dashboard's sampling.
// Usage: node bench/cases/metrics-overhead.js [--scale 1]    (scale 1: 30 M words, five runs each way)
import { mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { parseArgs } from "node:util";
import { execaNode } from "execa";
import { inProject, median, printTable } from "../support/measure.js";

const JOB = `
import { LongCounter, RichSinkFunction, StreamExecutionEnvironment } from "flink-ts";

class Count extends RichSinkFunction<[string, number]> {
  rows = new LongCounter();
  open() {
    this.getRuntimeContext().addAccumulator("rows", this.rows);
  }
  invoke() {
    this.rows.add(1);
  }
}

const words = Array.from({ length: 50_000 }, (_, index) => "w" + index);
const env = StreamExecutionEnvironment.getExecutionEnvironment();
env
  .fromSequence(1, Number(process.argv[2]))
  .map((n) => [words[(n * 7919) % words.length], 1])
  .keyBy(0)
  .sum(1)
  .addSink(new Count());
await env.execute();
`;

const RUNS = 5;
const cli = inProject("bin/run.js");
const scale = Number(parseArgs({ options: { scale: { type: "string", default: "1" } } }).values.scale);
const count = Math.ceil(30e6 * scale);
const cwd = mkdtempSync(join(tmpdir(), "flink-ts-bench-"));

async function runtimeWith(flags) {
  const { stdout } = await execaNode(cli, ["run", "--json", "-p2", ...flags, "job.ts", `${count}`], {
    cwd,
    ipc: false,
  });
  const { runtime, accumulators } = JSON.parse(stdout);
  if (accumulators.rows !== count) throw new Error(`The job emitted ${accumulators.rows} rows, not ${count}.`);
  return runtime;
}

try {
  writeFileSync(join(cwd, "job.ts"), JOB);
  const runtimes = { "not read": [], "sampled, as for --stats and --ui": [] };
  const [plain, sampled] = Object.values(runtimes);
  for (let run = 0; run < RUNS; run++) {
    plain.push(await runtimeWith([]));
    sampled.push(await runtimeWith(["--stats"]));
  }
  printTable(
    ["Metrics", "Median ms", "Range, ms", "Cost"],
    Object.entries(runtimes).map(([name, values]) => [
      name,
      median(values),
      `${Math.min(...values)} to ${Math.max(...values)}`,
      `${(100 * (median(values) / median(plain) - 1)).toFixed(1)}%`,
    ]),
  );
} finally {
  rmSync(cwd, { recursive: true, force: true });
}
