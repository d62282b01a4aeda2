// Runs the jobs in test/fixtures/savepoints through the CLI. The README there describes them.
import {
  cpSync,
  existsSync,
  mkdirSync,
  readdirSync,
  readFileSync,
  readlinkSync,
  renameSync,
  rmSync,
  symlinkSync,
  writeFileSync,
} from "node:fs";
import { dirname, join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { expect } from "chai";
import { HALVES, LONG } from "../fixtures/savepoints/events.js";
import { flink, projectRoot, scratch } from "./cli.js";
import { committedLines } from "./output-files.js";
import { eventually, followOutput } from "./running.js";

export const savepoints = join(projectRoot, "test/fixtures/savepoints");

/** File sources and sinks keep absolute paths in their state, so this is the same on every machine. */
const FOLDER = "/tmp/flink-ts-stored-savepoints";

/** How many lines a job prints as "seen" for each event, and how many more in each half of a local run. */
const SEEN = {
  streams: [1, 0],
  files: [4, 3],
  "sql-streams": [2, 0],
  "sql-files": [2, 0],
  kafka: [5, 0],
  "kafka-tables": [2, 0],
};

export const FORMATS = { csv: (record) => Object.values(record).join(","), json: (record) => JSON.stringify(record) };

export const linesOf = (path) => readFileSync(path, "utf8").split("\n").filter(Boolean);

function publish(path, lines) {
  mkdirSync(dirname(path), { recursive: true });
  const hidden = join(dirname(path), ".next");
  writeFileSync(hidden, lines.map((line) => `${line}\n`).join(""));
  renameSync(hidden, path);
}

/** Takes `folder`, which the tests of other checkouts may want too. Returns the function that gives it back. */
async function claim(folder) {
  const lock = `${folder}.lock`;
  await eventually(() => {
    try {
      symlinkSync(`${process.pid}`, lock);
      return true;
    } catch (error) {
      if (error.code !== "EEXIST") throw error;
    }
    try {
      process.kill(Number(readlinkSync(lock)), 0);
    } catch (error) {
      if (error.code === "ESRCH") rmSync(lock, { force: true });
    }
    return false;
  }, 240_000);
  rmSync(folder, { recursive: true, force: true });
  mkdirSync(folder);
  return () => [folder, lock].forEach((path) => rmSync(path, { recursive: true, force: true }));
}

/** What is left of printed lines once each retraction has met its row, sorted. */
export function settle(lines) {
  const counts = new Map();
  for (const line of lines) {
    const row = line.replace(/> [+-][IUD]\[/, "> [");
    counts.set(row, (counts.get(row) ?? 0) + (/> -[UD]\[/.test(line) ? -1 : 1));
  }
  return [...counts]
    .flatMap(([row, count]) => Array(Math.abs(count)).fill(count < 0 ? `retracted ${row}` : row))
    .sort();
}

function without(lines, others) {
  const left = [...lines];
  for (const line of others) if (left.includes(line)) left.splice(left.indexOf(line), 1);
  return left;
}

/**
 * Calls `action` with the means to run the job of `topic` once. `cluster` is an address. `kafka` has `servers`,
 * `reset()` and `send(events)`.
 */
async function withJob(topic, { cluster, kafka }, action) {
  const folder = `${FOLDER}-${topic}`;
  const release = await claim(folder);
  const target = cluster ? ["-m", cluster] : [];
  const options = { timeout: 240_000, env: { TZ: "UTC" } };
  /** @type {import("execa").ResultPromise | undefined} */
  let running;
  let id;
  let [ended, output] = [false, ""];

  const printed = () =>
    [...output.matchAll(/^([a-z-]+)(?::\d+)?> (.*)\n/gm)].map(([, name, line]) => `${name}> ${line}`);
  async function control(command, ...args) {
    const { exitCode, stderr } = await flink([command, ...target, ...args], options);
    expect(exitCode, stderr).to.equal(0);
  }

  /** Flink refuses a savepoint while any task is still starting. */
  async function allTasksRun() {
    const { vertices } = await (await fetch(`http://${cluster}/jobs/${id}`)).json();
    return vertices.every(({ tasks, parallelism }) => tasks.RUNNING + tasks.FINISHED === parallelism);
  }

  const job = {
    folder,
    printed,

    async feed(half, events = HALVES[half]) {
      for (const [name, format] of Object.entries(FORMATS)) {
        if (events.length > 0) publish(join(folder, name, `${half}.${name}`), events.map(format));
        if (topic !== "files" || half > 0) continue;
        const long = Array.from({ length: LONG }, (_, n) => format({ unused: "to fill several buffers", n }));
        publish(join(folder, `long.${name}`), long);
      }
      await kafka?.send(events);
      publish(join(folder, `half-${half}`), []);
    },

    async start(...flags) {
      const args = [folder, cluster ? "cluster" : "local", kafka?.servers ?? "none"];
      running = flink(["run", ...target, ...flags, join(savepoints, topic, "job.ts"), ...args], options);
      running.stdout.on("data", (chunk) => (output += chunk));
      void running.then(() => (ended = true));
      [, id] = await followOutput(running)(/JobID (\w{32})/);
    },

    /** Waits until the job has read as much as these halves hold. */
    async read(...halves) {
      const [each, more] = SEEN[topic];
      const count = halves.reduce((sum, half) => sum + each * HALVES[half].length + (cluster ? 0 : more), 0);
      await eventually(() => ended || printed().filter((line) => line.startsWith("seen>")).length >= count, 120_000);
      if (cluster) await eventually(() => ended || allTasksRun(), 120_000);
      if (ended) expect.fail(`The job ended early: ${(await running).stderr}`);
    },

    /** Takes a savepoint and cancels, which leaves the sinks' files pending. */
    async suspend(to) {
      await sleep(cluster ? 5000 : 2000); // for the watermarks to fire what they will
      const parent = scratch();
      await control("savepoint", id, parent);
      await control("cancel", id);
      await running;
      cpSync(join(parent, readdirSync(parent)[0]), to, { recursive: true });
    },

    /** Fires all windows and timers, and gives all output. */
    async drain() {
      await control("stop", "--drain", "-p", scratch(), id);
      const { exitCode, stderr } = await running;
      expect(exitCode, stderr).to.equal(0);
      return [...printed(), ...committedLines(join(folder, "out")).map((line) => `file> ${line}`)];
    },
  };

  try {
    await kafka?.reset();
    return await action(job);
  } finally {
    if (cluster && id && !ended) await flink(["cancel", ...target, id]);
    running?.kill("SIGKILL");
    await running;
    release();
  }
}

/** The names of the stored savepoints of `topic`, which a cluster wrote or a local job. */
export function storedVersions(topic, host) {
  const prefix = host === "cluster" ? "cluster-version-" : "version-";
  const names = readdirSync(join(savepoints, topic)).filter((name) => name.startsWith(prefix));
  expect(names, `savepoints of ${topic}`).not.to.be.empty;
  return names;
}

/** Resumes from a stored savepoint, and expects the output before and after it to be that of an undisturbed run. */
export function expectToResume(topic, version, { parallelism, backend, ...services }) {
  const stored = join(savepoints, topic, version);
  return withJob(topic, services, async (job) => {
    if (existsSync(join(stored, "out"))) cpSync(join(stored, "out"), join(job.folder, "out"), { recursive: true });
    await job.feed(0);
    await job.feed(1);
    // A copy, so that nothing a job does can reach the stored one.
    const savepoint = scratch();
    cpSync(join(stored, "savepoint"), savepoint, { recursive: true });
    await job.start("-p", `${parallelism}`, `-Dstate.backend.type=${backend}`, "-s", savepoint);
    await job.read(1);
    const output = [...linesOf(join(stored, "before.txt")), ...(await job.drain())];
    const [actual, expected] = [settle(output), linesOf(join(stored, "expected.txt"))];
    const [missing, extra] = [without(expected, actual), without(actual, expected)];
    expect({ missing, extra }).to.deep.equal({ missing: [], extra: [] });
  });
}

/** Stores a new savepoint, with what the job printed before it and what an undisturbed run gives. */
export async function storeSavepoint(topic, version, services) {
  const stored = join(savepoints, topic, version);
  if (existsSync(stored)) throw new Error(`${stored} exists, and a stored savepoint is never written again.`);
  const expected = await withJob(topic, services, async (job) => {
    await job.feed(0);
    await job.feed(1);
    await job.start("-p", "1");
    await job.read(0, 1);
    return settle(await job.drain());
  });
  await withJob(topic, services, async (job) => {
    await job.feed(0);
    await job.start("-p", "2");
    await job.read(0);
    await job.suspend(join(stored, "savepoint"));
    if (existsSync(join(job.folder, "out"))) cpSync(join(job.folder, "out"), join(stored, "out"), { recursive: true });
    publish(join(stored, "before.txt"), job.printed());
    publish(join(stored, "expected.txt"), expected);
  });
}
