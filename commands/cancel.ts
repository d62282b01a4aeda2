import { flinkCommand } from "../src/cli/flink-command.js";
import { CONTROL_FLAGS, findJob, FORMAT_FLAG, JOB_ID, reporter, splitFolderAndId } from "../src/cli/job-control.js";

const SYNTAX = {
  name: "cancel",
  operands: JOB_ID,
  flags: {
    withSavepoint: { kind: "optional", short: "s", value: "folder", summary: "Take a savepoint first. Prefer stop." },
    ...FORMAT_FLAG,
    ...CONTROL_FLAGS,
  },
} as const;

export default class Cancel extends flinkCommand(SYNTAX, async ({ flags, operands }) => {
  const { say, result } = reporter(flags);
  const { folder, id: prefix } = splitFolderAndId(flags.withSavepoint, operands[0]);
  const { id, job } = await findJob(flags, prefix);
  let path;
  if (flags.withSavepoint) {
    const format = (flags.type ?? "canonical").toUpperCase();
    say('DEPRECATION WARNING: Cancelling a job with savepoint is deprecated. Use "stop" instead.');
    say(`Cancelling job ${id} with ${format} savepoint to ${folder ?? "default savepoint directory"}.`);
    path = await job.savepoint(folder);
  } else say(`Cancelling job ${id}.`);
  await job.cancel();
  say(`Cancelled job ${id}.${path ? ` Savepoint stored in ${path}.` : ""}`);
  result({ id, status: "CANCELED", path });
}) {
  static override summary = "End a job at once.";
  static override examples = ["flink cancel 5e20", "flink cancel -m localhost:8081 5e20cb6b0f357591171dfcca2eea09de"];
}
