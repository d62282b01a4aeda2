import type { Expr } from "../../expressions/expr.js";
import { MILLI_UNITS, MONTH_UNITS } from "../../expressions/literals.js";
import { ExpressionError } from "../../expressions/scope.js";
import { constantOf } from "../scalar-function.js";

export const TIME_UNITS = [...Object.keys(MONTH_UNITS), ...Object.keys(MILLI_UNITS)];

/** The unit that a keyword argument names, in the singular. */
export function unitOf(args: readonly Expr[], argument: number, allowed: readonly string[]): string {
  const given = String(constantOf(args[argument])).toUpperCase();
  const unit = allowed.find((name) => name === given || `${name}S` === given);
  if (unit) return unit;
  throw new ExpressionError(`The unit ${given} cannot be used here.`, { argument, hint: `Use ${allowed.join(", ")}.` });
}
