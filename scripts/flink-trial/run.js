// Tries SQL's functions on real Apache Flink and here, and keeps Flink's answers for test/table/functions/flink-answers.test.js.
// usage: node scripts/flink-trial/run.js [--all] [FILE]
// FILE holds new expressions, one a line. They are scalar ones until a line such as [groups] names another suite of
// suites.js. With --all, the recorded ones are asked again too.
// It fails if an outcome differs and the fixture gives no reason, or if a function of Flink's is in no expression.
import { readFileSync, writeFileSync } from "node:fs";
import { parseArgs } from "node:util";
import { askFlink } from "./ask-flink.js";
import { fixtureText, recordedExpressions, recordOutcomes, untriedFunctions } from "./record.js";
import { loadSuites } from "./suites.js";

const { values, positionals } = parseArgs({ options: { all: { type: "boolean" } }, allowPositionals: true });
const suites = loadSuites().map((suite) => ({
  ...suite,
  expressions: values.all ? recordedExpressions(suite.fixture) : [],
}));
for (const file of positionals) {
  let [suite] = suites;
  for (const line of readFileSync(file, "utf8").split(/\r?\n/).filter(Boolean)) {
    const name = /^\[(\w+)\]$/.exec(line)?.[1];
    if (name) suite = suites.find((each) => each.name === name);
    else if (!suite.expressions.includes(line)) suite.expressions.push(line);
    if (!suite) throw new Error(`${file} names the suite '${name}', which suites.js does not have.`);
  }
}

const { functions, outcomes } = askFlink(suites);
let problems = 0;
for (const [index, suite] of suites.entries()) {
  const unexplained = await recordOutcomes(suite, outcomes[index]);
  writeFileSync(suite.path, fixtureText(suite.fixture));
  for (const { text, flink, ours } of unexplained) console.log(`${text}\n  Flink: ${flink}\n  here:  ${ours}`);
  console.log(`${suite.name}: ${outcomes[index].size} asked, ${unexplained.length} differ without a reason.`);
  problems += unexplained.length + suite.expressions.length - outcomes[index].size;
}
const untried = untriedFunctions(suites, functions);
if (untried.length > 0) console.log(`In no expression: ${untried.join(", ")}`);
process.exitCode = problems + untried.length > 0 ? 1 : 0;
