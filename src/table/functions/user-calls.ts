import { types } from "node:util";
import type { Collector } from "../../contracts/functions/functions.js";
import { closeAll } from "../../errors/close-all.js";
import { FlinkError } from "../../errors/flink-error.js";
import type { OperatorContext } from "../../operators/operator.js";
import { copyValue } from "../../values/codec/copy.js";
import type { Field, SqlType } from "../types/sql-type.js";
import type { SqlRow, SqlValue } from "../types/sql-value.js";
import { fromUserValue, toUserValue } from "../types/user-values.js";
import { functionContext } from "./function-context.js";
import type { RetractableCollector } from "./user-classes.js";
import type { UserFunction } from "./user-function.js";

export function argumentsConverter(argumentTypes: readonly SqlType[]): (args: SqlValue[]) => unknown[] {
  const converters = argumentTypes.map(toUserValue);
  return (args) => converters.map((convert, index) => convert(args[index]));
}

const UNTYPED_HINT = "Give the function a return type in its file, or write CREATE FUNCTION name RETURNS type AS ...";

export const resultConverter = (user: UserFunction) =>
  fromUserValue(user.resultType, `the result of ${user.name}`, user.typeAssumed ? UNTYPED_HINT : undefined);

function synchronous<T>(user: UserFunction, result: T): T {
  if (!(result instanceof Promise)) return result;
  // The job fails with the error below, whatever becomes of this promise.
  result.catch(() => {});
  throw new FlinkError(`The function ${user.name} returned a promise, but is not an asynchronous one.`, {
    hint: user.kind.endsWith("aggregate") ? "An aggregate function must be synchronous." : "Declare it with `async`.",
  });
}

function evaluator(user: UserFunction, argumentTypes: readonly SqlType[]): (args: SqlValue[]) => any {
  const { implementation } = user;
  const convert = argumentsConverter(argumentTypes);
  const run = typeof implementation === "function" ? implementation : implementation.eval.bind(implementation);
  return (args) => synchronous(user, run(...convert(args)));
}

export function bindScalarFunction(user: UserFunction, argumentTypes: readonly SqlType[]) {
  const [evaluate, convert] = [evaluator(user, argumentTypes), resultConverter(user)];
  return (...args: SqlValue[]): SqlValue => convert(evaluate(args));
}

export function tableFunctionFields({ resultType }: UserFunction): readonly Field[] {
  return resultType.kind === "ROW" ? resultType.fields : [{ name: "f0", type: resultType }];
}

/** Makes a row of one value that a table function gives. */
export function rowConverter(user: UserFunction): (value: unknown) => SqlRow {
  const convert = resultConverter(user);
  return (value) =>
    user.resultType.kind === "ROW" ? (convert(value) ?? tableFunctionFields(user).map(() => null)) : [convert(value)];
}

/** The rows are those that the function collects, and then those that it yields or returns. */
export function bindTableFunction(user: UserFunction, argumentTypes: readonly SqlType[]): (args: SqlRow) => SqlRow[] {
  const [evaluate, toRow] = [evaluator(user, argumentTypes), rowConverter(user)];
  return (args) => {
    const rows: SqlRow[] = [];
    const collect = (value: unknown) => void rows.push(toRow(value));
    if (typeof user.implementation === "object") user.implementation.collector = collect;
    for (const value of evaluate(args) ?? []) collect(value);
    return rows;
  };
}

/** Has a table aggregate function give its rows to `out`. */
export function emitFrom(
  user: UserFunction,
  method: "emitValue" | "emitUpdateWithRetract",
  accumulator: unknown,
  out: Collector<unknown> | RetractableCollector<unknown>,
): void {
  const returned = synchronous(user, user.implementation[method](accumulator, out));
  if (types.isGeneratorObject(returned)) for (const value of returned) out.collect(value);
}

export function bindAggregateFunction(user: UserFunction, argumentTypes: readonly SqlType[]) {
  const { implementation } = user;
  const [convert, convertResult] = [argumentsConverter(argumentTypes), resultConverter(user)];
  // An accumulator is changed in place. One that cannot be, such as a number, is replaced by what the method returns.
  const update = (method: string, state: unknown, args: unknown[]) => {
    const returned = synchronous(user, implementation[method](state, ...args));
    if (typeof state === "object" && state !== null) return state;
    if (returned !== undefined) return returned;
    throw new FlinkError(`The accumulator of ${user.name} is not an object, so ${method} must return the new one.`);
  };
  const emitted = (state: unknown) => {
    const rows: SqlValue[] = [];
    emitFrom(user, "emitValue", state, { collect: (value) => void rows.push(convertResult([value])[0]) });
    return rows;
  };
  return {
    create: () => implementation.createAccumulator(),
    accumulate: (state: unknown, ...args: SqlValue[]) => update("accumulate", state, convert(args)),
    retract: (state: unknown, ...args: SqlValue[]) => update("retract", state, convert(args)),
    merge: (state: unknown, other: unknown) => update("merge", state, [[copyValue(other)]]),
    value: user.emits ? emitted : (state: unknown) => convertResult(synchronous(user, implementation.getValue(state))),
  };
}

/** Opens and closes the users' functions anywhere in an operator's config. */
export class FunctionLifecycle {
  private readonly implementations = new Set<any>();

  constructor(config: unknown) {
    this.search(config, new Set());
  }

  private search(value: any, seen: Set<unknown>): void {
    if (typeof value !== "object" || value === null || ArrayBuffer.isView(value) || seen.has(value)) return;
    seen.add(value);
    if ("implementation" in value && "resultType" in value) this.implementations.add(value.implementation);
    else for (const part of Object.values(value)) this.search(part, seen);
  }

  async open(context: OperatorContext): Promise<void> {
    for (const implementation of this.implementations) await implementation.open?.(functionContext(context));
  }

  async close(): Promise<void> {
    await closeAll(Array.from(this.implementations, (implementation) => () => implementation.close?.()));
  }
}
