import { nearest } from "../../errors/nearest.js";
import { AGGREGATE_FUNCTIONS } from "../functions/aggregates/table.js";
import { missingFunctionHint } from "../functions/missing.js";
import type { ScalarFunction } from "../functions/scalar-function.js";
import { overloadsOf, scalarNames } from "../functions/scalar-table.js";
import { chooseOverload } from "../functions/signature.js";
import type { UserFunction } from "../functions/user-function.js";
import { nullable, withNullable } from "../types/sql-type.js";
import { isCall, type Call, type Expr } from "./expr.js";
import { evaluate, toLiteral } from "./fold.js";
import { ExpressionError, type Scope } from "./scope.js";

export { cast } from "./cast.js";

/** The names of all built-in functions that can be called by name. */
export function builtinNames(): string[] {
  return [...scalarNames(), ...AGGREGATE_FUNCTIONS.flatMap((entry) => entry.names)].filter((name) =>
    /^\w+$/.test(name),
  );
}

function unknownFunction(name: string, scope: Scope): ExpressionError {
  const hint = missingFunctionHint(name);
  if (hint) return new ExpressionError(`The function ${name.toUpperCase()} is not supported.`, { hint });
  const suggestion = nearest(name, [...builtinNames(), ...scope.functions.keys()]);
  return new ExpressionError(`Unknown function '${name}'.`, {
    hint: suggestion ? `Did you mean ${suggestion}?` : "SHOW FUNCTIONS lists them all.",
  });
}

export function misplacedFunction({ kind, name }: UserFunction): ExpressionError {
  const use = {
    scalar: `SELECT ${name}(...)`,
    table: `FROM t, LATERAL TABLE(${name}(...))`,
    aggregate: "SELECT ... GROUP BY",
    "table aggregate": `the Table API's flatAggregate(call("${name}", ...))`,
    "temporal table": `FROM t, LATERAL TABLE(${name}(t.time_attribute))`,
  }[kind];
  return new ExpressionError(`The ${kind} function '${name}' cannot be called here.`, { hint: `Use it as in ${use}.` });
}

function resolveUserCall(user: UserFunction, args: readonly Expr[]): Call {
  if (user.kind !== "scalar") throw misplacedFunction(user);
  const call: Call = { kind: "call", name: user.name, args, type: user.resultType, user };
  // An asynchronous call is too dear to repeat.
  return user.async || user.implementation.isDeterministic?.() === false ? { ...call, volatile: true } : call;
}

function typed(entry: ScalarFunction, args: readonly Expr[], scope: Scope) {
  const declared = typeof entry.returns === "function" ? entry.returns(args, scope) : entry.returns;
  const result = "args" in declared ? declared : { args, type: declared };
  if (entry.nulls === "handled") return result;
  const nullArgument = result.args.some((arg) => arg.type.nullable && !(arg.kind === "literal" && arg.symbol));
  return { ...result, type: entry.nulls === "made" ? nullable(result.type) : withNullable(result.type, nullArgument) };
}

/** Finds the function or operator, checks and converts its arguments, and works out its type. */
export function resolveCall(name: string, args: readonly Expr[], scope: Scope, user?: UserFunction): Expr {
  const upper = name.toUpperCase();
  user ??= scope.functions.get(upper);
  if (user) return resolveUserCall(user, args);
  const overloads = overloadsOf(upper);
  if (!overloads) throw unknownFunction(name, scope);
  const { entry, coerced } = chooseOverload(upper, overloads, args, scope);
  const overload = overloads.indexOf(entry);
  const call: Call = {
    kind: "call",
    name: entry.names[0],
    ...typed(entry, coerced, scope),
    zone: scope.timeZone,
    ...(overload > 0 && { overload }),
    ...(entry.volatile && { volatile: true }),
  };
  if (entry.rewrite) return entry.rewrite(call, scope);
  // Binding reads constant patterns, units and paths, so a bad one is reported before the job starts.
  entry.bind?.(call);
  return isCall(call, "NEGATE") && coerced[0].kind === "literal" ? toLiteral(evaluate(call), call) : call;
}
