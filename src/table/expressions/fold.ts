import type { SqlValue } from "../types/sql-value.js";
import { compileExpression } from "./compile.js";
import { and, buildsJson, isCall, or, transform, type Call, type Expr, type Literal } from "./expr.js";

/** The value of an expression that has no columns. */
export function evaluate(expr: Expr): SqlValue {
  return expr.kind === "literal" ? expr.value : compileExpression(expr)([]);
}

export function toLiteral(value: SqlValue, { type }: Expr): Literal {
  return { kind: "literal", value, type: value === null ? { ...type, nullable: true } : type };
}

const isValue = (expr: Expr, value: SqlValue) => expr.kind === "literal" && expr.value === value;

function foldCase(call: Call): Expr {
  const args: Expr[] = [];
  let at = 0;
  for (; at + 1 < call.args.length && !isValue(call.args[at], true); at += 2) {
    if (call.args[at].kind !== "literal") args.push(call.args[at], call.args[at + 1]);
  }
  const otherwise = call.args[Math.min(at + 1, call.args.length - 1)];
  return args.length === 0 ? otherwise : { ...call, args: [...args, otherwise] };
}

function foldCall(call: Call): Expr {
  // A user's function may need `open`, which runs only in the job.
  if (call.volatile || call.user) return call;
  // As a literal, it would be quoted by the JSON function around it.
  if (buildsJson(call)) return call;
  if (call.args.every((arg) => arg.kind === "literal")) {
    try {
      return toLiteral(evaluate(call), call);
    } catch {
      // It fails at run time instead, if a row ever reaches it.
      return call;
    }
  }
  if (call.name === "AND") return call.args.find((arg) => isValue(arg, false)) ?? and(call.args);
  if (call.name === "OR") return call.args.find((arg) => isValue(arg, true)) ?? or(call.args);
  if (call.name === "CASE") return foldCase(call);
  const [first] = call.args;
  return call.name === "NOT" && isCall(first, "NOT") ? first.args[0] : call;
}

/** Evaluates the constant parts of an expression, and drops the branches that they rule out. */
export function fold(expr: Expr): Expr {
  return transform(expr, (part) => (part.kind === "call" ? foldCall(part) : part));
}
