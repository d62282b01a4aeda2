import { buildsJson, type Expr } from "../../expressions/expr.js";
import { fold } from "../../expressions/fold.js";
import { ExpressionError, type Scope } from "../../expressions/scope.js";
import { withNullable } from "../../types/sql-type.js";
import { chooseOverload } from "../signature.js";
import type { UserFunction } from "../user-function.js";
import type { AggregateCall } from "./aggregate-function.js";
import { aggregateNamed } from "./table.js";

export type { AggregateCall } from "./aggregate-function.js";

export interface AggregateOptions {
  /** Every group has a row, as with GROUP BY keys or a window and no FILTER. */
  readonly neverEmpty?: boolean;
  readonly ignoreNulls?: boolean;
  readonly user?: UserFunction;
}

export function isAggregate(name: string, scope: Scope): boolean {
  const user = scope.functions.get(name.toUpperCase());
  return user ? user.kind === "aggregate" : aggregateNamed(name.toUpperCase()) !== undefined;
}

export function resolveAggregate(
  name: string,
  given: readonly Expr[],
  scope: Scope,
  options: AggregateOptions = {},
): AggregateCall {
  const upper = name.toUpperCase();
  const user = options.user ?? scope.functions.get(upper);
  if (user?.kind === "aggregate") return { name: user.name, args: given, type: user.resultType, user };
  const entry = aggregateNamed(upper);
  if (!entry) throw new ExpressionError(`'${name}' is not an aggregate function.`);
  // Later arguments are settings, which have to be constants by now.
  const args = chooseOverload(upper, [entry], given, scope).coerced.map((arg, at) => (at > 0 ? fold(arg) : arg));
  const type = typeof entry.returns === "function" ? entry.returns(args) : entry.returns;
  const nullable = entry.nulls ? entry.nulls === "made" : !options.neverEmpty || args[0].type.nullable;
  return {
    name: entry.names[0],
    args,
    type: withNullable(type, nullable),
    ...(upper.startsWith("JSON_") && { nestsJson: buildsJson(args[upper === "JSON_OBJECTAGG" ? 1 : 0]) }),
    ...(options.ignoreNulls && { ignoreNulls: true }),
  };
}

export function canRetract({ user }: Pick<AggregateCall, "user">): boolean {
  return !user || typeof user.implementation.retract === "function";
}

export function canMerge({ user }: AggregateCall): boolean {
  return !user || typeof user.implementation.merge === "function";
}

/** Nothing is known of a user's function, so it is taken to. */
export function dependsOnOrder({ name, user }: AggregateCall): boolean {
  return user !== undefined || aggregateNamed(name)!.ordered === true;
}
