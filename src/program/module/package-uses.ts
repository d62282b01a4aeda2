import type { AnyNode } from "acorn";
import type { Reference, Variable } from "eslint-scope";
import { libraryUrl } from "../../errors/library.js";
import { unnamedText } from "../../values/codec/code-names.js";
import { IS_IN_PROGRAM, type Range } from "./edits.js";
import { identifierOf, importOf, isClass, isFunction, isPackageUrl, type NodeOf, type Syntax } from "./syntax.js";

export interface Wrapper extends Range {
  readonly before: string;
  readonly after: string;
}

/** Where a variable's value may come from. `made` is by Node, and `derived` a class that extends Node's or a package's. */
type Source = "library" | "package" | "node" | "made" | "derived" | "unknown";

/** Globals whose products cannot be copied, and can be made again. */
const MAKERS = /^(Intl|Proxy|WeakMap|WeakSet|Text(En|De)coder|EventTarget|Headers|Blob|FormData|WebAssembly)$/;
/** What esbuild calls decorators with. Its other helpers never touch a package. */
const DECORATING = /^__decorate/;

/**
 * Finds the places where the main program may use a package or have Node make something, and wraps them for the
 * `Journal`. A place that is missed costs speed, not correctness: it is the comparison in a worker that decides.
 */
export class PackageUses {
  readonly sites: { node: AnyNode; statement: boolean }[] = [];
  private readonly sources = new Map<Variable, Source>();
  private readonly hasPackages: boolean;

  constructor(
    private readonly syntax: Syntax,
    hadPackages: boolean,
  ) {
    this.hasPackages = hadPackages || syntax.nodes.some((node) => this.loadsPackage(node));
  }

  /** Outermost first. */
  wrappersOf(node: AnyNode): Wrapper[] {
    if (isFunction(node)) return this.hasPackages && this.isWatched(node.body) ? [countEntry(node.body)] : [];
    const head = headOf(node);
    if (head) return this.watchChain(node, head);
    const reference = node.type === "Identifier" ? this.syntax.referenceAt(node) : undefined;
    if (reference?.isReadOnly() && this.sourceOf(node) === "package")
      return this.watchRead(node, this.syntax.inPlaceOf(node as any, "").length > 0);
    const parent = this.syntax.parent(node);
    if (!this.loadsPackage(node) || node.type !== "CallExpression" || parent.type !== "CallExpression") return [];
    // A compiler's helper may copy the exports into an object of its own, whose use would go unseen.
    const keepsExports = /Default/.test(this.syntax.textOf(parent.callee)) || parent.callee === node;
    return keepsExports ? [] : [readOf(node, "0", true)];
  }

  /** Whether a function is written into a call of the library, so that only subtasks will run it. */
  isOperatorCode(node: AnyNode): boolean {
    let inFunction = false;
    let child = node;
    for (const parent of this.syntax.ancestors(node)) {
      const isArgument = "arguments" in parent && parent.callee !== child;
      if (inFunction && isArgument && this.sourceOf(parent) === "library") return true;
      inFunction ||= isFunction(parent);
      child = parent;
    }
    return false;
  }

  private isWatched(node: AnyNode): boolean {
    if (this.isOperatorCode(node)) return false;
    if (!this.syntax.isGenerated(node)) return true;
    const helper = [...this.syntax.ancestors(node)].findLast((parent) => parent.type === "VariableDeclarator");
    return !helper || !this.syntax.isGenerated(helper) || DECORATING.test(this.syntax.textOf(helper.id));
  }

  private watchChain(node: AnyNode, head: AnyNode): Wrapper[] {
    const source = this.sourceOf(head);
    const links = linksOf(head);
    const root = links.at(-1)!;
    const statement = this.syntax.isStatement(node) || node.type === "AssignmentExpression";
    const isMaker =
      (source === "node" && root.type === "Identifier") || (source === "derived" && node.type === "NewExpression");
    const makes = isMaker && !statement && this.syntax.parent(node).type !== "AwaitExpression";
    const mayBePackages = this.hasPackages && source !== "library" && !this.isPlainlyOwn(root, links);
    if (root.type === "Super" || !(makes || mayBePackages || source === "made" || source === "node")) return [];
    if ((source === "node" && root.type === "Identifier" && !makes) || !this.isWatched(node)) return [];

    const site = this.sites.push({ node, statement }) - 1;
    const watched = makes ? [root] : links;
    const wrappers = watched.map((link) => passing(link, "$flink", makes ? "making" : "at", `${site}, (`, ")"));
    return node.type === "NewExpression" ? [wrapper(head, "(", ")"), ...wrappers] : wrappers;
  }

  /** A global of the language, or a function of the user's that is called directly. */
  private isPlainlyOwn(root: AnyNode, links: readonly AnyNode[]): boolean {
    if (root.type !== "Identifier") return /Literal|Array|Object|Function|MetaProperty/.test(root.type);
    const variable = this.syntax.referenceAt(root)?.resolved;
    if (variable && this.sourceOf(root) === "derived") return false;
    // Packages add their own functions to Reflect.
    if (!variable) return root.name !== "Reflect" && (root.name in globalThis || /^(module|__)/.test(root.name));
    const [definition] = variable.defs;
    const init = definition?.type === "Variable" ? (definition.node.init as AnyNode | null) : null;
    const isCalled = links.length === 1 && this.syntax.parent(root).type !== "MemberExpression";
    return (
      isCalled &&
      (definition?.type === "FunctionName" ||
        (init && (isFunction(init) || isClass(init))) ||
        /^(__require|glob[A-Z])/.test(root.name))
    );
  }

  /** A package's value that is read, and not called on the spot, may be changed through an alias. */
  private watchRead(root: NodeOf<"Identifier"> | AnyNode, isShorthand: boolean): Wrapper[] {
    const { syntax } = this;
    let chain = root;
    let parent = syntax.parent(chain);
    while (parent.type === "MemberExpression" && parent.object === chain)
      [chain, parent] = [parent, syntax.parent(parent)];
    const isIndirectCallee = parent.type === "SequenceExpression" && headOf(syntax.parent(parent)) === parent;
    if (headOf(parent) === chain || isIndirectCallee || !this.isWatched(root)) return [];
    const name = syntax.textOf(root);
    const inPattern = [parent, syntax.parent(parent)].some(({ type }) => /^(Array|Object)Pattern$/.test(type));
    const isTarget = inPattern || ("left" in parent && parent.left === chain && /^(Assignment|For)/.test(parent.type));
    if (
      isTarget ||
      parent.type === "UpdateExpression" ||
      (parent.type === "UnaryExpression" && parent.operator === "delete")
    )
      return [readOf(root, "0", true)];
    if (parent.type === "ChainExpression" || isShorthand) return [];
    if (/^(Binary|Unary)Expression$|^ExportSpecifier$/.test(parent.type)) return [];
    const callee = "arguments" in parent ? parent.callee : undefined;
    if (callee && /^(library|package)$/.test(this.sourceOf(callee))) return [];
    const handedOver = callee ? !this.isUsersFunction(callee) : isClass(parent);
    if (chain === root && !handedOver) return [];
    return [readOf(chain, name, handedOver)];
  }

  private isUsersFunction(callee: AnyNode): boolean {
    return callee.type === "Identifier" && Boolean(this.syntax.referenceAt(callee)?.resolved);
  }

  private loadsPackage(node: AnyNode): boolean {
    const specifier = this.syntax.specifierOf(node);
    if (specifier === undefined) return false;
    return specifier === null || isPackageUrl(specifier) || /^(node:)?module$/.test(specifier);
  }

  /** The source of the variable or import that an expression starts with. */
  private sourceOf(expression: AnyNode): Source {
    let called = false;
    for (let node: AnyNode | null | undefined = expression; node; node = inner(node)) {
      const specifier = this.syntax.specifierOf(node);
      let source = specifier === undefined ? undefined : sourceOfModule(specifier);
      if (node.type === "Identifier") source = this.sourceOfName(this.syntax.referenceAt(node));
      if (called && node.type === "Identifier" && node.name.startsWith("createRequire")) return "package";
      if (source) return called && (source === "node" || source === "derived") ? "made" : source;
      if (isClass(node)) {
        const base = node.superClass ? this.sourceOf(node.superClass) : "unknown";
        return base === "library" || base === "unknown" ? "unknown" : "derived";
      }
      called ||= "arguments" in node;
    }
    return "unknown";
  }

  private sourceOfName(reference: Reference | undefined): Source {
    if (!reference) return "unknown";
    const variable = reference.resolved;
    if (!variable) return MAKERS.test(identifierOf(reference).name) ? "node" : "unknown";
    if (!this.sources.has(variable)) {
      this.sources.set(variable, "unknown");
      const imported = importOf(variable);
      const written =
        variable.defs[0]?.type === "ClassName"
          ? variable.defs[0].node
          : variable.references.find((use) => use.writeExpr)?.writeExpr;
      if (imported) this.sources.set(variable, sourceOfModule(imported.url));
      else if (written) this.sources.set(variable, this.sourceOf(written as AnyNode));
    }
    return this.sources.get(variable)!;
  }
}

function sourceOfModule(url: string | null): Source {
  if (url === null || isPackageUrl(url)) return "package";
  return url.startsWith(libraryUrl) ? "library" : url.startsWith("flink-ts:") ? "unknown" : "node";
}

/** What is called, constructed or assigned to. */
function headOf(node: AnyNode): AnyNode | undefined {
  if (node.type === "CallExpression" || node.type === "NewExpression") return node.callee;
  if (node.type === "TaggedTemplateExpression") return node.tag;
  const isAssignment = node.type === "AssignmentExpression" && node.operator === "=";
  return isAssignment && node.left.type === "MemberExpression" ? node.left : undefined;
}

/** The objects along a chain of members that can be wrapped without changing `this` or a `?.`. Outermost first. */
function linksOf(head: AnyNode): AnyNode[] {
  let links: AnyNode[] = head.type === "MemberExpression" ? [] : [head];
  for (let node = head; node.type === "MemberExpression"; node = node.object) {
    if (node.optional) links = [];
    links.push(node.object);
  }
  const root = links.at(-1)!;
  for (let node: AnyNode | null | undefined = root; node && node.type !== "ChainExpression"; node = inner(node))
    if ("optional" in node && node.optional) return [{ type: "Super" } as AnyNode];
  return links;
}

function inner(node: AnyNode): AnyNode | null | undefined {
  if (node.type === "MemberExpression") return node.object;
  if (node.type === "AwaitExpression") return node.argument;
  if (node.type === "ChainExpression") return node.expression;
  if (node.type === "SequenceExpression") return node.expressions.at(-1);
  return node.type === "AssignmentExpression" ? node.right : headOf(node);
}

function wrapper({ start, end }: Range, before: string, after: string): Wrapper {
  return { start, end, before: unnamedText(before), after: unnamedText(after) };
}

/** Passes a value through a method that returns its second argument. */
function passing(range: Range, owner: string, method: string, before: string, after: string): Wrapper {
  const receiver = `(${IS_IN_PROGRAM} ? ${owner} : { ${method}: (_, value) => value })`;
  return wrapper(range, `${receiver}.${method}(${before}`, `${after})`);
}

function readOf(range: Range, root: string, handedOver: boolean): Wrapper {
  return passing(range, "$flink.journal", "read", `${root}, `, `, ${handedOver}`);
}

function countEntry(body: AnyNode): Wrapper {
  const count = `${IS_IN_PROGRAM} && $flink.journal.entered++`;
  if (body.type !== "BlockStatement") return wrapper(body, `(${count}, `, ")");
  return wrapper({ start: body.start + 1, end: body.end - 1 }, `${count};`, "");
}
