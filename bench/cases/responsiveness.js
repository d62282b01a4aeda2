// What an idle job costs, how soon it answers, and whether backpressure keeps memory flat. Needs Linux.
// Usage: node bench/cases/responsiveness.js [--scale 1]    (scale 1: 20 s for each)
import { setTimeout as sleep } from "node:timers/promises";
import { benchFlags } from "../support/flags.js";
import { startEcho } from "../support/latency.js";
import { cpuSecondsOf, figure, flinkRun, measure, median, printTable } from "../support/measure.js";

const seconds = 20 * benchFlags().scale;

const echo = await startEcho((port) => flinkRun([], "bench/jobs/echo.ts", String(port)));
await sleep(1000);
const before = cpuSecondsOf(echo.pid);
await sleep(seconds * 1000);
const idlePercent = ((cpuSecondsOf(echo.pid) - before) / seconds) * 100;
const delays = await echo.send(5, seconds / 2);
await echo.end();

const rows = [
  ["Idle socket job, % of a core", idlePercent],
  [
    "A line to that job until it is printed: median · slowest, ms",
    `${figure(median(delays))} · ${figure(Math.max(...delays))}`,
  ],
];
for (const source of ["sequence", "function"]) {
  const peakAfter = async (time) =>
    figure((await measure(flinkRun([], "bench/jobs/slow-sink.ts", source, String(time)))).peakMb);
  rows.push([
    `Endless ${source} into a slow sink: peak MB after ${seconds / 10} s · ${seconds} s`,
    `${await peakAfter(seconds / 10)} · ${await peakAfter(seconds)}`,
  ]);
}
printTable(["Measure", "Result"], rows);
