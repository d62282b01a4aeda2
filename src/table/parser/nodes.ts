import type { Call, Expression, LiteralType } from "./ast.js";
import type { Span } from "./sql-error.js";

export function operator(name: string, args: Expression[], at?: Span): Call {
  return { kind: "call", name, args, builtin: true, at };
}

export function literalNode(type: LiteralType, text: string, at?: Span): Expression {
  return { kind: "literal", type, text, at };
}

export function symbol(name: string): Expression {
  return { kind: "symbol", name };
}

/** The items of `(a, b)` or `ROW(a, b)`; any other expression is a row of one. */
export function rowItems(node: Expression): Expression[] {
  return node.kind === "call" && node.name.toUpperCase() === "ROW" ? node.args : [node];
}
