import { renameSync, writeFileSync } from "node:fs";
import { request } from "node:http";
import { join } from "node:path";
import { text } from "node:stream/consumers";
import { expect } from "chai";
import { flink, scratch } from "../../support/cli.js";
import { eventually, followOutput } from "../../support/running.js";

const JOB = `
  import { existsSync } from "node:fs";
  import { setTimeout as sleep } from "node:timers/promises";
  import { FileSource, JsonFormat, StreamExecutionEnvironment, WatermarkStrategy } from "flink-ts";
  const source = FileSource.forRecordStreamFormat(new JsonFormat({ onBadRecord: "skip" }), "in").monitorContinuously("50ms");
  const env = StreamExecutionEnvironment.getExecutionEnvironment();
  env.fromSource(source.build(), WatermarkStrategy.noWatermarks(), "orders").addSink(async (order) => {
    while (!existsSync("unlocked")) await sleep(20);
    if (order.email) throw new Error("cannot write to " + order.email);
  }).name("ledger");
  await env.execute("books");
`;
const FIRST = '{"id":\n{"id":1}\n';
const SECOND = '{"id":2}\n'.repeat(100);

describe("a job that runs as a service", () => {
  let cwd, run, printed, url;

  before(async () => {
    cwd = scratch({ "job.mjs": JOB, "in/1.json": FIRST });
    const options = [
      "metrics.reporter.prom.port=0",
      "metrics.reporter.prom.bind-address=127.0.0.1",
      "log.format=json",
      "log.masked-fields=email",
      "log.stall-threshold=300ms",
    ];
    run = flink(["run", "-p1", ...options.map((option) => `-D${option}`), "job.mjs"], { cwd });
    printed = followOutput(run);
    [, url] = await printed(/Metrics: (http[^"]+)/);
  });
  after(() => run?.kill("SIGKILL"));

  function call(path, method = "GET") {
    return new Promise((resolve, reject) => {
      const answered = async (response) => resolve([response.statusCode, await text(response)]);
      const options = { method, agent: false, headers: { host: "books.example" } };
      request(new URL(path, url), options, answered).on("error", reject).end();
    });
  }
  async function metric(name, operator = "") {
    const line = new RegExp(`^\\w+_${name}\\{.*${operator && `operator_name="${operator}"`}.* (\\S+)$`, "m");
    return Number(line.exec((await call("/metrics"))[1])?.[1]);
  }
  function arrive(name, content) {
    writeFileSync(join(cwd, name), content);
    renameSync(join(cwd, name), join(cwd, "in", name));
  }
  const logLine = async (pattern) => JSON.parse((await printed(new RegExp(`^.*${pattern}.*\\}$`, "m")))[0]);

  it("answers probes under any host name, and lets nobody change it", async () => {
    await eventually(async () => (await call("/readyz"))[0] === 200);
    expect(await call("/healthz")).to.eql([200, "ok\n"]);
    expect([(await call("/jobs"))[0], (await call("/metrics", "PATCH"))[0]]).to.eql([404, 405]);
  });

  it("says that it is blocked, and knows what has arrived since", async () => {
    arrive("2.json", SECOND);
    expect(await logLine("has been blocked")).to.include({
      level: "error",
      job: "books",
      operator: "Sink: ledger",
      subtask: "1/1",
    });
    await eventually(async () => (await metric("pendingBytes")) >= SECOND.length);
    expect(await metric("pendingTime")).to.be.above(0);
    expect(await metric("blockedTime", "Sink: ledger")).to.be.at.least(300);
    expect(await metric("blockedTime", "Source: orders")).to.equal(0);
  });

  it("counts bad records under a fixed name, and logs where they are", async () => {
    expect((await logLine("skipped 1 record:")).message).to.include("1.json, line 1");
    expect(await metric("numRecordsInErrors")).to.equal(1);
  });

  it("says that it has recovered, and has no lag then", async () => {
    writeFileSync(join(cwd, "unlocked"), "");
    expect(await logLine("no longer blocked")).to.include({ level: "info", operator: "Sink: ledger" });
    await eventually(async () => (await metric("pendingRecords")) === 0);
    expect([await metric("pendingBytes"), await metric("pendingTime")]).to.eql([0, 0]);
    expect(await metric("numBytesIn", "Source: orders")).to.equal(FIRST.length + SECOND.length);
  });

  it("logs nothing but JSON, and no masked field, up to its failure", async () => {
    arrive("3.json", '{"id":3,"email":"me@home.example"}\n');
    const { stdout, stderr } = await run;
    const lines = stderr.split("\n").map((line) => JSON.parse(line));
    expect(lines.filter(({ time, level }) => !(Date.parse(time) > 0 && level))).to.eql([]);
    expect(lines.at(-1)).to.include({ level: "error", operator: "Sink: ledger", job: "books" });
    expect(lines.at(-1).message).to.include("cannot write to ******");
    expect(stdout + stderr).not.to.include("me@home");
  });
});
