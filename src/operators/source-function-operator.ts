import type { SourceFunction, SourceFunctionLike } from "../functions/functions.js";
import { methodOf } from "../functions/method-of.js";
import { FunctionOperator } from "../functions/user-function.js";
import { checkTimestamp } from "../time/timestamps.js";
import { NO_TIMESTAMP, type OperatorContext } from "./operator.js";
import { warnCannotRewind } from "./source-operator.js";

/** Runs the function of `addSource`. Snapshots fall between its awaits, which is what Flink's checkpoint lock is for. */
export class SourceFunctionOperator extends FunctionOperator {
  readonly inputs = [];
  private readonly fn: SourceFunctionLike<unknown>;
  private phase: "new" | "running" | "done" = "new";
  /** Set once the job has stopped reading; whatever the function still emits is not part of any snapshot. */
  private stopped = false;
  /** The subtasks whose function has returned, so that a restart does not run it again. */
  private readonly finished: { items: [subtask: number, parallelism: number][] };

  constructor(context: OperatorContext, { fn }: { fn: SourceFunctionLike<any> }) {
    super(context, fn);
    this.fn = fn;
    this.finished = context.store.list("finished", "union");
    const { subtask, parallelism } = context.task;
    const saved = this.finished.items.splice(0);
    const allFinished = saved.length > 0 && saved.length === saved[0][1];
    if (allFinished || saved.some(([index, of]) => index === subtask && of === parallelism)) this.end();
    if (context.job.checkpointing && !("snapshotState" in fn)) warnCannotRewind(context);
  }

  poll(): "wait" | "end" {
    if (this.phase === "new") this.start();
    return this.phase === "done" ? "end" : "wait";
  }

  stopReading(): void {
    this.stopped = true;
    if (this.phase === "running" && "cancel" in this.fn) this.fn.cancel?.();
    this.phase = "done";
  }

  private end(): void {
    this.phase = "done";
    this.finished.items = [[this.context.task.subtask, this.context.task.parallelism]];
  }

  private start(): void {
    const { context } = this;
    const { output, signal } = context;
    this.phase = "running";
    signal.addEventListener("abort", () => this.stopReading(), { once: true });

    const whileReading = (action: () => void) => {
      // Throwing ends even a loop that never looks at its own flag.
      signal.throwIfAborted();
      if (!this.stopped) context.run(action);
    };
    const collect = (record: unknown, timestamp: number) => {
      whileReading(() => {
        output.idle(false);
        output.emit(record, timestamp);
      });
      return context.shouldYield() ? context.yield() : undefined;
    };
    const sourceContext: SourceFunction.SourceContext<unknown> = {
      collect: (record) => collect(record, NO_TIMESTAMP),
      collectWithTimestamp: (record, timestamp) => collect(record, checkTimestamp(timestamp, record)),
      emitWatermark: (watermark) =>
        whileReading(() => output.watermark(typeof watermark === "number" ? watermark : watermark.getTimestamp())),
      markAsTemporarilyIdle: () => whileReading(() => output.idle(true)),
      signal,
    };
    Promise.resolve(methodOf(this.fn, "run")(sourceContext)).then(
      () => context.run(() => this.stopped || this.end()),
      (error) => context.fail(error),
    );
  }
}
