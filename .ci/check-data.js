// Checks the readers against public data: the csv-spectrum cases, and word counts of three books.
// Usage: node .ci/check-data.js DATA_FOLDER    (it holds csv-spectrum/{csvs,json} and texts)
import assert from "node:assert/strict";
import { readdirSync, readFileSync } from "node:fs";
import { basename, join } from "node:path";
import { CsvFormat, FileSource, RuntimeExecutionMode, StreamExecutionEnvironment, WatermarkStrategy } from "flink-ts";

const [data] = process.argv.slice(2);
assert(data, "Usage: node .ci/check-data.js DATA_FOLDER");

const BOOKS = { "moby-dick.txt": undefined, "three-kingdoms.txt": undefined, "don-quijote.latin1.txt": "latin1" };
const LIMIT = 1_000_000;

const environment = (parallelism) => StreamExecutionEnvironment.createLocalEnvironment(parallelism);
const sorted = (rows) => rows.map((row) => JSON.stringify(row)).sort();
const wordsOf = (text) => text.toLowerCase().match(/\p{Script=Han}|\p{L}+/gu) ?? [];

const cases = readdirSync(join(data, "csv-spectrum/csvs"));
assert(cases.length > 0, "There are no csv-spectrum cases.");
for (const name of cases) {
  const expected = JSON.parse(readFileSync(join(data, "csv-spectrum/json", `${basename(name, ".csv")}.json`), "utf8"));
  const source = FileSource.forRecordStreamFormat(new CsvFormat(), join(data, "csv-spectrum/csvs", name)).build();
  const read = (parallelism) =>
    environment(parallelism).fromSource(source, WatermarkStrategy.noWatermarks(), name).executeAndCollect(LIMIT);
  assert.deepEqual(await read(1), expected, name);
  for (const parallelism of [2, 7])
    assert.deepEqual(sorted(await read(parallelism)), sorted(expected), `${name} in ${parallelism} parts`);
}
console.log(`csv-spectrum: all ${cases.length} files parse to their JSON`);

for (const [name, encoding] of Object.entries(BOOKS)) {
  const path = join(data, "texts", name);
  const expected = new Map();
  for (const word of wordsOf(readFileSync(path, encoding ?? "utf8"))) expected.set(word, (expected.get(word) ?? 0) + 1);
  const count = (options) =>
    environment(3)
      .setRuntimeMode(RuntimeExecutionMode.BATCH)
      .readTextFile(path, options)
      .flatMap(wordsOf)
      .map((word) => [word, 1])
      .keyBy(0)
      .sum(1)
      .executeAndCollect(LIMIT);
  assert.deepEqual(new Map(await count({ encoding })), expected, name);
  if (encoding) await assert.rejects(count({}), /line \d+: the text is not valid UTF-8/);
  console.log(`${name}: the counts of all ${expected.size} words are right`);
}
