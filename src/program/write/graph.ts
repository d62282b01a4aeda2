import type { AnyNode, Identifier } from "acorn";
import type { Part } from "../../plan/plan.js";
import { Table } from "../data.js";
import type { GlobalChange } from "../globals.js";
import { type ScopeChain, scopesOf } from "../../values/v8/inspector.js";
import type { Step } from "../journal/journal.js";
import { contains, type Range, replacing } from "../module/edits.js";
import type { JobModule } from "../module/job-module.js";
import { computedLoadIn } from "../module/module-access.js";
import { identifierOf, type Syntax } from "../module/syntax.js";
import type { DeclaredClass, UserProgram } from "../module/user-program.js";
import { ownValue } from "../values.js";
import { type Added, Binder } from "./binder.js";
import type { Binding, SlotCode, Use } from "./captures.js";
import { DataWriter } from "./data-writer.js";
import { type Flaw, flawOfObstacle, type Subject } from "./flaw.js";
import { Obstacle } from "./obstacle.js";
import { Makers } from "./remake.js";
import { type Located, Slots } from "./slots.js";

const OWN_FUNCTION_KEYS = new Set<unknown>(["length", "name", "arguments", "caller"]);
const OUTSIDE_HINT = "Put what it needs in a variable outside the function, and use that.";

export const slotOperand = (index: number) => (index << 2) | Table.SLOT;

/**
 * Everything that a job's parts reach: data, functions, and the variables that they capture. What cannot travel is left
 * out, and is a flaw of whatever holds it.
 */
export class Graph {
  readonly slots: Slots;
  readonly data: DataWriter;
  readonly code: SlotCode[] = [];
  readonly bindings: readonly Binding[];
  readonly uses: Use[] = [];
  private readonly makers: Makers | undefined;
  private readonly binder: Binder;
  private readonly globalSlots = new Map<GlobalChange, number>();

  constructor(
    readonly program: UserProgram | undefined,
    private readonly globals: readonly GlobalChange[],
    remakesAll: boolean,
  ) {
    this.slots = new Slots(program, remakesAll);
    this.data = new DataWriter(this.slots);
    this.makers = program && new Makers(program.journal);
    this.binder = new Binder(program, (value, subject, external) =>
      external
        ? { operand: slotOperand(this.slots.add({ kind: "external", value, external })) }
        : this.add(value, subject),
    );
    this.bindings = this.binder.bindings;
  }

  addPart({ value, site }: Pick<Part, "value" | "site">): Added {
    const added = this.add(value, { name: undefined, site });
    this.gather();
    return added;
  }

  /** Returns the operand of a step that is taken for its effect. */
  addSetUp(step: Step): number {
    const index = this.slots.add({ kind: "step", value: undefined, step });
    this.gather();
    return slotOperand(index);
  }

  addGlobal(change: GlobalChange): number {
    const operand = this.globalOperand(change);
    this.gather();
    return operand;
  }

  operandOf(value: unknown): number | undefined {
    const slot = this.slots.indexOf(value);
    return slot === undefined ? this.data.operandOf(value) : slotOperand(slot);
  }

  forEachIn(operand: number, visit: (operand: number) => void): void {
    if ((operand & 3) === Table.OBJECT) return this.data.forEachIn(operand >> 2, visit);
    const { uses, patches } = this.code[operand >> 2];
    for (const next of [...uses, ...patches]) if ((next & 3) !== Table.CONSTANT) visit(next);
  }

  private globalOperand(change: GlobalChange): number {
    if (!this.globalSlots.has(change))
      this.globalSlots.set(change, this.slots.add({ kind: "global", value: undefined, change }));
    return slotOperand(this.globalSlots.get(change)!);
  }

  /** Each turn may add slots. */
  private gather(): void {
    while (this.code.length < this.slots.list.length) {
      const slot = this.slots.list[this.code.length];
      const code: SlotCode = { edits: [], omitted: [], uses: [], needs: [], patches: [] };
      this.code.push(code);
      const use = (value: unknown, subject: Subject = { name: undefined, site: undefined }) =>
        this.note(code, this.add(value, subject));
      if (slot.kind === "function") this.gatherFunction(slot.value, slot, code);
      else if (slot.kind === "class") this.gatherClass(slot.value, slot.declared, code);
      else if (slot.kind === "member") code.needs.push(use(slot.type));
      else if (slot.kind === "bound") use(slot.bound);
      else if (slot.kind === "step") use({ ...slot.step.action }, { name: undefined, site: slot.step.site.describe() });
      else if (slot.kind === "global") {
        const { owner, key, path } = slot.change;
        this.patch(owner, [key], code, { name: path.join(".") || "globalThis", site: this.siteOfWord(key) });
      }
    }
  }

  private siteOfWord(word: string | symbol): string | undefined {
    for (const { syntax } of this.program!.modules) {
      const node = syntax.nodes.find(
        (each) => each.type === "Identifier" && each.name === word && !syntax.isGenerated(each),
      );
      if (node) return syntax.siteOf(node);
    }
    return undefined;
  }

  private note(code: SlotCode, { operand, flaw }: Added): number {
    code.uses.push(operand);
    code.flaw ??= flaw;
    return operand;
  }

  private gatherFunction(fn: Function, { module, node }: Located, code: SlotCode): void {
    const { syntax } = module;
    const scopes = once(() => scopesOf(fn));
    this.capture(module, node, scopes, code);
    const receivers = syntax.outerReceivers(node);
    for (const use of receivers) {
      if (use.type !== "ThisExpression") {
        code.flaw ??= reachesOutside(syntax, use, use.type === "Super" ? "super" : "new.target");
        continue;
      }
      const binding = this.binder.bindReceiver(syntax, use, receivers, scopes());
      this.noteUse(code, { module, node: use, value: binding.value, variable: undefined, binding });
      code.edits.push(replacing(use, binding.name));
    }
    // The prototype of a generator function is not ours to replace.
    const keys = Reflect.ownKeys(fn).filter(
      (key) => !OWN_FUNCTION_KEYS.has(key) && !(node.generator && key === "prototype"),
    );
    this.patch(fn, keys, code, { name: fn.name, site: syntax.siteOf(node) });
  }

  /** Static fields are copied as they are now, so their initialisers and static blocks do not run again. */
  private gatherClass(type: Function, declared: DeclaredClass, code: SlotCode): void {
    const { module, node, keys, probe, statics, methods } = declared;
    const subject = { name: type.name, site: module.syntax.siteOf(node) };
    const substitute = (range: Range, value: unknown) => {
      const operand = this.note(code, this.add(value, subject));
      code.needs.push(operand);
      code.omitted.push(range);
      code.edits.push(replacing(range, `$flink.data.read(${operand})`));
    };
    if (node.superClass) substitute(node.superClass, Object.getPrototypeOf(type));
    for (const member of node.body.body) {
      if (member.type === "MethodDefinition" || (member.type === "PropertyDefinition" && !member.static)) {
        if (member.computed) substitute(member.key, keys.get(member.key.start));
        continue;
      }
      code.omitted.push(member);
      code.edits.push(replacing(member, ""));
    }
    this.capture(
      module,
      node,
      once(() => scopesOf(probe)),
      code,
    );
    const ownName = module.syntax.scopes.find(({ block }) => block === node)?.variables[0];
    for (const use of ownName?.references.map(identifierOf) ?? [])
      if (!code.omitted.some((range) => contains(range, use)))
        this.noteUse(code, { module, node: use, value: type, variable: ownName, binding: undefined });
    for (const [owner, before] of [
      [type, statics],
      [type.prototype, methods],
    ] as const) {
      const changed = Reflect.ownKeys(owner).filter((key) => !isUnchanged(owner, key, before));
      this.patch(owner, changed, code, subject);
    }
  }

  /** Binds the free variables of `node`. */
  private capture(module: JobModule, node: AnyNode, scopes: () => ScopeChain, code: SlotCode): void {
    const { syntax, rewrite } = module;
    const load = computedLoadIn(syntax, node);
    if (load) {
      const hint = "Load the module before the job is executed, and use what it exports.";
      code.flaw ??= { problem: "loads a module by a computed name", site: syntax.siteOf(load), hint };
    }
    const references = syntax
      .freeReferences(node)
      .filter((reference) => !code.omitted.some((range) => contains(range, identifierOf(reference))));
    for (const reference of references) {
      const identifier = identifierOf(reference);
      const variable = reference.resolved;
      if (identifier.name === "eval" || variable?.defs.length === 0)
        code.flaw ??= reachesOutside(syntax, identifier, identifier.name);
      else if (!variable) this.useGlobal(module, identifier, code);
      else if (!rewrite.edits.some(({ owner, mainOnly }) => owner === identifier && !mainOnly)) {
        const binding = this.binder.bindVariable(module, reference, references, scopes);
        this.noteUse(code, { module, node: identifier, value: binding.value, variable, binding });
        if (binding.name !== identifier.name)
          code.edits.push(replacing(identifier, syntax.inPlaceOf(identifier, binding.name)));
      }
    }
    const added = this.globals.filter(
      ({ owner, key }) => owner === globalThis && syntax.textOf(node).includes(String(key)),
    );
    for (const change of added) code.uses.push(this.globalOperand(change));
  }

  private useGlobal(module: JobModule, node: Identifier, code: SlotCode): void {
    const value = ownValue(globalThis, node.name);
    if (value === globalThis || this.globals.some(({ owner, key }) => owner === globalThis && key === node.name))
      this.noteUse(code, { module, node, value, variable: undefined, binding: undefined });
  }

  private noteUse(code: SlotCode, use: Omit<Use, "slot">): void {
    if (use.binding) this.note(code, use.binding);
    this.uses.push({ ...use, slot: this.code.lastIndexOf(code) });
  }

  private add(value: unknown, subject: Subject): Added {
    return this.avoidingObstacles(() => this.data.add(value), subject);
  }

  private patch(target: object, keys: (string | symbol)[], code: SlotCode, subject: Subject): void {
    if (keys.length === 0) return;
    const { operand, flaw } = this.avoidingObstacles(() => this.data.addPatch(target, keys), subject);
    code.patches.push(operand);
    code.flaw ??= flaw;
  }

  /** Whatever cannot be copied is made again, by the innermost step that leads to it. */
  private avoidingObstacles(write: () => number, subject: Subject): Added {
    for (;;) {
      const slotCount = this.slots.list.length;
      try {
        return { operand: write() };
      } catch (obstacle) {
        if (!(obstacle instanceof Obstacle)) throw obstacle;
        const chain = obstacle.chain.filter((value) => !this.slots.holds(value, slotCount));
        const step =
          chain.map((value) => this.makers?.stepFor(value)).findLast(Boolean) ??
          chain.map((value) => this.makers?.readOf(value)).findLast(Boolean);
        this.slots.truncate(slotCount);
        // A package's client may well hold sockets, and a new one will open its own.
        if (!step || (obstacle.live && step.packages.length === 0))
          return { operand: this.data.add(undefined), flaw: flawOfObstacle(obstacle, subject, this.program) };
        this.slots.remade.set(step.result, step);
      }
    }
  }
}

function reachesOutside(syntax: Syntax, node: AnyNode, word: string): Flaw {
  return {
    problem: `has a function that reaches outside itself with "${word}"`,
    site: syntax.siteOf(node),
    hint: OUTSIDE_HINT,
  };
}

function isUnchanged(owner: object, key: string | symbol, before: PropertyDescriptorMap): boolean {
  if (!Object.hasOwn(before, key)) return false;
  const now = Object.getOwnPropertyDescriptor(owner, key)!;
  return now.value === before[key].value && now.get === before[key].get && now.set === before[key].set;
}

function once<T>(compute: () => T): () => T {
  let result: T | undefined;
  return () => (result ??= compute());
}
