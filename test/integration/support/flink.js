import { readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { expect } from "chai";
import { flink, projectRoot } from "../../support/cli.js";
import { eventually, serverScript } from "./services.js";

export const jobs = join(projectRoot, "test/fixtures/cluster");

/** A session cluster of four slots that runs for the enclosing `describe`. */
export function useFlink(port, version = "2.3.0") {
  const script = (command, ...rest) => serverScript("flink", [command, port, ...rest]);
  const cluster = {
    port,
    address: `localhost:${port}`,
    kill: (taskManager) => script("kill", taskManager),
    revive: (taskManager) => script("revive", taskManager),
    home: () => serverScript("flink", ["home", version]),
    get: async (path) => (await fetch(`http://${cluster.address}${path}`)).json(),

    /** Starts a command of the CLI against this cluster. */
    cli: ([command, ...args], options) =>
      flink([command, "-m", cluster.address, ...args], { timeout: 300_000, ...options }),

    /** The same, for a command that must succeed. Resolves to what it printed. */
    async succeed(args, options) {
      const { exitCode, stdout, stderr } = await cluster.cli(args, options);
      expect(exitCode, stderr).to.equal(0);
      return stdout;
    },

    /** Submits a job without waiting for it, and resolves to its id. */
    detach: async (args, options) => /JobID (\w{32})/.exec(await cluster.succeed(["run", "-d", ...args], options))[1],

    /** Waits for a checkpoint that starts from now on. */
    async nextCheckpoint(id) {
      const now = Date.now();
      await eventually(
        async () => (await cluster.get(`/jobs/${id}/checkpoints`)).latest?.completed?.trigger_timestamp > now,
      );
    },

    /** What the TaskManagers wrote to their "log" or "out" files. */
    taskManagerFiles: (extension) =>
      readdirSync(join(cluster.folder, "log"))
        .filter((name) => /task(manager|executor)/.test(name) && name.endsWith(extension))
        .map((name) => readFileSync(join(cluster.folder, "log", name), "utf8"))
        .join(""),

    /** The Node processes that this cluster's TaskManagers have started. */
    nodeProcesses: () =>
      readdirSync("/proc")
        .filter((pid) => /^\d+$/.test(pid) && new RegExp(`${cluster.folder}/.*start\\.cjs`).test(commandOf(pid)))
        .map(Number),
  };
  before(async () => (cluster.folder = await script("start", version)));
  after(() => script("stop"));
  return cluster;
}

function commandOf(pid) {
  try {
    return readFileSync(`/proc/${pid}/cmdline`, "utf8");
  } catch {
    return ""; // it has ended
  }
}
