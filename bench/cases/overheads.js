// What checkpoints and metrics cost the word count. Usage: node bench/cases/overheads.js [--scale 1] [--runs 5]
//
// A shared machine drifts by more than these costs between two runs. So the variants run at the same time and are
// compared by CPU time. That misses time spent waiting, so checkpoints are also timed alone, in turns.
import { join } from "node:path";
import { benchFlags } from "../support/flags.js";
import { inputFolder, WORK_FOLDER } from "../support/inputs.js";
import { assertSame, checksumOf, flinkRun, measure, printTable, spread } from "../support/measure.js";

const flags = benchFlags({ runs: { type: "string", default: "5" } });
const data = inputFolder("words", flags.scale);
const CHECKPOINTS = [
  "-Dexecution.checkpointing.interval=1s",
  `-Dexecution.checkpointing.dir=${join(WORK_FOLDER, "checkpoints")}`,
];
const wordCount = (more) =>
  measure(flinkRun(["-p2", "-Dpipeline.object-reuse=true", ...more], "bench/jobs/comparison.ts", "wordcount", data));

const ratios = { checkpointCpu: [], checkpointTime: [], metricsCpu: [] };
for (let round = 0; round < Number(flags.runs); round++) {
  const [plain, checkpointed, sampled] = await Promise.all([[], CHECKPOINTS, ["--stats"]].map(wordCount));
  for (const run of [checkpointed, sampled]) assertSame("A variant", checksumOf(run.stdout), checksumOf(plain.stdout));
  ratios.checkpointCpu.push(checkpointed.cpuSeconds / plain.cpuSeconds);
  ratios.metricsCpu.push(sampled.cpuSeconds / plain.cpuSeconds);
  ratios.checkpointTime.push((await wordCount(CHECKPOINTS)).seconds / (await wordCount([])).seconds);
}
printTable(
  ["Word count with", "Times the one without: median (range)"],
  [
    ["A checkpoint every second: elapsed time", spread(ratios.checkpointTime)],
    ["A checkpoint every second: CPU time", spread(ratios.checkpointCpu)],
    ["Metrics sampled, as for --stats and --ui: CPU time", spread(ratios.metricsCpu)],
  ],
);
