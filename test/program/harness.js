// Run as a process: loads a job file that announces named functions, ships each, and calls two copies in a worker.
import { isMainThread, parentPort, Worker, workerData } from "node:worker_threads";
import { inspect } from "node:util";
import { restoreStack } from "#src/errors/stack.js";
import { loadProgram } from "#src/program/shipped-program.js";
import { codeName } from "#src/values/codec/code-names.js";

// A fixture that imported it would be bundled with the library's loader.
globalThis.codeName = codeName;

async function outcome(run) {
  try {
    return inspect(await run(), { depth: 6, breakLength: Infinity, compact: true });
  } catch (error) {
    return `throws ${restoreStack(error.stack).split("\n").slice(0, 2).join(" ")}`;
  }
}

const host = { inOneSubtask: () => true, runningWith: (parts) => parts, withThoseBetween: (parts) => parts };

if (isMainThread) {
  const { runJobModule } = await import("#src/program/load.js");
  const { ship } = await import("#src/program/shipping.js");
  let cases;
  process.once("cases", (given) => (cases = given));
  await runJobModule(process.argv[2], ["an-argument"]);

  const results = {};
  const programs = {};
  for (const [name, value] of Object.entries(cases)) {
    const { program, reasons } = await ship([{ operator: "Map", site: undefined, value }], host);
    results[name] = reasons[0] ? { reason: { message: reasons[0].message, ...reasons[0].details } } : {};
    if (reasons.length === 0) programs[name] = program;
  }
  for (const name in programs) results[name].main = await outcome(cases[name]);
  new Worker(new URL(import.meta.url), { workerData: programs }).once("message", (copies) => {
    for (const name in copies) results[name].copies = copies[name];
    console.log(JSON.stringify(results));
  });
} else {
  const copies = {};
  for (const [name, program] of Object.entries(workerData)) {
    const { instantiate } = await loadProgram(program);
    const run = (subtask) => outcome(() => instantiate(0, subtask)());
    copies[name] = [await run(0), await run(1)];
  }
  parentPort.postMessage(copies);
}
