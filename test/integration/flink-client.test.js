import { existsSync } from "node:fs";
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import { expect } from "chai";
import { execa } from "execa";
import { flink, scratch } from "../support/cli.js";
import { ENDLESS_JOB, followOutput } from "../support/running.js";

describe("Flink 2.3's own client, on a local job", () => {
  let home, folder, run, id, address;

  function client(...args) {
    const env = { FLINK_LOG_DIR: folder, JVM_ARGS: "-XX:TieredStopAtLevel=1" };
    return execa(join(home, "bin/flink"), [...args, "-m", address], { env, reject: false });
  }

  before(async () => {
    ({ stdout: home } = await execa(fileURLToPath(new URL("servers/flink", import.meta.url)), ["home", "2.3.0"]));
    folder = scratch({ "job.ts": ENDLESS_JOB });
    run = flink(["run", "--ui", "-Drest.port=0", "job.ts"], { cwd: folder, timeout: 600_000 });
    const output = followOutput(run);
    [, id] = await output(/JobID (\w+)/);
    [, address] = await output(/Dashboard: http:\/\/([\d.:]+)/);
  });
  after(() => run?.kill("SIGKILL"));

  it("lists it", async () => {
    expect((await client("list")).stdout).to.include(`${id} : endless (RUNNING)`);
  });

  it("takes a savepoint", async () => {
    const { stdout } = await client("savepoint", id, folder);
    expect(existsSync(/Savepoint completed\. Path: (.*)/.exec(stdout)[1])).to.equal(true);
  });

  it("shows why a savepoint failed", async () => {
    const { stderr, exitCode } = await client("savepoint", id, join(folder, "job.ts", "below"));
    expect(stderr).to.include("Cannot create the savepoint folder");
    expect(exitCode).to.equal(1);
  });

  it("cancels it", async () => {
    expect((await client("cancel", id)).stdout).to.include(`Cancelled job ${id}.`);
    const { exitCode, stderr } = await run;
    expect(stderr).to.match(/closed[^]*cancel/i);
    expect(exitCode).to.equal(1);
  });
});
