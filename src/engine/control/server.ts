import { once } from "node:events";
import { createServer, type Socket } from "node:net";
import { FlinkError, messageOf } from "../../errors/flink-error.js";
import type { JobHandle } from "../job/executor.js";
import type { ControlReply, ControlRequest } from "./protocol.js";
import { type JobRecord, pruneRecords, removeRecord, saveRecord, socketPath } from "./registry.js";

const MAX_REQUEST_LENGTH = 64 * 1024;

interface Listing extends Pick<JobRecord, "name" | "log" | "dashboard"> {
  /** Whether `flink list -a` shows the job after its end. */
  readonly remembered: boolean;
}

/** Lets other commands find and control a job. `closed` resolves when it has ended and every request is answered. */
export async function openControl(
  handle: JobHandle,
  { remembered, ...listing }: Listing,
): Promise<{ closed: Promise<void> }> {
  const record = { id: handle.id, ...listing, startedAt: Date.now(), pid: process.pid };
  const answers = new Set<Promise<void>>();
  const server = createServer((socket) => {
    socket.unref().on("error", () => socket.destroy());
    onRequest(socket, (text) => {
      const answered = answer(socket.ref(), handle, text).finally(() => answers.delete(answered));
      answers.add(answered);
    });
  });
  await once(server.unref().listen(socketPath(handle.id)), "listening");
  saveRecord({ ...record, status: "RUNNING" });

  const closed = handle.outcome.then(async ({ status }) => {
    try {
      if (remembered) saveRecord({ ...record, status });
      else removeRecord(handle.id);
      pruneRecords();
    } finally {
      server.close();
      await Promise.all(answers);
    }
  });
  return { closed };
}

function onRequest(socket: Socket, receive: (text: string) => void): void {
  let text = "";
  socket.setEncoding("utf8").on("data", function collect(chunk: string) {
    text += chunk;
    if (text.length > MAX_REQUEST_LENGTH) socket.destroy();
    else if (text.endsWith("\n")) {
      socket.off("data", collect);
      receive(text);
    }
  });
}

async function answer(socket: Socket, handle: JobHandle, text: string): Promise<void> {
  let reply: ControlReply;
  try {
    const { controlRequest } = await import("./protocol.js");
    reply = { result: await act(handle, controlRequest.parse(JSON.parse(text))) };
  } catch (error) {
    reply = { error: messageOf(error), details: error instanceof FlinkError ? error.details : undefined };
  }
  await new Promise((resolve) => socket.write(`${JSON.stringify(reply)}\n`, resolve));
  socket.destroy();
}

function act(handle: JobHandle, request: ControlRequest): Promise<unknown> {
  if (request.action === "checkpoint") return handle.checkpoint(request.full);
  if (request.action === "savepoint") return handle.savepoint(request.directory);
  if (request.action === "stop") return handle.stop(request.directory, request.drain);
  return handle[request.action]();
}
