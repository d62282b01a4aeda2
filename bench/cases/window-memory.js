// Closed windows must be freed: the comparison's tumbling job on ten times the input may not need more memory.
// Usage: node bench/cases/window-memory.js [--scale 1]    (scale 1: 6 M and 60 M readings of 10,000 sensors)
import { benchFlags } from "../support/flags.js";
import { inputFolder } from "../support/inputs.js";
import {
  assertFlatMemory,
  assertSame,
  checksumOf,
  flinkRun,
  inProject,
  measure,
  printTable,
} from "../support/measure.js";

const { scale } = benchFlags();
const peaks = [];
// The smaller run must last until the heap has reached its working size.
for (const size of [0.3 * scale, 3 * scale]) {
  const args = ["tumbling", inputFolder("readings", size)];
  const flags = ["-p2", "-Dpipeline.object-reuse=true"];
  const { stdout, peakMb } = await measure(flinkRun(flags, "bench/jobs/comparison.ts", ...args));
  const loop = await measure([process.execPath, inProject("bench/peers/loop.js"), ...args]);
  assertSame("The job", checksumOf(stdout), checksumOf(loop.stdout));
  peaks.push([20 * size, peakMb]);
}
printTable(["M readings", "Peak MB"], peaks);
assertFlatMemory(scale, peaks[0][1], peaks[1][1]);
