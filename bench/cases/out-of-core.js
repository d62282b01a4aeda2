// Groups, sorts and joins 200 MB and 2 GB with 128 MB of managed memory. Usage: node out-of-core.js [--scale 1]

import assert from "node:assert/strict";
import { execFileSync } from "node:child_process";
import { closeSync, mkdtempSync, openSync, rmSync, writeFileSync, writeSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { benchFlags } from "../support/flags.js";
import { inProject } from "../support/measure.js";

const { scale, only } = benchFlags({ only: { type: "string" } });
const cli = inProject("bin/run.js");
const LINE_BYTES = 100;
const budgetKb = Math.ceil(128 * 1024 * scale);

const JOB = `
import { ExecutionEnvironment, Order } from "flink-ts";

const [task, path] = process.argv.slice(2);
const env = ExecutionEnvironment.getExecutionEnvironment();
const read = () => env.readTextFile(path).map((line) => [Number(line.slice(0, 10)), line.slice(11)]);

function* count(group) {
  let records = 0;
  for (const [, text] of group) if (text.length === 88) records++;
  yield [1, records];
}

function* span(records) {
  let [first, last, count] = [undefined, -1, 0];
  for (const [id] of records) {
    if (id < last) throw new Error("out of order");
    [first, last, count] = [first ?? id, id, count + 1];
  }
  yield [first, last, count];
}

const tasks = {
  group: () => read().groupBy(([id]) => id >> 2).reduceGroup(count).sum(0).andSum(1),
  "one hot key": () => read().groupBy(([id]) => (id % 10 === 0 ? id : -1)).reduceGroup(count).sum(0).andSum(1),
  sort: () => read().partitionByRange(0).sortPartition(0, Order.ASCENDING).mapPartition(span),
  join() {
    const records = read();
    const [even, odd] = [records.filter(([id]) => id % 2 === 0), records.filter(([id]) => id % 2 === 1)];
    return even.join(odd).where(([id]) => id + 1).equalTo(0).with((a, b) => [1, b[0] - a[0]]).sum(0).andSum(1);
  },
};
const answer = await tasks[task]().collect();
const { maxRSS, userCPUTime, systemCPUTime } = process.resourceUsage();
console.log(JSON.stringify({ answer, megabytes: maxRSS / 1024, cpuSeconds: (userCPUTime + systemCPUTime) / 1e6 }));
`;

const CHECKS = {
  group: (answer, lines) => assert.deepEqual(answer, [[lines / 4, lines]]),
  "one hot key": (answer, lines) => assert.deepEqual(answer, [[lines / 10 + 1, lines]]),
  sort(answer, lines) {
    let next = 0;
    for (const [first, last, count] of answer) {
      assert.deepEqual([first, last], [next, next + count - 1]);
      next += count;
    }
    assert.equal(next, lines);
  },
  join: (answer, lines) => assert.deepEqual(answer, [[lines / 2, lines / 2]]),
};

/** Each number below `lines` once, in a scattered order, followed by filler. */
function writeInput(path, lines) {
  const file = openSync(path, "w");
  const filler = "x".repeat(LINE_BYTES - 12);
  const prime = 179_424_673;
  for (let line = 0, id = 0; line < lines;) {
    let text = "";
    for (const end = Math.min(lines, line + 10_000); line < end; line++, id = (id + prime) % lines) {
      text += `${String(id).padStart(10, "0")},${filler}\n`;
    }
    writeSync(file, text);
  }
  closeSync(file);
}

function measure(folder, task, lines) {
  const flags = ["-p", "2", `-Dtaskmanager.memory.managed.size=${budgetKb}kb`, `-Dio.tmp.dirs=${folder}`];
  const started = performance.now();
  const output = execFileSync(process.execPath, [cli, "run", ...flags, "job.js", task, `${lines}.txt`], {
    cwd: folder,
  });
  const seconds = (performance.now() - started) / 1000;
  const result = JSON.parse(/^\{.*\}$/m.exec(output)[0]);
  CHECKS[task](result.answer, lines);
  return { ...result, seconds };
}

const folder = mkdtempSync(join(tmpdir(), "flink-ts-bench-"));
try {
  const few = Math.ceil((2e6 * scale) / 20) * 20;
  const many = few * 10;
  writeFileSync(join(folder, "job.js"), JOB);
  for (const lines of [few, many]) writeInput(join(folder, `${lines}.txt`), lines);
  const size = (lines) => `${(lines * LINE_BYTES) / 1e6} MB`;
  console.log(`Managed memory: ${Math.round(budgetKb / 1024)} MB. Parallelism: 2.\n`);
  console.log(
    `| Task | ${size(few)} | ${size(many)} | Ratio | CPU time, ${size(many)} | Peak resident, ${size(many)} |`,
  );
  console.log("|---|--:|--:|--:|--:|--:|");
  for (const task of only ? [only] : Object.keys(CHECKS)) {
    const [small, large] = [measure(folder, task, few), measure(folder, task, many)];
    const times = [small.seconds, large.seconds].map((seconds) => `${seconds.toFixed(1)} s`).join(" | ");
    const ratio = (large.seconds / small.seconds).toFixed(1);
    console.log(
      `| ${task} | ${times} | ${ratio} | ${large.cpuSeconds.toFixed(1)} s | ${Math.round(large.megabytes)} MB |`,
    );
  }
} finally {
  rmSync(folder, { recursive: true, force: true });
}
