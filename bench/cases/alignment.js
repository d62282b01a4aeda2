// With watermark alignment, a backfill of two splits a day apart may not need more memory for four times the input.
// Usage: node bench/cases/alignment.js [--scale 1]    (scale 1: 4 M and 16 M readings in each split)
import { benchFlags } from "../support/flags.js";
import { assertFlatMemory, assertSame, flinkRun, measure, printTable } from "../support/measure.js";

const { scale } = benchFlags();
const rows = [];
for (const thousands of [4000, 16_000].map((full) => Math.ceil(full * scale))) {
  const row = [thousands / 1000];
  for (const alignment of ["on", "off"]) {
    const command = flinkRun(["-p2"], "bench/jobs/alignment.ts", `${thousands * 1000}`, alignment);
    const { stdout, peakMb, seconds } = await measure(command);
    assertSame(`The job with alignment ${alignment}`, /^windows (\d+)/m.exec(stdout)?.[1], `${2 * thousands}`);
    row.push(peakMb, seconds);
  }
  rows.push(row);
}
printTable(["M readings a split", "Aligned: peak MB", "s", "Not aligned: peak MB", "s"], rows);
assertFlatMemory(scale, rows[0][1], rows[1][1]);
