// The crash test of `npm test`, with many more SIGKILLs.
// Usage: node bench/cases/crashes.js [--scale 1] [--seed 1] [--broken untracked] [--s3]    (scale 1: 200 kills)
// With --broken, the job keeps its state from noticing changes, and the test must fail.
// With --s3, the checkpoints go to a local S3 server.
import assert from "node:assert/strict";
import { benchFlags } from "../support/flags.js";
import { S3Server } from "../../test/integration/support/s3.js";
import { runWithCrashes } from "../../test/support/crashes.js";
import { printTable } from "../support/measure.js";

const flags = benchFlags({
  seed: { type: "string", default: "1" },
  broken: { type: "string" },
  s3: { type: "boolean" },
});
const kills = Math.ceil(200 * flags.scale);
const server = flags.s3 ? await S3Server.start(19557) : undefined;
const { undisturbed, crashed, leftovers } = await runWithCrashes({
  seed: Number(flags.seed),
  kills,
  broken: flags.broken,
  s3: server && { folder: "s3://data", options: server.options },
}).finally(() => server?.stop());
printTable(
  ["Kills", "Lines of the undisturbed run", "Lines after the kills"],
  [[kills, undisturbed.length, crashed.length].map(String)],
);
assert.ok(
  crashed.length === undisturbed.length && crashed.every((line, index) => line === undisturbed[index]),
  "The outputs differ.",
);
assert.deepEqual(leftovers, [], "Files were left behind.");
