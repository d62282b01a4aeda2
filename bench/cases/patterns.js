// A three-step pattern with a loop and a time limit: its speed beside Flink's, and its memory on longer inputs.
// Usage: node bench/cases/patterns.js [--scale 1] [--parts speed,memory]    (scale 1: 5 M JSON events of 100,000 users)
// "speed" needs a JDK 17. "memory" writes up to 3.3 GB of input at scale 1, and removes it afterwards.
import { rmSync } from "node:fs";
import { join } from "node:path";
import { ENGINES } from "../support/engines.js";
import { inputFolder } from "../support/inputs.js";
import {
  assertFlatMemory,
  assertSame,
  checksumOf,
  figure,
  flinkRun,
  jobSeconds,
  measure,
  printTable,
} from "../support/measure.js";
import { scaleAndParts } from "../support/flags.js";

const { scale, parts } = scaleAndParts(["speed", "memory"]);
const run = (folder) => measure(flinkRun(["-p2", "-Dpipeline.object-reuse=true"], "bench/jobs/patterns.ts", folder));
const HEADER = ["Engine", "M events", "Seconds", "Peak MB"];
const row = (name, size, { seconds, peakMb }) => [name, 5 * size, seconds, peakMb];

if (parts.includes("speed")) {
  const ours = await run(inputFolder("clicks", scale));
  const flink = await ENGINES["Flink 2.3"]();
  const theirs = await measure(flink.command("patterns", inputFolder("clicks", scale)), flink.options);
  assertSame("The pattern", checksumOf(ours.stdout), checksumOf(theirs.stdout));
  const seconds = jobSeconds(theirs.stdout);
  printTable(HEADER, [
    row("flink-ts", scale, ours),
    row("Flink 2.3", scale, theirs),
    row("Flink 2.3, without its start", scale, { ...theirs, seconds }),
  ]);
  console.log(`The same matches, ${figure(seconds / ours.seconds)} times as fast as Flink without its start.\n`);
}

if (parts.includes("memory")) {
  const results = [];
  // The smaller run must last until the heap has reached its working size.
  for (const size of [3 * scale, 10 * scale]) {
    const folder = inputFolder("clicks", size);
    results.push([size, await run(folder).finally(() => rmSync(join(folder, "clicks"), { recursive: true }))]);
  }
  printTable(
    HEADER,
    results.map(([size, result]) => row("flink-ts", size, result)),
  );
  assertFlatMemory(scale, results[0][1].peakMb, results[1][1].peakMb);
}
