import type { AnyNode } from "acorn";
import { types } from "node:util";
import { identifierOf, type Syntax } from "../module/syntax.js";
import type { UserProgram } from "../module/user-program.js";
import { hasIdentity, ownValue } from "../values.js";
import { placeOf } from "../write/flaw.js";
import type { Graph } from "../write/graph.js";
import { isSlot, type Operands, reach } from "../write/reach.js";
import { type Located, locate } from "../write/slots.js";
import { type Change, ChangeFinder, followPath, isCallee, UNKNOWN } from "./access.js";
import type { Mention } from "./mentions.js";
import { type Changing, RESULTS_HINT, STATE_HINT } from "./sharing.js";
import { mayRunAfterStart } from "./timing.js";

/** How deep in an operator's definition its function object may be. */
const DEFINITION_DEPTH = 5;

/** A field of a function object, which one of its methods changes. */
interface FieldChange {
  readonly owner: object;
  readonly key: PropertyKey;
  readonly change: Change;
}

/**
 * The fields of a function object belong to its subtask. This finds those that somebody else relies on: the main
 * program, as in `new Sink(results)`, or another operator that was given the same object.
 */
export class SharedFields {
  private readonly finder: ChangeFinder;
  private readonly contents = new Map<unknown, Operands>();

  constructor(
    private readonly graph: Graph,
    private readonly program: UserProgram,
    private readonly mentions: () => readonly Mention[],
    private readonly partsReaching: (operand: number | undefined) => number[],
  ) {
    this.finder = new ChangeFinder(program);
  }

  findIn(definition: unknown): Changing[] {
    return this.functionObjectsIn(definition, DEFINITION_DEPTH).flatMap((owner) =>
      this.changesOf(owner).flatMap((field) => this.judge(field) ?? []),
    );
  }

  private functionObjectsIn(value: unknown, depth: number): object[] {
    if (typeof value !== "object" || value === null || types.isProxy(value)) return [];
    if (Array.isArray(value) || ArrayBuffer.isView(value)) return [];
    const usesThis = ({ module: { syntax }, node }: Located) =>
      node.type !== "ArrowFunctionExpression" && /\bthis\b/.test(syntax.textOf(node));
    if (this.program.owns(value) || this.methodsOf(value).some(usesThis)) return [value];
    return depth === 0
      ? []
      : Object.keys(value).flatMap((key) => this.functionObjectsIn(ownValue(value, key), depth - 1));
  }

  /** An arrow function in a field counts, as its `this` is the object too. */
  private methodsOf(owner: object): Located[] {
    const methods: unknown[] = [];
    for (let level = owner; level === owner || this.program.owns(level); level = Object.getPrototypeOf(level))
      methods.push(...Reflect.ownKeys(level).map((key) => (key === "constructor" ? undefined : ownValue(level, key))));
    return methods.flatMap((method) => (typeof method === "function" && locate(this.program, method)) || []);
  }

  private usesOfThis(owner: object): Mention[] {
    return this.methodsOf(owner).flatMap(({ module, node: method }) => {
      const { syntax } = module;
      const receiver = method.type === "ArrowFunctionExpression" ? syntax.receiverOf(method) : method;
      const uses = syntax
        .within(method)
        .filter((node) => node.type === "ThisExpression" && syntax.receiverOf(node) === receiver);
      return uses.map((node) => ({ module, node, value: owner, variable: undefined }));
    });
  }

  private changesOf(owner: object): FieldChange[] {
    return this.usesOfThis(owner).flatMap(({ module, node }) =>
      this.finder.changesAt(module, node, owner).flatMap((change) => {
        const keys =
          change.target === owner
            ? [change.key ?? []].flat()
            : Reflect.ownKeys(owner).filter((key) => this.holds(ownValue(owner, key), change.target));
        return keys.map((key) => ({ owner, key, change }));
      }),
    );
  }

  private holds(value: unknown, target: object): boolean {
    const operand = hasIdentity(value) ? this.graph.operandOf(value) : undefined;
    if (operand === undefined) return false;
    if (!this.contents.has(value))
      this.contents.set(
        value,
        reach(this.graph, [operand], (each) => !isSlot(each)),
      );
    return this.contents.get(value)!.has(this.graph.operandOf(target));
  }

  private judge(field: FieldChange): Changing | undefined {
    const { owner, key, change } = field;
    const [holding, parts] = [owner, change.target].map((value) => this.partsReaching(this.graph.operandOf(value)));
    const reader = [...this.mentions(), ...this.localMentions()].find(
      (mention) => this.looksAt(mention, field) && mayRunAfterStart(mention.module.syntax, mention.node, mention.node),
    );
    const isForMain = reader !== undefined || (!change.presumed && this.isOutlet(field));
    if (!isForMain && (change.presumed || parts.length === holding.length)) return undefined;

    const site = change.module.syntax.siteOf(change.node);
    const where = reader ? ` (${placeOf(reader.module.syntax.siteOf(reader.node))})` : "";
    const name = typeof key === "symbol" ? key.description?.replace(/.*#/, "#") : key;
    const problem = `shares "this.${name}", which changes at ${placeOf(site)}, with ${isForMain ? `the main program${where}` : "another operator"}`;
    const withMain = { problem, site, hint: isForMain ? RESULTS_HINT : STATE_HINT };
    return {
      seeds: [],
      users: [],
      withMain,
      amongOperators: undefined,
      field: { owner, key, target: change.target, parts },
    };
  }

  private looksAt({ module: { syntax }, node, value }: Mention, { owner, key, change }: FieldChange): boolean {
    if (!hasIdentity(value) || typeof value === "function") return false;
    const path = followPath(syntax, node, value);
    // Both may only be telling a logger something.
    if (change.presumed && isDroppedCall(syntax, path.node)) return false;
    const isMethod = isCallee(syntax, path.node) || path.value === UNKNOWN;
    const link = path.links.find((each) => each.owner === change.target);
    if (link) return change.key === undefined || link.key === change.key || (isMethod && this.mentionsField(link, key));
    const end = isMethod ? path.links.at(-1)?.owner : path.value;
    // A function object that is only named goes to the next job.
    if (end === owner) return isMethod && this.mentionsField(path.links.at(-1)!, key);
    return this.holds(end, change.target) && (change.target !== owner || !this.holds(end, owner));
  }

  /** Whether a method or getter of the user's may read the field. */
  private mentionsField(link: { owner: object; key: PropertyKey | undefined }, key: PropertyKey): boolean {
    const name = String(typeof key === "symbol" ? key.description?.replace(/.*#/, "") : key);
    for (let level = link.owner; level && link.key !== undefined; level = Object.getPrototypeOf(level)) {
      const property = Object.getOwnPropertyDescriptor(level, link.key);
      if (!property) continue;
      const member = property.get ?? property.value;
      const located = typeof member === "function" ? locate(this.program, member) : undefined;
      const text = located?.module.syntax.textOf(located.node) ?? "";
      return text.includes(name) || /\bthis\b(?!\.[\w$#]+[^\w$(])/.test(text);
    }
    return false;
  }

  /** A collection that was handed in, and that the methods only ever fill, is there for whoever handed it in. */
  private isOutlet({ owner, key, change }: FieldChange): boolean {
    const declared = this.program.classes.get(owner.constructor);
    if (!declared || change.target !== ownValue(owner, key as string)) return false;
    const source = declared.module.syntax.textOf(declared.node);
    if (!source.includes(`this.${String(key)} = ${String(key)};`)) return false;
    return this.usesOfThis(owner).every(({ module: { syntax }, node }) => {
      const path = followPath(syntax, node, owner);
      if (path.links[0] && path.links[0].key !== key) return true;
      return isDroppedCall(syntax, path.node) && /^(push|add|set|unshift)$/.test(String(path.links[1]?.key));
    });
  }

  private localMentions(): Mention[] {
    return this.program.modules.flatMap((module) =>
      module.rewrite.lastingLocals.flatMap((variable, index) => {
        const reads = variable.references.filter((use) => use.isRead());
        return reads.map((use) => ({ module, node: identifierOf(use), value: module.locals[index], variable }));
      }),
    );
  }
}

function isDroppedCall(syntax: Syntax, callee: AnyNode): boolean {
  return isCallee(syntax, callee) && syntax.isStatement(syntax.parent(callee));
}
