import type { AnyNode, Identifier } from "acorn";
import type { Reference, Scope, Variable } from "eslint-scope";
import { type BundleMap, formatSite, lastAtMost, lineStartsOf, sourcePosition } from "../../errors/positions.js";
import { libraryUrl } from "../../errors/library.js";
import type { Bundle } from "./bundle.js";
import { contains, type Range } from "./edits.js";
import { analyze, parse } from "./parsers.js";
import { definitionOf, INDEX_URL } from "./public-names.js";

export type NodeOf<Type extends AnyNode["type"]> = Extract<AnyNode, { type: Type }>;
export type FunctionNode = NodeOf<"FunctionDeclaration" | "FunctionExpression" | "ArrowFunctionExpression">;
export type ClassNode = NodeOf<"ClassDeclaration" | "ClassExpression">;

export function isFunction(node: AnyNode): node is FunctionNode {
  return node.type.includes("Function");
}

export function isClass(node: AnyNode): node is ClassNode {
  return node.type === "ClassDeclaration" || node.type === "ClassExpression";
}

export function identifierOf(reference: Reference): Identifier {
  return reference.identifier as Identifier;
}

export function blockOf(scope: Scope): AnyNode {
  return scope.block as AnyNode;
}

/** A parsed bundle, and what its names refer to. */
export class Syntax {
  readonly code: string;
  readonly map: BundleMap;
  readonly scopes: readonly Scope[];
  readonly topLevel: Scope;
  /** In order of position, outer before inner. */
  readonly nodes: AnyNode[] = [];
  /** In order of position. */
  private readonly references: Reference[];
  private readonly referencesAt: Map<AnyNode, Reference>;
  private readonly parents = new Map<AnyNode, AnyNode>();

  constructor({ code, sourceMap }: Bundle) {
    const program = parse(code, { ecmaVersion: "latest", sourceType: "module", ranges: true });
    this.code = code;
    this.map = { lineStarts: lineStartsOf(code), sourceMap };
    this.scopes = analyze(program as any, {
      ecmaVersion: 2025,
      sourceType: "module",
      optimistic: true,
    }).scopes;
    this.topLevel = this.scopes[1];
    this.references = this.scopes
      .flatMap((scope) => scope.references)
      .sort((a, b) => identifierOf(a).start - identifierOf(b).start);
    this.referencesAt = new Map(this.references.map((reference) => [identifierOf(reference), reference]));
    this.visit(program);
    this.nodes.sort((a, b) => a.start - b.start);
  }

  private visit(node: AnyNode): void {
    this.nodes.push(node);
    for (const child of Object.values(node).flat()) {
      if (typeof child?.type !== "string") continue;
      this.parents.set(child, node);
      this.visit(child);
    }
  }

  parent(node: AnyNode): AnyNode {
    return this.parents.get(node)!;
  }

  *ancestors(node: AnyNode): Generator<AnyNode> {
    for (let parent = this.parents.get(node); parent; parent = this.parents.get(parent)) yield parent;
  }

  within(range: Range): AnyNode[] {
    return between(this.nodes, (node) => node.start, range).filter((node) => contains(range, node));
  }

  /** The innermost function around a position. */
  functionAt(offset: number): FunctionNode | undefined {
    const node = this.nodes[lastAtMost(this.nodes.length, (index) => this.nodes[index].start, offset)];
    return [node, ...this.ancestors(node)].filter(isFunction).find(({ end }) => offset < end);
  }

  /** References to globals, and to variables that are declared outside `node`. */
  freeReferences(node: Range): Reference[] {
    return between(this.references, (reference) => identifierOf(reference).start, node).filter(
      ({ resolved }) =>
        !resolved || !contains(node, (resolved.identifiers[0] as Identifier) ?? blockOf(resolved.scope)),
    );
  }

  /** The function, field or static block that gives `this`, `super` and `new.target` their meaning at `node`. */
  receiverOf(node: AnyNode): AnyNode | undefined {
    for (const parent of this.ancestors(node)) {
      if (parent.type === "StaticBlock" || (isFunction(parent) && parent.type !== "ArrowFunctionExpression"))
        return parent;
      if (parent.type === "PropertyDefinition" && !contains(parent.key, node)) return parent;
    }
    return undefined;
  }

  /** Each `this`, `super` and `new.target` in `node` that gets its meaning from outside it. */
  outerReceivers(node: AnyNode): AnyNode[] {
    return this.within(node).filter((inner) => {
      const isNewTarget = inner.type === "MetaProperty" && inner.meta.name === "new";
      if (inner.type !== "ThisExpression" && inner.type !== "Super" && !isNewTarget) return false;
      const receiver = this.receiverOf(inner);
      return !receiver || !contains(node, receiver);
    });
  }

  referenceAt(node: AnyNode): Reference | undefined {
    return this.referencesAt.get(node);
  }

  textOf({ start, end }: Range): string {
    return this.code.slice(start, end);
  }

  /** Whether the bundler wrote it. */
  isGenerated(node: Range): boolean {
    return this.fileOf(node) === undefined;
  }

  /** Whether an expression's result is dropped. */
  isStatement(node: AnyNode): boolean {
    const parent = this.parent(node);
    if (parent.type === "AwaitExpression" || parent.type === "ChainExpression") return this.isStatement(parent);
    return parent.type === "ExpressionStatement";
  }

  enclosingFunction(node: AnyNode): FunctionNode | undefined {
    for (const parent of this.ancestors(node)) if (isFunction(parent)) return parent;
    return undefined;
  }

  /** What an import, `import()` or `require()` loads: null if that is computed, undefined for any other node. */
  specifierOf(node: AnyNode): string | null | undefined {
    const isRequire =
      node.type === "CallExpression" && node.callee.type === "Identifier" && node.callee.name === "__require";
    const isImport = node.type === "ImportDeclaration" || node.type === "ImportExpression";
    const source = isRequire ? node.arguments[0] : isImport ? node.source : undefined;
    return source && (source.type === "Literal" ? String(source.value) : null);
  }

  /** What to write for `text` to take the place of a reference, which may be a shorthand property. */
  inPlaceOf(identifier: Identifier, text: string): string {
    let parent = this.parent(identifier);
    if (parent.type === "AssignmentPattern" && parent.left === identifier) parent = this.parent(parent);
    return parent.type === "Property" && parent.shorthand ? `${identifier.name}: ${text}` : text;
  }

  fileOf(node: Range): string | undefined {
    return sourcePosition(this.map, node.start)?.file;
  }

  siteOf(node: Range): string | undefined {
    return formatSite(sourcePosition(this.map, node.start));
  }

  /** The name as the user wrote it, before the bundler made it unique. */
  sourceName(identifier: Identifier): string {
    return sourcePosition(this.map, identifier.start)?.name ?? identifier.name;
  }
}

export function isPackageUrl(url: string): boolean {
  return url.startsWith("file:") && !url.startsWith(libraryUrl);
}

/** Whether a function other than the one that declares the variable assigns to it. */
export function isAssignedByClosure(variable: Variable): boolean {
  return variable.references.some((reference) => reference.isWrite() && isFromClosure(reference));
}

function isFromClosure({ from, resolved }: Reference): boolean {
  return from.variableScope !== resolved?.scope.variableScope;
}

function between<T>(sorted: readonly T[], startOf: (item: T) => number, { start, end }: Range): T[] {
  const after = (offset: number) => lastAtMost(sorted.length, (index) => startOf(sorted[index]), offset - 1) + 1;
  return sorted.slice(after(start), after(end));
}

/** What an imported variable stands for. A namespace has no name, and the library's names go by their own modules. */
export function importOf({ defs: [definition] }: Variable): { url: string; name: string | undefined } | undefined {
  if (definition?.type !== "ImportBinding") return undefined;
  const { node, parent } = definition;
  const url = String(parent.source.value);
  if (node.type === "ImportNamespaceSpecifier") return { url, name: undefined };
  if (node.type === "ImportDefaultSpecifier") return { url, name: "default" };
  const name = node.imported.type === "Identifier" ? node.imported.name : String(node.imported.value);
  return (url === INDEX_URL && definitionOf(name)) || { url, name };
}
