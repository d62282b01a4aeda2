import { countOf } from "../../errors/count-of.js";
import { cast, nameOf } from "../expressions/cast.js";
import type { Expr } from "../expressions/expr.js";
import { ExpressionError, type Scope } from "../expressions/scope.js";
import * as types from "../types/sql-type.js";
import type { SqlType } from "../types/sql-type.js";

/** How a function is called, and its line in the reference. */
export interface Signature {
  /** The name, then its synonyms. */
  readonly names: readonly string[];
  readonly syntax: string;
  readonly about: string;
  /** Kinds of parameters, such as `string int int?`. A last one that ends in `*` is repeated any number of times. */
  readonly takes: string;
}

interface Parameter {
  readonly wanted: string;
  readonly accepts: (type: SqlType) => boolean;
  /** The type that a bare NULL is given. */
  readonly usual: SqlType;
  /** What an argument is cast to, if anything. */
  readonly becomes?: (type: SqlType) => SqlType;
}

const ofKind = (wanted: string, usual: SqlType): Parameter => ({
  wanted,
  usual,
  accepts: (type) => type.kind === usual.kind,
});

const PARAMETERS: Record<string, Parameter> = {
  any: { wanted: "a value", accepts: () => true, usual: types.NULL_TYPE },
  keyword: { wanted: "a keyword", accepts: types.isString, usual: types.STRING },
  string: { wanted: "a string", accepts: types.isString, usual: types.STRING },
  bytes: { wanted: "bytes", accepts: types.isBinary, usual: types.BYTES },
  data: { wanted: "a string or bytes", accepts: (type) => "length" in type, usual: types.STRING },
  boolean: ofKind("a BOOLEAN", types.BOOLEAN),
  // A position or count, which the implementation gets as a number even if it is huge.
  int: {
    wanted: "an integer",
    accepts: types.isInteger,
    usual: types.INT,
    becomes: (type) => (type.kind === "BIGINT" ? types.DOUBLE : type),
  },
  long: { wanted: "an integer", accepts: types.isInteger, usual: types.BIGINT },
  exact: { wanted: "an integer or DECIMAL", accepts: types.isExact, usual: types.INT },
  number: { wanted: "a number", accepts: types.isNumeric, usual: types.INT },
  double: { wanted: "a number", accepts: types.isNumeric, usual: types.DOUBLE, becomes: () => types.DOUBLE },
  time: { wanted: "a date, time or timestamp", accepts: types.isTemporal, usual: types.TIMESTAMP_3 },
  interval: { wanted: "an interval", accepts: types.isInterval, usual: types.INTERVAL_DAY_TIME },
  array: ofKind("an ARRAY", types.arrayType(types.NULL_TYPE)),
  map: ofKind("a MAP", types.mapType(types.NULL_TYPE, types.NULL_TYPE)),
  variant: ofKind("a VARIANT", types.VARIANT),
  multiset: ofKind("a MULTISET", types.multisetType(types.NULL_TYPE)),
};

/** The parameter for each of `count` arguments, if that many are allowed. */
function parametersFor({ takes }: Signature, count: number): Parameter[] | undefined {
  const words = takes.split(" ").filter(Boolean);
  const required = words.filter((word) => /\w$/.test(word)).length;
  if (count < required || (count > words.length && !takes.endsWith("*"))) return undefined;
  return Array.from({ length: count }, (_, at) => PARAMETERS[(words[at] ?? words.at(-1)).replace(/\W$/, "")]);
}

function fits(parameter: Parameter, arg: Expr): boolean {
  if (parameter === PARAMETERS.keyword) return arg.kind === "literal" && typeof arg.value === "string";
  return arg.type.kind === "NULL" || parameter.accepts(arg.type);
}

function mismatch(name: string, overloads: readonly Signature[], args: readonly Expr[]): ExpressionError {
  const hint = `Write ${overloads.map((overload) => overload.syntax).join(" or ")}.`;
  const candidates = overloads.map((overload) => parametersFor(overload, args.length)).filter((found) => !!found);
  if (candidates.length === 0) {
    return new ExpressionError(`${name} cannot take ${countOf(args.length, "argument")}.`, { hint });
  }
  const given = `Cannot apply ${name} to ${args.map((arg) => nameOf(arg.type)).join(", ")}`;
  if (candidates.length > 1) return new ExpressionError(`${given}.`, { hint });
  const argument = args.findIndex((arg, at) => !fits(candidates[0][at], arg));
  const problem = `argument ${argument + 1} must be ${candidates[0][argument].wanted}`;
  return new ExpressionError(`${given}: ${problem}.`, { argument, hint: `${hint} CAST converts a value.` });
}

/** The first overload that takes these arguments, and the arguments as it needs them. */
export function chooseOverload<T extends Signature>(
  name: string,
  overloads: readonly T[],
  args: readonly Expr[],
  scope: Scope,
): { entry: T; coerced: Expr[] } {
  for (const entry of overloads) {
    const parameters = parametersFor(entry, args.length);
    if (!parameters?.every((parameter, at) => fits(parameter, args[at]))) continue;
    const coerced = args.map((arg, at) => {
      const { usual, becomes } = parameters[at];
      return cast(arg, arg.type.kind === "NULL" ? usual : (becomes?.(arg.type) ?? arg.type), scope);
    });
    return { entry, coerced };
  }
  throw mismatch(name, overloads, args);
}

export function byName<T extends Signature>(entries: readonly T[]): Map<string, T[]> {
  const index = new Map<string, T[]>();
  for (const entry of entries) for (const name of entry.names) index.set(name, [...(index.get(name) ?? []), entry]);
  return index;
}
