import { flinkCommand } from "../src/cli/flink-command.js";
import { CONTROL_FLAGS, findJob, JOB_ID, reporter, WAITING } from "../src/cli/job-control.js";

const SYNTAX = {
  name: "checkpoint",
  operands: JOB_ID,
  flags: {
    full: { kind: "switch", summary: "Save all state, rather than what has changed since the last checkpoint." },
    ...CONTROL_FLAGS,
  },
} as const;

export default class Checkpoint extends flinkCommand(SYNTAX, async ({ flags, operands: [prefix] }) => {
  const { say, result } = reporter(flags);
  const { id, job } = await findJob(flags, prefix);
  say(`Triggering checkpoint for job ${id}.`, WAITING);
  const checkpoint = await job.checkpoint(flags.full);
  say(`Checkpoint${flags.full ? "(FULL)" : ""} ${checkpoint} for job ${id} completed.`);
  say("You can resume your program from this checkpoint with the run command.");
  result({ id, checkpoint });
}) {
  static override summary = "Take a checkpoint of a job now.";
  static override examples = ["flink checkpoint 5e20"];
}
