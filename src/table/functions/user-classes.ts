import type { Collector } from "../../contracts/functions/functions.js";
import type { FunctionContext } from "./function-context.js";
import type { DataTypeLike } from "../types/data-type.js";
import { type Field, rowType } from "../types/sql-type.js";
import type { UserFunction } from "./user-function.js";

/** What every kind of function may have besides their own methods. Each subtask has its own copy. */
export abstract class UserDefinedFunction {
  open?(context: FunctionContext): void | Promise<void>;
  close?(): void | Promise<void>;
  /** Return false if equal arguments can give different results, so that a call is never repeated or moved. */
  isDeterministic?(): boolean;
  /** With this, the result type need not be given when the function is registered or called. */
  getResultType?(): DataTypeLike;
}

/** Computes one value from its arguments, which are `null` for NULL. A lambda does as well. */
export abstract class ScalarFunction extends UserDefinedFunction {
  abstract eval(...args: any[]): unknown;
}

/** Makes any number of rows from its arguments. A generator function does as well. */
export abstract class TableFunction<T = unknown> extends UserDefinedFunction {
  /** @internal Set before each call of `eval`. */
  declare collector: (value: T) => void;

  /** Calls `this.collect` for each row. */
  abstract eval(...args: any[]): void | Iterable<T>;

  protected collect(value: T): void {
    this.collector(value);
  }
}

/** How an `AsyncScalarFunction` or `AsyncTableFunction` answers one call. */
export interface CompletableFuture<T> {
  complete(value: T): void;
  completeExceptionally(error: unknown): void;
  /** Aborted when the call times out or the job ends. */
  readonly signal: AbortSignal;
}

/** Computes one value later, while other rows' calls go on. An `async` function does as well. */
export abstract class AsyncScalarFunction<T = unknown> extends UserDefinedFunction {
  abstract eval(future: CompletableFuture<T | null>, ...args: any[]): unknown;
}

/** Finds any number of rows later, while other rows' calls go on. An `async` generator function does as well. */
export abstract class AsyncTableFunction<T = unknown> extends UserDefinedFunction {
  abstract eval(future: CompletableFuture<Iterable<T>>, ...args: any[]): unknown;
}

/** An aggregate function for SQL and the Table API. Its accumulator is changed in place, and is checkpointed. */
export interface SqlAggregateFunction<Result = unknown, Accumulator = any> extends UserDefinedFunction {
  createAccumulator(): Accumulator;
  accumulate(accumulator: Accumulator, ...args: any[]): unknown;
  getValue(accumulator: Accumulator): Result;
  /** Needed when the input has updates or deletes. */
  retract?(accumulator: Accumulator, ...args: any[]): unknown;
  /** Needed for session windows. */
  merge?(accumulator: Accumulator, others: Accumulator[]): unknown;
}

/** Takes the changes to the rows of one group. */
export interface RetractableCollector<T> extends Collector<T> {
  /** Takes back a row that was collected before. */
  retract(record: T): void;
}

/** Makes any number of rows of a group, for `flatAggregate`. It needs `emitValue` or `emitUpdateWithRetract`. */
export abstract class TableAggregateFunction<T = unknown, Accumulator = any> extends UserDefinedFunction {
  abstract createAccumulator(): Accumulator;
  abstract accumulate(accumulator: Accumulator, ...args: any[]): unknown;
  /** Gives all rows of the group. */
  emitValue?(accumulator: Accumulator, out: Collector<T>): void;
  /** Gives only what has changed since its last call. It is preferred on a stream without windows. */
  emitUpdateWithRetract?(accumulator: Accumulator, out: RetractableCollector<T>): void;
  /** Needed when the input has updates or deletes. */
  retract?(accumulator: Accumulator, ...args: any[]): unknown;
  /** Needed for session windows. */
  merge?(accumulator: Accumulator, others: Accumulator[]): unknown;
}

/** What `Table.createTemporalTableFunction` gives. Register it, and call it in a lateral join. */
export class TemporalTableFunction {
  private readonly table: { readonly relation: { readonly fields: readonly Field[] } };

  /** @internal */
  constructor(table: TemporalTableFunction["table"]) {
    this.table = table;
  }

  /** @internal */
  describe(name: string): UserFunction {
    const { table } = this;
    return { name, kind: "temporal table", implementation: table, resultType: rowType(table.relation.fields) };
  }
}

type FunctionObject = { eval(...args: any[]): unknown } | SqlAggregateFunction;

/** A lambda, a generator function, an instance of one of the classes above, or a class that needs no arguments. */
export type UserFunctionLike = ((...args: any[]) => unknown) | FunctionObject | (new () => FunctionObject);

/** The kinds of function that only a program can use or make. */
export type TableApiFunction = TableAggregateFunction | (new () => TableAggregateFunction) | TemporalTableFunction;
