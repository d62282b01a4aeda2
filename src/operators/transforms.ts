import { types } from "node:util";
import { FlinkError } from "../errors/flink-error.js";
import type { Collector } from "../contracts/functions/functions.js";
import { isThenable, methodOf, unexpectedPromise } from "../contracts/functions/method-of.js";
import { onlyReads } from "../contracts/functions/only-reads.js";
import type { Copy } from "../values/codec/edge-copier.js";
import { previewValue } from "../values/codec/format.js";
import { ownCopy } from "../values/v8/own-copy.js";
import { FunctionOperator, TimestampedCollector } from "./function-operator.js";
import { LazyResults } from "./lazy-results.js";
import type { Awaitable, Emit, Operator, OperatorContext } from "./operator.js";

/** A user's function, and the name of its method for each input: `["map"]`, or `["map1", "map2"]`. */
export interface TransformConfig {
  readonly fn: unknown;
  readonly methods: readonly string[];
}

type Refuse = (promise: Promise<unknown>) => never;

const refuser =
  (method: string): Refuse =>
  (promise) => {
    throw unexpectedPromise(method, promise);
  };

export class MapOperator extends FunctionOperator {
  static readonly isolatesRecords = true;
  readonly inputs: Emit[];

  constructor(context: OperatorContext, { fn, methods }: TransformConfig) {
    super(context, fn);
    this.inputs = methods.map((method) => ownCopy(mapping)(methodOf(fn, method), context.output.emit, refuser(method)));
  }
}

const mapping =
  (map: (value: unknown) => unknown, emit: Emit, refuse: Refuse): Emit =>
  (value, timestamp) => {
    const result = map(value);
    if (typeof result === "object" && result instanceof Promise) refuse(result);
    emit(result, timestamp);
  };

export class FilterOperator extends FunctionOperator {
  static readonly isolatesRecords = true;
  readonly inputs: Emit[];
  readonly readingInput: Operator["readingInput"];

  constructor(context: OperatorContext, { fn, methods }: TransformConfig) {
    super(context, fn);
    const { emit } = context.output;
    const input = (method: string, copy?: Copy) =>
      ownCopy(filtering)(methodOf(fn, method), copy, emit, refuser(method));
    this.inputs = methods.map((method) => input(method));
    if (onlyReads(fn)) this.readingInput = (copy) => input(methods[0], copy);
  }
}

const filtering =
  (filter: (value: unknown) => unknown, copy: Copy | undefined, emit: Emit, refuse: Refuse): Emit =>
  (value, timestamp) => {
    const keep = filter(value);
    if (typeof keep === "object" && keep instanceof Promise) refuse(keep);
    if (keep) emit(copy === undefined ? value : copy(value), timestamp);
  };

export class FlatMapOperator extends FunctionOperator {
  static readonly isolatesRecords = true;
  readonly inputs: Emit[];
  private readonly lazy: LazyResults;

  constructor(context: OperatorContext, { fn, methods }: TransformConfig) {
    super(context, fn);
    const { emit } = context.output;
    const lazy = (this.lazy = new LazyResults(context));
    this.inputs = methods.map((method) => {
      const flatMap = methodOf(fn, method);
      const collects = flatMap.length > 1;
      const emitOther = (results: unknown, value: unknown, timestamp: number) =>
        lazy.emitAll(resultsOf(method, results, collects), value, timestamp);
      const process = ownCopy(flatMapping)(flatMap, new TimestampedCollector(emit), collects, emit, emitOther);
      return ownCopy(unlessBehind)(lazy, process);
    });
  }

  processWatermark(watermark: number): void {
    this.lazy.inTurn(() => this.context.output.watermark(watermark));
  }

  processIdleness(idle: boolean): void {
    this.lazy.inTurn(() => this.context.output.idle(idle));
  }

  override prepareSnapshot(checkpointId: number): Awaitable {
    return this.lazy.whenCaughtUp(() => super.prepareSnapshot(checkpointId));
  }

  finish(): Awaitable {
    return this.lazy.whenCaughtUp();
  }
}

const unlessBehind =
  (lazy: LazyResults, process: Emit): Emit =>
  (value, timestamp) =>
    lazy.isBehind ? lazy.later(process, value, timestamp) : process(value, timestamp);

const flatMapping =
  (
    flatMap: (value: unknown, out: Collector<unknown>) => unknown,
    out: TimestampedCollector<unknown>,
    collects: boolean,
    emit: Emit,
    emitOther: (results: unknown, value: unknown, timestamp: number) => void,
  ): Emit =>
  (value, timestamp) => {
    out.timestamp = timestamp;
    const results = flatMap(value, out);
    if (results === undefined) return;
    if (collects || !Array.isArray(results)) return emitOther(results, value, timestamp);
    for (let index = 0; index < results.length; index++) emit(results[index], timestamp);
  };

/** What a function with a collector returns is an accident, as in `words.map((w) => out.collect(w))`, unless it yields. */
export function resultsOf(method: string, results: unknown, collects: boolean): Iterable<unknown> {
  if (isThenable(results)) throw unexpectedPromise(method, results);
  const isAsync = Symbol.asyncIterator in Object(results);
  if (results === null || (collects && !isAsync && !types.isGeneratorObject(results))) return [];
  if (typeof results === "object" && Symbol.iterator in results) return results as Iterable<unknown>;
  throw new FlinkError(`${method}() must return an array or another iterable, not ${previewValue(results)}.`, {
    hint: isAsync ? "For asynchronous work, use stream.mapAsync(async (x) => ...)." : "Return [result], or use map().",
  });
}
