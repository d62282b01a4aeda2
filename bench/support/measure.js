import { readdirSync, readFileSync } from "node:fs";
import { fileURLToPath } from "node:url";
import { execa } from "execa";

export const inProject = (path) => fileURLToPath(new URL(`../../${path}`, import.meta.url));

/** The command line that runs a job on this project. */
export const flinkRun = (flags, job, ...args) => [
  process.execPath,
  inProject("bin/run.js"),
  "run",
  ...flags,
  inProject(job),
  ...args,
];

/** Runs a command to its end. The peak is that of its processes together, read from /proc. */
export async function measure([command, ...args], options) {
  const startedAt = performance.now();
  const child = execa(command, args, { timeout: 900_000, ...options });
  let [peakMb, cpuSeconds] = [0, 0];
  const sampler = setInterval(() => {
    peakMb = Math.max(peakMb, peakOfTree(child.pid));
    cpuSeconds = Math.max(cpuSeconds, cpuSecondsOf(child.pid));
  }, 50);
  try {
    const { stdout } = await child;
    return { stdout, peakMb, cpuSeconds, seconds: (performance.now() - startedAt) / 1000 };
  } finally {
    clearInterval(sampler);
  }
}

const TICKS_PER_SECOND = 100;

export function cpuSecondsOf(pid) {
  try {
    const [user, system] = readFileSync(`/proc/${pid}/stat`, "utf8").split(") ")[1].split(" ").slice(11, 13);
    return (Number(user) + Number(system)) / TICKS_PER_SECOND;
  } catch {
    return 0; // it has just ended
  }
}

function peakOfTree(pid) {
  try {
    const own = Number(/VmHWM:\s+(\d+)/.exec(readFileSync(`/proc/${pid}/status`, "utf8"))?.[1] ?? 0) / 1024;
    const children = readdirSync(`/proc/${pid}/task`)
      .slice(0, 2)
      .flatMap((task) => readFileSync(`/proc/${pid}/task/${task}/children`, "utf8").match(/\d+/g) ?? []);
    return children.reduce((sum, child) => sum + peakOfTree(child), own);
  } catch {
    return 0; // it has just ended
  }
}

/** The sum of the `rows=N sum=N` lines that a job printed. */
export function checksumOf(stdout) {
  const lines = [...stdout.matchAll(/^rows=(\d+) sum=(\d+)$/gm)];
  if (lines.length === 0) throw new Error(`No checksum in:\n${stdout}`);
  const total = (index) => lines.reduce((sum, line) => sum + Number(line[index]), 0);
  return `rows=${total(1)} sum=${total(2)}`;
}

export function assertSame(what, actual, expected) {
  if (actual !== expected) throw new Error(`${what} computed ${actual}, not ${expected}.`);
}

/** Peaks vary with the timing of garbage collection, and with how far one reader gets ahead of the other. */
const PEAK_TOLERANCE = 1.25;

/** Below full scale it passes, since the smaller run then ends before the heap has reached its working size. */
export function assertFlatMemory(scale, smallerMb, largerMb) {
  if (scale >= 1 && largerMb > smallerMb * PEAK_TOLERANCE) throw new Error("Memory grew with the input.");
}

/** The runtime that `flink run` printed, which leaves out the start of the process. */
export const jobSeconds = (stdout) => Number(/Job Runtime: (\d+)/.exec(stdout)[1]) / 1000;

export const quantile = (values, fraction) =>
  values.toSorted((a, b) => a - b)[Math.min(values.length - 1, Math.floor(values.length * fraction))];
export const median = (values) => quantile(values, 0.5);

/** Three significant digits. */
export const figure = (value) => Number(value.toPrecision(3)).toLocaleString("en-US", { maximumFractionDigits: 6 });

/** The median, then the range. */
export const spread = (values) =>
  `${figure(median(values))} (${figure(Math.min(...values))} to ${figure(Math.max(...values))})`;

export function printTable(header, rows) {
  for (const row of [header, header.map(() => "---"), ...rows]) {
    console.log(`| ${row.map((cell) => (typeof cell === "number" ? figure(cell) : cell)).join(" | ")} |`);
  }
  console.log();
}
