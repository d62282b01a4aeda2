import assert from "node:assert/strict";
import { existsSync, readFileSync } from "node:fs";
import { test } from "node:test";
import { flink } from "./flink.mjs";

const job = existsSync(new URL("job.sql", import.meta.url)) ? "job.sql" : "job.ts";

test("the job prints the lines of expected.txt, in any order", async () => {
  const expected = readFileSync(new URL("expected.txt", import.meta.url), "utf8").split(/\r?\n/);
  const printed = await flink("run", "-p", "1", job);
  assert.deepEqual(printed.sort(), expected.filter(Boolean).sort());
});
