import { isRemote } from "../config/target.js";
import { findRunningJob, type JobControl, type JobDirectory, type ListedJob } from "../engine/control/job-directory.js";
import { localJobs } from "../engine/control/local-jobs.js";
import { hasEnded } from "../engine/control/registry.js";
import { FlinkError } from "../errors/flink-error.js";
import type { FlagsOf } from "./command-line.js";
import { BASIC_FLAGS, JSON_FLAG, TARGET_FLAGS } from "./common-flags.js";
import { configure } from "./configure.js";
import { framed } from "./table.js";
import { printable, printJson, printLines } from "./terminal.js";

export const CONTROL_FLAGS = { ...TARGET_FLAGS, ...JSON_FLAG, ...BASIC_FLAGS } as const;

export const JOB_ID = { id: { summary: "The job's id, or its first 4 or more digits.", required: true } } as const;

export const FORMAT_FLAG = {
  type: {
    kind: "value",
    choices: ["canonical", "native"],
    summary: "The savepoint's format on a cluster. Local savepoints have one format.",
  },
} as const;

export const WAITING = "Waiting for response...";

type ControlFlags = FlagsOf<{ flags: typeof CONTROL_FLAGS & typeof FORMAT_FLAG }>;

/** Prints Flink's lines, or with `--json` only the result. */
export interface Reporter {
  say(...lines: string[]): void;
  result(document: object): void;
}

export function reporter({ json }: ControlFlags): Reporter {
  return { say: json ? () => {} : printLines, result: json ? printJson : () => {} };
}

export async function openDirectory(flags: ControlFlags): Promise<JobDirectory> {
  const configuration = await configure(flags);
  if (!isRemote(configuration)) return localJobs;
  const { clusterJobs } = await import("../engine/cluster/jobs.js");
  const formatType = flags.type === "native" ? "NATIVE" : "CANONICAL";
  return clusterJobs(configuration, { formatType });
}

export async function findJob(
  flags: ControlFlags,
  prefix: string | undefined,
): Promise<{ id: string; job: JobControl }> {
  if (prefix === undefined)
    throw new FlinkError("Missing JobID.", { hint: "flink list shows the ids of running jobs." });
  const directory = await openDirectory(flags);
  const id = await findRunningJob(directory, prefix);
  return { id, job: directory.control(id) };
}

/** Flink's flags with an optional folder swallow the id that follows them, as in `stop -p ID`. */
export function splitFolderAndId(folder: string | true | undefined, id: string | undefined) {
  if (typeof folder !== "string") return { folder: undefined, id };
  return id === undefined ? { folder: undefined, id: folder } : { folder, id };
}

export function groupOf({ status }: ListedJob): "running" | "scheduled" | "terminated" {
  if (hasEnded(status)) return "terminated";
  return status === "CREATED" || status === "INITIALIZING" ? "scheduled" : "running";
}

const TITLES = { running: "Running/Restarting Jobs", scheduled: "Scheduled Jobs", terminated: "Terminated Jobs" };

export function listLines(group: keyof typeof TITLES, jobs: readonly ListedJob[]): string[] {
  const rows = jobs
    .filter((job) => groupOf(job) === group)
    .map(({ startedAt, id, name, status }) => `${formatTime(startedAt)} : ${id} : ${printable(name)} (${status})`);
  if (rows.length > 0) return framed(TITLES[group], rows);
  return group === "terminated" ? [] : [`No ${group} jobs.`];
}

/** dd.MM.yyyy HH:mm:ss, in local time. */
function formatTime(time: number): string {
  const local = new Date(time - new Date(time).getTimezoneOffset() * 60_000).toISOString();
  return local.replace(/^(\d+)-(\d+)-(\d+)T(.{8}).*/, "$3.$2.$1 $4");
}
