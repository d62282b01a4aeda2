import { cpSync, readdirSync, rmSync } from "node:fs";
import { join } from "node:path";
import { expect } from "chai";
import { LocalStorage } from "#src/engine/checkpoint/local-storage.js";
import { readMetadata } from "#src/engine/checkpoint/metadata.js";
import { checkpointStep, start, STEPS } from "../../fixtures/savepoints/accounts.js";
import { projectRoot, scratch } from "../../support/cli.js";
import { unneededFiles } from "../../support/crashes.js";
import { rejection } from "../../support/rejection.js";

async function finishFrom(path, backend = "hashmap", parallelism = 2) {
  const lines = [];
  const options = { "state.backend.type": backend, ...(path && { "execution.state-recovery.path": path }) };
  await (await start({ parallelism, options, lines })).getJobExecutionResult();
  return lines.sort().join("\n");
}

/** Starts the job with checkpoints on demand. */
async function checkpointed(more) {
  const [root, progress] = [scratch(), { allowed: 0 }];
  const options = {
    "execution.checkpointing.interval": "1h",
    "execution.checkpointing.dir": root,
    "execution.checkpointing.externalized-checkpoint-retention": "RETAIN_ON_CANCELLATION",
    "pipeline.max-parallelism": 4,
    ...more,
  };
  const job = await start({ parallelism: 1, options, progress });
  const folder = join(root, job.getJobID());
  const step = async () => readMetadata(new LocalStorage(), join(folder, `chk-${await checkpointStep(job, progress)}`));
  return { job, root, folder, step };
}

const bytesOf = (sections) => sections.reduce((sum, { length }) => sum + length, 0);
const filesOf = ({ sections }) => [...new Set(sections.map(({ file }) => file))];

describe("incremental checkpoints", () => {
  let undisturbed;
  before(async () => {
    undisturbed = await finishFrom(undefined);
    expect(undisturbed.split("\n").length).to.be.above(3500);
  });

  it("add what has changed, are merged, and leave the files of the retained ones only", async () => {
    const { job, root, folder, step } = await checkpointed({ "execution.checkpointing.num-retained": 2 });
    const all = [];
    while (all.length < STEPS - 1) all.push(await step());
    await job.cancel();

    const [whole, next] = all
      .slice(1)
      .map(({ sections }) => sections.filter(({ operatorId }) => operatorId === "accounts"));
    expect(bytesOf(next) - bytesOf(whole)).to.be.within(1, bytesOf(whole) / 3);
    expect(all.flatMap(filesOf).filter((file) => file.includes("merged"))).to.not.deep.equal([]);
    expect(bytesOf(all.at(-1).sections)).to.be.below(3 * bytesOf(all[0].sections));
    expect(await unneededFiles(root)).to.deep.equal([]);
    expect(readdirSync(folder)).to.have.members(["chk-28", "chk-29", "shared"]);

    const copy = scratch();
    cpSync(folder, copy, { recursive: true });
    rmSync(root, { recursive: true });
    expect(await finishFrom(join(copy, "chk-28"))).to.equal(undisturbed);
    const [shared] = filesOf(all.at(-1));
    rmSync(join(copy, "chk-29", shared));
    expect((await rejection(finishFrom(join(copy, "chk-29")))).message).to.include(`${shared} is missing`);
  });

  it("give way to a full one when that is asked for, and go on after it", async () => {
    const { job, folder, step } = await checkpointed();
    await step();
    const before = await step();
    const full = await readMetadata(new LocalStorage(), join(folder, `chk-${await job.handle.checkpoint(true)}`));
    const after = await step();
    await job.cancel();

    const hasIncrements = ({ sections }) => sections.some(({ isIncrement }) => isIncrement);
    expect([before, full, after].map(hasIncrements)).to.deep.equal([true, false, true]);
    expect(filesOf(full).filter((file) => file.includes("shared") && filesOf(before).includes(file))).to.deep.equal([]);
    expect(await finishFrom(after.path)).to.equal(undisturbed);
  });

  it("leave savepoints whole, and go on after one", async () => {
    const { job, step } = await checkpointed({ "state.backend.type": "lmdb", "state.backend.lmdb.cache-keys": 300 });
    await step();
    await step();
    const savepoint = await job.triggerSavepoint(scratch());
    await step();
    const { path } = await step();
    await job.cancel();
    expect(filesOf(await readMetadata(new LocalStorage(), savepoint)).join()).to.not.include("shared");
    expect(await finishFrom(savepoint)).to.equal(undisturbed);
    expect(await finishFrom(path)).to.equal(undisturbed);
  });

  it("are whole with execution.checkpointing.incremental: false", async () => {
    const { job, folder, step } = await checkpointed({ "execution.checkpointing.incremental": false });
    await step();
    const { path } = await step();
    await job.cancel();
    expect(readdirSync(folder)).to.deep.equal(["chk-2"]);
    expect(await finishFrom(path)).to.equal(undisturbed);
  });

  for (const backend of ["hashmap", "lmdb"]) {
    it(`of format version 2 open whole on ${backend}`, async () => {
      const path = join(projectRoot, "test/fixtures/savepoints/increments/chk-8");
      expect(await finishFrom(path, backend, 3)).to.equal(undisturbed);
    });
  }
});
