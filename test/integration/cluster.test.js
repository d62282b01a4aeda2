import { readFileSync } from "node:fs";
import { request } from "node:http";
import { createServer } from "node:https";
import { join } from "node:path";
import { expect } from "chai";
import { execa } from "execa";
import { flink, projectRoot, scratch } from "../support/cli.js";
import { committedLines } from "../support/output-files.js";
import { itRunsJobs, ranksJob, RECOVERING } from "./support/cluster-basics.js";
import { itCoordinatesSources } from "./support/cluster-sources.js";
import { itKeepsLettersAndSecrets } from "./support/cluster-letters.js";
import { itRestartsWithoutChange } from "./support/cluster-restarts.js";
import { itRunsSqlFunctions } from "./support/cluster-sql.js";
import { jobs, useFlink } from "./support/flink.js";
import { eventually } from "./support/services.js";

const program = (body, imports = "") => `import * as flink from "flink-ts"; ${imports}
const env = flink.StreamExecutionEnvironment.getExecutionEnvironment();
${body}
await env.execute("test");`;

describe("a Flink 2 cluster", () => {
  const cluster = useFlink();
  const run = (source, flags = [], files = {}) =>
    cluster.cli(["run", ...flags, "job.ts"], { cwd: scratch({ "job.ts": source, ...files }) });

  itRunsJobs(cluster, ["STREAMING", "BATCH"]);
  itRestartsWithoutChange(cluster);
  itKeepsLettersAndSecrets(cluster);
  itRunsSqlFunctions(cluster);

  it("writes each record once across a killed TaskManager, whose Node processes end with it", async () => {
    const job = ranksJob(cluster);
    const id = await job.start("-p", "3");
    await job.progress(id);
    const before = cluster.nodeProcesses();
    await cluster.kill(1);
    await eventually(() => !cluster.nodeProcesses().some((pid) => before.includes(pid)));
    await cluster.revive(1);
    await job.progress(id);
    await job.finish(id);
  });

  itCoordinatesSources(cluster);

  it("restores from the increments that it has handed to Flink", async () => {
    const folder = scratch();
    await cluster.succeed(["run", "-p", "2", ...RECOVERING, join(jobs, "ledger.ts"), folder]);
    const rows = committedLines(folder).map((line) => line.split(" ").map(Number));
    const paid = [];
    for (let n = 0; n < 4000; n++) paid[n] = n < 1000 || (n - 1000) % 7 === 0 ? 1 : paid[n - 1000] + 1;
    expect(rows.sort(([a], [b]) => a - b).map((row) => row[1])).to.deep.equal(paid);
    expect([rows[0][2], rows.at(-1)[2]]).to.deep.equal([0, 1]);
  });

  it("lists, snapshots and cancels a job, and shows its names and records in Flink", async () => {
    const job = ranksJob(cluster);
    const id = await job.start();
    await job.progress(id);
    expect(await cluster.succeed(["list"])).to.include(`${id} : ranks (RUNNING)`);
    expect(await cluster.succeed(["checkpoint", id])).to.match(/\d+/);
    expect(await cluster.succeed(["savepoint", id.slice(0, 8), job.folder])).to.include(`${job.folder}/savepoint-`);
    await job.finish(id);

    const { vertices } = await eventually(async () => {
      const details = await cluster.get(`/jobs/${id}`);
      return details.state === "FINISHED" && details;
    });
    expect(vertices.map(({ parallelism }) => parallelism)).to.deep.equal([1, 1]);
    expect(vertices[0].name).to.match(/^Source: Numbers -> Node.js -> Map/);
    expect(vertices[1].name).to.match(/^Rank -> Map -> /);
    const counts = [vertices[0].metrics["write-records"], vertices[1].metrics["read-records"]];
    expect(counts).to.deep.equal([job.lines().length, job.lines().length]);
  });

  it("drains a job that is stopped with --drain, and prints to the TaskManager when detached", async () => {
    const source = program(`env.fromIterable(async function* () {
        for (;;) { yield 1; await new Promise((resolve) => setTimeout(resolve, 20)); }
      })
      .assignTimestampsAndWatermarks(flink.WatermarkStrategy.forMonotonousTimestamps().withTimestampAssigner(() => 5))
      .map((n) => (console.log("logged by a function"), n))
      .windowAll(flink.TumblingEventTimeWindows.of("1h")).reduce((a) => a).map(() => "the window fired").print();`);
    const folder = scratch({ "job.ts": source });
    const id = await cluster.detach(["job.ts"], { cwd: folder });
    await eventually(() => cluster.taskManagerFiles(".log").includes("logged by a function"));
    await eventually(async () =>
      (await cluster.get(`/jobs/${id}`)).vertices.every(({ status }) => status === "RUNNING"),
    );
    await cluster.succeed(["stop", "--drain", "-p", folder, id]);
    await eventually(() => cluster.taskManagerFiles(".out").includes("the window fired"));
  });

  it("cancels on Ctrl-C with -sae, after close() has run", async () => {
    const source = program(`env.addSource(new (class extends flink.RichSourceFunction {
      async run(context) { context.collect("started"); await new Promise(() => {}); }
      cancel() {}
      close() { console.log("closed on cancel"); }
    })()).print();`);
    const running = run(source, ["-sae"]);
    for await (const line of running.iterable()) if (line === "started") running.kill("SIGINT");
    expect((await running.catch((error) => error)).exitCode).to.equal(130);
    await eventually(() => cluster.taskManagerFiles(".log").includes("closed on cancel"));
  });

  it("reports a function's error with its operator and line", async () => {
    const { exitCode, stderr } = await run(
      program(`env.fromData(1).map(() => {\n throw new Error("broken"); }).name("Breaker").print();`),
    );
    expect(exitCode).to.equal(1);
    expect(stderr)
      .to.include("broken")
      .and.to.include("Breaker")
      .and.to.include("job.ts:4")
      .and.not.to.include("task.mjs");
  });

  it("says at once that Node is missing, however often it may restart", async () => {
    const flags = ["-Dnode.executable=/no/such/node", "-Dexecution.checkpointing.interval=1s"];
    const { exitCode, stderr } = await run(program("env.fromData(1).print();"), flags);
    expect(exitCode).to.equal(1);
    expect(stderr).to.include('cannot run "/no/such/node"').and.to.include("Install Node");
  });

  it("says that Node is too old", async () => {
    const files = { "old.cjs": 'Object.defineProperty(process.versions, "node", { value: "18.20.0" });' };
    const flags = ["-C", "old.cjs", "-Dnode.options=--require=./old.cjs"];
    const { stderr } = await run(program("env.fromData(1).print();"), flags, files);
    expect(stderr).to.include("Node 18.20.0, which is too old").and.to.include("Install Node 20.19");
  });

  it("carries extra files, and takes native packages from a folder on the TaskManagers", async () => {
    const source = program(
      `env.fromData(1).map(() => readFileSync("note.txt") + " " + compareKeys(1, 2)).print();`,
      'import { readFileSync } from "node:fs"; import { compareKeys } from "lmdb";',
    );
    const folder = scratch({ "job.ts": source, "data/note.txt": "carried" });
    await execa("ln", ["-s", join(projectRoot, "node_modules"), folder]);
    const refused = await cluster.cli(["run", "job.ts"], { cwd: folder });
    expect(refused.stderr).to.include("lmdb cannot be bundled");
    const flags = ["-C", "data/note.txt", `-Dnode.modules-dir=${projectRoot}node_modules`];
    expect(await cluster.succeed(["run", ...flags, "job.ts"], { cwd: folder })).to.include("carried -1");
  });

  it("runs a packaged jar with Flink's own client", async () => {
    const folder = scratch({
      "job.ts": program(`env.fromData(21).map((n) => "packaged " + n * Number(process.argv[2])).print();`),
    });
    const packaged = await flink(["package", "-p", "1", "-o", "job.jar", "job.ts", "2"], { cwd: folder });
    expect(packaged.exitCode, packaged.stderr).to.equal(0);
    const env = { FLINK_CONF_DIR: join(cluster.folder, "conf"), FLINK_LOG_DIR: folder };
    await execa(join(await cluster.home(), "bin/flink"), ["run", "job.jar"], { cwd: folder, env });
    expect(cluster.taskManagerFiles(".out")).to.include("packaged 42");
  });

  it("submits once through an HTTPS proxy that wants a token and loses answers", async () => {
    const folder = scratch({ "job.ts": program('env.fromData("through").print();').replace('"test"', '"proxied"') });
    const subject = ["-subj", "/CN=localhost", "-addext", "subjectAltName=DNS:localhost"];
    await execa(
      "openssl",
      ["req", "-x509", "-newkey", "rsa:2048", "-nodes", "-keyout", "key", "-out", "cert", ...subject],
      { cwd: folder },
    );
    const toLose = new Set(["upload", "run"]);
    const [key, cert] = ["key", "cert"].map((name) => readFileSync(join(folder, name)));
    const proxy = createServer({ key, cert }, (incoming, outgoing) => {
      if (incoming.headers.authorization !== "Bearer open") return void outgoing.writeHead(401).end();
      const { url: path, method, headers } = incoming;
      const forwarded = request({ host: "localhost", port: cluster.port, path, method, headers }, (answer) => {
        if (toLose.delete(path.split("/").pop())) outgoing.destroy();
        answer.pipe(outgoing.writeHead(answer.statusCode));
      });
      incoming.pipe(forwarded.on("error", () => outgoing.destroy()));
    });
    await new Promise((resolve) => proxy.listen(0, "localhost", resolve));
    try {
      const submit = (...flags) =>
        flink(["run", "-m", `https://localhost:${proxy.address().port}`, ...flags, "job.ts"], {
          cwd: folder,
          timeout: 300_000,
        });
      expect((await submit()).stderr).to.include("rest.ca-file");
      expect((await submit("-Drest.ca-file=cert")).stderr).to.include("refused access");
      const { stdout, stderr } = await submit("-Drest.ca-file=cert", "-Drest.authorization=Bearer open");
      expect(stdout, stderr).to.include("through");
      expect(toLose.size).to.equal(0);
      const named = async () => (await cluster.get("/jobs/overview")).jobs.filter(({ name }) => name === "proxied");
      expect(await named()).to.have.length(1);
    } finally {
      proxy.close();
      proxy.closeAllConnections();
    }
  });
});
