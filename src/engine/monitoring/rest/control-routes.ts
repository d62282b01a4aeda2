import { randomBytes } from "node:crypto";
import { z } from "zod/v3";
import { mask } from "../../../errors/masking.js";
import { CheckpointingOptions } from "../../../config/options/checkpointing.js";
import { messageOf } from "../../../errors/flink-error.js";
import type { Monitor } from "../monitor.js";
import type { ServedJobs } from "../served-jobs.js";
import { failureCause } from "./failure-cause.js";
import { type Call, HttpError, readBody, Reply, type Routes } from "./http.js";

const KEPT_RESULTS = 100;

const triggerRequest = z.object({
  triggerId: z
    .string()
    .regex(/^[\da-f]{32}$/i)
    .nullish(),
});
const savepointRequest = triggerRequest.extend({
  "target-directory": z.string().nullish(),
  "cancel-job": z.boolean().nullish(),
});
const checkpointRequest = triggerRequest.extend({ checkpointType: z.string().nullish() });
const stopRequest = triggerRequest.extend({ targetDirectory: z.string().nullish(), drain: z.boolean().nullish() });

/** Cancel, stop, savepoints and checkpoints. All but the first return an id under which the result is polled. */
export function controlRoutes(jobs: ServedJobs): Routes {
  const results = new Map<string, { operation?: object }>();

  function trigger(given: string | null | undefined, act: () => Promise<object>): Reply {
    const id = given ?? randomBytes(16).toString("hex");
    // A client that retries sends the same id, and must not get a second savepoint.
    if (!results.has(id)) {
      const result: { operation?: object } = {};
      results.set(id, result);
      if (results.size > KEPT_RESULTS) results.delete(results.keys().next().value!);
      jobs.polled(id, false);
      void act()
        .catch((error) => ({ "failure-cause": failureCause(mask(messageOf(error))) }))
        .then((operation) => (result.operation = operation));
    }
    return Reply.json(202, { "request-id": id });
  }

  function poll({ params }: Call): object {
    const result = results.get(params.trigger);
    if (!result)
      throw new HttpError(404, `There is no operation with triggerId=${params.trigger} for job ${params.job}.`);
    jobs.polled(params.trigger, result.operation !== undefined);
    return { status: { id: result.operation ? "COMPLETED" : "IN_PROGRESS" }, operation: result.operation ?? null };
  }

  function running({ params }: Call): Monitor {
    const monitor = jobs.get(params.job);
    if (monitor.outcome) throw new HttpError(409, `Job ${params.job} has already ended (${monitor.outcome.status}).`);
    return monitor;
  }

  return {
    "PATCH /jobs/:job": (call) => {
      if ((call.url.searchParams.get("mode") ?? "cancel").toLowerCase() !== "cancel") {
        throw new HttpError(400, "The only mode is cancel. To stop with a savepoint, POST to /jobs/:jobid/stop.");
      }
      if (jobs.get(call.params.job).outcome?.status !== "CANCELED") void running(call).handle.cancel();
      return Reply.json(202, {});
    },
    "POST /jobs/:job/savepoints": async (call) => {
      const body = await readBody(call.request, savepointRequest);
      const monitor = running(call);
      const directory = savepointDirectory(monitor, body["target-directory"]);
      return trigger(body.triggerId, async () => {
        const location = await monitor.handle.savepoint(directory);
        if (body["cancel-job"]) await monitor.handle.cancel();
        return { location };
      });
    },
    "POST /jobs/:job/stop": async (call) => {
      const body = await readBody(call.request, stopRequest);
      const monitor = running(call);
      const directory = savepointDirectory(monitor, body.targetDirectory);
      return trigger(body.triggerId, async () => ({
        location: await monitor.handle.stop(directory, body.drain ?? false),
      }));
    },
    "POST /jobs/:job/checkpoints": async (call) => {
      const body = await readBody(call.request, checkpointRequest);
      const monitor = running(call);
      return trigger(body.triggerId, async () => ({
        checkpointId: await monitor.handle.checkpoint(body.checkpointType === "FULL"),
      }));
    },
    "GET /jobs/:job/savepoints/:trigger": poll,
    "GET /jobs/:job/checkpoints/:trigger": poll,
  };
}

function savepointDirectory({ job }: Monitor, given: string | null | undefined): string {
  const option = CheckpointingOptions.savepointDirectory;
  const directory = given ?? job.configuration.get(option);
  if (directory === undefined) throw new HttpError(400, `Name a target directory, since ${option.key} is not set.`);
  return directory;
}
