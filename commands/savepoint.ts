import { flinkCommand } from "../src/cli/flink-command.js";
import { CONTROL_FLAGS, findJob, FORMAT_FLAG, JOB_ID, reporter, WAITING } from "../src/cli/job-control.js";

const SYNTAX = {
  name: "savepoint",
  operands: {
    ...JOB_ID,
    folder: { summary: "Where the savepoint goes. The default is the job's execution.checkpointing.savepoint-dir." },
  },
  flags: { ...FORMAT_FLAG, ...CONTROL_FLAGS },
} as const;

export default class Savepoint extends flinkCommand(SYNTAX, async ({ flags, operands: [prefix, folder] }) => {
  const { say, result } = reporter(flags);
  const { id, job } = await findJob(flags, prefix);
  say(`Triggering savepoint for job ${id}.`, WAITING);
  const path = await job.savepoint(folder);
  say(`Savepoint completed. Path: ${path}`, "You can resume your program from this savepoint with the run command.");
  result({ id, path });
}) {
  static override summary = "Save a job's state, and let it run on.";
  static override examples = ["flink savepoint 5e20 savepoints"];
}
