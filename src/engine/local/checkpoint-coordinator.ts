import { setTimeout as sleep } from "node:timers/promises";
import type { StoredCheckpoint } from "../checkpoint/metadata.js";
import type { CheckpointStore, Draft } from "../checkpoint/store.js";
import type { SavedTask } from "../checkpoint/task-files.js";
import { CheckpointingOptions } from "../../config/options/checkpointing.js";
import { type ErrorDetails, FlinkError, isDiskFull, messageOf } from "../../errors/flink-error.js";
import type { Job } from "../job/executor.js";
import type { Attempt } from "./attempt.js";
import type { CheckpointHistory } from "./checkpoint-history.js";

/** Takes the checkpoints and savepoints of one attempt, one at a time, and has their output committed. */
export class CheckpointCoordinator {
  private readonly ending = new AbortController();
  private queue: Promise<unknown> = Promise.resolve();
  /** Set once the snapshot that ends the job has begun; there is none after it. */
  private concluding = false;
  private failuresInARow = 0;
  private stopped!: () => void;
  private readonly whenStopped = new Promise<void>((resolve) => (this.stopped = resolve));

  constructor(
    private readonly attempt: Attempt,
    private readonly job: Job,
    private readonly store: CheckpointStore,
    private readonly history: CheckpointHistory,
    private readonly warn: (message: string) => void,
  ) {}

  /** Resolves when the job has finished or been stopped, and all of its output is committed. */
  async run(): Promise<void> {
    const { checkpointing } = this.job.plan.settings;
    if (checkpointing) void this.takePeriodically();
    await this.unlessOver(Promise.race([this.attempt.finished, this.whenStopped]));
    await this.inTurn(async () => {
      if (this.concluding) return this.unlessOver(this.whenStopped);
      this.concluding = true;
      await this.commit(checkpointing ? (await this.take(await this.store.beginCheckpoint(), true)).id : Infinity);
    });
  }

  /** Resolves when nothing is being written any more, so that the store's latest checkpoint is settled. */
  async end(): Promise<void> {
    this.ending.abort();
    await this.queue;
  }

  checkpoint(full = false): Promise<number> {
    if (!this.job.plan.settings.checkpointing) {
      throw new FlinkError("Checkpointing is not enabled for this job.", {
        hint: "Set execution.checkpointing.interval, or take a savepoint.",
      });
    }
    return this.whileRunning(async () => {
      const { id } = await this.take(await this.store.beginCheckpoint(full), false);
      await this.commit(id);
      return id;
    });
  }

  /** As in Flink, a savepoint commits nothing and is not used for restarts, so it may be deleted at any time. */
  savepoint(directory: string | undefined): Promise<string> {
    this.checkSaveable();
    return this.whileRunning(async () => (await this.take(await this.store.beginSavepoint(directory), false)).path);
  }

  stop(directory: string | undefined, drain: boolean): Promise<string> {
    this.checkSaveable();
    return this.whileRunning(async () => {
      const draft = await this.store.beginSavepoint(directory);
      return this.conclude(async () => {
        if (drain) this.attempt.broadcast({ type: "drain" });
        const savepoint = await this.take(draft, true, drain ? this.attempt.finished : undefined);
        // Its output is about to be committed, so no restart may go back to an older checkpoint.
        await this.store.adopt(savepoint);
        return savepoint;
      });
    });
  }

  async suspend(): Promise<void> {
    await this.inTurn(async () => {
      if (this.concluding) return;
      const draft = await this.store.beginCheckpoint();
      await this.conclude(() => this.take(draft, true));
    });
  }

  /** The sources have been told to stop, so the attempt cannot go on if this fails. */
  private async conclude(takeLast: () => Promise<StoredCheckpoint>): Promise<string> {
    this.concluding = true;
    try {
      const { id, path } = await takeLast();
      await this.commit(id);
      this.stopped();
      return path;
    } catch (error) {
      if (!this.ending.signal.aborted)
        this.attempt.fail(new FlinkError(`The job could not be stopped. ${messageOf(error)}`, { cause: error }));
      throw error;
    }
  }

  private async takePeriodically(): Promise<void> {
    const { configuration } = this.job;
    const { signal } = this.ending;
    const interval = configuration.get(CheckpointingOptions.interval)!;
    for (let delay = interval; ;) {
      await sleep(Math.min(delay, 2 ** 31 - 1), undefined, { signal }).catch(() => {});
      const startedAt = Date.now();
      try {
        await this.checkpoint();
        this.failuresInARow = 0;
      } catch (error) {
        if (signal.aborted || this.concluding) return;
        if (++this.failuresInARow <= configuration.get(CheckpointingOptions.tolerableFailures))
          this.warn(messageOf(error));
        else
          return this.attempt.fail(
            new FlinkError(`Exceeded checkpoint tolerable failure threshold. ${messageOf(error)}`, causedBy(error)),
          );
      }
      delay = Math.max(startedAt + interval - Date.now(), configuration.get(CheckpointingOptions.minPause));
    }
  }

  private async take(draft: Draft, last: boolean, after?: Promise<void>): Promise<StoredCheckpoint> {
    const { id, kind, directory, sharedName, base } = draft;
    const record = this.history.begin(id, kind);
    const aligned =
      last || kind === "savepoint" || this.job.configuration.get(CheckpointingOptions.mode) === "EXACTLY_ONCE";
    try {
      if (after) await this.unlessOver(after);
      const saved = this.savedByAllTasks(id);
      this.attempt.broadcast({ type: "snapshot", barrier: { id, kind, directory, sharedName, base, aligned, last } });
      const { tasks, pauseMs } = await saved;
      const stored = await this.store.complete(draft, tasks);
      record({
        status: "COMPLETED",
        path: stored.path,
        pauseMs,
        bytes: stored.sections.reduce((sum, { length }) => sum + length, 0),
      });
      return stored;
    } catch (error) {
      record({ status: "FAILED", failure: messageOf(error) });
      if (!this.ending.signal.aborted) this.attempt.broadcast({ type: "abort", id });
      await this.store.discard(draft);
      throw new FlinkError(`The ${kind} ${id} failed: ${messageOf(error)}`, causedBy(error));
    }
  }

  private async savedByAllTasks(id: number): Promise<{ tasks: SavedTask[]; pauseMs: number }> {
    const timeoutMs = this.job.configuration.get(CheckpointingOptions.timeout);
    const saved: { task: SavedTask; pauseMs: number }[] = [];
    let timeout: NodeJS.Timeout | undefined;
    let stopObserving!: () => void;
    const allSaved = new Promise<void>((resolve, reject) => {
      timeout = setTimeout(
        () => reject(new Error(`it expired after ${timeoutMs} ms (execution.checkpointing.timeout).`)),
        Math.min(timeoutMs, 2 ** 31 - 1),
      );
      stopObserving = this.attempt.observe((event) => {
        if (event.type === "declined" && event.id === id) reject(new Error(event.reason));
        if (event.type === "saved" && event.id === id && saved.push(event) === this.attempt.taskCount) resolve();
      });
    });
    try {
      await this.unlessOver(allSaved);
    } finally {
      clearTimeout(timeout);
      stopObserving();
    }
    return {
      tasks: saved.map(({ task }) => task),
      pauseMs: saved.reduce((longest, { pauseMs }) => Math.max(longest, pauseMs), 0),
    };
  }

  private commit(id: number): Promise<void> {
    return this.unlessOver(this.attempt.commit(id));
  }

  private checkSaveable(): void {
    if (this.job.plan.settings.mode === "BATCH") throw new FlinkError("A job in BATCH mode has no savepoints.");
    const reason = this.job.plan.nodes.find((node) => node.unsaveable)?.unsaveable;
    if (reason) throw new FlinkError(`The job has no savepoints: ${reason}.`);
  }

  private whileRunning<T>(action: () => Promise<T>): Promise<T> {
    return this.inTurn(() => (this.concluding ? Promise.reject(new FlinkError("The job is ending.")) : action()));
  }

  private inTurn<T>(action: () => Promise<T>): Promise<T> {
    const result = this.queue.then(() => this.unlessOver(this.attempt.opened)).then(action);
    this.queue = result.catch(() => {});
    return result;
  }

  /** Unlike a race with one long-lived promise, this leaves nothing behind, however many checkpoints a job takes. */
  private unlessOver<T>(promise: Promise<T>): Promise<T> {
    const { signal } = this.ending;
    return new Promise((resolve, reject) => {
      const { attempt } = this;
      const onEnd = () =>
        reject(
          new FlinkError(
            attempt.failure ? `The job failed: ${attempt.failure.message}` : "The job is not running any more.",
          ),
        );
      if (signal.aborted) onEnd();
      signal.addEventListener("abort", onEnd);
      void promise.then(resolve, reject).finally(() => signal.removeEventListener("abort", onEnd));
    });
  }
}

function causedBy(cause: unknown): ErrorDetails & { cause: unknown } {
  if (!isDiskFull(cause)) return { cause };
  const hint =
    "The disk for checkpoints or savepoints is full. The last complete checkpoint is unharmed: make room, and resume from it.";
  return { cause, hint, exhausted: true };
}
