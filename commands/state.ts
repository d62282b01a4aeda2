import { usageError } from "../src/cli/command-line.js";
import { BASIC_FLAGS, DEFINE_FLAG, JSON_FLAG } from "../src/cli/common-flags.js";
import { configure } from "../src/cli/configure.js";
import { flinkCommand } from "../src/cli/flink-command.js";

const SYNTAX = {
  name: "state",
  operands: {
    path: { summary: "A savepoint, a checkpoint, or a checkpoint folder for its newest.", required: true },
  },
  flags: {
    operator: { kind: "value", short: "o", value: "uid", summary: "Only the operator with this uid or name." },
    key: { kind: "value", short: "k", value: "key", summary: "Print this key's state. A string, or JSON." },
    all: { kind: "switch", short: "a", summary: "Print all state, as a line of JSON for each key." },
    ...DEFINE_FLAG,
    ...JSON_FLAG,
    ...BASIC_FLAGS,
  },
} as const;

export default class State extends flinkCommand(SYNTAX, async ({ flags, operands: [path] }) => {
  if (!path) throw usageError(SYNTAX, "Missing the path of a checkpoint or savepoint.");
  if (flags.all && flags.key !== undefined) throw usageError(SYNTAX, "--all cannot be combined with --key.");
  const { showState } = await import("../src/cli/state/show.js");
  await showState(path, await configure(flags), flags);
}) {
  static override summary = "Show the state in a local job's checkpoint or savepoint.";
  static override description = "It lists operators, states, keys and sizes, and needs none of the job's code.";
  static override examples = [
    "flink state savepoints/savepoint-1a2b3c-0123456789ab",
    "flink state --key alice checkpoints",
    "flink state --all --operator totals s3://bucket/checkpoints",
  ];
}
