import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect } from "chai";
import { flink, scratch } from "../../support/cli.js";
import { committedLines } from "../../support/output-files.js";
import { jobs } from "./flink.js";
import { eventually } from "./services.js";

export const RECOVERING = [
  "-Dexecution.checkpointing.interval=300ms",
  "-Drestart-strategy.type=fixed-delay",
  "-Drestart-strategy.fixed-delay.attempts=100",
  "-Drestart-strategy.fixed-delay.delay=300ms",
];

/** The job in ranks.ts, with a folder of its own. */
export function ranksJob(cluster) {
  const folder = scratch();
  const lines = () => committedLines(join(folder, "out"));
  return {
    folder,
    lines,
    start: (...flags) => cluster.detach([...RECOVERING, ...flags, join(jobs, "ranks.ts"), folder]),
    /** Waits until more output is committed than is now. */
    async progress(id) {
      await cluster.nextCheckpoint(id);
      const before = lines().length;
      await eventually(() => lines().length > before);
    },
    /** Ends the input, and checks that each number came out once, with the right rank. */
    async finish(id) {
      writeFileSync(join(folder, "end"), "");
      await eventually(async () => /FINISHED|FAILED/.test((await cluster.get(`/jobs/${id}/status`)).status));
      expect(await cluster.get(`/jobs/${id}/status`)).to.deep.equal({ status: "FINISHED" });
      const rows = lines().sort((a, b) => parseInt(a) - parseInt(b));
      expect(rows.length).to.be.above(0);
      expect(rows).to.deep.equal(rows.map((_, id) => `${id} ${Math.floor(id / 20) + 1}`));
    },
  };
}

const results = (stdout) =>
  stdout
    .split("\n")
    .filter((line) => !/^(Job |Program |$)/.test(line))
    .sort();

/** What must work on every supported version of Flink. */
export function itRunsJobs(cluster, modes) {
  for (const mode of modes) {
    it(`gives the results of a local run in ${mode}`, async () => {
      const args = ["run", "-p", "2", `-Dexecution.runtime-mode=${mode}`, join(jobs, "tour.ts")];
      const [local, remote] = await Promise.all([flink(args), cluster.succeed(args)]);
      expect(local.exitCode, local.stderr).to.equal(0);
      expect(results(local.stdout)).to.include("timer s2 100000").and.to.include("side 0.28");
      expect(results(remote)).to.deep.equal(results(local.stdout));
    });
  }

  it("writes each record once across a killed Node process, a stop at parallelism 2 and a restart at 3", async () => {
    const job = ranksJob(cluster);
    const first = await job.start("-p", "2");
    await job.progress(first);
    process.kill(cluster.nodeProcesses()[0], "SIGKILL");
    await eventually(async () => (await cluster.get(`/jobs/${first}/checkpoints`)).counts.restored > 0);
    await job.progress(first);
    const [savepoint] = /file:\S+savepoint-[\w-]+/.exec(await cluster.succeed(["stop", "-p", job.folder, first]));

    const second = await job.start("-p", "3", "-s", savepoint);
    await job.progress(second);
    await job.finish(second);
  });

  afterEach("leaves no jar and no Node process behind", async () => {
    expect((await cluster.get("/jars")).files).to.deep.equal([]);
    await cluster.cancelAll();
  });
}
