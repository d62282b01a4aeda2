import { existsSync } from "node:fs";
import { request } from "node:http";
import { text } from "node:stream/consumers";
import { setTimeout as sleep } from "node:timers/promises";
import { expect } from "chai";
import { Configuration, IntCounter, RichMapFunction, StreamExecutionEnvironment } from "flink-ts";
import { accessRules, checkAccess } from "#src/engine/monitoring/access.js";
import { scratch } from "../../support/cli.js";
import { eventually } from "../../support/running.js";

const TOKEN = "open-sesame";
const PASSWORD = "hunter2-hunter2";

class Measured extends RichMapFunction {
  open() {
    const context = this.getRuntimeContext();
    this.seen = context.getMetricGroup().addGroup("kind", 'a"b').counter("seen");
    context.getMetricGroup().histogram("size").update(7);
    context.addAccumulator("total", (this.total = new IntCounter()));
  }

  map(n) {
    if (this.getRuntimeContext().getAttemptNumber() === 0)
      throw new Error(`no entry with ${PASSWORD} at db://me:other-pw@host`);
    this.seen.inc();
    this.total.add(1);
    return n;
  }
}

describe("the server of a local job", () => {
  let url, job;

  function call(path, { method = "GET", headers = {}, body } = {}) {
    return new Promise((resolve, reject) => {
      const options = { method, agent: false, headers: { authorization: `Bearer ${TOKEN}`, ...headers } };
      const answered = async (response) =>
        resolve({ status: response.statusCode, headers: response.headers, body: await text(response) });
      request(new URL(path, url), options, answered).on("error", reject).end(body);
    });
  }
  const json = async (...args) => JSON.parse((await call(...args)).body);

  before(async () => {
    const env = StreamExecutionEnvironment.createLocalEnvironmentWithWebUI(
      Configuration.fromMap({
        "rest.port": 0,
        "rest.token": TOKEN,
        "parallelism.default": 1,
        "pipeline.global-job-parameters": `db.password:${PASSWORD},db.user:me`,
        "restart-strategy.type": "fixed-delay",
        "restart-strategy.fixed-delay.delay": 0,
      }),
    );
    const ticks = env.fromIterable(async function* () {
      for (;;) yield await sleep(5, 1);
    });
    ticks
      .map(new Measured())
      .name("measured")
      .keyBy(String)
      .addSink(() => {});

    const { write } = process.stderr;
    let printed = "";
    process.stderr.write = (line) => Boolean((printed += line));
    try {
      job = `/jobs/${(await env.executeAsync("watched")).getJobID()}`;
      url = /Dashboard: (\S+)/.exec(printed)[1];
      await eventually(async () => /kind_seen\{.*\} [1-9]/.test((await call("/metrics")).body));
    } finally {
      process.stderr.write = write;
    }
  });
  after(() => call(job, { method: "PATCH" }));

  it("listens on loopback, and describes the job as Flink does", async () => {
    expect(url).to.match(/^http:\/\/127\.0\.0\.1:\d+\/$/);
    expect((await json("/v1/jobs/overview")).jobs[0]).to.deep.include({ name: "watched", state: "RUNNING" });
    const { vertices, plan } = await json(job);
    expect(vertices[0].name).to.match(/ -> measured$/);
    expect(vertices[1].metrics["read-records"]).to.be.above(0);
    expect(plan.nodes[1].inputs[0]).to.include({ id: vertices[0].id, ship_strategy: "HASH" });
    expect(await json(`${job}/metrics?get=numRestarts`)).to.eql([{ id: "numRestarts", value: "1" }]);
    expect((await json(`${job}/accumulators`))["user-task-accumulators"][0]).to.include({
      name: "total",
      type: "IntCounter",
    });
    expect((await call(`/jobs/${"0".repeat(32)}`)).status).to.equal(404);
  });

  it("serves Prometheus under Flink's names, with the user's metrics", async () => {
    const { body } = await call("/metrics");
    expect(body).to.match(/^flink_jobmanager_job_numRestarts\{job_id="\w{32}",job_name="watched"\} 1$/m);
    expect(body).to.match(
      /^flink_taskmanager_job_task_operator_numRecordsIn\{.*operator_name="measured",subtask_index="0"\} [1-9]/m,
    );
    expect(body).to.match(/^flink_taskmanager_job_task_operator_kind_seen\{kind="a\\"b",/m);
    expect(body).to.match(/^# TYPE \w+_size summary\n\w+_size_count\{.*\} 1\n\w+_size\{.*quantile="0.5"\} 7$/m);
  });

  it("masks secrets in options and in error texts", async () => {
    const pages = await Promise.all(
      ["/dashboard", `${job}/exceptions`, "/jobmanager/config"].map((path) => call(path)),
    );
    for (const { body } of pages)
      for (const secret of [PASSWORD, TOKEN, "other-pw"]) expect(body).not.to.include(secret);
    expect(pages[1].body).to.include("no entry with ****** at db://me:******@host");
    expect(JSON.parse(pages[0].body).options).to.deep.include(["pipeline.global-job-parameters.db.user", "me"]);
  });

  it("refuses foreign hosts and origins, and a wrong token", async () => {
    const statusWith = async (headers) => (await call(job, { method: "PATCH", headers })).status;
    expect(await statusWith({ host: "elsewhere.test" })).to.equal(403);
    expect(await statusWith({ origin: "http://elsewhere.test" })).to.equal(403);
    expect(await statusWith({ authorization: "Bearer guess" })).to.equal(401);
    expect(await json(`${job}/status`)).to.eql({ status: "RUNNING" });
  });

  it("trades the token in the address for a cookie", async () => {
    const { headers } = await call(`/?token=${TOKEN}`, { headers: { authorization: "" } });
    const cookie = headers["set-cookie"][0].split(";")[0];
    expect((await call("/", { headers: { authorization: "", cookie } })).body).to.include("main.js");
  });

  it("answers a bad request with its reason", async () => {
    const post = (body) => call(`${job}/stop`, { method: "POST", body });
    expect((await post('{"drain": "yes"}')).body).to.include("drain: Expected boolean");
    expect((await post("{}")).body).to.include("execution.checkpointing.savepoint-dir is not set");
    expect((await post(" ".repeat(70_000))).status).to.equal(413);
  });

  it("stops the job with a savepoint", async () => {
    const body = JSON.stringify({ targetDirectory: scratch() });
    const trigger = (await json(`${job}/stop`, { method: "POST", body }))["request-id"];
    const { location } = await eventually(async () => (await json(`${job}/savepoints/${trigger}`)).operation);
    expect(existsSync(location)).to.equal(true);
    const result = await eventually(async () => (await json(`${job}/execution-result`))["job-execution-result"]);
    expect(result["application-status"]).to.equal("SUCCEEDED");
  });
});

describe("a server that is not on loopback", () => {
  const rules = accessRules(Configuration.fromMap({ "rest.bind-address": "0.0.0.0" }));
  const check = (host, query) => () => checkAccess({ headers: { host } }, new URL(`http://localhost/${query}`), rules);

  it("makes up a token, and demands it", () => {
    expect(check("192.0.2.1:8081", "")).to.throw("A token is required");
    expect(check("192.0.2.1:8081", `?token=${rules.token}`)).not.to.throw();
    expect(check("elsewhere.test:8081", `?token=${rules.token}`)).to.throw("host name");
  });
});
