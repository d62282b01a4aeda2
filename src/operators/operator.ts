import type { ServiceListener } from "../contracts/metrics/connector-metrics.js";
import type { Configuration } from "../config/configuration.js";
import type { KeyedStore, OperatorStore, Slots } from "../state/stores.js";
import type { Copy } from "../values/codec/edge-copier.js";
import type { Accumulator } from "../contracts/accumulators/accumulator.js";
import type { Clock } from "../state/clock.js";
import type { OperatorMetrics } from "../contracts/metrics/operator-metrics.js";
import type { RecordFailures } from "./record-failures.js";
import type { SourceLink, SourceListener } from "./io/source/source-link.js";

export type Awaitable<T = void> = T | Promise<T>;

/** The timestamp of a record that has none: Flink's Long.MIN_VALUE. */
export const NO_TIMESTAMP = -Infinity;

/** Hands over one record. The call returns when the rest of the chain has dealt with it. */
export type Emit<T = any> = (value: T, timestamp: number) => void;

/**
 * One subtask of one plan node. It knows nothing of threads or of its host.
 *
 * Order of calls: constructor and `open` (last operator of a chain first); records, watermarks and snapshots;
 * `endInput` for each input; `finish`; perhaps more snapshots; `close`. While a promise from one of these methods is
 * pending, the operator gets no records, watermarks or timers from outside its chain.
 */
export interface Operator {
  /** One entry per logical input. On a keyed input, the store's current key is set before each call. */
  readonly inputs: readonly Emit[];
  /** If it can do so: a first input that neither changes nor keeps a record, and emits what `copy` makes of it. */
  readonly readingInput?: (copy: Copy) => Emit;

  open?(): Awaitable;

  /** Sources only. Emits for about a millisecond. After "wait", it is polled again once it calls `context.run`. */
  poll?(): "more" | "wait" | "end";

  /** Sources only. The job is being stopped: it will not be polled again, and must emit nothing more. */
  stopReading?(): void;

  /** Reads into the cache what records with these key slots and timestamps are about to need. It changes nothing. */
  prefetch?(slots: Int32Array, timestamps: Float64Array, count: number): void;

  /** Called after due timers have fired, in place of passing the watermark on. */
  processWatermark?(watermark: number): void;

  /** For one that makes watermarks now and then: the one that it would send next, which a snapshot keeps. */
  pendingWatermark?(): number;

  /** Called in place of passing on that all inputs went idle, or that one came back. */
  processIdleness?(idle: boolean): void;

  endInput?(input: number): Awaitable;

  /** All input has ended: emit whatever is held back. */
  finish?(): Awaitable;

  /** Completes work in flight and brings the stores up to date. They are saved as soon as it is done. */
  prepareSnapshot?(checkpointId: number): Awaitable;

  /** All checkpoints up to this one are durable. A job without checkpoints ends with one call with `Infinity`. */
  notifyCheckpointComplete?(checkpointId: number): Awaitable;

  notifyCheckpointAborted?(checkpointId: number): void;

  /** Always called: after success, failure or cancellation, opened or not. It must not emit. */
  close?(): Awaitable;
}

/** An exported operator class with its settings and user functions. It is shipped, and each subtask gets a copy. */
export interface OperatorDefinition<Config = any> {
  readonly type: (new (context: OperatorContext, config: Config) => Operator) & {
    /** What an input throws concerns that record alone, and the operator can go on after it. */
    readonly isolatesRecords?: boolean;
    /** Its records leave after their call has returned, so it always gets `failures`. */
    readonly looksUp?: boolean;
  };
  readonly config: Config;
}

export function defineOperator<Config>(
  type: new (context: OperatorContext, config: Config) => Operator,
  config: NoInfer<Config>,
): OperatorDefinition {
  return { type, config };
}

export interface Output {
  readonly emit: Emit;
  /** The consumers of a side output. Without any, its records vanish. */
  side(tag: string): Emit;
  /** Values that do not advance the watermark are dropped. */
  watermark(watermark: number): void;
  idle(idle: boolean): void;
}

/** The job's options, resolved to plain values. */
export interface JobSettings {
  readonly jobId: string;
  readonly jobName: string;
  readonly mode: "STREAMING" | "BATCH";
  readonly objectReuse: boolean;
  /** False when `pipeline.generic-types` forbids records without a known type. */
  readonly genericTypes: boolean;
  readonly watermarkIntervalMs: number;
  /** Whether periodic checkpoints are on. */
  readonly checkpointing: boolean;
  readonly maxRecordBytes: number;
  /** What one operator subtask may hold before it spills to disk. */
  readonly memoryBudgetBytes: number;
  readonly globalParameters: Readonly<Record<string, string>>;
}

export interface TaskInfo {
  readonly name: string;
  /** Stable across runs of the same job: the `uid`, or a hash of the node's place in the graph. */
  readonly operatorId: string;
  /** Counted from 0. */
  readonly subtask: number;
  readonly parallelism: number;
  readonly maxParallelism: number;
  readonly attempt: number;
}

/** What a DataSet operator adds to the context of its functions. */
export interface DataSetScope {
  readonly parameters?: Configuration;
  readonly broadcastVariables?: ReadonlyMap<string, readonly unknown[]>;
  readonly iteration?: {
    readonly superstep: number;
    aggregator(name: string): unknown;
    previousAggregate(name: string): number | undefined;
  };
}

/** All that an operator may ask of its host. A plain object, so a wrapping operator can spread and override it. */
export interface OperatorContext {
  readonly job: JobSettings;
  /** All of the job's options, for connectors. They may hold secrets, so they are not part of the plan. */
  readonly configuration: Configuration;
  readonly task: TaskInfo;
  readonly output: Output;
  /** Present when an input is keyed. */
  readonly keyed: KeyedStore | undefined;
  readonly store: OperatorStore;
  /** Its callbacks run in the task's turn, and wait while the task is backpressured or taking a snapshot. */
  readonly clock: Clock;
  readonly metrics: OperatorMetrics;
  readonly accumulators: Map<string, Accumulator<any, any>>;
  /** Aborted just before `close`. */
  readonly signal: AbortSignal;
  /** To be spread into the context of a connector. */
  readonly services: ServiceListener;
  readonly dataSet?: DataSetScope;
  readonly failures?: RecordFailures;

  /** The minimum over the inputs. */
  currentWatermark(): number;

  /** Runs `action` now, from a promise or event callback: it may emit, and what it throws fails the job. */
  run(action: () => void): void;
  fail(error: unknown): void;

  /**
   * Backpressure: while busy, the task takes no new input. The rest of the current batch still arrives. Saying it again
   * shows that the operator gets on, and is not blocked.
   */
  setBusy(busy: boolean): void;
  /** Whether what is emitted now has to queue somewhere. */
  isCongested(): boolean;
  /** The task takes no input and fires no timer until `resume` returns true. It is called whenever there is room. */
  suspend(resume: () => boolean): void;
  /** Total time for which the task could not run because of backpressure. */
  backpressuredMs(): number;

  /** For long loops in async methods: `if (context.shouldYield()) await context.yield()`. Rejects on cancellation. */
  shouldYield(): boolean;
  yield(): Promise<void>;

  /** Sources only, once, in the constructor: the way to the source's other subtasks. */
  sourceLink(listener: SourceListener): SourceLink;

  /** Writes whole lines to the job's standard output or error. */
  print(stream: "stdout" | "stderr", text: string): void;
  /** Tells the user at once. The same text from several subtasks is shown once. */
  warn(message: string): void;
  /** Sends encoded records to the program that submitted the job. A promise is backpressure. */
  sendToClient(bytes: Uint8Array): Promise<void> | undefined;
  /** A folder for this subtask, made on first use and removed with the job, however it ends. */
  tempDirectory(): string;
}

/** For state that is kept by slot. Undefined where state is on disk, and in BATCH, where it lasts for one key only. */
export function slotsOf({ job, keyed }: OperatorContext): Slots | undefined {
  return job.mode === "STREAMING" ? keyed!.slots : undefined;
}
