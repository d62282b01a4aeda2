import { byteCounter } from "../../contracts/metrics/connector-metrics.js";
import type { Committer, Sink, SinkContext, SinkWriter } from "../../contracts/sink.js";
import { closeAll } from "../../errors/close-all.js";
import { FlinkError } from "../../errors/flink-error.js";
import { formatValue } from "../../values/codec/format.js";
import type { TypeInformation } from "../../values/types/type-information.js";
import { OneAtATime } from "../one-at-a-time.js";
import type { Emit, Operator, OperatorContext } from "../operator.js";

export interface SinkConfig {
  readonly sink: Sink<any, any, any>;
  readonly type: TypeInformation<unknown> | undefined;
}

/** What our own sinks are told beyond the public contract. */
export interface TimedSinkContext<State> extends SinkContext<State> {
  currentWatermark(): number;
}

/** Output that is prepared but not visible, with the checkpoint that will make it so. */
type Prepared = [checkpointId: number, committable: unknown];

/** Runs a `Sink`: its writer on records, and its committer when a checkpoint is durable. */
export class SinkOperator implements Operator {
  static readonly isolatesRecords = true;
  readonly inputs: Emit[];
  private readonly calls: OneAtATime;
  private readonly prepared: { items: Prepared[] };
  private readonly writerState: { items: unknown[] };
  private writer: SinkWriter<unknown, unknown, unknown> | undefined;
  private committer: Committer<unknown> | undefined;
  private lastCheckpointId = 0;
  private finished = false;

  constructor(
    private readonly context: OperatorContext,
    private readonly config: SinkConfig,
  ) {
    this.prepared = context.store.list("committables", "split");
    this.writerState = context.store.list("writer", "union");
    this.calls = new OneAtATime(context);
    // The promise of one of our own writers is that of a whole batch.
    const isOfRecord = (error: unknown) => !(error instanceof FlinkError);
    this.inputs = [this.calls.input((value, timestamp) => this.writer!.write(value, timestamp), isOfRecord)];
  }

  async open(): Promise<void> {
    const { sink } = this.config;
    const sinkContext = this.sinkContext();
    this.committer = await sink.createCommitter?.(sinkContext);
    this.prepared.items.sort(([a], [b]) => a - b);
    await this.commitUpTo(Infinity);
    this.writer = await sink.createWriter(sinkContext);
  }

  async prepareSnapshot(checkpointId: number): Promise<void> {
    if (!this.finished) await this.prepare(checkpointId, false);
    this.writerState.items = [...(this.writer!.snapshotState?.(checkpointId) ?? [])];
    this.lastCheckpointId = checkpointId;
  }

  async finish(): Promise<void> {
    this.finished = true;
    // Not the checkpoint already taken, whose completion may still be on its way: it does not cover these records.
    await this.prepare(this.lastCheckpointId + 1, true);
  }

  async notifyCheckpointComplete(checkpointId: number): Promise<void> {
    await this.calls.settled();
    await this.commitUpTo(checkpointId);
  }

  async close(): Promise<void> {
    await closeAll([() => this.writer?.close?.(), () => this.committer?.close?.()]);
  }

  private async prepare(checkpointId: number, endOfInput: boolean): Promise<void> {
    await this.calls.settled();
    await this.writer!.flush?.(endOfInput);
    for (const committable of (await this.writer!.prepareCommit?.()) ?? [])
      this.prepared.items.push([checkpointId, committable]);
  }

  private async commitUpTo(checkpointId: number): Promise<void> {
    const due = this.prepared.items.filter(([id]) => id <= checkpointId);
    if (due.length === 0) return;
    if (!this.committer) throw new FlinkError("The sink has prepared output, but no createCommitter() to commit it.");
    await this.committer.commit(due.map(([, committable]) => committable));
    this.prepared.items = this.prepared.items.filter(([id]) => id > checkpointId);
  }

  private sinkContext(): TimedSinkContext<unknown> {
    const { context } = this;
    const { clock, task, failures } = context;
    const every: SinkContext["every"] = (milliseconds, action) => {
      clock.schedule(clock.now() + milliseconds, () => {
        if (this.finished) return;
        this.calls.run(action);
        every(milliseconds, action);
      });
    };
    return {
      ...context.services,
      countBytes: byteCounter(context.metrics, "numBytesOut"),
      subtask: task.subtask,
      parallelism: task.parallelism,
      attempt: task.attempt,
      jobId: context.job.jobId,
      operatorId: task.operatorId,
      checkpointing: context.job.checkpointing,
      restored: context.store.restored,
      restoredState: this.writerState.items,
      configuration: context.configuration,
      type: this.config.type,
      signal: context.signal,
      format: (value) => formatValue(value, this.config.type),
      currentWatermark: () => context.currentWatermark(),
      every,
      toleratesFailures: failures?.hasPolicy,
      holdRecord:
        failures &&
        (() => {
          const held = failures.hold();
          return (error) => {
            failures.reject(error, held);
            context.run(() => {}); // the task has a letter to send
          };
        }),
      fail: (error) => context.fail(error),
      warn: (message) => context.warn(message),
    };
  }
}
