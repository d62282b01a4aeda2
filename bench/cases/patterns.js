// A three-step pattern with a loop and a time limit: its speed beside Flink's, and its memory on ten times the input.
// Usage: node bench/cases/patterns.js [--scale 1] [--parts speed,memory]    (scale 1: 5 M JSON events of 100,000 users)
// "speed" needs a JDK 17. "memory" writes 3.3 GB of input at scale 1, and removes it afterwards.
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
const ours = await run(inputFolder("clicks", scale));
const HEADER = ["Engine", "M events", "Seconds", "Peak MB"];
const row = (name, size, { seconds, peakMb }) => [name, 5 * size, seconds, peakMb];

if (parts.includes("speed")) {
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
  const folder = inputFolder("clicks", 10 * scale);
  const larger = await run(folder).finally(() => rmSync(join(folder, "clicks"), { recursive: true }));
  printTable(HEADER, [row("flink-ts", scale, ours), row("flink-ts", 10 * scale, larger)]);
  assertFlatMemory(scale, ours.peakMb, larger.peakMb);
}
