import type { SubtaskReport } from "../job/report.js";
import type { Accumulator } from "../../contracts/accumulators/accumulator.js";
import { OperatorMetrics } from "../../contracts/metrics/operator-metrics.js";
import { mask } from "../../errors/masking.js";
import type { Emit, Operator, OperatorContext, OperatorDefinition } from "../../operators/operator.js";
import type { ErrorPolicy } from "../../operators/record-failures.js";
import { highestRestorable } from "../../operators/io/future-guard.js";
import type { PlanNode } from "../../plan/plan.js";
import type { Clock } from "../../state/clock.js";
import { HeapKeyedStore } from "../../state/heap-store.js";
import { ListStore } from "../../state/list-store.js";
import type { SnapshotPolicy } from "../../state/snapshots.js";
import { keyGroupOf, subtaskOfKeyGroup } from "../../values/keys/key-groups.js";
import { ownCopy } from "../../values/v8/own-copy.js";
import type { ChannelEvents } from "./channel-codec.js";
import { blameOperator, blameRecord } from "./failure.js";
import { activityId, type OperatorSnapshot, type SavedState, type TaskHost } from "./host.js";
import type { OperatorOutput } from "./operator-output.js";
import { claimQuery } from "./saved-query.js";
import { startSnapshot } from "./keyed-snapshot.js";
import { resetWarning, SavedWatermarks } from "./saved-watermarks.js";
import { StepFailures } from "./step-failures.js";
import { Stopwatch } from "./stopwatch.js";
import { positionOf, type Trace } from "./trace.js";
import { UnclaimedState } from "./unclaimed-state.js";
import { Waits } from "./waits.js";

/** One operator with its state and context. Every call into the operator goes through here, and is put down to it. */
export class HostedOperator implements ChannelEvents {
  readonly accumulators = new Map<string, Accumulator<any, any>>();
  readonly keyed: HeapKeyedStore | undefined;
  readonly unclaimed: UnclaimedState;
  /** Set by `build`. */
  operator!: Operator;
  failures: StepFailures | undefined;
  private trace: Trace | undefined;
  /** Time spent waiting for its own promises, which counts as being busy. */
  private readonly waiting = new Stopwatch();
  private readonly waits = new Waits();
  readonly received = { count: 0 };
  private readonly metrics = new OperatorMetrics();
  private readonly store: ListStore;
  private readonly savedWatermarks: SavedWatermarks;
  private inputWatermark: number;
  /** The highest input watermark but for the final one. */
  private reached: number;
  private readonly stateSize = { lists: 0, keyed: 0 };
  private readonly clock: Clock;
  private savedKeys: SavedState | undefined;

  constructor(
    readonly node: PlanNode,
    saved: SavedState | undefined,
    readonly output: OperatorOutput,
    private readonly host: TaskHost,
    private readonly signal: AbortSignal,
  ) {
    this.clock = {
      now: () => host.clock.now(),
      schedule: (time, action) => host.clock.schedule(time, () => this.call(action)),
    };
    this.store = this.call(() => new ListStore(host.subtask, node.parallelism, saved?.lists));
    const sameQuery = this.call(() => claimQuery(node, this.store, host));
    this.savedWatermarks = new SavedWatermarks(this.store, host.subtask, node.parallelism, highestRestorable(host));
    if (this.savedWatermarks.wasReset && node.keyed && host.subtask === 0) host.warn(resetWarning(node.name));
    this.inputWatermark = this.reached = this.savedWatermarks.restored.input;
    if (node.keyed) {
      const timerClock = host.plan.settings.mode === "BATCH" ? undefined : this.clock;
      const keyed = (this.keyed = host.createKeyedStore?.(node, timerClock) ?? new HeapKeyedStore(timerClock));
      // It has no timers yet. Those that are overdue go on waiting for the next watermark.
      if (this.reached > -Infinity) keyed.advanceWatermark(this.reached);
      if (sameQuery) this.savedKeys = saved;
    }
    this.unclaimed = new UnclaimedState(node.name, [this.keyed, this.store], (message) => host.warn(message));
  }

  /** Restores the keyed state, and then creates the operator, which may ask for it at once. */
  async build(definition: OperatorDefinition, trace?: Trace, policy?: ErrorPolicy): Promise<void> {
    const { node, host, savedKeys } = this;
    const owns = (hash: number) =>
      subtaskOfKeyGroup(keyGroupOf(hash, node.maxParallelism), node.maxParallelism, node.parallelism) === host.subtask;
    this.savedKeys = undefined;
    try {
      if (savedKeys) await this.call(() => this.keyed!.restore(savedKeys.chunks, savedKeys.regroup ? owns : undefined));
      this.signal.throwIfAborted();
      const context = this.createContext(this.clock);
      this.trace = trace;
      if (trace && (policy || definition.type.isolatesRecords))
        this.failures = new StepFailures(node, policy, trace, context);
      this.operator = this.call(() => new definition.type({ ...context, failures: this.failures }, definition.config));
    } catch (error) {
      await this.keyed?.close();
      throw error;
    }
  }

  /**
   * As in Flink, a function that catches around `collect` sees the errors of its own chain. Those of another task may
   * be on its stack too, but must fail the job all the same: so an input that `startsTask` reports them itself.
   */
  input(index: number, startsTask = false, own = this.operator.inputs[index]): Emit {
    const { node, host, trace } = this;
    const blameOnly = blameRecord(node, host.subtask);
    const blame = (error: unknown, value: unknown) => {
      const blamed = blameOnly(error, value);
      if (trace) blamed.details.input ??= positionOf(trace);
      if (startsTask) host.fail(blamed);
      return blamed;
    };
    return ownCopy(guarded)(
      this.failures?.guard(own) ?? trace?.hiddenFrom(own) ?? own,
      this.received,
      host.activeNode,
      activityId(node.id, host.subtask),
      blame,
    );
  }

  watermark(watermark: number): void {
    if (watermark <= this.inputWatermark) return;
    this.inputWatermark = watermark;
    if (watermark < Infinity) this.reached = watermark;
    const advance = () => {
      this.keyed?.advanceWatermark(watermark);
      if (this.operator.processWatermark) this.operator.processWatermark(watermark);
      else this.output.watermark(watermark);
    };
    // What fires now does not come of the record that has moved the watermark.
    this.call(this.trace ? () => this.trace!.during({ source: undefined, index: 0 }, advance) : advance);
  }

  /** Once the whole chain is open. */
  opened(): void {
    this.waits.isOpen = true;
    this.unclaimed.watch(this.clock);
    this.call(() => this.output.watermark(this.savedWatermarks.restored.output));
  }

  idle(idle: boolean): void {
    this.call(() => (this.operator.processIdleness ? this.operator.processIdleness(idle) : this.output.idle(idle)));
  }

  /** Runs the operator's code. What it throws, or what its promise rejects with, names the operator. */
  call<R>(action: () => R): R {
    const { activeNode } = this.host;
    const outer = activeNode[0];
    activeNode[0] = activityId(this.node.id, this.host.subtask);
    try {
      const result = action();
      return result instanceof Promise ? (this.awaited(result) as R) : result;
    } catch (error) {
      throw this.blame(error);
    } finally {
      activeNode[0] = outer;
    }
  }

  snapshot(policy: SnapshotPolicy): OperatorSnapshot {
    if (this.received.count > 0) this.unclaimed.report();
    const { node, keyed, stateSize } = this;
    return this.call(() => {
      const pending = this.operator.pendingWatermark?.() ?? -Infinity;
      const output = Math.max(this.output.reached, pending < Infinity ? pending : -Infinity);
      this.savedWatermarks.save({ input: this.reached, output });
      const lists = this.store.snapshot();
      stateSize.lists = lists?.length ?? 0;
      return { node, lists, keyed: keyed && startSnapshot(this, keyed, policy, stateSize, this.host) };
    });
  }

  report(): Omit<SubtaskReport, "finished"> {
    return {
      node: this.node.id,
      subtask: this.host.subtask,
      recordsIn: this.received.count,
      recordsOut: this.output.recordsOut,
      busyMs: this.waiting.totalMs,
      backpressuredMs: this.host.backpressuredMs(),
      inputWatermark: this.inputWatermark,
      outputWatermark: this.output.currentWatermark,
      idle: this.output.isIdle,
      keys: this.keyed?.keyCount ?? 0,
      stateBytes: this.stateSize.lists + this.stateSize.keyed,
      hasEventTimers: (this.keyed?.timerService.eventTime.size ?? 0) > 0,
      ...this.waits.report(this.waiting.running, this.output.recordsOut),
      metrics: this.call(() => this.metrics.read()),
    };
  }

  private awaited(result: Promise<unknown>): Promise<unknown> {
    const { waits } = this;
    waits.pending++;
    return result.then(
      (value) => {
        waits.pending--;
        waits.steps++;
        return value;
      },
      (error) => Promise.reject(this.blame(error)),
    );
  }

  /** Returns what ends the wait. Waiting for its turn, or for room downstream, an operator is not blocked. */
  private holdBack(): () => void {
    const { waits } = this;
    waits.heldBack++;
    return () => {
      waits.heldBack--;
      waits.steps++;
    };
  }

  private blame(error: unknown): unknown {
    return blameOperator(error, this.node, this.host.subtask);
  }

  private createContext(clock: Clock): OperatorContext {
    const { host, node, signal } = this;
    const { name, operatorId, parallelism, maxParallelism } = node;
    const fail = (error: unknown) => signal.aborted || host.fail(this.blame(error));
    return {
      job: host.plan.settings,
      configuration: host.configuration,
      task: { name, operatorId, subtask: host.subtask, parallelism, maxParallelism, attempt: host.attempt },
      output: this.output,
      keyed: this.keyed,
      store: this.store,
      clock,
      metrics: this.metrics,
      accumulators: this.accumulators,
      signal,
      services: this.waits.services,
      currentWatermark: () => this.inputWatermark,
      run: (action) => {
        if (signal.aborted) return;
        this.waits.steps++;
        try {
          this.call(action);
          host.wake();
        } catch (error) {
          fail(error);
        }
      },
      fail,
      setBusy: (busy) => {
        this.waits.steps++;
        if (this.waiting.set(busy)) host.setBusy(busy);
      },
      isCongested: () => host.isCongested?.(node) ?? false,
      suspend: (resume) => {
        const release = this.holdBack();
        host.suspend!(node, () => {
          const isDone = this.call(resume);
          if (isDone) release();
          return isDone;
        });
      },
      backpressuredMs: () => host.backpressuredMs(),
      shouldYield: () => host.shouldYield(),
      yield: () => {
        const [turn, release] = [host.yield(), this.holdBack()];
        turn.then(release, release);
        return turn;
      },
      sourceLink: (listener) => host.sourceLink!(listener),
      print: (stream, text) => host.print(stream, text),
      warn: (message) => host.warn(mask(message), { operator: name, subtask: `${host.subtask + 1}/${parallelism}` }),
      sendToClient: (bytes) => host.sendToClient(bytes),
      tempDirectory: () => host.tempDirectory(node),
    };
  }
}

const guarded =
  (
    input: Emit,
    received: { count: number },
    activeNode: Int32Array,
    id: number,
    blame: (error: unknown, value: unknown) => unknown,
  ): Emit =>
  (value, timestamp) => {
    const outer = activeNode[0];
    activeNode[0] = id;
    received.count++;
    try {
      input(value, timestamp);
    } catch (error) {
      throw blame(error, value);
    }
    activeNode[0] = outer;
  };
