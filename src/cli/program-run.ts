import { once } from "node:events";
import { setTimeout as sleep } from "node:timers/promises";
import { FlinkError } from "../errors/flink-error.js";
import type { JobOutput } from "../engine/job/executor.js";
import { type Launcher, setLauncher } from "../api/execution/launcher.js";
import { runJobModule } from "../program/load.js";
import { enableShipping } from "../program/shipping.js";
import { isSqlScript, type ProgramSource } from "./program-source.js";
import { warn, write } from "./terminal.js";

/** How long a program that has reached its end may keep the process alive, with a timer or a connection. */
const GRACE_MS = 1000;
const WAITS_BEFORE_NOTICE = 10;

export const terminalOutput: JobOutput = {
  print: (stream, text) => write(process[stream], text),
  warn(message, about) {
    warn(message, about);
    if (about?.error) void import("./failure.js").then(({ printFailureDetails }) => printFailureDetails(about.error));
  },
};

/** One run of the user's program. It knows when that is over, even if an `await` was forgotten. */
export class ProgramRun {
  /** Whether its top level and its entry function have returned. */
  private returned = false;
  private fail: (error: unknown) => void = () => {};
  private executed = false;
  private hadJob = false;
  private isAbandoned = false;
  private readonly executions = new Set<Promise<unknown>>();
  private readonly jobs = new Set<Promise<unknown>>();

  constructor(private readonly source: ProgramSource) {}

  /** Fails the program if nothing is left in it to learn of the failure, as after a last `executeAsync`. */
  jobFailed(error: unknown): void {
    if (this.returned && !this.isExecuting) this.fail(error);
  }

  /** The program is not over until `job` has settled. */
  waitFor(job: Promise<unknown>): void {
    this.hadJob = true;
    holdUntilSettled(this.jobs, job);
  }

  /** The command is ending, so what keeps the process alive from now on is not the program's doing. */
  abandon(): void {
    this.isAbandoned = true;
  }

  /** Rejects with whatever the program throws and does not catch. */
  run(launcher: Omit<Launcher, "track">): Promise<void> {
    setLauncher({
      ...launcher,
      track: (execution) => {
        this.executed = true;
        holdUntilSettled(this.executions, execution);
      },
    });
    return new Promise((resolve, reject) => {
      this.fail = reject;
      process.on("uncaughtException", reject).on("unhandledRejection", reject);
      this.runToEnd().then(resolve, reject);
    });
  }

  private get isExecuting(): boolean {
    return this.executions.size > 0;
  }

  private async runToEnd(): Promise<void> {
    const { file } = this.source;
    // With `main()` or `execute()` left unawaited, only an empty event loop shows that nothing more will come.
    const idle = once(process, "beforeExit");
    const quiet = this.start().then(() => {
      this.returned = true;
      return this.quiet(this.hadJob && !this.isExecuting);
    });
    await Promise.race([idle, quiet]);
    if (!this.returned || this.isExecuting) {
      throw new FlinkError(`${file} is waiting for a promise that nothing can settle.`, {
        hint: "Look for an await of something that never happens.",
      });
    }
    if (!this.executed) {
      throw new FlinkError(`${file} ended without running a job.`, {
        hint: "Operators only describe a job. Add `await env.execute()` after them.",
      });
    }
  }

  private async start(): Promise<void> {
    const { file, args, entry } = this.source;
    if (!isSqlScript(file)) return runJobModule(file, args, { entry, hasStarted: () => this.executed });
    if (args.length > 0 || entry !== undefined) {
      throw new FlinkError(`A SQL script takes no arguments, but got ${entry === undefined ? args[0] : "-c"}.`, {
        hint: "Flags go before the file.",
      });
    }
    // A script that only defines or describes things is complete without a job.
    this.executed = true;
    enableShipping();
    await (await import("../table/session/script.js")).runSqlScript(file);
  }

  /** Resolves once nothing has happened for a while, though something keeps the process alive. */
  private async quiet(awaitedAll: boolean): Promise<void> {
    const leftover = `${this.source.file} runs no job, but has a timer, a server or a connection open.`;
    for (let waits = 1; ; waits++) {
      await Promise.allSettled([...this.executions, ...this.jobs]);
      await sleep(GRACE_MS, undefined, { ref: false });
      if (this.isAbandoned) return;
      if (this.isExecuting || this.jobs.size > 0 || isWriting()) waits = 0;
      else if (!isWorking(awaitedAll)) return warn(`${leftover} Exiting.`);
      else if (waits === WAITS_BEFORE_NOTICE)
        warn(`${leftover} Waiting; a top-level await would show when it is done.`);
    }
  }
}

function holdUntilSettled(pending: Set<Promise<unknown>>, promise: Promise<unknown>): void {
  const release = () => pending.delete(promise);
  pending.add(promise);
  promise.then(release, release);
}

/** A slow reader of the output keeps the process alive too. */
function isWriting(): boolean {
  return process.stdout.writableLength + process.stderr.writableLength > 0;
}

/** Files and child processes are always waited for. Anything but an idle server may yet resume unawaited code. */
function isWorking(awaitedAll: boolean): boolean {
  const resources = process.getActiveResourcesInfo();
  if (resources.some((name) => name.startsWith("FSReq") || name === "ProcessWrap")) return true;
  if (awaitedAll) return false;
  return !resources.includes("TCPServerWrap") || resources.includes("TCPSocketWrap") || resources.includes("Timeout");
}
