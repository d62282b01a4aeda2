import { setTimeout as sleep } from "node:timers/promises";
import { isDeepStrictEqual } from "node:util";
import { withStoredSizes } from "../checkpoint/sizes.js";
import { CheckpointStore } from "../checkpoint/store.js";
import { CheckpointingOptions } from "../../config/options/checkpointing.js";
import { CoreOptions } from "../../config/options/core.js";
import { RestartOptions } from "../../config/options/restart.js";
import { FlinkError, messageOf } from "../../errors/flink-error.js";
import type { Job, JobHandle, JobOutcome, JobOutput, JobStatus, LogContext } from "../job/executor.js";
import { noticesOf } from "../job/notices.js";
import type { FailureReport, JobReport } from "../job/report.js";
import type { ShippedProgram } from "../../program/shipped-program.js";
import { programText } from "../../program/shipping.js";
import { tracedTo } from "../../plan/error-policies.js";
import type { Plan } from "../../plan/plan.js";
import { Attempt } from "./attempt.js";
import { AttemptMonitor } from "./attempt-monitor.js";
import { CheckpointCoordinator } from "./checkpoint-coordinator.js";
import { CheckpointHistory } from "./checkpoint-history.js";
import { ChunkQueue } from "./chunk-queue.js";
import type { EngineOptions } from "./protocol.js";
import { restartStrategy } from "./restart-strategy.js";
import { TempFolders } from "./temp-folders.js";
import type { ThreadStarter } from "./threads.js";

export interface Deployment {
  readonly placement: number[][];
  readonly threads: number;
  readonly program: ShippedProgram | undefined;
  readonly start: ThreadStarter;
}

const KEPT_FAILURES = 16;
const KEPT_WARNINGS = 1000;

/** A job in this process: its attempts, one after another, until one finishes or no restart is left. */
export class LocalJob implements JobHandle {
  readonly id: string;
  readonly outcome: Promise<JobOutcome>;
  private state: JobStatus = "INITIALIZING";
  private readonly startedAt = Date.now();
  private readonly cancelling = new AbortController();
  private readonly cancelled = new Promise<void>((resolve) =>
    this.cancelling.signal.addEventListener("abort", () => resolve()),
  );
  private readonly chunks = new ChunkQueue();
  private readonly history = new CheckpointHistory();
  private readonly failures: FailureReport[] = [];
  private readonly warnings = new Set<string>();
  private readonly options: EngineOptions;
  private current!: { attempt: Attempt; monitor: AttemptMonitor; coordinator: CheckpointCoordinator };
  private plan: Plan;
  private restarts = 0;
  private sampling = false;
  private suspended = false;

  /** Rejects, before anything has run, if the checkpoint folder is taken or the state to restore is unusable. */
  static async start(job: Job, output: JobOutput, deployment: Deployment): Promise<LocalJob> {
    const temp = new TempFolders(job.configuration);
    try {
      const code = programText();
      const store = await CheckpointStore.open(job, code, temp.paths[0], (message) => output.warn(message));
      return new LocalJob(job, output, deployment, store, temp);
    } catch (error) {
      temp.remove();
      throw error;
    }
  }

  private constructor(
    private readonly job: Job,
    private readonly output: JobOutput,
    private readonly deployment: Deployment,
    private readonly store: CheckpointStore,
    private readonly temp: TempFolders,
  ) {
    const { configuration } = job;
    const onDisk = configuration.get(CheckpointingOptions.backend) !== "hashmap";
    this.id = job.plan.settings.jobId;
    this.plan = job.plan;
    this.options = {
      segmentBytes: configuration.get(CoreOptions.segmentSize),
      bufferTimeoutMs: configuration.get(CoreOptions.bufferTimeout),
      cachedKeys: onDisk ? configuration.get(CheckpointingOptions.lmdbCacheKeys) : undefined,
      tempDirectories: temp.paths,
    };
    store.whenFenced((error) => this.current.attempt.fail(error));
    this.outcome = this.run();
  }

  async status(): Promise<JobStatus> {
    return this.state;
  }

  async cancel(): Promise<void> {
    if (this.state === "INITIALIZING" || this.state === "RUNNING" || this.state === "RESTARTING")
      this.state = "CANCELLING";
    this.cancelling.abort();
    this.store.stopWaiting();
    await this.outcome;
  }

  async savepoint(directory?: string): Promise<string> {
    return this.current.coordinator.savepoint(directory);
  }

  async stop(directory: string | undefined, drain: boolean): Promise<string> {
    const path = await this.current.coordinator.stop(directory, drain);
    const { error } = await this.outcome;
    if (error)
      throw new FlinkError(`The savepoint ${path} is complete, but the job then failed: ${error.message}`, {
        cause: error,
      });
    return path;
  }

  async checkpoint(full = false): Promise<number> {
    return this.current.coordinator.checkpoint(full);
  }

  async suspend(): Promise<void> {
    this.suspended = true;
    if (this.state === "RUNNING" && (await this.stopsWithSavepoint())) return;
    if (!this.job.plan.settings.checkpointing || this.state !== "RUNNING") return this.cancel();
    try {
      await this.current.coordinator.suspend();
      await this.outcome;
    } catch (error) {
      this.output.warn(`No last checkpoint was taken. ${messageOf(error)}`);
      await this.cancel();
    }
  }

  accumulators(): Promise<JobOutcome["accumulators"]> {
    return this.current.monitor.accumulators();
  }

  collected(): AsyncIterable<Uint8Array> {
    return this.chunks;
  }

  report(withBusyTime = true): Promise<JobReport> {
    this.sampling ||= withBusyTime;
    if (this.sampling) this.current.monitor.startSampling();
    return this.currentReport();
  }

  /** Where a folder for savepoints is set. If this fails before the sources have stopped, the job goes on. */
  private async stopsWithSavepoint(): Promise<boolean> {
    const { configuration, plan } = this.job;
    if (!configuration.contains(CheckpointingOptions.savepointDirectory) || plan.settings.mode === "BATCH")
      return false;
    try {
      this.output.warn(`Stopped with the savepoint ${await this.stop(undefined, false)}`);
      return true;
    } catch (error) {
      this.output.warn(`The job did not stop with a savepoint. ${messageOf(error)}`);
      return false;
    }
  }

  private async run(): Promise<JobOutcome> {
    let error = await this.attemptUntilOver();
    let accumulators: JobOutcome["accumulators"] = new Map();
    try {
      for (const notice of noticesOf(this.job.plan, await this.current.monitor.subtasks())) this.output.warn(notice);
      if (!error) accumulators = await this.current.monitor.accumulators();
    } catch (cause) {
      error ??= toFlinkError(cause);
    }
    const status = error instanceof FlinkError ? "FAILED" : error === "cancelled" ? "CANCELED" : "FINISHED";
    const runtimeMs = Date.now() - this.startedAt;
    try {
      await this.store.close(this.suspended ? "SUSPENDED" : status);
      this.temp.remove();
    } catch (cause) {
      this.output.warn(`Some of the job's files could not be removed: ${messageOf(cause)}`);
    }
    this.state = status;
    this.chunks.end();
    const { suspended } = this;
    return { status, runtimeMs, accumulators, suspended, error: error instanceof FlinkError ? error : undefined };
  }

  /** Resolves to undefined if the job finished. */
  private async attemptUntilOver(): Promise<FlinkError | "cancelled" | undefined> {
    const nextDelay = restartStrategy(this.job.configuration, this.job.plan.settings.checkpointing);
    for (let next = this.attempt(); ; next = this.store.prepareRestart().then(() => this.attempt(), toFlinkError)) {
      const failure = await next;
      if (!(failure instanceof FlinkError)) return failure;
      // A sink may be the first to notice that another job has taken over.
      const ending = (await this.store.fencing()) ?? failure;
      const { message, stack = "", details } = ending;
      const before = this.failures.at(-1);
      if (this.failures.push({ time: Date.now(), message, stack, details }) > KEPT_FAILURES) this.failures.shift();
      // The default strategy never gives up, and the same state would fill the same room again.
      const isHopeless = details.exhausted && this.job.configuration.get(RestartOptions.type) === undefined;
      const delay = details.permanent || isHopeless || this.suspended ? undefined : nextDelay(Date.now());
      if (delay === undefined || this.cancelling.signal.aborted) return ending;

      this.state = "RESTARTING";
      const from = this.store.latest ? `from checkpoint ${this.store.latest.id}` : "from the beginning";
      const where = details.operator ? `"${details.operator}"` : "The job";
      const isRepeat = before?.message === message && isDeepStrictEqual(before.details, details);
      // Positions cost time on their way between tasks, so only a record that has failed twice gets them.
      if (isRepeat && details.record && !details.input) this.plan = tracedTo(this.plan, details.operator!);
      this.output.warn(`${where} failed: ${message}\nRestart ${this.restarts + 1} in ${delay} ms, ${from}.`, {
        level: "error",
        failure: details,
        error: isRepeat ? undefined : ending,
      });
      await sleep(delay, undefined, { signal: this.cancelling.signal }).catch(() => {});
      if (this.cancelling.signal.aborted) return "cancelled";
      this.temp.remove(`attempt-${this.restarts++}`);
    }
  }

  private async attempt(): Promise<FlinkError | "cancelled" | undefined> {
    const { job, deployment, store, options } = this;
    const { placement, program } = deployment;
    const setup = {
      plan: this.plan,
      configuration: job.configuration.toMap(),
      options,
      attempt: this.restarts,
      placement,
      program,
      restore: store.latest,
    };
    const attempt = new Attempt(setup, deployment.threads, deployment.start, {
      print: (stream, text) => this.output.print(stream, text),
      warn: (message, about) => this.warnOnce(message, about),
      collect: (chunk) => this.chunks.push(chunk),
    });
    const monitor = new AttemptMonitor(attempt);
    const coordinator = new CheckpointCoordinator(attempt, job, store, this.history, (message) =>
      this.output.warn(message, { topic: "checkpoints" }),
    );
    this.current = { attempt, monitor, coordinator };
    if (this.sampling) monitor.startSampling();

    const runToEnd = async () => {
      await attempt.opened;
      if (this.state !== "CANCELLING") this.state = "RUNNING";
      await coordinator.run();
      await attempt.close();
      return true;
    };
    const finished = await Promise.race([runToEnd(), attempt.failed, this.cancelled]).catch((error) =>
      attempt.fail(toFlinkError(error)),
    );
    await coordinator.end();
    if (!finished) await attempt.tearDown();
    monitor.stop();
    return attempt.failure ?? (finished ? undefined : "cancelled");
  }

  private async currentReport(): Promise<JobReport> {
    const subtasks = withStoredSizes(await this.current.monitor.subtasks(), this.job.plan, this.store.latest);
    const { startedAt, restarts } = this;
    return { time: Date.now(), startedAt, restarts, subtasks, failures: [...this.failures], ...this.history.report() };
  }

  private warnOnce(message: string, about?: LogContext): void {
    if (!this.warnings.has(message)) this.output.warn(message, about);
    if (this.warnings.add(message).size > KEPT_WARNINGS) this.warnings.delete(this.warnings.values().next().value!);
  }
}

function toFlinkError(error: unknown): FlinkError {
  return error instanceof FlinkError ? error : new FlinkError(messageOf(error), { cause: error });
}
