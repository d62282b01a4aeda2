import type { AnyNode, Identifier } from "acorn";
import type { Scope, Variable } from "eslint-scope";
import { unnamedText } from "../../values/codec/code-names.js";
import { contains, IS_IN_PROGRAM, type OwnedEdit, type Range } from "./edits.js";
import { ModuleAccess } from "./module-access.js";
import { PackageUses } from "./package-uses.js";
import {
  blockOf,
  type ClassNode,
  type FunctionNode,
  identifierOf,
  isAssignedByClosure,
  isClass,
  isFunction,
  type NodeOf,
  type Syntax,
} from "./syntax.js";

/** What the modules of one program must agree on. */
export interface ProgramNames {
  readonly mainFile: string;
  readonly hasPackages: boolean;
  /** Records and state name their class by these, so the rule for them must never change. */
  readonly classNames: Set<string>;
  readonly privateNames: string[];
}

/** Declarations that both the main program and shipped code start with. */
export function prelude(privateNames: readonly string[]): string {
  return privateNames.map((name, index) => `const $flink$${index} = Symbol.for(${quote(name)}); `).join("");
}

/** Called, it gives the `this` of the arrow function that it surrounds. */
export const THIS_HANDLE = "$flink$this";

/** A function that is new each time its scope is entered. Called, it gives a function expression itself. */
export function scopeHandle(scope: Scope): string {
  return `$flink$${scope.functionExpressionScope ? "self" : "scope"}${blockOf(scope).start}`;
}

const quote = JSON.stringify;

/**
 * The changes that make a bundle shippable. None adds a line.
 *
 * Both the main program and shipped code get `#private` members as symbol keys, and `import.meta`, `import()` and
 * `require` as the original file would have had them. The main program also gets handles on what the inspector cannot
 * show, which is `this` and the identity of scopes, and tells the journal what it does. `$flink` is a `Runtime`.
 */
export class Rewrite {
  readonly edits: OwnedEdit[] = [];
  /** Each class under a name that is unique in the job. */
  readonly classNames = new Map<ClassNode, string>();
  /** Variables of functions that may be read after a job has run. The main program reports their values by index. */
  readonly lastingLocals: Variable[] = [];
  readonly access: ModuleAccess;
  readonly packageUses: PackageUses;

  constructor(
    private readonly syntax: Syntax,
    private readonly names: ProgramNames,
    isRequired: boolean,
  ) {
    const handles = syntax.scopes.filter(needsHandle);
    const entries = this.entryUses();
    this.packageUses = new PackageUses(syntax, names.hasPackages);
    this.access = new ModuleAccess(syntax, names.mainFile, isRequired, ({ owner, start, end, text, mainOnly }) =>
      this.edit(owner, start, end, text, mainOnly),
    );
    // Outer nodes come first, so that wrappers nest. One that is for an inner node waits for its turn.
    const waiting = new Map<string, (() => void)[]>();
    for (const node of syntax.nodes) {
      for (const scope of handles)
        if (scope.block === node && node.type !== "ArrowFunctionExpression") this.addHandle(scope);
      const wrappers = this.packageUses.wrappersOf(node);
      const here = `${node.start}-${node.end}`;
      for (const wrapper of wrappers) {
        const wrap = () => this.wrap(node, wrapper, wrapper.before, wrapper.after, true);
        const place = `${wrapper.start}-${wrapper.end}`;
        if (wrapper.start <= node.start && wrapper.end >= node.end) wrap();
        else if (isFunction(node) && node.body.type === "BlockStatement") wrap();
        else waiting.set(place, [...(waiting.get(place) ?? []), wrap]);
      }
      for (const wrap of waiting.get(here) ?? []) wrap();
      waiting.delete(here);
      if (entries.has(node)) this.wrap(node, node, "$flink.usedEntry(", ")", true);
      if (isClass(node)) this.declareClass(node);
      else if (node.type === "PropertyDefinition" || node.type === "MethodDefinition") this.rewriteMember(node);
      else if (node.type === "PrivateIdentifier") this.rewritePrivateUse(node);
      else if (node.type === "NewExpression") this.rewriteLoweredPrivate(node);
      else if (isFunction(node)) this.rewriteFunction(node, handles);
      else this.access.rewrite(node);
    }
    for (const scope of syntax.scopes)
      if (scope !== syntax.topLevel) for (const variable of scope.variables) this.reportIfLasting(variable);
  }

  private reportIfLasting(variable: Variable): void {
    const { syntax } = this;
    const declaration = variable.defs[0]?.type === "Variable" ? (variable.defs[0].parent as AnyNode) : undefined;
    const last = variable.references.at(-1);
    if (!declaration || !last || syntax.parent(declaration).type !== "BlockStatement") return;
    const between = syntax.code.slice(declaration.end, identifierOf(last).start);
    if (!/\bawait\b|\.execute/.test(between) || this.packageUses.isOperatorCode(declaration)) return;
    const report = ` if (${IS_IN_PROGRAM}) $flink.locals[${this.lastingLocals.push(variable) - 1}] = ${variable.name};`;
    this.edit(declaration, declaration.end, declaration.end, unnamedText(report), true);
  }

  /** Where the program itself uses a function that it exports, and which might otherwise be called as its entry. */
  private entryUses(): Set<AnyNode> {
    const { syntax } = this;
    const exported = syntax.nodes.filter(
      (node) => node.type === "ExportSpecifier" && /^(main|default)$/.test(syntax.textOf(node.exported)),
    ) as NodeOf<"ExportSpecifier">[];
    const uses = exported.flatMap(({ local }) => syntax.referenceAt(local)?.resolved?.references ?? []);
    const runs = (use: Identifier) => {
      const parent = syntax.parent(use);
      if (parent.type === "MemberExpression") return syntax.textOf(parent.property) === "main";
      return parent.type === "CallExpression";
    };
    return new Set(uses.map(identifierOf).filter(runs));
  }

  private rewriteFunction(node: FunctionNode, handles: readonly Scope[]): void {
    const { syntax } = this;
    const parent = syntax.parent(node);
    const id =
      node.id ?? (parent.type === "VariableDeclarator" && parent.id.type === "Identifier" ? parent.id : undefined);
    const name = id && syntax.sourceName(id);
    // Undoes the bundler's renaming.
    if (id && name !== id.name) {
      const before = unnamedText(`(${IS_IN_PROGRAM} ? $flink : { named: (fn) => fn }).named(`);
      if (node.type !== "FunctionDeclaration") this.wrap(parent, node, before, unnamedText(`, ${quote(name)})`));
      else if ("body" in parent && Array.isArray(parent.body)) {
        const statement = unnamedText(`if (${IS_IN_PROGRAM}) $flink.named(${id.name}, ${quote(name)});`);
        const first = parent.type === "Program" ? node.start : parent.body[0].start;
        this.edits.push({ owner: parent, start: first, end: first, text: statement, mainOnly: false, order: 0 });
      }
    }
    if (node.type !== "ArrowFunctionExpression") return;
    this.exposeThis(node);
    for (const scope of handles) if (scope.block === node) this.addHandle(scope);
  }

  /** In a class with decorators, the compiler keeps each `#private` member in a WeakMap, which could not be copied. */
  private rewriteLoweredPrivate(node: NodeOf<"NewExpression">): void {
    const { syntax } = this;
    const parent = syntax.parent(node);
    if (parent.type !== "AssignmentExpression" || !/^new Weak(Map|Set)\(\)$/.test(syntax.textOf(node))) return;
    const uses = syntax.referenceAt(parent.left)?.resolved?.references ?? [];
    const calls = uses.map((use) => syntax.parent(identifierOf(use)));
    if (!calls.some((call) => call.type === "CallExpression" && syntax.textOf(call.callee) === "__privateAdd")) return;
    const key = `flink-ts.private:#${syntax.textOf(parent.left).replace(/^_/, "")}`;
    this.edit(node, node.start, node.end, `$flink.privateMember(${quote(key)})`);
  }

  private edit(owner: AnyNode, start: number, end: number, text: string, mainOnly = false): void {
    this.edits.push({ owner, start, end, text, mainOnly, order: this.edits.length + 1 });
  }

  private wrap(owner: AnyNode, { start, end }: Range, before: string, after: string, mainOnly = false): void {
    this.edit(owner, start, start, before, mainOnly);
    this.edits.push({ owner, start: end, end, text: after, mainOnly, order: -this.edits.length });
  }

  private declareClass(node: ClassNode): void {
    const parent = this.syntax.parent(node);
    const target = parent.type === "VariableDeclarator" ? parent.id : "left" in parent ? parent.left : undefined;
    const id = node.id ?? (target?.type === "Identifier" ? target : undefined);
    let sourceName = id ? this.syntax.sourceName(id) : "";
    // The bundler turns a `class A` that mentions itself into `var A = class _A`.
    if (node.type === "ClassExpression" && node.id && target) sourceName = sourceName.replace(/^_/, "");
    const taken = this.names.classNames;
    let name = sourceName || "anonymous";
    for (let count = 2; taken.has(name); count++) name = `${sourceName || "anonymous"}#${count}`;
    taken.add(name);
    this.classNames.set(node, name);
    const call = `$flink.declare(this, ${quote(name)}, ${quote(sourceName)}, ${node.start}, () => {})`;
    this.edit(node.body, node.body.start + 1, node.body.start + 1, ` static { ${call}; }`);
  }

  private rewriteMember(member: NodeOf<"PropertyDefinition" | "MethodDefinition">): void {
    const { key } = member;
    if (member.computed) this.wrap(member, key, `$flink.key(${key.start}, (`, "))", true);
    if (key.type === "PrivateIdentifier") this.edit(member, key.start, key.end, `[${this.privateSymbol(key)}]`);
  }

  private rewritePrivateUse(name: NodeOf<"PrivateIdentifier">): void {
    const parent = this.syntax.parent(name);
    if (parent.type === "BinaryExpression") this.edit(parent, name.start, name.end, this.privateSymbol(name));
    if (parent.type === "MemberExpression")
      this.edit(parent, name.start - (parent.optional ? 0 : 1), name.end, `[${this.privateSymbol(name)}]`);
  }

  private privateSymbol(name: NodeOf<"PrivateIdentifier">): string {
    const declares = (member: AnyNode) =>
      "key" in member && member.key.type === "PrivateIdentifier" && member.key.name === name.name;
    const owner = [...this.syntax.ancestors(name)].filter(isClass).find(({ body }) => body.body.some(declares))!;
    const key = `flink-ts.private:${this.classNames.get(owner)}#${this.syntax.sourceName(name as any).replace("#", "")}`;
    if (!this.names.privateNames.includes(key)) this.names.privateNames.push(key);
    return `$flink$${this.names.privateNames.indexOf(key)}`;
  }

  private exposeThis(arrow: FunctionNode): void {
    if (!this.syntax.outerReceivers(arrow).some(({ type }) => type === "ThisExpression")) return;
    const receiver = this.syntax.receiverOf(arrow);
    if (!receiver) return;
    const enclosing = [...this.syntax.ancestors(arrow)].find(isFunction);
    if (enclosing && enclosing !== receiver && contains(receiver, enclosing)) return;
    // An arrow function in a field belongs to its object, so a copy of the object needs one of its own.
    const isAssigned = this.syntax.textOf(this.syntax.parent(arrow)).startsWith("this.");
    const isField =
      receiver.type === "PropertyDefinition" ||
      (isAssigned && this.syntax.textOf(this.syntax.parent(receiver)).startsWith("constructor"));
    if (isField && this.syntax.outerReceivers(arrow).every(({ type }) => type === "ThisExpression"))
      this.wrap(arrow, arrow, "$flink.bound(this, function () { return ", "; })", true);
    this.wrap(arrow, arrow, `(((${THIS_HANDLE} = () => (${THIS_HANDLE}, this)) => `, ")())", true);
  }

  private addHandle(scope: Scope): void {
    const node = blockOf(scope);
    const handle = scopeHandle(scope);
    const self = scope.functionExpressionScope ? `, ${scope.variables[0].name}` : "";
    // By naming itself, the handle becomes a captured variable, which the inspector shows.
    const declaration = ` const ${handle} = () => (${handle}${self}); `;
    const body = "body" in node && !Array.isArray(node.body) ? node.body : node;
    if (body.type === "BlockStatement" || body.type === "StaticBlock") {
      const inside = this.syntax.code.indexOf("{", body.start) + 1;
      this.edit(node, inside, inside, declaration, true);
    } else if (isFunction(node)) {
      const start = this.syntax.code.lastIndexOf("=>", body.start - 2) + 2;
      this.wrap(node, { start, end: node.end }, ` {${declaration}return (`, "); }", true);
    } else this.wrap(node, body, `{${declaration}`, " }", true);
  }
}

function needsHandle(scope: Scope): boolean {
  if (scope.type === "module" || scope.type === "global" || scope.type === "class") return false;
  if (!scope.functionExpressionScope) return scope.variables.some(isAssignedByClosure);
  return scope.variables[0].references.some(({ from }) => from.variableScope.block !== scope.block);
}
