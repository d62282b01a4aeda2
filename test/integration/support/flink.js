import { readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { expect } from "chai";
import { flink, projectRoot } from "../../support/cli.js";
import { eventually, serverScript } from "./services.js";
import { startServer, stopServer } from "./shared-servers.js";

export const jobs = join(projectRoot, "test/fixtures/cluster");

const SHARED_VERSION = "2.3.0";

/** A session cluster of four free slots for the enclosing `describe`. Its history may have other tests' jobs. */
export function useFlink(version = SHARED_VERSION) {
  const port = version === SHARED_VERSION ? 18083 : 18085;
  const killed = new Set();
  const script = (command, ...rest) => serverScript("flink", [command, port, ...rest]);
  const cluster = {
    port,
    address: `localhost:${port}`,
    kill: (taskManager) => script("kill", taskManager).finally(() => killed.add(taskManager)),
    revive: (taskManager) => script("revive", taskManager).then(() => killed.delete(taskManager)),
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

    runningJobs: async () =>
      (await cluster.get("/jobs")).jobs.filter(({ status }) => !/FINISHED|FAILED|CANCELED/.test(status)),

    async cancelAll() {
      for (const { id } of await cluster.runningJobs())
        await fetch(`http://${cluster.address}/jobs/${id}`, { method: "PATCH" });
      await eventually(async () => (await cluster.runningJobs()).length === 0 && cluster.nodeProcesses().length === 0);
    },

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
  before("start Flink", async () => (cluster.folder = await startServer("flink", port, version)));
  after("leave Flink", () =>
    version === SHARED_VERSION && killed.size === 0 ? cluster.cancelAll() : stopServer(port),
  );
  return cluster;
}

function commandOf(pid) {
  try {
    return readFileSync(`/proc/${pid}/cmdline`, "utf8");
  } catch {
    return ""; // it has ended
  }
}
