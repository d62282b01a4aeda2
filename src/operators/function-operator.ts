import { Configuration } from "../config/configuration.js";
import type { CheckpointedFunction, CheckpointListener } from "../contracts/functions/checkpointed-function.js";
import type { Collector } from "../contracts/functions/functions.js";
import type { RichFunction } from "../contracts/functions/rich-function.js";
import { closeAll } from "../errors/close-all.js";
import { keyedStateStore } from "../state/keyed-state.js";
import { operatorStateStore } from "../state/operator-state.js";
import { ownCopy } from "../values/v8/own-copy.js";
import { type Awaitable, type Emit, NO_TIMESTAMP, type Operator, type OperatorContext } from "./operator.js";
import { SubtaskContext } from "./subtask-context.js";

type Lifecycle = Partial<RichFunction & CheckpointedFunction & CheckpointListener>;

/** An operator that runs users' functions, and calls whichever life-cycle methods they have. */
export abstract class FunctionOperator implements Operator {
  abstract readonly inputs: readonly Emit[];
  private readonly functions: Lifecycle[];

  /** Lambdas and undefined entries among `functions` are passed over. */
  constructor(
    protected readonly context: OperatorContext,
    ...functions: unknown[]
  ) {
    this.functions = [...new Set(functions)].filter((fn) => typeof fn === "object" && fn !== null);
    for (const fn of this.functions) fn.setRuntimeContext?.(new SubtaskContext(context));
  }

  async open(): Promise<void> {
    const { context } = this;
    for (const fn of this.functions) {
      await fn.initializeState?.({
        isRestored: () => context.store.restored,
        getOperatorStateStore: () => operatorStateStore(context),
        getKeyedStateStore: () => keyedStateStore(context),
      });
      await fn.open?.(context.dataSet?.parameters ?? new Configuration());
    }
  }

  /** Stays synchronous if the functions do, so that nothing can be emitted between their state and the barrier. */
  prepareSnapshot(checkpointId: number): Awaitable {
    const time = this.context.clock.now();
    const context = { getCheckpointId: () => checkpointId, getCheckpointTimestamp: () => time };
    const pending = this.functions
      .map((fn) => fn.snapshotState?.(context))
      .filter((result) => result instanceof Promise);
    if (pending.length > 0) return Promise.all(pending).then(() => {});
  }

  async notifyCheckpointComplete(checkpointId: number): Promise<void> {
    if (checkpointId === Infinity) return;
    for (const fn of this.functions) await fn.notifyCheckpointComplete?.(checkpointId);
  }

  notifyCheckpointAborted(checkpointId: number): void {
    for (const fn of this.functions) fn.notifyCheckpointAborted?.(checkpointId);
  }

  async close(): Promise<void> {
    await closeAll(this.functions.map((fn) => () => fn.close?.()));
  }
}

/** Gives its records the timestamp that was last set. `collect` also works detached, as in `forEach(out.collect)`. */
export class TimestampedCollector<T> implements Collector<T> {
  timestamp = NO_TIMESTAMP;
  readonly collect: (record: T) => void;

  constructor(emit: Emit<T>) {
    this.collect = ownCopy(collectInto)(this, emit);
  }
}

const collectInto = (collector: { timestamp: number }, emit: Emit) => (record: unknown) =>
  emit(record, collector.timestamp);
