// Parsing is often half of a job, and most of that is a few built-ins. Shipped code gets faster ones with the same results.
import type { AnyNode } from "acorn";
import { unnamedText } from "../../values/codec/code-names.js";
import type { OwnedEdit } from "../module/edits.js";
import { identifierOf, type NodeOf, type Syntax } from "../module/syntax.js";

type Judge = (use: AnyNode, syntax: Syntax) => "gains" | "harmless" | undefined;

function isCalled(node: AnyNode, syntax: Syntax): boolean {
  const parent = syntax.parent(node);
  if (parent.type !== "CallExpression" || parent.callee !== node) return false;
  return parent.arguments.length > 0 && parent.arguments[0].type !== "SpreadElement";
}

function memberName(node: AnyNode): string | undefined {
  return node.type === "MemberExpression" && !node.computed && node.property.type === "Identifier"
    ? node.property.name
    : undefined;
}

const conversion: Judge = (use, syntax) => {
  const parent = syntax.parent(use);
  const isMapped = parent.type === "CallExpression" && memberName(parent.callee) === "map";
  return isMapped || isCalled(use, syntax) ? "gains" : undefined;
};

const numberUse: Judge = (use, syntax) => {
  const member = syntax.parent(use);
  const name = memberName(member);
  if (name === undefined) return conversion(use, syntax);
  const isConstant = Object.getOwnPropertyDescriptor(Number, name)?.writable === false && /^[A-Z]/.test(name);
  return isConstant || (Object.hasOwn(Number, name) && isCalled(member, syntax)) ? "harmless" : undefined;
};

const jsonUse: Judge = (use, syntax) => {
  const member = syntax.parent(use);
  if (!isCalled(member, syntax)) return undefined;
  return memberName(member) === "parse" ? "gains" : memberName(member) === "stringify" ? "harmless" : undefined;
};

const STAND_INS: [global: string, standIn: string, judge: Judge][] = [
  ["JSON", "json()", jsonUse],
  ["Number", "number", numberUse],
  ["parseFloat", "float", conversion],
  ["parseInt", "integer", conversion],
];

/**
 * Parameters that hide globals from a function or class, whose text thus stays as it is. A global is hidden only if it is
 * just called there, so that nothing can tell the stand-in from it.
 */
export function shadowedBuiltIns(syntax: Syntax, node: AnyNode): string {
  const globals = syntax.freeReferences(node).flatMap((use) => (use.resolved ? [] : [identifierOf(use)]));
  return STAND_INS.flatMap(([global, standIn, judge]) => {
    const verdicts = globals.filter(({ name }) => name === global).map((use) => judge(use, syntax));
    return verdicts.includes("gains") && !verdicts.includes(undefined)
      ? [`${global} = $flink$builtIns.${standIn}`]
      : [];
  }).join(", ");
}

/** It also works where a program sends the text of a function elsewhere, such as to a browser. */
const BEFORE_SPLIT = unnamedText(
  `(typeof $flink$builtIns === "object" ? $flink$builtIns.splittable : (value) => value)(`,
);

/** Puts `splittable` around each value that is split at a fixed text. */
export function splitEdits(syntax: Syntax, node: AnyNode): OwnedEdit[] {
  return syntax.within(node).flatMap((call) => {
    if (call.type !== "CallExpression" || memberName(call.callee) !== "split" || call.arguments.length !== 1) return [];
    const [separator] = call.arguments;
    const { object } = call.callee as NodeOf<"MemberExpression">;
    const isFixed = separator.type === "Literal" && typeof separator.value === "string" && separator.value !== "";
    if (!isFixed || !isPlainPath(call)) return [];
    const after = unnamedText(`, ${JSON.stringify(syntax.textOf(object)).replaceAll("*", "\\x2a")})`);
    // Of the wrappers at one place, that of the longer text is outside.
    const size = object.end - object.start;
    const insertion = (at: number, text: string, order: number) => ({
      owner: call,
      mainOnly: false,
      start: at,
      end: at,
      text,
      order,
    });
    return [insertion(object.start, BEFORE_SPLIT, 2 ** 30 - size), insertion(object.end, after, size - 2 ** 30)];
  });
}

/** Calls and members, starting from a name. An optional step would skip the rest, which a wrapper would not. */
function isPlainPath(node: AnyNode): boolean {
  if (node.type === "CallExpression") return !node.optional && isPlainPath(node.callee);
  if (node.type === "MemberExpression") return !node.optional && isPlainPath(node.object);
  return node.type === "Identifier" || node.type === "ThisExpression";
}
