// Following Postgres: a backlog beside pg_recvlogical, memory on a snapshot and on one transaction, and a view's delay.
// Usage: node bench/cases/postgres-cdc.js [--scale 1] [--parts backlog,memory,delay]
import { execFileSync } from "node:child_process";
import { once } from "node:events";
import { mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { execa } from "execa";
import pg from "pg";
import { assertFlatMemory, flinkRun, inProject, measure, median, printTable, quantile } from "../support/measure.js";
import { scaleAndParts } from "../support/flags.js";

const PARTS = { backlog, memory, delay };
const { scale, parts } = scaleAndParts(Object.keys(PARTS));
const scaled = (count) => Math.ceil((count * scale) / 100) * 100;
const [BACKLOG, LARGE, COMMITS] = [scaled(2_000_000), scaled(5_000_000), 100];
const server = (command) =>
  `${execFileSync(inProject("test/integration/servers/postgres"), [command, "19438"])}`.trim();

const url = server("start");
const client = new pg.Client(url);
const folder = mkdtempSync(join(tmpdir(), "flink-ts-bench-"));
const insert = (from, to) =>
  `INSERT INTO orders SELECT n, n % 1000, n % 9973 / 100.0, 'order ' || n FROM generate_series(${from}, ${to}) n`;

/** An empty table, and slots that will have all that is written to it. */
async function reset(...slots) {
  const dropIdle = "SELECT CASE WHEN NOT active THEN pg_drop_replication_slot(slot_name) END FROM pg_replication_slots";
  while ((await client.query(dropIdle)).rowCount > 0) await sleep(50);
  await client.query(`DROP TABLE IF EXISTS orders; DROP PUBLICATION IF EXISTS bench;
    CREATE TABLE orders (id int PRIMARY KEY, customer int, amount numeric(12, 2), note text);
    ALTER TABLE orders REPLICA IDENTITY FULL; CREATE PUBLICATION bench FOR TABLE orders`);
  for (const slot of slots) await client.query("SELECT pg_create_logical_replication_slot($1, 'pgoutput')", [slot]);
}

/** From the first change to the last, so without the job's start. */
async function follow(slot, mode, count) {
  const { stdout, peakMb } = await measure(flinkRun([], "bench/jobs/changes.ts", url, slot, mode, `${count}`));
  return { seconds: Number(/ms=(\d+)/.exec(stdout)[1]) / 1000, peakMb };
}

async function backlog() {
  await reset("theirs", "ours");
  await client.query(
    `DO $$ BEGIN FOR i IN 1..${BACKLOG} BY 100 LOOP ${insert("i", "i + 99")}; COMMIT; END LOOP; END $$`,
  );
  const { end } = (await client.query("SELECT pg_current_wal_lsn() AS end")).rows[0];
  const options = [
    "-o",
    "proto_version=1",
    "-o",
    "publication_names=bench",
    "--endpos",
    end,
    "-f",
    "/dev/null",
    "-F",
    "0",
  ];
  const theirs = await measure(["pg_recvlogical", "-d", url, "--slot", "theirs", "--start", "--no-loop", ...options]);
  const ours = await follow("ours", "committed-offset", BACKLOG);
  const row = (name, { seconds }) => [name, BACKLOG / seconds, `${Math.round((100 * theirs.seconds) / seconds)}%`];
  printTable(
    [`A backlog of ${BACKLOG} rows, 100 to a transaction`, "Rows/s", "Of pg_recvlogical"],
    [row("pg_recvlogical, to /dev/null", theirs), row("PostgresCdcSource, to objects", ours)],
  );
}

async function memory() {
  const rows = [];
  for (const count of [LARGE / 5, LARGE]) {
    await reset("log");
    await client.query(insert(1, count));
    const [log, snapshot] = [
      await follow("log", "committed-offset", count),
      await follow("snapshot", "initial", count),
    ];
    rows.push([count, snapshot.peakMb, count / snapshot.seconds, log.peakMb, count / log.seconds]);
  }
  printTable(["Rows", "Snapshot: peak MB", "Rows/s", "One transaction: peak MB", "Rows/s"], rows);
  for (const peak of [1, 3]) assertFlatMemory(scale, rows[0][peak], rows[1][peak]);
}

async function delay() {
  await reset();
  await client.query(`CREATE TABLE totals (customer int PRIMARY KEY, n bigint); LISTEN totals;
    CREATE FUNCTION tell() RETURNS trigger LANGUAGE plpgsql AS 'BEGIN NOTIFY totals; RETURN NULL; END';
    CREATE TRIGGER tell AFTER INSERT ON totals EXECUTE FUNCTION tell(); ${insert(0, 0)}`);
  const { port, username, password } = new URL(url);
  writeFileSync(
    join(folder, "view.sql"),
    `SET 'execution.checkpointing.interval' = '1 s';
    CREATE TABLE orders (id INT, customer INT, PRIMARY KEY (id) NOT ENFORCED) WITH ('connector' = 'postgres-cdc',
      'hostname' = '127.0.0.1', 'port' = '${port}', 'username' = '${username}', 'password' = '${password}',
      'database-name' = 'postgres', 'schema-name' = 'public', 'table-name' = 'orders', 'slot.name' = 'delay');
    CREATE TABLE totals (customer INT, n BIGINT, PRIMARY KEY (customer) NOT ENFORCED) WITH ('connector' = 'jdbc',
      'url' = '${url}', 'table-name' = 'totals', 'sink.buffer-flush.interval' = '10 ms');
    INSERT INTO totals SELECT customer, COUNT(*) FROM orders GROUP BY customer;`,
  );
  const job = execa(process.execPath, [inProject("bin/run.js"), "run", "view.sql"], {
    cwd: folder,
    reject: false,
    stderr: "inherit",
  });
  const written = () => once(client, "notification", { signal: AbortSignal.timeout(60_000) });
  try {
    await written();
    const delays = [];
    for (let id = 1; id <= COMMITS; id++) {
      await sleep(20 + (id % 17));
      const start = performance.now();
      await Promise.all([written(), client.query(insert(id, id))]);
      delays.push(performance.now() - start);
    }
    printTable(
      [`From INSERT until the view has it, ${COMMITS} times`, "Median ms", "99th ms"],
      [["Flushing every 10 ms", median(delays), quantile(delays, 0.99)]],
    );
  } finally {
    job.kill("SIGKILL");
    await job;
  }
}

try {
  await client.connect();
  for (const part of parts) await PARTS[part]();
} finally {
  await client.end();
  server("stop");
  rmSync(folder, { recursive: true });
}
