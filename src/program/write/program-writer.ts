import type { AnyNode } from "acorn";
import { serialize } from "node:v8";
import { types } from "node:util";
import type { Part } from "../../plan/plan.js";
import { Level, Table } from "../data.js";
import type { GlobalChange } from "../globals.js";
import type { Step } from "../journal/journal.js";
import type { UserProgram } from "../module/user-program.js";
import type { ModuleReference, ShippedProgram } from "../shipped-program.js";
import { hasIdentity, isContainer } from "../values.js";
import { followPath } from "../verdict/access.js";
import { SharedFields } from "../verdict/fields.js";
import { nameOf } from "../verdict/mentions.js";
import { type Changing, Sharing } from "../verdict/sharing.js";
import type { Flaw } from "./flaw.js";
import { Graph, slotOperand } from "./graph.js";
import { GraphScript } from "./graph-script.js";
import { Holders, isSlot, type Operands, reach } from "./reach.js";
import { packagesOf, packagesUsed, SetUp } from "./set-up.js";
import { codeOf, type Slot } from "./slots.js";

export interface WriteOptions {
  /** The parts that are left out. */
  readonly isHome: (part: number) => boolean;
  /** Classes that their records may be of. */
  readonly classes: readonly Function[];
  /** Whether to repeat all that the program did to packages, or only what makes the values that cannot be copied. */
  readonly repeatsAll: boolean;
  readonly skipped: ReadonlySet<Step>;
}

/** From this size on, threads share the data instead of getting a clone each. */
const SHARED_FROM_BYTES = 1 << 16;

let programs = 0;

/** One way to ship a job's parts, with all that is needed to judge it. */
export class WrittenProgram {
  readonly graph: Graph;
  readonly setUp: SetUp | undefined;
  /** By part; undefined for one that is left out. */
  readonly reached: (Operands | undefined)[];
  readonly changing: readonly Changing[];
  /** All that functions capture, as opposed to the operators' own settings. */
  readonly captured: Operands;
  /** Captured objects that an operator also holds itself, with the parts that do. */
  private readonly held = new Map<number, Set<number>>();
  private readonly roots: ({ operand: number; flaw?: Flaw } | undefined)[];
  private readonly sharing: Sharing | undefined;
  private written: ShippedProgram | undefined;
  /** The variables that must not change unnoticed. */
  private watched: ShippedProgram["watched"] = [];

  constructor(
    parts: readonly Part[],
    private readonly user: UserProgram | undefined,
    { isHome, classes, repeatsAll, skipped }: WriteOptions,
  ) {
    const isAssigned = (value: unknown) =>
      hasIdentity(value) && (user!.owns(value) || user!.journal.packagesOf(value).length > 0);
    const isMentioned = (key: string | symbol) =>
      user!.modules.some(({ syntax }) => syntax.code.includes(typeof key === "string" ? key : String(key.description)));
    const globals =
      user?.globals
        .changes(isAssigned)
        .filter(({ owner, key, added }) => owner !== globalThis || !added || isMentioned(key)) ?? [];
    const graph = (this.graph = new Graph(user, globals, repeatsAll));
    this.roots = parts.map((part, index) => (isHome(index) ? undefined : graph.addPart(part)));
    for (const value of classes) graph.addPart({ value, site: undefined });

    // Any code may depend on a change to what is built in, and a package on a global that was set for it. The changes
    // come before the set-up, since they may use packages too.
    const users = () =>
      graph.slots.list.flatMap((slot, index) =>
        slot.kind === "function" || slot.kind === "class" || packagesOf(slot).length > 0 ? [index] : [],
      );
    const isNew = ({ owner, added }: GlobalChange) => owner === globalThis && added;
    const isForPackages = ({ key }: GlobalChange) =>
      typeof (globalThis as any)[key] === "function" && packagesUsed(graph, user!).length > 0;
    const changes = (users().length > 0 ? globals : []).flatMap((change) =>
      !isNew(change) || isForPackages(change) ? [graph.addGlobal(change)] : [],
    );
    this.setUp = user && new SetUp(graph, user, (step) => repeatsAll && !skipped.has(step));
    for (const index of users()) graph.code[index].uses.push(...changes);

    this.captured = reach(graph, [...graph.slots.list.keys()].map(slotOperand));
    this.reached = this.roots.map((root) => root && reach(graph, [root.operand]));
    this.roots.forEach((root, part) => {
      const own =
        root && this.captured.list.length > graph.slots.list.length
          ? reach(graph, [root.operand], (operand) => !this.captured.has(operand)).list
          : [];
      for (const operand of own)
        if (!isSlot(operand) && this.captured.has(operand))
          this.held.set(operand, (this.held.get(operand) ?? new Set<number>()).add(part));
    });
    this.sharing = user && new Sharing(graph, user, this.captured, (value) => this.isFunctionObject(value));
    const partsHolding = (operand?: number) => (operand === undefined ? [] : this.partsReaching([operand]));
    const fields = user && new SharedFields(graph, user, () => this.sharing!.mentions, partsHolding);
    const { hasCode } = graph.slots;
    this.changing = [
      ...(this.sharing?.find() ?? []),
      ...parts.flatMap(({ value }, part) => (hasCode && this.roots[part] && fields?.findIn(value)) || []),
    ];
  }

  flawOf(part: number): Flaw | undefined {
    const slots = this.reached[part]?.slots() ?? [];
    return this.roots[part]?.flaw ?? slots.map((slot) => this.graph.code[slot].flaw).find(Boolean);
  }

  partsReaching(operands: readonly number[]): number[] {
    return [...this.reached.keys()].filter((part) => operands.some((operand) => this.reached[part]?.has(operand)));
  }

  partsUsing({ users, seeds, field }: Changing): number[] {
    if (field) return [...field.parts];
    const holding = seeds.flatMap((seed) => [...(this.held.get(seed) ?? [])]);
    return [...new Set([...this.partsReaching(users.map(slotOperand)), ...holding])].sort((a, b) => a - b);
  }

  /** An operator's function object that is captured too, as it is by an arrow function in one of its fields. */
  isFunctionObject(value: any): boolean {
    if (!this.held.has(this.graph.data.operandOf(value)!) || Array.isArray(value)) return false;
    const isOwn = (member: any) =>
      typeof member === "function" &&
      (this.user?.fieldFunctions.get(member)?.receiver === value || String(member.name).startsWith("bound "));
    return typeof value.open === "function" || Object.values(value).some(isOwn);
  }

  /** Has the tasks watch the data whose change would be wrong, in case the text of the functions hides one. */
  watch(inOneSubtask: (parts: readonly number[]) => boolean): void {
    const { graph, sharing } = this;
    const changing = reach(
      graph,
      this.changing.flatMap(({ seeds }) => seeds),
      (operand) => !isSlot(operand),
    );
    const uses = new Map(
      graph.uses
        .filter(
          ({ binding, module, node }) =>
            binding && (binding.operand & 3) === Table.OBJECT && !module.syntax.isGenerated(node),
        )
        .map((use) => [use.binding!.operand, use]),
    );
    const unchanging =
      changing.list.length > 0 ? sharing!.holders.of(changing.list, (operand) => !isSlot(operand)) : changing;
    this.watched = [...uses].flatMap(([operand, use]) => {
      if (unchanging.has(operand) || this.isFunctionObject(use.value)) return [];
      const isShared = !inOneSubtask(this.partsReaching([operand])) || sharing!.isReadByMain(use);
      return isShared ? [{ operand, name: nameOf(use), site: use.module.syntax.siteOf(use.node) }] : [];
    });
  }

  /** By operand, the values of packages that a worker must have as the main thread has them. None, if it surely does. */
  get compared(): Map<number, object> {
    const { graph, setUp, user } = this;
    const compared = new Map<number, object>();
    const isTouched = setUp !== undefined && (setUp.steps.length > 0 || !setUp.isComplete);
    const isSetUp = (operand: number) => {
      const slot = isSlot(operand) ? graph.slots.list[operand >> 2] : undefined;
      return slot?.kind === "step" && slot.value === undefined;
    };
    const operands = this.roots.flatMap((root) => root?.operand ?? []);
    const visible = isTouched ? reach(graph, operands, (operand) => !isSetUp(operand)) : undefined;
    graph.slots.list.forEach((slot, index) => {
      // What only set-up has used, such as a writer with its scratch buffer, counts as far as the package keeps it.
      if (slot.kind === "step" && visible && !visible.has(slotOperand(index))) return;
      const isDerived = slot.kind === "step" && user!.owns(slot.step.action.root);
      if (
        hasIdentity(slot.value) &&
        (isDerived || (isTouched && packagesOf(slot).length > 0)) &&
        graph.slots.indexOf(slot.value) === index
      )
        compared.set(slotOperand(index), slot.value);
    });
    return compared;
  }

  get accounted(): boolean {
    return this.setUp?.isComplete ?? true;
  }

  get program(): ShippedProgram {
    return (this.written ??= this.write());
  }

  /** The main thread's own values for `program.known`. */
  knownValues(): unknown[] {
    const { slots, data } = this.graph;
    return this.program.known.map((operand) =>
      isSlot(operand) ? slots.list[operand >> 2].value : data.objects[operand >> 2],
    );
  }

  private write(): ShippedProgram {
    const { graph, user } = this;
    const modules: ModuleReference[] = this.setUp?.modules().map(({ url, required }) => ({ url, required })) ?? [];
    const script = new GraphScript(graph, (module) => {
      const index = modules.findIndex(({ url, required }) => url === module.url && required === module.required);
      return index >= 0 ? index : modules.push(module) - 1;
    });
    const perSubtask = this.perSubtask();
    const levels = Uint8Array.from(graph.data.objects, (_, id) => {
      const operand = (id << 2) | Table.OBJECT;
      return perSubtask.has(operand) ? Level.SUBTASK : this.captured.has(operand) ? Level.THREAD : Level.OPERATOR;
    });
    const marks = this.marks().filter((operand) => !perSubtask.has(operand));
    const bound = graph.bindings.map(({ operand }) => operand).filter((operand) => this.captured.has(operand));
    const frozen = this.captured.list.filter(
      (operand) => !isSlot(operand) && Object.isFrozen(graph.data.objects[operand >> 2]),
    );
    const slots = graph.slots.list;
    const twice = [...this.held].filter(
      ([operand, parts]) => parts.size > 1 && this.isFunctionObject(graph.data.objects[operand >> 2]),
    );
    return {
      id: ++programs,
      argv: process.argv,
      environment: user?.environmentFor(script.text) ?? {},
      modules,
      lateModules: script.lateModules,
      code: script.text,
      map: script.map(),
      bundles: user?.modules.map(({ syntax }) => syntax.map) ?? [],
      data: shareIfLarge(serialize(graph.data.finish(levels))),
      parts: this.roots.map(
        (root, part) => root && { operand: root.operand, apart: twice.some(([, parts]) => parts.has(part)) },
      ),
      perSubtask: perSubtask.list.length > 0 ? perSubtask.slots() : undefined,
      classes: slots.flatMap((slot) => (slot.kind === "class" ? [slot.declared.name] : [])),
      known: [
        ...new Set([
          ...marks,
          ...[...slots.keys()].map(slotOperand),
          ...[...bound, ...frozen].filter((operand) => !perSubtask.has(operand)),
        ]),
      ],
      traits: { marks: marks.length, definesProperties: slots.some(definesProperties) },
      watched: this.watched,
      guarded: slots.some((slot) => slot.kind === "step" && slot.step.packages.length > 0),
      leavesTraces: slots.some((slot) => slot.kind === "global" || (slot.kind === "step" && slot.step.site.statement)),
    };
  }

  /** What each subtask needs a copy of: what changes, and all that leads to it. A package's values are the thread's. */
  private perSubtask(): Operands {
    const { graph } = this;
    const isThreads = (operand: number) =>
      isSlot(operand) &&
      (packagesOf(graph.slots.list[operand >> 2]).length > 0 || graph.slots.list[operand >> 2].kind === "global");
    const made = graph.slots.list.flatMap((slot, index) => (slot.kind === "step" ? [slotOperand(index)] : []));
    const functionObjects = [...this.held.keys()].filter(
      (operand) =>
        this.isFunctionObject(graph.data.objects[operand >> 2]) || this.user?.owns(graph.data.objects[operand >> 2]),
    );
    const changed = this.changing.flatMap(({ seeds }) => seeds);
    const statics = changed.filter(isSlot).flatMap((operand) => graph.code[operand >> 2].patches);
    const contents = reach(graph, [...changed, ...statics, ...functionObjects], (operand) => !isSlot(operand)).list;
    const isChangeable = (operand: number) => !isSlot(operand) && !Object.isFrozen(graph.data.objects[operand >> 2]);
    const seeds = [...changed, ...made, ...contents.filter(isChangeable)].filter((operand) => !isThreads(operand));
    if (seeds.length === 0) return reach(graph, []);
    return (this.sharing?.holders ?? new Holders(graph, this.captured)).of(seeds, (operand) => !isThreads(operand));
  }

  /** Captured objects that functions tell apart by identity: those compared with `===`, and keys of a Map or Set. */
  private marks(): number[] {
    const { graph } = this;
    const compared = graph.uses.flatMap(({ module: { syntax }, node, value }) => {
      const path = followPath(syntax, node, value);
      const parent = syntax.parent(path.node);
      return parent.type === "SwitchCase" || (parent.type === "BinaryExpression" && /^[!=]=/.test(parent.operator))
        ? [path.value]
        : [];
    });
    const keys = this.captured.list.flatMap((operand) => {
      const value = isSlot(operand) ? undefined : graph.data.objects[operand >> 2];
      return value && isContainer(value) && (types.isMap(value) || types.isSet(value))
        ? [...value.keys()].filter(hasIdentity)
        : [];
    });
    return [...new Set([...compared, ...keys].flatMap((value) => graph.data.operandOf(value) ?? []))];
  }
}

function shareIfLarge(bytes: Uint8Array): Uint8Array {
  if (bytes.length < SHARED_FROM_BYTES) return bytes;
  const shared = new Uint8Array(new SharedArrayBuffer(bytes.length));
  shared.set(bytes);
  return shared;
}

function definesProperties(slot: Slot): boolean {
  const code = codeOf(slot);
  const defines = (node: AnyNode) =>
    node.type === "Property"
      ? node.kind !== "init"
      : node.type === "Identifier" && node.name.startsWith("definePropert");
  return code?.module.syntax.within(code.node).some(defines) ?? false;
}
