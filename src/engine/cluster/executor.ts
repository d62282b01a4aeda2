import { setTimeout as sleep } from "node:timers/promises";
import type { Configuration } from "../../config/configuration.js";
import { CoreOptions } from "../../config/options/core.js";
import { countOf } from "../../errors/count-of.js";
import { FlinkError } from "../../errors/flink-error.js";
import type { Executor, Job } from "../job/executor.js";
import type { Plan } from "../../plan/plan.js";
import { flinkOptions } from "./cluster-options.js";
import { buildJar, checkRunsOnCluster } from "./package.js";
import { failureFrom } from "./remote-failure.js";
import { RemoteJob } from "./remote-job.js";
import { RestClient, RestError } from "./rest-client.js";

/** The cluster's `parallelism.default`. */
export async function clusterParallelism(configuration: Configuration): Promise<number> {
  return Number((await clusterOptions(new RestClient(configuration))).get(CoreOptions.parallelism.key) ?? 1);
}

/** Runs a job on an Apache Flink session cluster: uploads it as a jar, starts it, and deletes the jar. */
export const submitRemote: Executor = async (job, output) => {
  const rest = new RestClient(job.configuration);
  const attached = job.configuration.get(CoreOptions.attached);
  checkRunsOnCluster(job);
  const options = await clusterOptions(rest);
  const overview = await rest.get("/overview");
  checkCluster(job.plan, overview, options);
  const jar = await buildJar(job, attached, (message) => output.warn(message));
  await awaitFreeSlots(rest, slotsNeeded(job.plan, options));
  await runJar(rest, job, jar);
  return new RemoteJob(rest, job, overview["flink-version"], output, attached);
};

/** The first request, which is not repeated: a wrong address should be reported at once. */
async function clusterOptions(rest: RestClient): Promise<Map<string, string>> {
  const entries = await rest.request("GET", "/jobmanager/config");
  if (!Array.isArray(entries)) throw new FlinkError(`${rest.url} does not answer as Flink does.`);
  return new Map(entries.map(({ key, value }) => [key, value]));
}

function checkCluster(plan: Plan, overview: any, options: ReadonlyMap<string, string>): void {
  const version = overview["flink-version"];
  if (/^(0\.|1\.1?\d\.)/.test(version))
    throw new FlinkError(`The cluster runs Flink ${version}.`, { hint: "Use a cluster of Flink 1.20 or later." });
  if (options.get("web.submit.enable") === "false") throw uploadsAreOff();

  const needed = slotsNeeded(plan, options);
  const total = overview["slots-total"];
  if (total < needed) {
    throw new FlinkError(`The job needs ${countOf(needed, "slot")}, but the cluster has ${total}.`, {
      hint: `${total > 0 ? "Lower the parallelism with -p, or start" : "Start"} more TaskManagers.`,
    });
  }
}

/** How many must be there already. In STREAMING all subtasks run at once, and a slot takes one of each operator of a group. */
function slotsNeeded({ nodes, settings }: Plan, options: ReadonlyMap<string, string>): number {
  const startsTaskManagers = /^(kubernetes|yarn)/.test(options.get("execution.target") ?? "");
  if (startsTaskManagers) return 0;
  if (settings.mode === "BATCH" || options.get("jobmanager.scheduler")?.toLowerCase() === "adaptive") return 1;
  const widths = new Map<string, number>();
  for (const { slotSharingGroup: group, parallelism } of nodes)
    widths.set(group, Math.max(widths.get(group) ?? 0, parallelism));
  return [...widths.values()].reduce((sum, width) => sum + width);
}

/** The slots of a job that has just ended take a moment to come back. */
async function awaitFreeSlots(rest: RestClient, needed: number): Promise<void> {
  for (let tries = 0; ; tries++) {
    const free = (await rest.get("/overview"))["slots-available"];
    if (free >= needed) return;
    if (tries === 50) {
      throw new FlinkError(`The job needs ${countOf(needed, "slot")}, but the cluster has only ${free} free.`, {
        hint: "End another job (see flink list -m), lower the parallelism with -p, or start more TaskManagers.",
      });
    }
    await sleep(100);
  }
}

async function runJar(rest: RestClient, job: Job, jar: Uint8Array): Promise<void> {
  const { jobId } = job.plan.settings;
  const name = `flink-ts-${jobId}.jar`;
  let interrupted = false;
  try {
    const { filename } = await rest
      .insist(() => rest.upload("/jars/upload", "jarfile", name, jar))
      .catch((error) => {
        throw error instanceof RestError && error.status === 404 ? uploadsAreOff() : error;
      });
    const body = { jobId, flinkConfiguration: flinkOptions(job) };
    // Flink runs no two jobs with one id, so a request whose answer was lost can be sent again.
    await rest.insist(async () => {
      if (interrupted && (await isKnown(rest, jobId))) return;
      try {
        await rest.request("POST", `/jars/${filename.split(/[\\/]/).pop()}/run`, body);
      } catch (error) {
        if (!(error instanceof RestError)) throw error;
        if (interrupted && /DuplicateJobSubmission/.test(error.trace)) return;
        interrupted ||= error.isTransient;
        throw error.isTransient ? error : failureFrom(error.trace);
      }
    });
  } finally {
    await deleteJars(rest, name).catch(() => {}); // What went wrong first matters more, and a running job even more.
  }
}

function isKnown(rest: RestClient, jobId: string): Promise<boolean> {
  return rest.request("GET", `/jobs/${jobId}/status`).then(
    () => true,
    (error) => (error.status === 404 ? false : Promise.reject(error)),
  );
}

/** By name, since an upload whose answer was lost has left a jar too. */
async function deleteJars(rest: RestClient, name: string): Promise<void> {
  const { files } = await rest.request("GET", "/jars");
  for (const file of files) if (file.name === name) await rest.request("DELETE", `/jars/${file.id}`);
}

function uploadsAreOff(): FlinkError {
  return new FlinkError("The cluster does not accept uploaded jobs.", {
    hint: "Set web.submit.enable to true there, or write a jar with flink package and submit it with Flink's own bin/flink run.",
  });
}
