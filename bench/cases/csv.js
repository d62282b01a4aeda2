// Reading CSV by its header: a job on one thread against bare papaparse, and the same job on every core.
// Usage: node bench/cases/csv.js [--scale 1]    (scale 1: 6 M rows, about 400 MB, in one file)
import { appendFileSync, mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { availableParallelism, tmpdir } from "node:os";
import { join } from "node:path";
import { execaNode } from "execa";
import { benchFlags } from "../support/flags.js";
import { inProject, printTable } from "../support/measure.js";

// Both programs make an object of each row, add up one column, and time themselves without Node's start.
const PAPAPARSE = `
import { createReadStream } from "node:fs";
import Papa from ${JSON.stringify(import.meta.resolve("papaparse"))};

const start = performance.now();
let total = 0;
Papa.parse(createReadStream(process.argv[2], "utf8"), {
  header: true,
  skipEmptyLines: true,
  chunk({ data }) {
    for (const row of data) total += Number(row.quantity);
  },
  complete: () => console.log("result", total, performance.now() - start),
});
`;

const JOB = `
import { Configuration, CsvFormat, FileSource, LongCounter, RichSinkFunction, StreamExecutionEnvironment, WatermarkStrategy } from "flink-ts";
import { z } from ${JSON.stringify(import.meta.resolve("zod"))};

class Total extends RichSinkFunction<{ quantity: string | number }> {
  total = new LongCounter();
  open() {
    this.getRuntimeContext().addAccumulator("total", this.total);
  }
  invoke(row: { quantity: string | number }) {
    this.total.add(Number(row.quantity));
  }
}

const Order = z.object({ id: z.int(), day: z.date(), city: z.string(), quantity: z.int(), price: z.number(), note: z.string() });
const [path, kind] = process.argv.slice(2);
const source = FileSource.forRecordStreamFormat(kind === "typed" ? new CsvFormat(Order) : new CsvFormat(), path).build();
const env = StreamExecutionEnvironment.getExecutionEnvironment(Configuration.fromMap({ "fs.split-threshold": "0" }));
env.fromSource(source, WatermarkStrategy.noWatermarks(), "orders").addSink(new Total());
const start = performance.now();
const result = await env.execute();
console.log("result", result.getAccumulatorResult("total"), performance.now() - start);
`;

const SHARE_OF_PAPAPARSE = 0.8;
const SPEED_UP = 1.3;
const BLOCK = 10_000;
const CITIES = ["Lisbon", "Oslo", "São Paulo", "Nairobi", '"Washington, D.C."'];
const NOTES = ["leave it at the front desk please", "deliver on a weekday morning", "", '"ring twice\nsay ""parcel"""'];

function writeOrders(path, count) {
  writeFileSync(path, "id,day,city,quantity,price,note\n");
  let total = 0;
  for (let first = 0; first < count; first += BLOCK) {
    let text = "";
    for (let id = first; id < Math.min(first + BLOCK, count); id++) {
      const quantity = (id * 7919) % 100;
      total += quantity;
      text += `${id},2024-03-${10 + (id % 19)},${CITIES[id % 5]},${quantity},${(id % 9973) / 100},${NOTES[id % 4]}\n`;
    }
    appendFileSync(path, text);
  }
  return total;
}

const { scale } = benchFlags();
const cwd = mkdtempSync(join(tmpdir(), "flink-ts-bench-"));
try {
  const rows = Math.ceil(6e6 * scale);
  const expected = writeOrders(join(cwd, "orders.csv"), rows);
  writeFileSync(join(cwd, "papaparse.mjs"), PAPAPARSE);
  writeFileSync(join(cwd, "job.ts"), JOB);

  async function rate(script, args) {
    const { stdout } = await execaNode(script, args, { cwd, ipc: false });
    const [total, milliseconds] = /^result (\d+) ([\d.]+)$/m.exec(stdout).slice(1).map(Number);
    if (total !== expected) throw new Error(`The quantities add up to ${total}, not to ${expected}.`);
    return rows / milliseconds / 1000;
  }
  const cli = inProject("bin/run.js");
  const job = (threads, kind) => rate(cli, ["run", "-p", String(threads), "job.ts", "orders.csv", kind]);
  const cores = availableParallelism();
  const results = [
    ["papaparse", 1, await rate("papaparse.mjs", ["orders.csv"])],
    ["CsvFormat", 1, await job(1, "text")],
    ["CsvFormat", cores, await job(cores, "text")],
    ["CsvFormat with a zod schema", 1, await job(1, "typed")],
    ["CsvFormat with a zod schema", cores, await job(cores, "typed")],
  ];
  const [bare, single, parallel] = results.map((result) => result[2]);
  printTable(
    ["Reader", "Threads", "M rows/s", "Of papaparse"],
    results.map(([reader, threads, speed]) => [reader, threads, speed, `${((100 * speed) / bare).toFixed(0)}%`]),
  );
  // Below full scale, starting the threads takes much of the time.
  if (scale >= 1 && single < SHARE_OF_PAPAPARSE * bare) throw new Error("One thread is too slow beside papaparse.");
  if (scale >= 1 && cores > 1 && parallel < SPEED_UP * single) throw new Error("More cores did not help enough.");
} finally {
  rmSync(cwd, { recursive: true, force: true });
}
