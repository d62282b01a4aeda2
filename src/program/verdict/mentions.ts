import type { AnyNode } from "acorn";
import type { Variable } from "eslint-scope";
import { libraryUrl } from "../../errors/library.js";
import type { JobModule } from "../module/job-module.js";
import { identifierOf, importOf } from "../module/syntax.js";
import type { UserProgram } from "../module/user-program.js";
import type { Use } from "../write/captures.js";
import { type Change, isCallee } from "./access.js";

/** A place in the main program that names a value. */
export interface Mention {
  readonly module: JobModule;
  readonly node: AnyNode;
  readonly value: unknown;
  readonly variable: Variable | undefined;
}

/** The places outside shipped code that name a variable whose value is known. */
export function findMentions(program: UserProgram, uses: readonly Use[]): Mention[] {
  const shipped = new Set(uses.map(({ node }) => node));
  const mentions: Mention[] = [];
  const add = (module: JobModule, nodes: readonly AnyNode[], value: unknown, variable?: Variable) => {
    for (const node of nodes)
      if (!shipped.has(node) && !module.syntax.isGenerated(node)) mentions.push({ module, node, value, variable });
  };
  const placesOf = ({ references }: Variable) => references.filter(({ init }) => !init).map(identifierOf);
  for (const module of program.modules) {
    const { topLevel } = module.syntax;
    for (const variable of topLevel.variables)
      if (!importOf(variable)?.url.startsWith(libraryUrl))
        add(module, placesOf(variable), valueOf(module, variable), variable);
    for (const node of topLevel.through.map(identifierOf))
      if (/^global(This)?$/.test(node.name)) add(module, [node], globalThis);
      else if (uses.some((use) => !use.variable && use.node.type === "Identifier" && use.node.name === node.name))
        add(module, [node], (globalThis as any)[node.name]);
  }
  const seen = new Set<unknown>();
  for (const { module, node, value, variable, binding } of uses) {
    const { syntax } = module;
    if (!binding || seen.has(binding) || variable?.scope === syntax.topLevel) continue;
    seen.add(binding);
    const receiver = variable ? undefined : syntax.receiverOf(node);
    const receivers = receiver ? syntax.within(receiver).filter(({ type }) => type === "ThisExpression") : [];
    add(module, variable ? placesOf(variable) : receivers, value, variable);
  }
  return mentions;
}

function valueOf(module: JobModule, variable: Variable): unknown {
  try {
    return module.topLevelValue(variable);
  } catch {
    return undefined; // Its declaration has not been reached.
  }
}

/** Whether the value is put where it can be reached by another name. */
export function isStored({ module: { syntax }, node }: Mention): boolean {
  const parent = syntax.parent(node);
  if (parent.type === "AssignmentExpression") return parent.right === node;
  return /^(Property|ArrayExpression|ReturnStatement)$/.test(parent.type);
}

export function nameOf({ module: { syntax }, node }: Pick<Mention, "module" | "node">, change?: Change): string {
  const name = node.type === "Identifier" ? syntax.sourceName(node) : "this";
  const parent = syntax.parent(node);
  const isNamedByMember = change && parent.type === "MemberExpression" && !parent.computed && !isCallee(syntax, parent);
  return (isNamedByMember ? `${name}.${syntax.textOf(parent.property)}` : name).replace(/^_(?=[A-Z])/, "");
}
