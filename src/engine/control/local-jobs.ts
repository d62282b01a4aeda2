import { once } from "node:events";
import { connect } from "node:net";
import { absoluteLocation } from "../../config/location.js";
import { FlinkError } from "../../errors/flink-error.js";
import type { JobStatus } from "../job/executor.js";
import type { JobControl, JobDirectory } from "./job-directory.js";
import type { ControlReply, ControlRequest } from "./protocol.js";
import { hasEnded, type JobRecord, readRecords, socketPath } from "./registry.js";

/** A job that is too busy to answer by then is still alive, or its socket would have refused. */
const STATUS_TIMEOUT_MS = 3000;

/** The jobs that this user has started on this machine. */
export const localJobs: JobDirectory = {
  list: () => Promise.all(readRecords().map(async (record) => ({ ...record, status: await statusOf(record) }))),

  control: (id): JobControl => ({
    cancel: () => send(id, { action: "cancel" }),
    checkpoint: (full) => send(id, { action: "checkpoint", full }),
    savepoint: (directory) => send(id, { action: "savepoint", directory: directory && absoluteLocation(directory) }),
    stop: (directory, drain) =>
      send(id, { action: "stop", directory: directory && absoluteLocation(directory), drain }),
  }),
};

async function statusOf(record: JobRecord): Promise<JobStatus> {
  if (hasEnded(record.status)) return record.status;
  const signal = AbortSignal.timeout(STATUS_TIMEOUT_MS);
  try {
    return await send(record.id, { action: "status" }, signal);
  } catch {
    if (signal.aborted) return record.status;
    const latest = readRecords().find(({ id }) => id === record.id);
    return latest && hasEnded(latest.status) ? latest.status : "FAILED";
  }
}

async function send<T>(id: string, request: ControlRequest, signal?: AbortSignal): Promise<T> {
  const socket = connect({ path: socketPath(id), signal }).setEncoding("utf8");
  let text = "";
  try {
    await once(socket, "connect");
    socket.write(`${JSON.stringify(request)}\n`);
    for await (const chunk of socket) text += chunk;
  } catch (cause) {
    throw new FlinkError(`Job ${id} is not running.`, { hint: "See flink list -a.", cause });
  }
  if (!text.endsWith("\n")) throw new FlinkError(`Job ${id} ended before it answered.`, { hint: "See flink list -a." });
  const reply: ControlReply = JSON.parse(text);
  if ("error" in reply) throw new FlinkError(reply.error, reply.details);
  return reply.result as T;
}
