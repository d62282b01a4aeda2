// The pause of a checkpoint, and state past the limits of a Map and of the heap.
// Usage: node bench/cases/state.js [--scale 1]
import { parseArgs } from "node:util";
import { assertSame, checksumOf, figure, flinkRun, measure, median, printTable } from "../support/measure.js";

const scale = Number(parseArgs({ options: { scale: { type: "string", default: "1" } } }).values.scale);
const rows = [];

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
