import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { isDeepStrictEqual } from "node:util";
import { expect } from "chai";
import pg from "pg";
import { createProject } from "#src/cli/init/project.js";
import { flink, scratch } from "../support/cli.js";
import { useKafka } from "./support/kafka.js";
import { usePostgres } from "./support/postgres.js";
import { usePrometheus } from "./support/prometheus.js";
import { collect, range, serverScript, writeAll } from "./support/services.js";

const [POSTGRES, PROMETHEUS, METRICS] = [19720, 19721, 19722];
/** A minute of the alert rules, in milliseconds. */
const MINUTE = 3000;

describe("the service template", function () {
  this.timeout(240_000);
  const folder = join(scratch(), "totals");
  createProject(folder, "service");
  const kafka = useKafka();
  const postgres = usePostgres(POSTGRES);
  const prometheus = usePrometheus(PROMETHEUS);
  const expected = new Map();
  let job;
  let [log, sent] = ["", 0];

  function start() {
    const options = [
      `metrics.reporter.prom.port: ${METRICS}`,
      "metrics.reporter.prom.bind-address: 127.0.0.1",
      "execution.checkpointing.interval: 500 ms",
      "log.stall-threshold: 1 s",
    ];
    const env = { KAFKA_BROKERS: kafka.servers, DATABASE_URL: postgres.url, FLINK_PROPERTIES: options.join("\n") };
    job = flink(["run", "job.ts"], { cwd: folder, env, reject: false, timeout: 0 });
    job.stderr.on("data", (text) => (log += text));
    return until("the job is ready", async () => (await fetch(`http://127.0.0.1:${METRICS}/readyz`)).ok);
  }

  /** A server that is not there yet counts as a no. */
  async function until(what, probe) {
    for (const deadline = Date.now() + 100_000; Date.now() < deadline; await sleep(100))
      if (await probe().catch(() => false)) return;
    expect.fail(`Waited in vain until ${what}. Fired: ${await prometheus.firedSince(0)}. The job said:\n${log}`);
  }

  function sendOrders(...others) {
    const orders = range(sent, (sent += 50)).map((n) => ({ customer: `c${n % 7}`, cents: n + 1 }));
    for (const { customer, cents } of orders) expected.set(customer, (expected.get(customer) ?? 0) + cents);
    return writeAll([...others, ...orders.map((order) => JSON.stringify(order))], kafka.sink("orders").build());
  }

  async function connected(action) {
    const client = new pg.Client(postgres.url);
    await client.connect();
    return action(client).finally(() => client.end());
  }

  const tableIsExact = () =>
    until("the table is exact", async () => {
      const { rows } = await connected((client) => client.query("SELECT customer, cents::int FROM customer_totals"));
      return isDeepStrictEqual(new Map(rows.map(({ customer, cents }) => [customer, cents])), expected);
    });

  const letters = async () =>
    (await collect(kafka.source("orders-dead-letters").build())).map((text) => JSON.parse(text));

  /** `trouble` is given a function that waits for the alert. Afterwards all must be well again. */
  async function expectAlert(alert, trouble) {
    const since = Date.now();
    await trouble(() => until(`${alert} fires`, async () => (await prometheus.firing()).includes(alert)));
    await tableIsExact();
    await until("no alert fires", async () => (await prometheus.firing()).length === 0);
    expect(await prometheus.firedSince(since), log).to.eql(alert ? [alert] : []);
  }

  before(async () => {
    await kafka.createTopic({ name: "orders", partitions: 2 });
    await kafka.createTopic({ name: "orders-dead-letters" });
    await postgres.query(readFileSync(join(folder, "schema.sql"), "utf8"));
    const rules = readFileSync(join(folder, "deploy/alerts.yml"), "utf8")
      .replace(/\b(\d+)m\b/g, (_, minutes) => `${minutes * MINUTE}ms`)
      .replace(/\b(\d+) \* 1000\b/g, (_, seconds) => `${(seconds * MINUTE) / 60}`);
    writeFileSync(join(folder, "scaled.yml"), rules);
    await start();
    await prometheus.start(join(folder, "scaled.yml"), "totals", METRICS);
  });
  after(async () => {
    job?.kill("SIGKILL");
    await job;
  });

  it("has rules that promtool accepts", async () => {
    expect(await prometheus.tool("check", "rules", join(folder, "deploy/alerts.yml"))).to.include("SUCCESS");
  });

  it("makes dead letters of poison records", () =>
    expectAlert("FlinkDeadLetters", async (fired) => {
      await sendOrders("{oops", '{"customer":"c1","cents":-1}', JSON.stringify({ customer: "x".repeat(41), cents: 1 }));
      await fired();
      await until("the letters are committed", async () => (await letters()).length === 3);
    }));

  it("waits for a locked table", () =>
    expectAlert("FlinkOperatorBlocked", (fired) =>
      connected(async (client) => {
        await client.query("BEGIN; LOCK customer_totals");
        await sendOrders();
        await fired();
      }),
    ));

  it("waits for Postgres", () =>
    expectAlert("FlinkServiceOutage", async (fired) => {
      await serverScript("postgres", ["kill", POSTGRES]);
      await sendOrders();
      await fired();
      await serverScript("postgres", ["revive", POSTGRES]);
    }));

  it("waits for Kafka", () =>
    expectAlert("FlinkServiceOutage", async (fired) => {
      await kafka.kill(1);
      await fired();
      await kafka.revive(1);
      await sendOrders();
    }));

  it("stops at SIGTERM with a savepoint, and starts again before anyone is woken", () =>
    expectAlert(undefined, async () => {
      await sendOrders();
      job.kill("SIGTERM");
      expect((await job).exitCode, log).to.equal(143);
      expect(log).to.include("Stopped with the savepoint");
      await start();
      await sendOrders();
    }));

  it("is missed after SIGKILL, and goes on from its checkpoint", () =>
    expectAlert("FlinkJobDown", async (fired) => {
      await sendOrders();
      job.kill("SIGKILL");
      await job;
      await sendOrders();
      await fired();
      await start();
    }));

  it("ends with each dead letter once, and no password in its log", async () => {
    job.kill("SIGTERM");
    await job;
    const all = (await letters()).sort((a, b) => a.operator.localeCompare(b.operator));
    expect(all.map(({ operator, record }) => [operator, record])).to.eql([
      ["check", { customer: "c1", cents: -1 }],
      ["Source: orders", "{oops"],
      ["totals: Writer", { customer: "x".repeat(41), cents: 1 }],
    ]);
    for (const { sourcePosition } of all) expect(sourcePosition).to.match(/^topic orders, partition \d, offset \d+$/);
    expect(all[2].error).to.include("value too long");
    expect(log).not.to.include(new URL(postgres.url).password);
    await tableIsExact();
  });
});
