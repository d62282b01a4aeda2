import { flinkCommand } from "../src/cli/flink-command.js";
import { startRun } from "../src/cli/run/start.js";
import { RUN_SYNTAX } from "../src/cli/run/syntax.js";

export default class Run extends flinkCommand(RUN_SYNTAX, startRun) {
  static override summary = "Run a job, here or on a Flink cluster.";
  static override description =
    "The job's top level runs once; then its default export or main, if it has one, is called with the arguments.";
  static override examples = [
    { description: "Run on every core", command: "flink run job.ts --input words.txt" },
    { description: "Print only final results", command: "flink run -p 2 -Dexecution.runtime-mode=BATCH job.ts" },
    { description: "Watch it in a browser", command: "flink run --ui job.ts" },
    {
      description: "Carry on where the last run stopped",
      command: "flink run -s latest -Dexecution.checkpointing.interval=10s -Dexecution.checkpointing.dir=state job.ts",
    },
    { description: "Run on a cluster", command: "flink run -m localhost:8081 job.ts" },
  ];
}
