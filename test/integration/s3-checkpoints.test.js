import { setTimeout as sleep } from "node:timers/promises";
import { expect } from "chai";
import { SavepointReader, SavepointWriter } from "flink-ts";
import { Configuration } from "#src/config/configuration.js";
import { storageFor } from "#src/engine/checkpoint/storage.js";
import { flink } from "../support/cli.js";
import { countingJob } from "../support/counting.js";
import { filesUnder, runWithCrashes, unneededFiles } from "../support/crashes.js";
import { rejection } from "../support/rejection.js";
import { eventually } from "../support/running.js";
import { collect, environment, sorted, warningsOf } from "../support/streams.js";
import { expectTakeover } from "../support/takeover.js";
import { s3Proxy, S3Server } from "./support/s3.js";

describe("checkpoints in S3", () => {
  let server, storage, proxy;
  const latestIn = (folder, { options } = server) => ({
    ...options,
    "execution.checkpointing.dir": folder,
    "execution.state-recovery.path": "latest",
  });

  before(async () => {
    server = await S3Server.start(19556);
    storage = await storageFor("s3://data", Configuration.fromMap(server.options));
  });
  afterEach(() => proxy?.close());
  after(() => server.stop());

  it("lets one of many create a file", async () => {
    const seen = await Promise.all(
      Array.from({ length: 8 }, async (_, n) => {
        await storage.create("s3://data/claim", Buffer.from(`${n}`));
        return String(await storage.get("s3://data/claim"));
      }),
    );
    await storage.create("s3://data/claim", Buffer.from("late"));
    expect(new Set([...seen, String(await storage.get("s3://data/claim"))]).size).to.equal(1);
  });

  it("writes a file in pieces and reads ranges, though each first answer is lost", async () => {
    const tried = new Set();
    proxy = await s3Proxy(server, ({ method, url }) => (tried.size < tried.add(method + url).size ? "cut" : undefined));
    const flaky = await storageFor("s3://data", Configuration.fromMap(proxy.options));
    const megabytes = async function* () {
      for (let n = 0; n < 9; n++) yield Buffer.alloc(1 << 20, n);
    };
    await flaky.put("s3://data/large", megabytes());
    expect([...(await flaky.get("s3://data/large", { offset: (8 << 20) - 2, length: 4 }))]).to.eql([7, 7, 8, 8]);
    expect(await flaky.get("s3://data/large", { offset: (9 << 20) - 1, length: 4 })).to.have.length(1);
    expect(await flaky.get("s3://data/large", { offset: 10 << 20, length: 4 })).to.have.length(0);
    expect(await flaky.get("s3://data/none")).to.equal(undefined);
  });

  it("stops with a savepoint, which can be resumed, edited and shown", async () => {
    const job = countingJob();
    const savepoint = await (await job.startUpTo(10, server.options)).stopWithSavepoint(false, "s3a://data/saved/");
    expect(savepoint).to.match(/^s3:\/\/data\/saved\/savepoint-/);
    await job.finish({
      ...server.options,
      "execution.state-recovery.path": savepoint,
      "execution.checkpointing.dir": "s3://data/gone",
    });
    expect(sorted(job.output)).to.eql(job.expected);
    expect(await storage.list("s3://data/gone")).to.eql([]);

    const env = environment(1, server.options);
    SavepointWriter.fromExistingSavepoint(env, savepoint)
      .changeOperatorIdentifier("sum", "total")
      .write("s3://data/edited");
    await env.execute();
    const saved = SavepointReader.read(environment(2, server.options), "s3://data/edited");
    expect(await collect(saved.readKeyedState("total", (key, _ctx, out) => out.collect(key)))).to.have.members([
      0, 1, 2, 3, 4,
    ]);
    const flags = Object.entries(server.options).map(([key, value]) => `-D${key}=${value}`);
    const { stdout, stderr } = await flink(["state", ...flags, "--key", "3", "s3://data/edited"]);
    expect(stdout, stderr).to.equal('{"operator":"total","key":3,"state":{"_op_state":[3,2]}}');
  });

  it("says what is wrong with a location", async () => {
    const refusal = async (options) => (await rejection(countingJob().finish(options))).message;
    expect(await refusal(latestIn("s3://absent/x"))).to.include("no such bucket");
    expect(await refusal({ ...latestIn("s3://data/x"), "s3.secret-key": "wrong-secret" })).to.include(
      "access is denied",
    );
    expect(await refusal({ ...server.options, "execution.state-recovery.path": "s3://data/x" })).to.include(
      "Cannot find",
    );
  });

  it("goes through throttling and an outage without a restart", async () => {
    let requests = 0;
    proxy = await s3Proxy(server, () => (requests++ % 5 === 1 ? "throttle" : undefined));
    const [job, gate] = [countingJob(), { at: 10 }];
    const options = latestIn("s3://data/rough", proxy);
    await warningsOf(async () => {
      const running = await job.start(options, gate);
      await eventually(() => job.output.length === 10);
      await server.stop();
      await sleep(100);
      gate.at = 20;
      await sleep(2000);
      expect(job.output).to.have.length(10);
      await server.resume();
      await eventually(() => job.output.length === 20);
      await running.cancel();
      await job.finish(options);
    });
    expect(sorted(job.output)).to.eql(job.expected);
    expect(await unneededFiles("s3://data/rough", server.options)).to.eql([]);
  });

  it("refuses a second job while the first one runs", async () => {
    const [job, options] = [
      countingJob(),
      { ...latestIn("s3://data/taken"), "high-availability.lease-duration": "3s" },
    ];
    await warningsOf(async () => {
      const first = await job.startUpTo(10, options);
      expect((await rejection(job.finish(options))).message).to.include("in use by another running job");
      await first.cancel();
    });
  });

  it("ignores a checkpoint whose metadata arrives after a takeover", async () => {
    const [job, gate, folder] = [countingJob(), { at: 10 }, "s3://data/late"];
    let [held, release] = [];
    proxy = await s3Proxy(server, ({ method, url }) => {
      if (gate.at > 10 && method === "PUT" && url.includes("_metadata"))
        held ??= new Promise((resolve) => (release = resolve));
      return held;
    });
    const manual = { "execution.checkpointing.interval": "1h", "high-availability.lease-duration": "500ms" };
    await warningsOf(async () => {
      const first = await job.start({ ...latestIn(folder, proxy), ...manual }, gate);
      await eventually(() => first.triggerCheckpoint().then(() => job.output.length === 10));
      gate.at = 20;
      await sleep(100);
      const late = rejection(first.triggerCheckpoint());
      await eventually(() => held !== undefined);
      const second = await job.start({ ...latestIn(folder), ...manual }, { at: 0 });
      const before = await filesUnder(storage, folder);
      release();
      await late;
      expect((await rejection(first.getJobExecutionResult())).message).to.include("Another job has taken over");
      expect(job.output).to.have.length(10);
      const after = await filesUnder(storage, folder);
      expect(after).to.include.members(before);
      expect(after.filter((file) => file.endsWith("_metadata"))).to.have.length(2);
      await second.cancel();
      await job.finish(latestIn(folder));
    });
    expect(sorted(job.output)).to.eql(job.expected);
    expect(await unneededFiles(folder, server.options)).to.eql([]);
  });

  it("fences a process that was only paused", () => expectTakeover("s3://data/paused", server.options));

  it("commits exactly what an undisturbed run does, wherever it is killed", async () => {
    const s3 = { folder: "s3://data/crashes", options: server.options };
    const phases = ["checkpoint", "commit", "merge", "clean-up"];
    const { undisturbed, crashed, leftovers } = await runWithCrashes({ seed: 3, kills: 4, phases, s3 });
    expect(leftovers).to.eql([]);
    expect(undisturbed.length).to.be.above(16_000);
    expect(crashed).to.eql(undisturbed);
  });
});
