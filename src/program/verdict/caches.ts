import type { Use } from "../write/captures.js";
import { type Change, followPath, isAssigned } from "./access.js";

/** One function looks a key up, and fills it in if it is missing. Any number of copies give the same results. */
export function isCache(uses: readonly Use[], changes: ReadonlyMap<Use, readonly Change[]>): boolean {
  const [{ module, node: first }] = uses;
  const { syntax } = module;
  const owner = syntax.enclosingFunction(first);
  const roles = uses.map(({ node, value, module: other }) => {
    if (other !== module || syntax.enclosingFunction(node) !== owner) return "other";
    const { node: whole } = followPath(syntax, node, value);
    const method = whole.type === "MemberExpression" && !whole.computed ? syntax.textOf(whole.property) : "";
    const parent = syntax.parent(whole);
    const isIndexed = whole.type === "MemberExpression" && whole.computed;
    if (isIndexed && parent.type === "AssignmentExpression" && /^(\?\?|\|\|)=$/.test(parent.operator)) return "both";
    if (method === "has") return "test";
    if (method === "get" || (isIndexed && !isAssigned(syntax, whole)))
      return changes.get(uses.find((use) => use.node === node)!)?.length ? "other" : "get";
    const given =
      method === "set" && parent.type === "CallExpression"
        ? parent.arguments[1]
        : isIndexed && parent.type === "AssignmentExpression" && parent.operator === "="
          ? parent.right
          : undefined;
    const isGuarded = syntax.within(owner!).some((test) => test.type === "IfStatement" && test.start < node.start);
    return given && isGuarded && !/Literal|Binary|Update/.test(given.type) ? "set" : "other";
  });
  const takesKeyOnly =
    owner !== undefined && owner.params.length === 1 && !module.rewrite.packageUses.isOperatorCode(first);
  return (
    takesKeyOnly &&
    !roles.includes("other") &&
    (roles.includes("both") || (roles.includes("get") && roles.includes("set")))
  );
}
