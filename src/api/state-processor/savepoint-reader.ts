import type { AggregateFunction, ReduceFunctionLike } from "../../contracts/functions/functions.js";
import { methodOf } from "../../contracts/functions/method-of.js";
import type { LambdaOr } from "../../contracts/functions/process-functions.js";
import type { OpenKind } from "../../engine/checkpoint/saved-kinds.js";
import { defineOperator, type OperatorDefinition } from "../../operators/operator.js";
import type { WindowAssigner } from "../../operators/windows/window-assigner.js";
import type { Fold } from "../../operators/windows/window-contents.js";
import type { Window } from "../../operators/windows/windows.js";
import type { TypeLike } from "../../values/types/type-like.js";
import type { StreamExecutionEnvironment } from "../datastream/environment.js";
import type { SingleOutputStreamOperator } from "../datastream/single-output-stream-operator.js";
import { sourceSpec } from "../specs.js";
import type { KeyedStateReaderFunction, WindowReaderFunction } from "./functions.js";
import { idOf, type OperatorIdentifierLike } from "./operator-identifier.js";
import { KeyedStateReaderOperator, WindowReaderOperator } from "./reading-operators.js";
import { type ListRequest, LOCAL_ONLY, SavedKeySource, SavedListSource, savepointLocation } from "./sources.js";

/** Reads the state in a local job's savepoint or checkpoint as bounded streams. */
export class SavepointReader {
  private constructor(
    private readonly env: StreamExecutionEnvironment,
    private readonly path: string,
  ) {}

  /** The savepoint is opened when the job starts. */
  static read(env: StreamExecutionEnvironment, path: string): SavepointReader {
    return new SavepointReader(env, savepointLocation(path));
  }

  /** Calls `fn` once for each key that has state or timers. The result of `sum`, `reduce` and their like is the value state "_op_state". */
  readKeyedState<K, Out>(
    operator: OperatorIdentifierLike,
    fn: LambdaOr<KeyedStateReaderFunction<K, Out>, "readKey">,
  ): SingleOutputStreamOperator<Out> {
    methodOf(fn, "readKey");
    return this.readKeys(operator, "keyed state", defineOperator(KeyedStateReaderOperator, { fn }));
  }

  /** The items of all subtasks' `getListState`. With a type, they are migrated to it. */
  readListState<T>(operator: OperatorIdentifierLike, name: string, type?: TypeLike<T>): SingleOutputStreamOperator<T> {
    return this.readList(operator, { mode: "split", name, type });
  }

  /** The items of all subtasks' `getUnionListState`, once each. */
  readUnionState<T>(operator: OperatorIdentifierLike, name: string, type?: TypeLike<T>): SingleOutputStreamOperator<T> {
    return this.readList(operator, { mode: "union", name, type });
  }

  /** The entries of one copy of a broadcast state. */
  readBroadcastState<K, V>(
    operator: OperatorIdentifierLike,
    name: string,
    keyType?: TypeLike<K>,
    valueType?: TypeLike<V>,
  ): SingleOutputStreamOperator<[K, V]> {
    return this.readList(operator, { mode: "broadcast", name, type: valueType, keyType });
  }

  /** Reads the open windows of an operator that had this assigner. */
  window<W extends Window>(assigner: WindowAssigner<any, W>): WindowReader<W> {
    const eventTime = assigner.isEventTime();
    return new WindowReader((operator, fold, fn) => {
      if (fn !== undefined) methodOf(fn, "readWindow");
      return this.readKeys(operator, "windows", defineOperator(WindowReaderOperator, { eventTime, fold, fn }));
    });
  }

  private readKeys<Out>(
    identifier: OperatorIdentifierLike,
    kind: OpenKind,
    operator: OperatorDefinition,
  ): SingleOutputStreamOperator<Out> {
    const id = idOf(identifier);
    return this.env
      .addSourceSpec({ ...sourceSpec(`Keys of ${id}`, new SavedKeySource(this.path, id, kind)), localOnly: LOCAL_ONLY })
      .transform({ name: `Read ${id}`, operator });
  }

  private readList<T>(identifier: OperatorIdentifierLike, request: ListRequest): SingleOutputStreamOperator<T> {
    const id = idOf(identifier);
    const source = new SavedListSource(this.path, id, request);
    return this.env.addSourceSpec({ ...sourceSpec(`${request.name} of ${id}`, source), localOnly: LOCAL_ONLY });
  }
}

type WindowReaderLike<In, Out, K, W extends Window> = LambdaOr<WindowReaderFunction<In, Out, K, W>, "readWindow">;

/** Reads windows with the method that the job gave them to. */
export class WindowReader<W extends Window> {
  /** @internal */
  constructor(
    private readonly read: (
      operator: OperatorIdentifierLike,
      fold: Fold | undefined,
      fn: unknown,
    ) => SingleOutputStreamOperator<any>,
  ) {}

  /** Changes nothing: the savepoint says whether the windows had an evictor. */
  evictor(): this {
    return this;
  }

  /** For `reduce`, and for `sum`, `min` and their like. Without `reader`, it gives each window's record. */
  reduce<T>(operator: OperatorIdentifierLike, fn: ReduceFunctionLike<T>): SingleOutputStreamOperator<T>;
  reduce<T, Out, K>(
    operator: OperatorIdentifierLike,
    fn: ReduceFunctionLike<T>,
    reader: WindowReaderLike<T, Out, K, W>,
  ): SingleOutputStreamOperator<Out>;
  reduce(
    operator: OperatorIdentifierLike,
    fn: ReduceFunctionLike<any>,
    reader?: unknown,
  ): SingleOutputStreamOperator<any> {
    methodOf(fn, "reduce");
    return this.read(operator, { kind: "reduce", reducer: { kind: "user", fn } }, reader);
  }

  /** Without `reader`, it gives each window's result so far. */
  aggregate<R>(
    operator: OperatorIdentifierLike,
    fn: Omit<AggregateFunction<any, any, R>, "merge">,
  ): SingleOutputStreamOperator<R>;
  aggregate<R, Out, K>(
    operator: OperatorIdentifierLike,
    fn: Omit<AggregateFunction<any, any, R>, "merge">,
    reader: WindowReaderLike<R, Out, K, W>,
  ): SingleOutputStreamOperator<Out>;
  aggregate(operator: OperatorIdentifierLike, fn: any, reader?: unknown): SingleOutputStreamOperator<any> {
    methodOf(fn, "getResult");
    return this.read(operator, { kind: "aggregate", fn }, reader);
  }

  /** For `process` and `apply`, whose windows keep every record. */
  process<T, Out, K>(
    operator: OperatorIdentifierLike,
    reader: WindowReaderLike<T, Out, K, W>,
  ): SingleOutputStreamOperator<Out> {
    methodOf(reader, "readWindow");
    return this.read(operator, undefined, reader);
  }
}
