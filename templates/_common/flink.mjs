import { execFile } from "node:child_process";
import { fileURLToPath } from "node:url";
import { promisify } from "node:util";

const command = fileURLToPath(new URL("bin/run.js", import.meta.resolve("flink-ts/package.json")));
const STATUS_LINE = /^(Job has been submitted|Program execution finished|Job with JobID|Job Runtime|$)/;

/** For tests: runs `flink` in this folder, and returns the lines that the job printed. Rejects if it fails. */
export async function flink(...args) {
  const { stdout } = await promisify(execFile)(process.execPath, [command, ...args], { cwd: import.meta.dirname });
  return stdout.split("\n").filter((line) => !STATUS_LINE.test(line));
}
