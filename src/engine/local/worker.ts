// The entry point of a worker thread. It runs one attempt at a job after another.
import { parentPort, workerData } from "node:worker_threads";
import { FlinkError } from "../../errors/flink-error.js";
import { restoreStack } from "../../errors/stack.js";
import { saveCompiledCode } from "../../linking/link.js";
import { type LoadedProgram, loadProgram, unloadProgram } from "../../program/shipped-program.js";
import type { TrialRequest } from "../../program/trial/trial.js";
import { blameOperator } from "../task/failure.js";
import { fromActivityId } from "../task/host.js";
import { outOfMemory, watchHeap } from "./heap-watch.js";
import { JobThread } from "./job-thread.js";
import { PrintBuffer } from "./print-buffer.js";
import { type Command, type Event, Shared, type ThreadSetup } from "./protocol.js";

const port = parentPort!;
let current: { thread: JobThread; output: PrintBuffer } | undefined;

port.on("message", (command: Command | TrialRequest) => {
  if (command.type === "start") start(command.setup);
  else if (command.type !== "trial") current?.thread.handle(command);
  else
    void import("../../program/trial/trial.js").then(async ({ runTrial }) => port.postMessage(await runTrial(command)));
});
process.on("uncaughtException", (error) => current?.thread.fail(error));
process.on("unhandledRejection", (reason) => current?.thread.fail(reason));

function start(setup: ThreadSetup): void {
  const output = new PrintBuffer(setup.shared, (event) => port.postMessage(event));
  let program: LoadedProgram | undefined;
  const send = (event: Event) => {
    // Nothing is committed once a function has changed what it should only read.
    try {
      if (event.type === "saved" || event.type === "finished") program?.checkUnchanged(event.type === "finished");
    } catch (error) {
      return thread.fail(error);
    }
    if (event.type === "closed") {
      saveCompiledCode();
      unloadProgram();
      output.end();
      current = undefined;
    }
    port.postMessage(event);
  };
  const heapIsFull = watchHeap(workerData.limitBytes);
  const thread: JobThread = new JobThread(setup, {
    send,
    print: (stream, text) => output.lines(stream, text),
    flush() {
      output.flush();
      if (heapIsFull()) thread.fail(outOfMemory());
    },
    loadParts: async () => ({ instantiate: (program = await loadProgram(setup.program!)).instantiate, restoreStack }),
  });
  current = { thread, output };
}

// Node's own forwarding is asynchronous: it would reorder console.log and print(), and lose the last lines.
for (const stream of ["stdout", "stderr"] as const) {
  process[stream].write = (chunk: string | Uint8Array, ...rest: unknown[]) => {
    current?.output.write(stream, typeof chunk === "string" ? chunk : Buffer.from(chunk).toString());
    const done = rest.at(-1);
    if (typeof done === "function") queueMicrotask(() => done());
    return true;
  };
}

// Ending only this thread would skip every close() and lose the line that did it.
process.exit = (code) => {
  let error = new FlinkError(`A function called process.exit(${code ?? ""}).`, {
    hint: "Throw an error to fail the job, or cancel it through its JobClient.",
  });
  if (current) {
    const { plan, shared } = current.thread.setup;
    const active = fromActivityId(shared[Shared.ACTIVE_NODE]);
    const node = plan.nodes.find(({ id }) => id === active.node);
    if (node) error = blameOperator(error, node, active.subtask);
    current.thread.fail(error);
  }
  throw error;
};
