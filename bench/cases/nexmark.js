// The Nexmark queries beside Apache Flink 2.3, on the same JSON files and the same cores. Needs Java 17.
// Usage: node bench/cases/nexmark.js [--scale 1] [--queries q0,q5] [--alone]    (scale 1: 2 M events)
//
// Flink runs embedded, with state on the heap, in one JVM that a small run of every query has warmed up. Its time is
// the job's own runtime: no JVM, no cluster start, no planning. Ours is the whole `flink run` process.
// The small runs also print their results, which must agree. --alone leaves Flink out.
import { mkdtempSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { availableParallelism, tmpdir, totalmem } from "node:os";
import { join } from "node:path";
import { execa, execaNode } from "execa";
import { writeEvents } from "../nexmark/events.js";
import { QUERIES, script } from "../nexmark/queries.js";
import { benchFlags } from "../support/flags.js";
import { inProject } from "../support/measure.js";

const options = benchFlags({ queries: { type: "string" }, alone: { type: "boolean" } });
const count = Math.round(2_000_000 * options.scale);
const names = options.queries?.split(",") ?? Object.keys(QUERIES);
const unknown = names.find((name) => !Object.hasOwn(QUERIES, name));
if (unknown) throw new Error(`There is no query ${unknown}. There are ${Object.keys(QUERIES).join(", ")}.`);
const cores = availableParallelism();
const folder = mkdtempSync(join(tmpdir(), "flink-ts-nexmark-"));

/** Writes a query's script for one engine, and gives its path. */
function scriptFile(engine, name, small) {
  const file = join(folder, `${engine}-${name}${small ? "-small" : ""}.sql`);
  const archive = `PARTITIONED BY (dt, hm) WITH ('connector' = 'filesystem', 'path' = '${file}.archive', 'format' = 'csv')`;
  const sink = name === "q10" && !small ? archive : `WITH ('connector' = '${small ? "print" : "blackhole"}')`;
  writeFileSync(
    file,
    script(name, { data: join(folder, small ? "small" : "full"), parallelism: small ? 1 : cores, sink }),
  );
  return file;
}

/** The rows that remain of a printed changelog. */
function finalRows(output) {
  const counts = new Map();
  for (const [, sign, row] of output.matchAll(/^([+-])[IUD](\[.*)$/gm))
    counts.set(row, (counts.get(row) ?? 0) + (sign === "+" ? 1 : -1));
  return [...counts]
    .flatMap(([row, times]) => (times === 0 ? [] : [`${times} ${row}`]))
    .sort((a, b) => a.localeCompare(b));
}

async function runOurs(name, small) {
  const { stdout, durationMs } = await execaNode(inProject("bin/run.js"), ["run", scriptFile("ours", name, small)], {
    ipc: false,
  });
  return { output: stdout, seconds: durationMs / 1000 };
}

async function runFlink() {
  const { stdout: home } = await execa(inProject("test/integration/servers/flink"), ["home", "2.3.0"]);
  const [small, full] = [true, false].map((isSmall) => names.map((name) => scriptFile("flink", name, isSmall)));
  const heap = `-Xmx${Math.min(8192, Math.floor(totalmem() / 2 ** 21))}m`;
  const opens = ["util", "lang", "time"].map((name) => `--add-opens=java.base/java.${name}=ALL-UNNAMED`);
  const flags = [
    heap,
    "-XX:+UseParallelGC",
    "-Dlog4j2.level=OFF",
    "-Duser.timezone=UTC",
    ...opens,
    "-cp",
    `${home}/lib/*`,
  ];
  await execa("java", [...flags, inProject("bench/nexmark/RunScripts.java"), ...small, ...full]);
  return names.map((_, index) => ({
    output: readFileSync(`${small[index]}.out`, "utf8"),
    seconds: Number(readFileSync(`${full[index]}.ms`, "utf8")) / 1000,
  }));
}

async function checkAgainst(name, flinkOutput) {
  // What q12 prints depends on the clock.
  if (name === "q12") return;
  const [ours, theirs] = [(await runOurs(name, true)).output, flinkOutput].map(finalRows);
  const wrong = ours.find((row, index) => row !== theirs[index]);
  if (theirs.length === 0 || ours.length !== theirs.length || wrong) {
    throw new Error(
      `${name} gives ${ours.length} rows, and ${theirs.length} on Flink. The first that differs: ${wrong}`,
    );
  }
}

try {
  writeEvents(join(folder, "small"), { count: 20_000, rate: 100, parts: 1 });
  writeEvents(join(folder, "full"), { count, rate: 10_000, parts: cores });
  const flink = options.alone ? undefined : await runFlink();
  console.log(`Nexmark, ${count.toLocaleString("en")} events, ${cores} cores\n`);
  console.log("| Query | flink-ts (s) | Apache Flink (s) | Times as fast |\n| --- | ---: | ---: | ---: |");
  let logSum = 0;
  for (const [index, name] of names.entries()) {
    const theirs = flink?.[index];
    if (theirs) await checkAgainst(name, theirs.output);
    const { seconds } = await runOurs(name, false);
    logSum += Math.log(theirs?.seconds / seconds);
    const beside = theirs ? `${theirs.seconds.toFixed(2)} | ${(theirs.seconds / seconds).toFixed(2)}` : "|";
    console.log(`| ${name} | ${seconds.toFixed(2)} | ${beside} |`);
  }
  if (flink) console.log(`| Geometric mean | | | ${Math.exp(logSum / names.length).toFixed(2)} |`);
} finally {
  rmSync(folder, { recursive: true, force: true });
}
