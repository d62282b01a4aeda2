import { mkdirSync, mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { dirname, join } from "node:path";
import { fileURLToPath } from "node:url";
import { execaNode } from "execa";

export const projectRoot = fileURLToPath(new URL("../..", import.meta.url));
export const cliPath = join(projectRoot, "bin/run.js");

const folders = [];
process.on("exit", () => folders.forEach((folder) => rmSync(folder, { recursive: true, force: true })));

/** A new folder holding `files` (relative path to content), removed when the tests end. */
export function scratch(files = {}) {
  const folder = mkdtempSync(join(tmpdir(), "flink-ts-test-"));
  folders.push(folder);
  for (const [name, content] of Object.entries(files)) {
    mkdirSync(dirname(join(folder, name)), { recursive: true });
    writeFileSync(join(folder, name), content);
  }
  return folder;
}

/** Starts the real CLI. Await it for `exitCode`, `stdout` and `stderr`; it does not throw on failure. */
export function flink(args, options = {}) {
  return execaNode(cliPath, args, { reject: false, ipc: false, timeout: 50_000, killSignal: "SIGKILL", ...options });
}

const CLI_LINE = /^(Job has been submitted|Program execution finished|Job with JobID|Job Runtime|$)/;

/** Runs `source` as a lone job.ts. `lines` is what the job itself printed. */
export async function runJob(source, { flags = [], args = [], files = {} } = {}) {
  const folder = scratch({ "job.ts": source, ...files });
  const { exitCode, stdout, stderr } = await flink(["run", ...flags, "job.ts", ...args], { cwd: folder });
  return { exitCode, stdout, stderr, folder, lines: stdout.split("\n").filter((line) => !CLI_LINE.test(line)) };
}
