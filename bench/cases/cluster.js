// A rolling word count on a real Flink cluster, through the bridge and in Java. Needs a JDK, and Linux for CPU times.
import assert from "node:assert/strict";
import { execFileSync } from "node:child_process";
import { appendFileSync, mkdirSync, mkdtempSync, readFileSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { benchFlags } from "../support/flags.js";
import { inProject, jobSeconds, median, printTable } from "../support/measure.js";

const { scale } = benchFlags();
const FILES = 4;
const WORDS_PER_LINE = 10;
const LINES_PER_FILE = Math.ceil((30_000_000 * scale) / WORDS_PER_LINE / FILES);
const KEYS = 50_000;
const RUNS = 3;
const PORT = "18087";
const FLAGS = ["-p", "2", "-Dpipeline.object-reuse=true"];

const run = (command, args, env) =>
  execFileSync(command, args, { encoding: "utf8", env: { ...process.env, ...env } }).trim();
const server = (...args) => run(inProject("test/integration/servers/flink"), args, { FLINK_FOR_SPEED: "1" });

/** Writes words of skewed frequency, and returns the sum of all their running counts. */
function writeWords(folder) {
  const counts = new Float64Array(KEYS);
  let [seed, total] = [1, 0];
  const word = () => {
    seed = (seed * 48271) % 0x7fffffff;
    const key = Math.floor(KEYS ** (seed / 0x7fffffff));
    total += ++counts[key];
    return `W${(key * 7919).toString(36)}`;
  };
  mkdirSync(folder);
  for (let file = 0; file < FILES; file++) {
    for (let left = LINES_PER_FILE; left > 0; left -= 10_000) {
      const lines = Array.from({ length: Math.min(left, 10_000) }, () =>
        Array.from({ length: WORDS_PER_LINE }, word).join(" "),
      );
      appendFileSync(join(folder, `${file}.txt`), `${lines.join("\n")}\n`);
    }
  }
  return total;
}

/** The TaskManagers' own CPU seconds and those of the processes that they have waited for. */
function cpuSeconds(cluster) {
  const ticks = [1, 2].flatMap((number) => {
    const pid = readFileSync(join(cluster, `taskmanager-${number}.pid`), "utf8").trim();
    return readFileSync(`/proc/${pid}/stat`, "utf8").split(") ")[1].split(" ").slice(11, 15);
  });
  return ticks.reduce((sum, count) => sum + Number(count), 0) / 100;
}

const folder = mkdtempSync(join(tmpdir(), "flink-ts-bench-"));
try {
  const words = join(folder, "words");
  const total = writeWords(words);
  const home = server("home");
  const jar = join(folder, "word-count.jar");
  run("javac", [
    "-proc:none",
    "-nowarn",
    "-cp",
    `${home}/lib/*`,
    "-d",
    `${folder}/classes`,
    inProject("bench/cases/cluster/WordCount.java"),
  ]);
  run("jar", ["--create", "--file", jar, "--main-class", "WordCount", "-C", `${folder}/classes`, "."]);
  const cluster = server("start", PORT);
  const jobs = {
    Java: () =>
      run(`${home}/bin/flink`, ["run", ...FLAGS, jar, words], {
        FLINK_CONF_DIR: `${cluster}/conf`,
        FLINK_LOG_DIR: folder,
      }),
    "flink-ts": () =>
      run(process.execPath, [
        inProject("bin/run.js"),
        "run",
        "-m",
        `localhost:${PORT}`,
        ...FLAGS,
        inProject("bench/cases/cluster/word-count.ts"),
        words,
      ]),
  };

  const results = { Java: [], "flink-ts": [] };
  // The first round only warms the JVMs up.
  for (let round = 0; round <= RUNS; round++) {
    for (const [name, job] of Object.entries(jobs)) {
      const cpuBefore = cpuSeconds(cluster);
      const printed = job();
      assert.equal(Number(/- total \(.*\): (\d+)/.exec(printed)[1]), total);
      const seconds = jobSeconds(printed);
      if (round > 0) results[name].push({ seconds, cpu: cpuSeconds(cluster) - cpuBefore });
    }
  }

  const title = `${LINES_PER_FILE * FILES * WORDS_PER_LINE} words on Flink, median of ${RUNS}`;
  printTable(
    [title, "Job runtime, s", "CPU of TaskManagers and Node, s"],
    Object.entries(results).map(([name, runs]) => [
      name,
      median(runs.map(({ seconds }) => seconds)),
      median(runs.map(({ cpu }) => cpu)),
    ]),
  );
} finally {
  server("stop", PORT);
  rmSync(folder, { recursive: true, force: true });
}
