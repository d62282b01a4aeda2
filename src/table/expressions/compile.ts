import type { Emitter } from "../functions/scalar-function.js";
import { overloadsOf } from "../functions/scalar-table.js";
import { bindScalarFunction } from "../functions/user-calls.js";
import { comparator, valuesEqual } from "../types/compare.js";
import { isApproximate, isPrimitive, isString, type SqlType } from "../types/sql-type.js";
import type { SqlRow, SqlValue } from "../types/sql-value.js";
import { Code, type CodeHost } from "./code.js";
import { isCall, type Call, type Expr } from "./expr.js";

/** Gives the source that reads an input column. */
export type ColumnCode = (index: number) => string;

/** A JavaScript expression for `expr`. Its temporaries are declared by `code.locals()`. */
export function expressionCode(code: Code, expr: Expr, column: ColumnCode): string {
  if (expr.kind === "literal") return code.constant(expr.value);
  return expr.kind === "column" ? column(expr.index) : callCode(code, expr, column);
}

/** A JavaScript condition that holds when `expr` is TRUE, and not when it is FALSE or NULL. */
export function conditionCode(code: Code, expr: Expr, column: ColumnCode): string {
  if (!isCall(expr, "AND") && !isCall(expr, "OR")) return `(${expressionCode(code, expr, column)} === true)`;
  return `(${expr.args.map((arg) => conditionCode(code, arg, column)).join(expr.name === "AND" ? " && " : " || ")})`;
}

function callCode(code: Code, call: Call, column: ColumnCode): string {
  const value = (expr: Expr) => expressionCode(code, expr, column);
  if (call.user) {
    const argumentTypes = call.args.map((arg) => arg.type);
    return `${code.constant(bindScalarFunction(call.user, argumentTypes))}(${call.args.map(value).join(", ")})`;
  }
  const entry = overloadsOf(call.name)![call.overload ?? 0];
  const emit: Emitter = {
    call,
    code,
    value,
    condition: (expr) => conditionCode(code, expr, column),
    invoke: (run, ...args) => `${code.constant(run)}(${args.join(", ")})`,
  };
  if (entry.lazy) return `(${entry.lazy(emit)})`;
  const apply = (args: string[]) => entry.code?.(args, emit) ?? emit.invoke(entry.run ?? entry.bind!(call), ...args);
  if (entry.nulls === "handled" && !entry.code) return apply(call.args.map(value));

  // Each argument is evaluated once, into a variable. Declared nullability is not trusted: a check costs next to nothing.
  const assignments: string[] = [];
  const args = call.args.map((arg) => {
    if (arg.kind === "literal" && (arg.value !== null || arg.symbol)) return value(arg);
    const name = code.temporary();
    assignments.push(`(${name} = ${value(arg)})`);
    return name;
  });
  if (entry.nulls === "handled" || assignments.length === 0) return `(${[...assignments, apply(args)].join(", ")})`;
  return `(${assignments.map((assignment) => `${assignment} === null`).join(" || ")} ? null : ${apply(args)})`;
}

/** Compares two variables: negative, zero or positive, with NULL lowest. */
export function compareCode(code: Code, type: SqlType, a: string, b: string): string {
  if (!isPrimitive(type) || isString(type) || isApproximate(type))
    return `${code.constant(comparator(type))}(${a}, ${b})`;
  return `(${a} === ${b} ? 0 : ${a} === null ? -1 : ${b} === null ? 1 : ${a} < ${b} ? -1 : 1)`;
}

/** Whether two variables hold the same value, or are both NULL. */
export function equalCode(code: Code, type: SqlType, a: string, b: string): string {
  return isPrimitive(type) && !isApproximate(type) ? `(${a} === ${b})` : `${code.constant(valuesEqual)}(${a}, ${b})`;
}

function compileOverRow<T>(host: CodeHost | undefined, result: (code: Code, column: ColumnCode) => string) {
  const code = new Code(host);
  const source = result(code, (index) => `row[${index}]`);
  return code.build<(row: SqlRow) => T>(`return (row) => { ${code.locals()} return ${source}; };`);
}

export function compileExpression(expr: Expr, host?: CodeHost): (row: SqlRow) => SqlValue {
  return compileOverRow(host, (code, column) => expressionCode(code, expr, column));
}

export function compileCondition(expr: Expr, host?: CodeHost): (row: SqlRow) => boolean {
  return compileOverRow(host, (code, column) => conditionCode(code, expr, column));
}

export function compileProjection(exprs: readonly Expr[], host?: CodeHost): (row: SqlRow) => SqlRow {
  return compileOverRow(
    host,
    (code, column) => `[${exprs.map((expr) => expressionCode(code, expr, column)).join(", ")}]`,
  );
}
