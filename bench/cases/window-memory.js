// Closed windows must be freed: the same tumbling job on ten times the input may not need more memory.
// Usage: node bench/cases/window-memory.js [--scale 1]    (scale 1: 2 M and 20 M readings of 10,000 sensors)
import { closeSync, mkdirSync, mkdtempSync, openSync, rmSync, writeFileSync, writeSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { parseArgs } from "node:util";
import { execaNode } from "execa";
import { seededRandom } from "../../test/support/random.js";
import { inProject, printTable } from "../support/measure.js";

const JOB = `
import { LongCounter, RichSinkFunction, StreamExecutionEnvironment, TumblingEventTimeWindows, WatermarkStrategy } from "flink-ts";

class Total extends RichSinkFunction<[number, string, number]> {
  total = new LongCounter();
  open() {
    this.getRuntimeContext().addAccumulator("total", this.total);
  }
  invoke(window: [number, string, number]) {
    this.total.add(window[2]);
  }
}

const env = StreamExecutionEnvironment.getExecutionEnvironment();
env
  .readTextFile(process.argv[2])
  .map((line) => {
    const [time, sensor, value] = line.split(",");
    return [Number(time), sensor, Number(value)];
  })
  .assignTimestampsAndWatermarks(WatermarkStrategy.forBoundedOutOfOrderness("2s").withTimestampAssigner((reading) => reading[0]))
  .keyBy(1)
  .window(TumblingEventTimeWindows.of("10s"))
  .sum(2)
  .addSink(new Total());
const result = await env.execute();
console.log("result", result.getAccumulatorResult("total"), process.resourceUsage().maxRSS);
`;

/** Peaks vary with the timing of garbage collection. Windows that were never freed would take several times more. */
const TOLERANCE = 1.25;
const BLOCK = 10_000;

/** Two files that take turns, like two partitions of a topic: 10,000 readings a second, up to 2 s out of order. */
function writeReadings(folder, count) {
  mkdirSync(folder);
  const files = [0, 1].map((part) => openSync(join(folder, `part-${part}`), "w"));
  const { below } = seededRandom(1);
  let total = 0;
  for (let first = 0; first < count; first += BLOCK) {
    let text = "";
    for (let index = first; index < Math.min(first + BLOCK, count); index++) {
      const value = below(1000);
      total += value;
      text += `${1_700_000_000_000 + Math.floor(index / 10) - below(2000)},s${below(10_000)},${value}\n`;
    }
    writeSync(files[(first / BLOCK) % 2], text);
  }
  files.forEach((file) => closeSync(file));
  return total;
}

async function measure(folder, count) {
  const input = join(folder, `readings-${count}`);
  const expected = writeReadings(input, count);
  const cli = inProject("bin/run.js");
  const { stdout, durationMs } = await execaNode(cli, ["run", "-p", "2", "job.ts", input], { cwd: folder, ipc: false });
  const [total, peakKiB] = /^result (\d+) (\d+)$/m.exec(stdout).slice(1).map(Number);
  if (total !== expected) throw new Error(`The windows add up to ${total}, not to ${expected}.`);
  return { count, peakMiB: peakKiB / 1024, seconds: durationMs / 1000 };
}

const scale = Number(parseArgs({ options: { scale: { type: "string", default: "1" } } }).values.scale);
const folder = mkdtempSync(join(tmpdir(), "flink-ts-bench-"));
try {
  writeFileSync(join(folder, "job.ts"), JOB);
  const count = Math.ceil(2e6 * scale);
  const runs = [await measure(folder, count), await measure(folder, count * 10)];
  printTable(
    ["Readings", "Peak MiB", "Seconds"],
    runs.map((run) => [run.count, run.peakMiB, run.seconds]),
  );
  // Below full scale, the smaller run ends before the heap has reached its working size.
  if (scale >= 1 && runs[1].peakMiB > runs[0].peakMiB * TOLERANCE) throw new Error("Memory grew with the input.");
} finally {
  rmSync(folder, { recursive: true, force: true });
}
