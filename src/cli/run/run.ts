import { setTimeout as sleep } from "node:timers/promises";
import type { Configuration } from "../../config/configuration.js";
import { formatDuration, LONGEST_TIMEOUT_MS } from "../../config/duration.js";
import type { FlagsOf } from "../command-line.js";
import type { Failure } from "../failure.js";
import type { ProgramSource } from "../program-source.js";
import { ProgramRun } from "../program-run.js";
import { printJson, stdout, warn } from "../terminal.js";
import { announceFailure } from "./child.js";
import { Session } from "./session.js";
import type { RUN_SYNTAX } from "./syntax.js";

/** What an interrupted program gets for its `finally` blocks, once its jobs have ended. */
const UNWIND_MS = 1000;
const PART_FOR_CHECKPOINT = 0.8;

interface Ending {
  readonly code: number;
  readonly how?: "cancel" | "suspend";
  readonly failure?: { error: unknown };
}

/** Runs the program in this process, and returns the exit code. */
export async function run(
  source: ProgramSource,
  configuration: Configuration,
  flags: FlagsOf<typeof RUN_SYNTAX>,
): Promise<number> {
  const session = new Session(new ProgramRun(source), flags);
  const printSummary = (error: Failure | undefined, wasInterrupted = false) => {
    if (!flags.json) return;
    const last = session.jobs.at(-1);
    const fallback = wasInterrupted ? "CANCELED" : "FINISHED";
    const status = error && last?.status !== "CANCELED" ? "FAILED" : (last?.status ?? fallback);
    printJson({ ...last, status, error, jobs: session.jobs });
  };
  // The program may call process.exit itself, as may a second Ctrl-C.
  const onEarlyExit = (code: number) => {
    const isCutShort = session.hasLocalJobs;
    const message = `The program exited with code ${code}${isCutShort ? " while a job was running" : ""}.`;
    if (isCutShort && code === 0) process.exitCode = 1;
    if (isCutShort) warn(message);
    printSummary(isCutShort || code !== 0 ? { message } : undefined);
  };
  process.on("exit", onEarlyExit);

  const interrupted = interruption();
  const completed = session.run(configuration).then(
    (): Ending => ({ code: Number(process.exitCode ?? 0) }),
    (error): Ending => ({ code: 1, failure: { error } }),
  );
  const { code, how, failure } = await Promise.race([completed, interrupted]);
  // Only unreferenced timers and sockets may be left, which would let Node exit under us.
  const keepAlive = setInterval(() => {}, UNWIND_MS);
  if (how === "suspend") limitStop(session, configuration);
  await session.end(how ?? "cancel");
  if (how && session.jobs.length > 0) await Promise.race([completed, sleep(UNWIND_MS)]);
  await session.end("cancel");
  clearInterval(keepAlive);

  let error;
  if (failure) {
    const { describeFailure, printFailure } = await import("../failure.js");
    error = describeFailure(failure.error);
    printFailure(failure.error, flags.verbose, { job: session.jobs.at(-1)?.name, jobId: session.jobs.at(-1)?.id });
    await announceFailure(error);
  }
  process.off("exit", onEarlyExit);
  printSummary(error, how !== undefined);
  return code;
}

/** Gives up on the last checkpoint in time for functions to be closed, and then on those too. */
function limitStop(session: Session, configuration: Configuration): void {
  const limit = Math.min(session.stopTimeout(configuration), LONGEST_TIMEOUT_MS);
  const text = formatDuration(limit);
  const cancel = () => {
    warn(`Stopping would take more than ${text} (execution.stop-timeout). The last complete checkpoint is kept.`);
    session.cancelStopping();
  };
  setTimeout(cancel, limit * PART_FOR_CHECKPOINT).unref();
  setTimeout(() => {
    warn(`The job has not stopped within ${text}, so the process ends now.`);
    // process.exit() would wait for a thread that is stuck in native code. But a container's first process cannot kill itself.
    process.kill(process.pid, "SIGKILL");
    process.exit(137);
  }, limit).unref();
}

/** Resolves on Ctrl-C, on SIGTERM, or when the reader of our output has gone. A second Ctrl-C does not wait. */
function interruption(): Promise<Ending> {
  return new Promise((resolve) => {
    let firstInterrupt: number | undefined;
    process.on("SIGINT", () => {
      // npm forwards the terminal's signal, so one key press can arrive twice.
      if (Date.now() - (firstInterrupt ??= Date.now()) > 300) process.exit(130);
      resolve({ code: 130, how: "cancel" });
    });
    process.on("SIGTERM", () => resolve({ code: 143, how: "suspend" }));
    for (const stream of new Set([stdout, process.stdout]))
      stream.on("error", () => resolve({ code: 0, how: "cancel" }));
  });
}
