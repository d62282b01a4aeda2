import { flinkCommand } from "../src/cli/flink-command.js";
import { CONTROL_FLAGS, groupOf, listLines, openDirectory, reporter, WAITING } from "../src/cli/job-control.js";

const SYNTAX = {
  name: "list",
  operands: {},
  flags: {
    running: { kind: "switch", short: "r", summary: "Show only running jobs." },
    scheduled: { kind: "switch", short: "s", summary: "Show only jobs that have yet to start." },
    all: { kind: "switch", short: "a", summary: "Show jobs that have ended too." },
    ...CONTROL_FLAGS,
  },
} as const;

export default class List extends flinkCommand(SYNTAX, async ({ flags }) => {
  const { say, result } = reporter(flags);
  const directory = await openDirectory(flags);
  say(WAITING);
  const shown = {
    running: flags.all || flags.running || !flags.scheduled,
    scheduled: flags.all || flags.scheduled || !flags.running,
    terminated: flags.all,
  };
  const jobs = (await directory.list()).filter((job) => shown[groupOf(job)]).sort((a, b) => a.startedAt - b.startedAt);
  const groups = (["running", "scheduled", "terminated"] as const).filter((group) => shown[group]);
  say(...groups.flatMap((group) => listLines(group, jobs)));
  result({ jobs });
}) {
  static override summary = "List your jobs on this machine, or those of a cluster.";
  static override examples = ["flink list", "flink list -a --json", "flink list -m localhost:8081"];
}
