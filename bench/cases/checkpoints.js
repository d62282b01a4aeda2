// What a checkpoint every second costs jobs with windows, sessions and a join.
// Usage: node bench/cases/checkpoints.js [--scale 1] [--runs 3] [--together]
// With --together, the runs with and without checkpoints share the machine, so its drift affects both alike. Each then
// has half of it, and a checkpoint every 2 s.
import { join } from "node:path";
import { benchFlags } from "../support/flags.js";
import { inputFolder, WORK_FOLDER } from "../support/inputs.js";
import { assertSame, checksumOf, flinkRun, measure, printTable, spread } from "../support/measure.js";

const flags = benchFlags({
  runs: { type: "string", default: "3" },
  together: { type: "boolean" },
});
const CHECKPOINTS = [
  `-Dexecution.checkpointing.interval=${flags.together ? 2 : 1}s`,
  `-Dexecution.checkpointing.dir=${join(WORK_FOLDER, "checkpoints")}`,
];

const rows = [];
for (const [name, file, input] of [
  ["tumbling", "comparison", "readings"],
  ["sliding", "comparison", "readings"],
  ["sessions", "everyday", "actions"],
  ["join", "everyday", "actions"],
  ["sessions", "stateful", "readings"],
  ["join", "stateful", "readings"],
]) {
  const data = inputFolder(input, flags.scale);
  const run = (more) => measure(flinkRun(["-p2", ...more], `bench/jobs/${file}.ts`, name, data));
  const [times, cpu] = [[], []];
  for (let round = 0; round < Number(flags.runs); round++) {
    const [plain, checkpointed] = flags.together
      ? await Promise.all([run([]), run(CHECKPOINTS)])
      : [await run([]), await run(CHECKPOINTS)];
    assertSame(name, checksumOf(checkpointed.stdout), checksumOf(plain.stdout));
    times.push(checkpointed.seconds / plain.seconds);
    cpu.push(checkpointed.cpuSeconds / plain.cpuSeconds);
  }
  rows.push([`${name} of ${input}`, spread(times), spread(cpu)]);
}
printTable(["With a checkpoint every second", "Elapsed time, times that without: median (range)", "CPU time"], rows);
