import type { Scope } from "../expressions/scope.js";
import { isAggregate } from "../functions/aggregates/resolve.js";
import type { Call, Expression } from "../parser/ast.js";

export function isAggregateCall(node: Expression, scope: Scope): boolean {
  if (node.kind !== "call" || node.over) return false;
  return node.definition ? node.definition.kind === "aggregate" : isAggregate(node.name, scope);
}

function operands(node: Expression): Expression[] {
  if (node.kind === "field") return [node.of];
  if (node.kind === "cast" || node.kind === "in") return [node.operand];
  if (node.kind !== "call") return [];
  const window = node.over ? [...node.over.partitionBy, ...node.over.orderBy.map((key) => key.expression)] : [];
  return [...node.args, ...(node.filter ? [node.filter] : []), ...window];
}

/** The outermost nodes that pass `test`, in order, without looking into subqueries. */
export function findNodes(
  roots: readonly (Expression | undefined)[],
  test: (node: Expression) => boolean,
): Expression[] {
  const found: Expression[] = [];
  const seen = new Set<Expression>();
  const pending = roots.toReversed();
  while (pending.length > 0) {
    const node = pending.pop();
    if (!node || seen.has(node)) continue;
    seen.add(node);
    if (test(node)) found.push(node);
    else for (const operand of operands(node).toReversed()) pending.push(operand);
  }
  return found;
}

export function findCalls(roots: readonly (Expression | undefined)[], test: (call: Call) => boolean): Call[] {
  return findNodes(roots, (node) => node.kind === "call" && test(node)) as Call[];
}

export const subqueriesIn = (node: Expression): Expression[] =>
  findNodes([node], ({ kind }) => kind === "subquery" || kind === "in");
export const hasSubquery = (node: Expression): boolean => subqueriesIn(node).length > 0;

export function conjunctNodes(node: Expression): Expression[] {
  return node.kind === "call" && node.builtin && node.name === "AND" ? node.args.flatMap(conjunctNodes) : [node];
}
