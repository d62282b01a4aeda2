import { readdirSync } from "node:fs";
import { join } from "node:path";
import { expect } from "chai";
import { start } from "../../fixtures/savepoints/job.js";
import { start as startKinds } from "../../fixtures/savepoints/kinds/job.js";
import { linesOf, savepoints as folder, settle, storedVersions } from "../../support/savepoints.js";

const TIMER = "processing-time timer";

describe("savepoints of earlier releases", () => {
  let undisturbed;
  before(async () => {
    const committed = [];
    await (await start({ parallelism: 1, mayGoOn: () => true, committed })).getJobExecutionResult();
    undisturbed = committed.filter((line) => line !== TIMER);
    expect(new Set(undisturbed.map((line) => line.split(" ")[0])).size).to.equal(8);
  });

  for (const version of readdirSync(folder).filter((name) => name.startsWith("version-"))) {
    for (const [backend, parallelism] of [
      ["hashmap", 3],
      ["lmdb", 1],
    ]) {
      it(`${version} opens whole on ${backend}`, async () => {
        const [written, committed] = [[], []];
        const options = { "execution.state-recovery.path": join(folder, version), "state.backend.type": backend };
        const job = await start({ parallelism, options, mayGoOn: () => written.includes(TIMER), written, committed });
        await job.getJobExecutionResult();
        expect(committed.sort()).to.deep.equal([...undisturbed, TIMER].sort());
      });
    }
  }

  for (const version of storedVersions("kinds", "local")) {
    for (const [backend, parallelism] of [
      ["hashmap", 3],
      ["lmdb", 1],
    ]) {
      it(`patterns, triggers, large keys and SQL resume from ${version} on ${backend}`, async () => {
        const stored = join(folder, "kinds", version);
        const lines = linesOf(join(stored, "before.txt"));
        const options = { "execution.state-recovery.path": join(stored, "savepoint"), "state.backend.type": backend };
        await (await startKinds({ parallelism, options, lines })).getJobExecutionResult();
        expect(settle(lines)).to.deep.equal(linesOf(join(stored, "expected.txt")));
      });
    }
  }
});
