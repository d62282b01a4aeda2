import { types } from "node:util";
import { FlinkError } from "../../errors/flink-error.js";
import { parseDataType } from "../parser/parse.js";
import { type DataTypeLike, resolveType } from "../types/data-type.js";
import {
  AsyncScalarFunction,
  AsyncTableFunction,
  TableAggregateFunction,
  TableFunction,
  TemporalTableFunction,
  type TableApiFunction,
  type UserFunctionLike,
} from "./user-classes.js";
import type { UserFunction } from "./user-function.js";

const AGGREGATE_METHODS = ["createAccumulator", "accumulate", "getValue"];
const EMIT_METHODS = ["emitValue", "emitUpdateWithRetract"];

function kindOf(name: string, implementation: any): UserFunction["kind"] {
  const run = typeof implementation === "function" ? implementation : implementation?.eval;
  const makesRows = implementation instanceof TableFunction || implementation instanceof AsyncTableFunction;
  if (typeof run === "function") return makesRows || types.isGeneratorFunction(run) ? "table" : "scalar";
  const missing = AGGREGATE_METHODS.filter((method) => typeof implementation?.[method] !== "function");
  if (missing.length === 0) return "aggregate";
  const emits = EMIT_METHODS.some((method) => typeof implementation?.[method] === "function");
  if (emits && String(missing) === "getValue") return "table aggregate";
  if (!emits && implementation instanceof TableAggregateFunction)
    throw new FlinkError(`The function ${name} has no method ${EMIT_METHODS.join(" or ")}.`);
  const lacks = missing.length < AGGREGATE_METHODS.length ? missing.join(" and ") : "eval";
  throw new FlinkError(`The function ${name} has no method ${lacks}.`, {
    hint: "Pass a lambda, an object with eval, or one with createAccumulator, accumulate and getValue.",
  });
}

function asyncOf(name: string, implementation: any): Pick<UserFunction, "async"> {
  if (implementation instanceof AsyncScalarFunction || implementation instanceof AsyncTableFunction)
    return { async: "completes" };
  const run = typeof implementation === "function" ? implementation : implementation.eval;
  if (!types.isAsyncFunction(run)) return {};
  if (!(implementation instanceof TableFunction) || types.isGeneratorFunction(run)) return { async: "returns" };
  throw new FlinkError(`The TableFunction ${name} has an async eval, whose calls could not tell their rows apart.`, {
    hint: "Extend AsyncTableFunction, or write an async generator function.",
  });
}

/** `fallback` is asked for the result type if neither the caller nor the function names one. */
export function describeFunction(
  name: string,
  given: UserFunctionLike | TableApiFunction,
  type?: DataTypeLike,
  fallback?: (kind: UserFunction["kind"]) => DataTypeLike,
): UserFunction {
  if (given instanceof TemporalTableFunction) return given.describe(name);
  const isClass = typeof given === "function" && (given.prototype?.eval ?? given.prototype?.accumulate) !== undefined;
  const implementation: any = isClass ? new (given as new () => unknown)() : given;
  const kind = kindOf(name, implementation);
  const resultType = type ?? implementation.getResultType?.() ?? fallback?.(kind);
  if (resultType !== undefined)
    return {
      name,
      kind,
      implementation,
      resultType: resolveType(resultType, parseDataType),
      ...asyncOf(name, implementation),
    };
  throw new FlinkError(`The function ${name} needs a result type.`, {
    hint: `Register it as in createTemporarySystemFunction("${name}", fn, DataTypes.STRING()), or give it getResultType().`,
  });
}
