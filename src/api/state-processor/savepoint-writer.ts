import type { Section } from "../../engine/checkpoint/metadata.js";
import type { SavepointEdit, SavepointPlan } from "../../engine/checkpoint/savepoint-writing.js";
import { FlinkError } from "../../errors/flink-error.js";
import { defineOperator } from "../../operators/operator.js";
import { previewValue } from "../../values/codec/format.js";
import { defaultMaxParallelism } from "../../values/keys/key-groups.js";
import type { DataStream } from "../datastream/data-stream.js";
import type { StreamExecutionEnvironment } from "../datastream/environment.js";
import { KeyedStream } from "../datastream/keyed-stream.js";
import { idOf, type OperatorIdentifierLike } from "./operator-identifier.js";
import { StateBootstrapTransformation } from "./operator-transformation.js";
import { LOCAL_ONLY, savepointLocation } from "./sources.js";
import { BootstrapOperator, SavepointCommitter } from "./writing-operators.js";

const MOST_KEY_GROUPS = 32_768;

/** Writes a savepoint for a local job, with state that is made from streams, kept from another, or removed. */
export class SavepointWriter {
  private readonly edits: SavepointEdit[] = [];
  /** By the number of their edit. */
  private readonly transformations = new Map<number, [StateBootstrapTransformation<any>, maxParallelism: number]>();

  private constructor(
    private readonly env: StreamExecutionEnvironment,
    private readonly base: string | undefined,
    private readonly maxParallelism = defaultMaxParallelism(env.getParallelism()),
  ) {}

  /** Starts with no state. */
  static newSavepoint(env: StreamExecutionEnvironment, maxParallelism?: number): SavepointWriter {
    return new SavepointWriter(env, undefined, maxParallelism);
  }

  /** Starts with the state of a savepoint or checkpoint, which stays as it is. */
  static fromExistingSavepoint(env: StreamExecutionEnvironment, path: string): SavepointWriter {
    return new SavepointWriter(env, savepointLocation(path));
  }

  /** Adds an operator's state. To replace what it has, call `removeOperator` first. */
  withOperator<T>(operator: OperatorIdentifierLike, transformation: StateBootstrapTransformation<T>): this {
    if (!(transformation instanceof StateBootstrapTransformation)) {
      throw new FlinkError(
        `withOperator() takes a bootstrap transformation, but got ${previewValue(transformation)}.`,
        {
          hint: "Write OperatorTransformation.bootstrapWith(stream).keyBy(...).transform(fn).",
        },
      );
    }
    const maxParallelism = transformation.settings.maxParallelism ?? this.maxParallelism;
    if (!Number.isInteger(maxParallelism) || maxParallelism < 1 || maxParallelism > MOST_KEY_GROUPS)
      throw new FlinkError(
        `The max parallelism must be from 1 to ${MOST_KEY_GROUPS}, not ${previewValue(maxParallelism)}.`,
      );
    this.transformations.set(this.edits.length, [transformation, maxParallelism]);
    this.edits.push({ type: "add", id: idOf(operator), maxParallelism });
    return this;
  }

  /** Drops all of an operator's state. */
  removeOperator(operator: OperatorIdentifierLike): this {
    this.edits.push({ type: "remove", id: idOf(operator) });
    return this;
  }

  /** Hands an operator's state to another uid. */
  changeOperatorIdentifier(from: OperatorIdentifierLike, to: OperatorIdentifierLike): this {
    this.edits.push({ type: "rename", id: idOf(from), to: idOf(to) });
    return this;
  }

  /** Adds the writing to the environment's job. The savepoint is in `path` once `execute()` has returned. */
  write(path: string): void {
    const plan: SavepointPlan = { path: savepointLocation(path), base: this.base, edits: [...this.edits] };
    const written = [...this.transformations].map(([index, [transformation, maxParallelism]]) =>
      this.bootstrap(transformation, { path: plan.path, index, maxParallelism }),
    );
    this.env
      .fromData<Section[]>([])
      .name("Start of the savepoint")
      .union(...written)
      .sink({
        name: "Savepoint",
        operator: defineOperator(SavepointCommitter, plan),
        nonParallel: true,
        retains: true,
        exclusive: `the savepoint ${plan.path}`,
        localOnly: LOCAL_ONLY,
        unsaveable: "it writes a savepoint itself",
        prepare: async ({ configuration }) =>
          (await import("../../engine/checkpoint/savepoint-writing.js")).checkSavepointPlan(plan, configuration),
      });
  }

  private bootstrap(
    { input, operator, settings }: StateBootstrapTransformation<any>,
    { path, index, maxParallelism }: { path: string; index: number; maxParallelism: number },
  ): DataStream<Section[]> {
    const key = input instanceof KeyedStream ? input.key : undefined;
    const spec = {
      name: `Bootstrap ${this.edits[index].id}`,
      operator: defineOperator(BootstrapOperator, { path, index, key, operator }),
      nonParallel: settings.nonParallel,
      parallelism: settings.nonParallel ? 1 : Math.min(this.env.getParallelism(), maxParallelism),
      retains: true,
    };
    // The host routes by key, but its own keyed state would fire timers and, in BATCH, last for one key only.
    const feeds = input.feeds.map((feed) =>
      key ? { ...feed, partitioning: { ...feed.partitioning!, routesOnly: true } } : feed,
    );
    return this.env.streams.operator(Object.assign(this.env.graph.add(spec, [feeds]), { maxParallelism }));
  }
}
