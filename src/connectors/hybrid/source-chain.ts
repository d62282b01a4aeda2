import type { LagMeter } from "../../contracts/metrics/connector-metrics.js";
import type { Boundedness, SourceContext, SourceSplit } from "../../contracts/source.js";
import { type AnySource, isSource, type SplitEnumerator } from "../../contracts/split-enumerator.js";
import { closeAll } from "../../errors/close-all.js";
import { FlinkError } from "../../errors/flink-error.js";
import { createEnumerator } from "../../operators/io/source/listing-enumerator.js";
import type { HybridSplit } from "./hybrid-enumerator.js";

/** What the factory of a `HybridSource` learns of the source before. */
export interface SourceSwitchContext<Enumerator = any> {
  /** Made from the state in which that source's enumerator ended. It is not started. */
  getPreviousEnumerator(): Enumerator;
}

type Create<T> = (context: SourceSwitchContext) => AnySource<T> | Promise<AnySource<T>>;
export type SourceFactory<T> = Create<T> | { create: Create<T> };

/** It has either a source or a factory. */
export interface Link<T> {
  readonly source?: AnySource<T>;
  readonly factory?: SourceFactory<T>;
  readonly boundedness: Boundedness;
}

/** One subtask's copies of the sources of a `HybridSource`, each made and opened on first use. */
export class SourceChain<T> {
  /** How the enumerators of earlier sources ended, where a factory follows. */
  finalStates: readonly unknown[] = [];
  private readonly made = new Map<number, Promise<AnySource<T>>>();
  private readonly opened = new Map<number, Promise<AnySource<T>>>();
  private readonly toClose: AnySource<T>[] = [];

  constructor(
    readonly links: readonly Link<T>[],
    private readonly context: SourceContext,
  ) {}

  /** A source that begins after a restore was not `restored`, and starts where its settings say. */
  open(index: number, restored = this.context.restored): Promise<AnySource<T>> {
    return once(this.opened, index, async () => {
      const source = await this.make(index);
      const { context } = this;
      context.signal.throwIfAborted();
      this.toClose.push(source);
      await source.open?.({
        ...context,
        restored,
        measureLag: (meter) => context.measureLag?.(unwrapping(meter, index)),
        get batchSize() {
          return context.batchSize;
        },
      });
      return source;
    });
  }

  async close(): Promise<void> {
    await closeAll(this.toClose.map((source) => () => source.close?.()));
  }

  private make(index: number): Promise<AnySource<T>> {
    return once(this.made, index, async () => {
      const { source, factory, boundedness } = this.links[index];
      if (!factory) return source!;
      const previous = await this.make(index - 1);
      const context = { getPreviousEnumerator: () => this.endedEnumerator(previous, this.finalStates[index - 1]) };
      const result = await (typeof factory === "function" ? factory(context) : factory.create(context));
      const made = checkSource<T>(result, "The factory of a HybridSource must return a source");
      if (boundedness === "BOUNDED" && made.getBoundedness() !== boundedness)
        throw new FlinkError("The factory of a HybridSource was declared BOUNDED, but its source is not.", {
          permanent: true,
        });
      return made;
    });
  }

  private endedEnumerator(source: AnySource<T>, state: unknown): SplitEnumerator {
    const refuse = () => {
      throw new FlinkError("The enumerator of an earlier source has ended, and can only be looked at.");
    };
    const actions = { assignSplits: refuse, signalNoMoreSplits: refuse, callAsync: refuse };
    const context = { ...this.context, ...actions, sendEventToSourceReaders: refuse, checkpointing: false };
    return createEnumerator(source, context, state);
  }
}

export function checkSource<T>(source: unknown, demand: string): AnySource<T> {
  if (isSource(source)) return source as AnySource<T>;
  throw new FlinkError(`${demand}.`, { hint: "If this is a builder, call build().", permanent: true });
}

function once<V>(cache: Map<number, V>, key: number, create: () => V): V {
  if (!cache.has(key)) cache.set(key, create());
  return cache.get(key)!;
}

/** The engine knows only the splits that wrap those of the source at `index`. */
function unwrapping({ probe }: LagMeter<SourceSplit>, index: number): LagMeter<SourceSplit> {
  if (!probe) return {};
  const innerOf = (split: SourceSplit) => {
    const { source, inner } = split as HybridSplit;
    return source === index ? inner : undefined;
  };
  return {
    async probe(positions) {
      const own = positions.filter(([split]) => innerOf(split));
      const lagOf = await probe(own.map(([split, position]) => [innerOf(split)!, position]));
      return (split, position) => innerOf(split) && lagOf(innerOf(split)!, position);
    },
  };
}
