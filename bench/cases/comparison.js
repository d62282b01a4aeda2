// This project beside Flink, PyFlink, Bytewax and a plain loop. Needs Linux, a JDK 17 and Python 3; installs the rest.
// Usage: node bench/cases/comparison.js [--scale 1] [--runs 1] [--engines "flink-ts,Node loop"] [--jobs batch,orders]
//        [--chart FILE.svg]
import { writeFileSync } from "node:fs";
import { benchFlags } from "../support/flags.js";
import { barChart } from "../support/chart.js";
import { ENGINES } from "../support/engines.js";
import { inputFolder } from "../support/inputs.js";
import { startEcho } from "../support/latency.js";
import {
  assertSame,
  checksumOf,
  figure,
  jobSeconds,
  measure,
  median,
  printTable,
  quantile,
} from "../support/measure.js";

const JOBS = {
  sessions: ["actions", 5e6],
  timers: ["actions", 5e6],
  join: ["actions", 5e6],
  wordcount: ["words", 30e6],
  batch: ["words", 30e6],
  tumbling: ["readings", 20e6],
  sliding: ["readings", 20e6],
  orders: ["orders", 3e6],
};
const ONE_LINE = 1 / 3e6;
const LINES_PER_SECOND = 1000;

const flags = benchFlags({
  runs: { type: "string", default: "1" },
  engines: { type: "string", default: Object.keys(ENGINES).join(",") },
  jobs: { type: "string", default: Object.keys(JOBS).join(",") },
  chart: { type: "string" },
});
const { scale } = flags;
for (const [list, known] of [
  [flags.jobs, JOBS],
  [flags.engines, ENGINES],
]) {
  const unknown = list.split(",").find((name) => !Object.hasOwn(known, name));
  if (unknown !== undefined) throw new Error(`"${unknown}" is none of ${Object.keys(known).join(", ")}.`);
}
const engines = [];
for (const name of flags.engines.split(",")) engines.push({ name, share: 1, ...(await ENGINES[name]()) });

const loop = await ENGINES["Node loop"]();
/** By command. The loop gives the right answer, and its run counts as its first round. */
const references = new Map();

/** The median run. `seconds` leaves out the start of a JVM; `wholeSeconds` does not. */
async function run(engine, job, size) {
  const folder = inputFolder(JOBS[job][0], size);
  const reference = String(loop.command(job, folder));
  if (!references.has(reference)) references.set(reference, await measure(loop.command(job, folder)));
  const results = [];
  for (let round = 0; round < Number(flags.runs); round++) {
    const command = engine.command(job, folder);
    const { stdout, seconds, peakMb } =
      round === 0 && String(command) === reference ? references.get(reference) : await measure(command, engine.options);
    assertSame(`${engine.name} on ${job}`, checksumOf(stdout), checksumOf(references.get(reference).stdout));
    results.push({
      peakMb,
      wholeSeconds: seconds,
      seconds: engine.hasJvm ? jobSeconds(stdout) : seconds,
    });
  }
  return results.find(({ seconds }) => seconds === median(results.map((result) => result.seconds)));
}

async function latencies(engine) {
  const echo = await startEcho((port) => engine.command("echo", String(port)), engine.options);
  await echo.send(LINES_PER_SECOND, 5); // warms up
  const delays = await echo.send(LINES_PER_SECOND, 5);
  await echo.end();
  return [quantile(delays, 0.5), quantile(delays, 0.99)];
}

const fullSize = engines.filter(({ share }) => share === 1);
const timings = {};
for (const job of flags.jobs.split(",")) {
  timings[job] = [];
  for (const engine of fullSize) timings[job].push(await run(engine, job, scale));
}
printTable(
  ["Job", ...fullSize.map(({ name }) => `${name}: s, M records/s, MB`)],
  Object.entries(timings).map(([job, results]) => [
    job,
    ...results.map(({ seconds, peakMb }) =>
      [seconds, (JOBS[job][1] * scale) / seconds / 1e6, peakMb].map(figure).join(" · "),
    ),
  ]),
);

if (flags.chart) {
  const seconds = Object.fromEntries(
    Object.entries(timings).map(([job, results]) => [job, results.map((result) => result.seconds)]),
  );
  writeFileSync(
    flags.chart,
    barChart(
      "Seconds per job; shorter is better",
      fullSize.map(({ name }) => name),
      seconds,
    ),
  );
}

const rows = [];
for (const engine of engines) {
  const size = scale * engine.share;
  const large = timings.wordcount?.[fullSize.indexOf(engine)] ?? (await run(engine, "wordcount", size));
  const small = await run(engine, "wordcount", size / 10);
  const start = await run(engine, "wordcount", ONE_LINE);
  const growth = `${figure(large.seconds / small.seconds)} · ${figure(large.peakMb / small.peakMb)}`;
  rows.push([
    engine.name,
    30 * size,
    (30 * size) / large.seconds,
    large.peakMb,
    growth,
    start.wholeSeconds,
    ...(await latencies(engine)),
  ]);
}
printTable(
  [
    "Engine",
    "M words",
    "M words/s",
    "Peak MB",
    "At ten times the input: time · memory",
    "Start-up, s",
    "p50, ms",
    "p99, ms",
  ],
  rows,
);
