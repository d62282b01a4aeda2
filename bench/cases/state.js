// What checkpoints cost, and state past the limits of a Map and of the heap.
// Usage: node bench/cases/state.js [--scale 1] [--runs 5]
import { join } from "node:path";
import { parseArgs } from "node:util";
import { inputFolder, WORK_FOLDER } from "../support/inputs.js";
import { assertSame, checksumOf, figure, flinkRun, measure, median, printTable } from "../support/measure.js";

const { values: flags } = parseArgs({
  options: { scale: { type: "string", default: "1" }, runs: { type: "string", default: "5" } },
});
const scale = Number(flags.scale);
const rows = [];

const wordCount = (...more) =>
  measure(
    flinkRun(
      ["-p2", "-Dpipeline.object-reuse=true", ...more],
      "bench/jobs/comparison.ts",
      "wordcount",
      inputFolder("words", scale),
    ),
  );
const ratios = [];
for (let round = 0; round < Number(flags.runs); round++) {
  const without = await wordCount();
  const withCheckpoints = await wordCount(
    "-Dexecution.checkpointing.interval=1s",
    `-Dexecution.checkpointing.dir=${join(WORK_FOLDER, "checkpoints")}`,
  );
  assertSame("The checkpointed job", checksumOf(withCheckpoints.stdout), checksumOf(without.stdout));
  ratios.push(withCheckpoints.seconds / without.seconds);
}
rows.push([
  "Word count with a checkpoint every second, times the one without",
  `${figure(median(ratios))} (${figure(Math.min(...ratios))} to ${figure(Math.max(...ratios))})`,
]);

const { stdout } = await measure(flinkRun(["-p1"], "bench/jobs/pause.ts", String(1e6 * scale)));
rows.push([
  `Pause of a checkpoint with ${figure(scale)} M keys in one subtask, ms`,
  median(Array.from(stdout.matchAll(/^pause=(.+)$/gm), ([, ms]) => Number(ms))),
]);

for (const [name, kind, keys, ...options] of [
  ["keys in one subtask, on the heap", "value", 17e6, "-p1"],
  ["entries in one MapState", "map", 17e6, "-p1"],
  [
    "keys on lmdb, with the heap of each of 2 threads limited to 200 MB",
    "value",
    20e6,
    "-p2",
    "-Dstate.backend.type=lmdb",
    "-Dtaskmanager.memory.task.heap.size=200mb",
  ],
]) {
  const count = keys * scale;
  const run = await measure(flinkRun(options, "bench/jobs/many-keys.ts", kind, String(count)));
  assertSame(name, checksumOf(run.stdout), `rows=${2 * count} sum=${3 * count}`);
  rows.push([
    `${figure(count / 1e6)} M ${name}, each written twice: s · resident MB`,
    `${figure(run.seconds)} · ${figure(run.peakMb)}`,
  ]);
}
printTable(["Measure", "Result"], rows);
