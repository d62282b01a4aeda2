import { flinkCommand } from "../src/cli/flink-command.js";
import {
  CONTROL_FLAGS,
  findJob,
  FORMAT_FLAG,
  JOB_ID,
  reporter,
  splitFolderAndId,
  WAITING,
} from "../src/cli/job-control.js";

const SYNTAX = {
  name: "stop",
  operands: JOB_ID,
  flags: {
    savepointPath: {
      kind: "optional",
      short: "p",
      value: "folder",
      summary: "Where the savepoint goes. The default is the job's execution.checkpointing.savepoint-dir.",
    },
    drain: { kind: "switch", short: "d", summary: "Fire all windows and timers first, to end the job for good." },
    ...FORMAT_FLAG,
    ...CONTROL_FLAGS,
  },
} as const;

export default class Stop extends flinkCommand(SYNTAX, async ({ flags, operands }) => {
  const { say, result } = reporter(flags);
  const { folder, id: prefix } = splitFolderAndId(flags.savepointPath, operands[0]);
  const { id, job } = await findJob(flags, prefix);
  const format = (flags.type ?? "canonical").toUpperCase();
  say(`${flags.drain ? "Draining" : "Suspending"} job "${id}" with a ${format} savepoint.`);
  say(`Triggering stop-with-savepoint for job ${id}.`, WAITING);
  const path = await job.stop(folder, flags.drain ?? false);
  say(`Savepoint completed. Path: ${path}`);
  result({ id, status: "FINISHED", path });
}) {
  static override summary = "Take a savepoint and end the job exactly there.";
  static override examples = ["flink stop -p savepoints 5e20", "flink stop --drain -p savepoints 5e20"];
}
