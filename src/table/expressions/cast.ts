import { canCast, converter } from "../types/casts.js";
import { commonType } from "../types/coercion.js";
import { isNumeric, isTimestamp, nullable, typeName, withNullable, type SqlType } from "../types/sql-type.js";
import { literal, type Expr } from "./expr.js";
import { ExpressionError, type Scope } from "./scope.js";

export const nameOf = (type: SqlType): string => typeName(nullable(type));

function castHint(from: SqlType, to: SqlType): string | undefined {
  if (isNumeric(from) && isTimestamp(to)) return "Use TO_TIMESTAMP_LTZ(x, 3) for milliseconds, or (x, 0) for seconds.";
  if (isTimestamp(from) && isNumeric(to)) return "UNIX_TIMESTAMP(CAST(x AS STRING)) gives the seconds since 1970.";
  return undefined;
}

/** CAST, or TRY_CAST if `lenient`. The result is nullable if the operand is. */
export function cast(expr: Expr, type: SqlType, scope: Pick<Scope, "timeZone">, lenient = false): Expr {
  if (!lenient && nameOf(expr.type) === nameOf(type)) return expr;
  if (!canCast(expr.type, type)) {
    const hint = castHint(expr.type, type);
    throw new ExpressionError(`Cannot cast ${nameOf(expr.type)} to ${nameOf(type)}.`, { hint });
  }
  if (expr.kind === "literal" && !lenient) {
    try {
      return literal(expr.value === null ? null : converter(expr.type, type, scope.timeZone)(expr.value), type);
    } catch {
      // It fails at run time instead, if a row ever reaches it.
    }
  }
  const result = withNullable(type, lenient || expr.type.nullable);
  return { kind: "call", name: lenient ? "TRY_CAST" : "CAST", args: [expr], type: result, zone: scope.timeZone };
}

/** Casts expressions to their common type. `what` names them in the error if they have none. */
export function unify(what: string, exprs: readonly Expr[], scope: Scope): { args: Expr[]; type: SqlType } {
  const type = commonType(exprs.map((expr) => expr.type));
  if (type) return { type, args: exprs.map((expr) => cast(expr, type, scope)) };
  const names = [...new Set(exprs.map((expr) => nameOf(expr.type)))].join(", ");
  throw new ExpressionError(`${what} have no common type: ${names}.`, { hint: "CAST them to one type." });
}
