import { methodOf } from "../../contracts/functions/method-of.js";
import type { TimerService } from "../../contracts/functions/process-functions.js";
import { checkTimerTime } from "../../contracts/time/timestamps.js";
import type { Section } from "../../engine/checkpoint/metadata.js";
import type { SavepointPlan } from "../../engine/checkpoint/savepoint-writing.js";
import { retryContextOf } from "../../connectors/outage.js";
import { FunctionOperator } from "../../operators/function-operator.js";
import { type KeyDefinition, keyGetter } from "../../operators/key-definition.js";
import {
  type Emit,
  NO_TIMESTAMP,
  type Operator,
  type OperatorContext,
  type OperatorDefinition,
} from "../../operators/operator.js";
import { checkCollected } from "../../operators/process/collected.js";
import type { HeapKeyedStore } from "../../state/heap-store.js";
import type { ListStore } from "../../state/list-store.js";
import { operatorStateStore } from "../../state/operator-state.js";
import { hashKey } from "../../values/keys/keys.js";
import type { BroadcastStateBootstrapFunction, KeyedStateBootstrapFunction } from "./functions.js";

/** Calls any of the three kinds of bootstrap function. */
export class BootstrapFunctionOperator extends FunctionOperator {
  readonly inputs: Emit[];

  constructor(context: OperatorContext, { fn }: { fn: unknown }) {
    super(context, fn);
    const { keyed, clock } = context;
    const timers = keyed?.timers({ onEventTime() {}, onProcessingTime() {} });
    const service: TimerService = {
      currentProcessingTime: () => clock.now(),
      currentWatermark: () => -Infinity,
      registerEventTimeTimer: (time) => timers!.registerEventTime(checkTimerTime(time), undefined),
      deleteEventTimeTimer: (time) => timers!.deleteEventTime(checkTimerTime(time), undefined),
      registerProcessingTimeTimer: (time) => timers!.registerProcessingTime(checkTimerTime(time), undefined),
      deleteProcessingTimeTimer: (time) => timers!.deleteProcessingTime(checkTimerTime(time), undefined),
    };
    const ctx: KeyedStateBootstrapFunction.Context<unknown> | BroadcastStateBootstrapFunction.Context = keyed
      ? { getCurrentKey: () => keyed.key, timerService: () => service }
      : {
          currentProcessingTime: () => clock.now(),
          getBroadcastState: (descriptor) => operatorStateStore(context).getBroadcastState(descriptor),
        };
    const processElement = methodOf(fn, "processElement");
    this.inputs = [(value) => checkCollected("processElement", processElement(value, ctx))];
  }
}

export interface BootstrapConfig {
  readonly path: string;
  /** The number of the edit that adds it. */
  readonly index: number;
  readonly key: KeyDefinition | undefined;
  readonly operator: OperatorDefinition;
}

/**
 * Runs an operator on stores of its own, for which no time passes. At the end it writes them into the savepoint, and
 * emits the sections.
 */
export class BootstrapOperator implements Operator {
  readonly inputs: Emit[];
  private inner: Operator | undefined;
  private keyed: HeapKeyedStore | undefined;
  private store!: ListStore;

  constructor(
    private readonly context: OperatorContext,
    private readonly config: BootstrapConfig,
  ) {
    const keyOf = config.key && keyGetter(config.key);
    this.inputs = [
      (value, timestamp) => {
        const key = keyOf?.(value);
        this.keyed?.setKey(key, hashKey(key));
        this.inner!.inputs[0](value, timestamp);
      },
    ];
  }

  async open(): Promise<void> {
    const { context, config } = this;
    const [{ BootstrapStore }, lists] = await Promise.all([
      import("../../engine/checkpoint/savepoint-writing.js"),
      import("../../state/list-store.js"),
    ]);
    this.keyed = config.key && new BootstrapStore(undefined);
    this.store = new lists.ListStore(context.task.subtask, context.task.parallelism, undefined);
    const nothing = () => {};
    const own: OperatorContext = {
      ...context,
      job: { ...context.job, mode: "STREAMING" },
      keyed: this.keyed,
      store: this.store,
      output: { emit: nothing, side: () => nothing, watermark: nothing, idle: nothing },
      currentWatermark: () => -Infinity,
    };
    this.inner = new config.operator.type(own, config.operator.config);
    await this.inner.open?.();
  }

  async finish(): Promise<void> {
    const { context, config, keyed } = this;
    const { subtask, maxParallelism } = context.task;
    await this.inner!.prepareSnapshot?.(0);
    const { writeBootstrapped } = await import("../../engine/checkpoint/savepoint-writing.js");
    const file = { path: config.path, index: config.index, subtask };
    const state = { lists: this.store.snapshot(), keyed, maxParallelism };
    const sections = await writeBootstrapped(file, state, context.configuration, retryContextOf(context));
    for (const section of sections) context.output.emit([section], NO_TIMESTAMP);
  }

  async close(): Promise<void> {
    await this.inner?.close?.();
  }
}

/** Hears of all bootstrapped sections, each subtask's in order. It then adds what is kept, and the metadata. */
export class SavepointCommitter implements Operator {
  private readonly sections: Section[] = [];
  readonly inputs: Emit<Section[]>[] = [(sections) => void this.sections.push(...sections)];

  constructor(
    private readonly context: OperatorContext,
    private readonly plan: SavepointPlan,
  ) {}

  async finish(): Promise<void> {
    const { context } = this;
    const { completeSavepoint } = await import("../../engine/checkpoint/savepoint-writing.js");
    await completeSavepoint(
      this.plan,
      this.sections,
      context.job.jobName,
      context.configuration,
      retryContextOf(context),
    );
  }
}
