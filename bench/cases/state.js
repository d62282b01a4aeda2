// The pause of a checkpoint, and state past the limits of a Map and of the heap.
// Usage: node bench/cases/state.js [--scale 1] [--parts pause,heap,lmdb,large-key] [--beside OTHER_CHECKOUT]
// With --beside, the job on lmdb is also run by that built checkout.
import { resolve } from "node:path";
import { assertSame, checksumOf, figure, flinkRun, measure, printTable } from "../support/measure.js";
import { scaleAndParts } from "../support/flags.js";

const PARTS = { pause, heap, lmdb, "large-key": largeKey };
const { scale, parts, beside } = scaleAndParts(Object.keys(PARTS), { beside: { type: "string" } });
const rows = [];
const onDisk = (heapSize) => ["-Dstate.backend.type=lmdb", `-Dtaskmanager.memory.task.heap.size=${heapSize}`];

async function pause() {
  const { stdout } = await measure(flinkRun(["-p1"], "bench/jobs/pause.ts", String(1e6 * scale)));
  rows.push([
    `Longest pause during a whole checkpoint with ${figure(scale)} M keys in one subtask, ms`,
    Math.max(...Array.from(stdout.matchAll(/^pause=(.+)$/gm), ([, ms]) => Number(ms))),
  ]);
}

async function writeTwice(name, count, command) {
  const run = await measure(command);
  assertSame(name, checksumOf(run.stdout), `rows=${2 * count} sum=${3 * count}`);
  rows.push([
    `${figure(count / 1e6)} M ${name}, each written twice: s · CPU s · resident MB`,
    [run.seconds, run.cpuSeconds, run.peakMb].map(figure).join(" · "),
  ]);
}

async function heap() {
  const count = 17e6 * scale;
  const command = (kind) => flinkRun(["-p1"], "bench/jobs/many-keys.ts", kind, String(count));
  await writeTwice("keys in one subtask, on the heap", count, command("value"));
  await writeTwice("entries in one MapState", count, command("map"));
}

async function lmdb() {
  const count = 20e6 * scale;
  const [options, job, args] = [["-p2", ...onDisk("200mb")], "bench/jobs/many-keys.ts", ["value", String(count)]];
  const name = "keys on lmdb, with the heap of each of 2 threads limited to 200 MB";
  await writeTwice(name, count, flinkRun(options, job, ...args));
  if (!beside) return;
  const other = [process.execPath, resolve(beside, "bin/run.js"), "run", ...options, resolve(beside, job), ...args];
  await writeTwice("keys likewise in the other checkout", count, other);
}

async function largeKey() {
  const items = Math.ceil(1e6 * scale);
  const options = ["-p1", ...onDisk("64mb"), "-Dexecution.checkpointing.interval=1s"];
  const { stdout, seconds } = await measure(flinkRun(options, "bench/jobs/large-key.ts", String(items)));
  assertSame("One large key", checksumOf(stdout), `rows=${2 * items} sum=${2000 * items}`);
  rows.push([
    `One key with ${figure(2 * scale)} GB on lmdb, a heap of 64 MB and a checkpoint every second: s`,
    seconds,
  ]);
}

for (const part of parts) await PARTS[part]();
printTable(["Measure", "Result"], rows);
