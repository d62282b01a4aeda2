// The crash test of `npm test`, with many more SIGKILLs.
// Usage: node bench/cases/crashes.js [--scale 1] [--seed 1]    (scale 1: 200 kills)
import assert from "node:assert/strict";
import { parseArgs } from "node:util";
import { runWithCrashes } from "../../test/support/crashes.js";
import { printTable } from "../support/measure.js";

const { values: flags } = parseArgs({
  options: { scale: { type: "string", default: "1" }, seed: { type: "string", default: "1" } },
});
const kills = Math.ceil(200 * Number(flags.scale));
const { undisturbed, crashed } = await runWithCrashes({ seed: Number(flags.seed), kills });
printTable(
  ["Kills", "Lines of the undisturbed run", "Lines after the kills"],
  [[kills, undisturbed.length, crashed.length].map(String)],
);
assert.ok(
  crashed.length === undisturbed.length && crashed.every((line, index) => line === undisturbed[index]),
  "The outputs differ.",
);
