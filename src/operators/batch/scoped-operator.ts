import { ListAccumulator } from "../../contracts/accumulators/collections.js";
import type { Configuration } from "../../config/configuration.js";
import { closeAll } from "../../errors/close-all.js";
import { FlinkError } from "../../errors/flink-error.js";
import type { Aggregator } from "../../contracts/functions/dataset-functions.js";
import { copyValue } from "../../values/codec/copy.js";
import type { Awaitable, DataSetScope, Emit, Operator, OperatorContext, OperatorDefinition } from "../operator.js";
import { SpillableBuffer } from "./spillable-buffer.js";
import { WrappingOperator } from "./wrapping-operator.js";

export interface Superstep {
  readonly number: number;
  readonly aggregators: ReadonlyMap<string, Aggregator>;
  readonly previousAggregates: ReadonlyMap<string, number>;
}

export interface ScopeConfig {
  readonly inner: OperatorDefinition;
  readonly parameters: Configuration;
  /** Their inputs come after those of `inner`. */
  readonly broadcastNames: readonly string[];
  readonly superstep: Superstep | undefined;
}

/** The accumulator in which subtasks report their aggregators, as `[name, aggregate]`. */
export const AGGREGATES = "flink-ts.aggregates";

/**
 * Gives a DataSet operator its parameters, broadcast variables and superstep. With broadcast variables it is opened
 * only when they are complete, and its input is stored until then.
 */
export class ScopedOperator extends WrappingOperator {
  readonly inputs: readonly Emit[];
  protected readonly inner: Operator;
  private readonly waiting: SpillableBuffer | undefined;
  private readonly usedAggregators = new Map<string, Aggregator>();

  constructor(context: OperatorContext, { inner, parameters, broadcastNames, superstep }: ScopeConfig) {
    super(context);
    const broadcastVariables = new Map(broadcastNames.map((name) => [name, [] as unknown[]]));
    const dataSet = { parameters, broadcastVariables, iteration: superstep && this.iteration(superstep) };
    this.inner = new inner.type({ ...context, dataSet }, inner.config);
    this.inputs = this.inner.inputs;
    if (broadcastNames.length === 0) return;
    const waiting = (this.waiting = new SpillableBuffer(context, context.job.memoryBudgetBytes));
    const keep = context.job.objectReuse ? copyValue : (value: unknown) => value;
    this.inputs = [
      ...this.inner.inputs.map(
        (_, input): Emit =>
          (value, timestamp) =>
            waiting.add(value, timestamp, input),
      ),
      ...Array.from(
        broadcastVariables.values(),
        (records): Emit =>
          (value) =>
            records.push(keep(value)),
      ),
    ];
  }

  override open(): Awaitable {
    if (!this.waiting) return super.open();
  }

  override async finish(): Promise<void> {
    const { context, inner, waiting } = this;
    if (waiting) {
      await super.open();
      await this.replay(waiting);
    }
    for (let input = 0; input < inner.inputs.length; input++) await inner.endInput?.(input);
    await super.finish();
    if (this.usedAggregators.size === 0) return;
    const report = new ListAccumulator<[string, number]>();
    for (const [name, aggregator] of this.usedAggregators) report.add([name, aggregator.getAggregate()]);
    context.accumulators.set(AGGREGATES, report);
  }

  override close(): Awaitable {
    return closeAll([() => this.waiting?.close(), () => super.close()]);
  }

  private iteration({ number, aggregators, previousAggregates }: Superstep): DataSetScope["iteration"] {
    const registered = (name: string): Aggregator => {
      const aggregator = aggregators.get(name);
      if (aggregator) return aggregator;
      throw new FlinkError(`The iteration has no aggregator named '${name}'.`, {
        hint: "Add it with registerAggregator(name, aggregator) before the job runs.",
      });
    };
    return {
      superstep: number,
      aggregator: (name) =>
        this.usedAggregators.get(name) ?? this.usedAggregators.set(name, registered(name)).get(name),
      previousAggregate: (name) => registered(name) && previousAggregates.get(name),
    };
  }
}
