import type { Syntax } from "./command-line.js";

type Flags = Syntax["flags"];

export const BASIC_FLAGS = {
  verbose: { kind: "switch", short: "v", summary: "Show whole stack traces and every cause of an error." },
  help: { kind: "switch", short: "h", summary: "Show help.", hidden: true },
} as const satisfies Flags;

export const JSON_FLAG = {
  json: { kind: "switch", summary: "Make stdout one JSON document. All other output goes to stderr." },
} as const satisfies Flags;

export const DEFINE_FLAG = {
  define: { kind: "property", short: "D", value: "key=value", summary: "Set an option. May be repeated." },
} as const satisfies Flags;

/** For commands that run or control jobs. */
export const TARGET_FLAGS = {
  ...DEFINE_FLAG,
  jobmanager: { kind: "value", short: "m", value: "host:port", summary: "Use the Flink cluster at this address." },
  target: {
    kind: "value",
    short: "t",
    aliases: ["executor", "e"],
    choices: ["local", "inline", "remote"],
    summary: "Worker threads (local, the default), the calling thread (inline), or a cluster (remote).",
  },
} as const satisfies Flags;

/** For commands that load a job. */
export const PROGRAM_FLAGS = {
  class: { kind: "value", short: "c", value: "export", summary: "Call this export instead of the default or main." },
  parallelism: {
    kind: "value",
    short: "p",
    value: "n",
    summary: "The default parallelism. Locally: the number of cores.",
  },
  classpath: {
    kind: "list",
    short: "C",
    value: "file",
    summary: "Send this file to the cluster too. May be repeated.",
  },
  jarfile: { kind: "value", short: "j", summary: "The job file.", hidden: true },
} as const satisfies Flags;

export const PROGRAM_OPERANDS = {
  job: { summary: "A .ts, .mts, .js or .mjs module, or a .sql script.", required: true },
  arguments: { summary: "Everything after the job file is passed to the job." },
} as const satisfies Syntax["operands"];
