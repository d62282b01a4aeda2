import { contains } from "../module/edits.js";
import { identifierOf } from "../module/syntax.js";
import type { UserProgram } from "../module/user-program.js";
import { hasIdentity, isContainer } from "../values.js";
import { type Flaw, placeOf } from "../write/flaw.js";
import type { Binding, Use } from "../write/captures.js";
import { type Graph, slotOperand } from "../write/graph.js";
import { Holders, type Operands } from "../write/reach.js";
import { locate } from "../write/slots.js";
import { type Change, ChangeFinder, followPath, isAssigned, isCallee, UNKNOWN } from "./access.js";
import { isCache } from "./caches.js";
import { findMentions, isStored, type Mention, nameOf } from "./mentions.js";
import { patchedModules } from "./patched-modules.js";
import { mayRunAfterStart, mayRunDuringJob } from "./timing.js";

/** Something captured that changes while the job runs. */
export interface Changing {
  /** The operands of what changes. */
  readonly seeds: readonly number[];
  /** The slots of the functions that use it. */
  readonly users: readonly number[];
  /** Set if the main program takes part, so that no copy will do. */
  readonly withMain: Flaw | undefined;
  /** Applies if its users are not all in one subtask. A cache has none. */
  readonly amongOperators: Flaw | undefined;
  /** Set if it is reached through a field of a function object, with the parts that hold it. */
  readonly field?: {
    readonly owner: object;
    readonly key: PropertyKey;
    readonly target: object;
    readonly parts: readonly number[];
  };
}

/** A variable that is assigned, or an object that is changed. */
type Write = { readonly use: Use } & ({ readonly binding: Binding } | { readonly change: Change });

export const RESULTS_HINT = "Get results out with executeAndCollect() or an accumulator.";
export const STATE_HINT = "Pass the value on in the record, or keep it in keyed or broadcast state.";
const UPDATES_HINT =
  "Send the updates as a broadcast stream, or refresh the value from the open() method of a rich function.";

/** Finds what the job's functions share with each other and with the main program, and that one of them changes. */
export class Sharing {
  private readonly finder: ChangeFinder;
  private readonly changes = new Map<Use, Change[]>();
  private knownHolders: Holders | undefined;
  private knownMentions: Mention[] | undefined;

  constructor(
    private readonly graph: Graph,
    private readonly program: UserProgram,
    /** All that functions capture. */
    private readonly captured: Operands,
    /** Whether an object is an operator's own function object, whose fields belong to its subtask. */
    private readonly isFunctionObject: (value: unknown) => boolean,
  ) {
    this.finder = new ChangeFinder(program);
  }

  get holders(): Holders {
    return (this.knownHolders ??= new Holders(this.graph, this.captured));
  }

  find(): Changing[] {
    if (this.graph.uses.length === 0 && !this.graph.slots.list.some(({ kind }) => kind === "bound")) return [];
    const seen = new Map<unknown, Set<unknown>>();
    const writes = [...this.graph.uses.flatMap((use) => this.writesAt(use)), ...this.boundWrites()].filter((write) => {
      const [subject, key] =
        "binding" in write ? [write.binding] : [write.change.target, write.change.presumed ?? write.change.key];
      const keys = seen.get(subject) ?? new Set();
      seen.set(subject, keys);
      return !keys.has(key) && keys.add(key);
    });
    return [
      ...writes.map((write) => this.judge(write)),
      ...this.changedByMain(),
      ...patchedModules(this.mentions, this.graph.uses),
    ];
  }

  /** Whether the main program may look at a captured variable once the job has started. */
  isReadByMain({ variable, value, node, module }: Use): boolean {
    return this.mentions.some(
      (mention) =>
        (mention.variable === variable || mention.value === value) &&
        mayRunAfterStart(mention.module.syntax, mention.node, mention.module === module ? node : mention.node),
    );
  }

  private writesAt(use: Use): Write[] {
    const { module, node, value, binding } = use;
    const { syntax } = module;
    const isOwnField = node.type === "ThisExpression" && this.isFunctionObject(value);
    if (isOwnField || syntax.isGenerated(node)) return [];
    if (binding && syntax.referenceAt(node)?.isWrite()) return [{ use, binding }];
    const changes = this.finder.changesAt(module, node, value).filter(({ target }) => !this.isImport(target));
    this.changes.set(use, changes);
    return changes.map((change) => ({ use, change }));
  }

  private boundWrites(): Write[] {
    return this.graph.slots.list.flatMap((slot, index) => {
      if (slot.kind !== "bound") return [];
      const { target, receiver } = slot.bound;
      if (!hasIdentity(receiver) || this.isFunctionObject(receiver)) return [];
      const method = locate(this.program, target);
      const mention = this.mentions.find(({ value }) => value === receiver);
      const native =
        mention && isContainer(receiver) && /^(push|set|add)$/.test(target.name)
          ? [{ ...mention, target: receiver, key: undefined }]
          : [];
      return (method ? this.finder.changesOfReceiver(method, receiver) : native).map((change) => ({
        use: { ...(mention ?? { ...change, value: receiver, variable: undefined }), slot: index, binding: undefined },
        change,
      }));
    });
  }

  /** What a function does to a module that it imports is the thread's own affair. */
  private isImport(target: object): boolean {
    const index = this.graph.slots.indexOf(target);
    return target !== globalThis && index !== undefined && this.graph.slots.list[index].kind === "external";
  }

  private judge(write: Write): Changing {
    const { graph } = this;
    const { use } = write;
    const change = "change" in write ? write.change : undefined;
    const ownUses = graph.uses.filter(({ binding }) => !change && binding === use.binding);
    const target =
      change && (graph.operandOf(change.target) ?? (change.target === globalThis ? undefined : use.binding?.operand));
    const seeds = change
      ? target === undefined || change.target === globalThis
        ? []
        : [target]
      : ownUses.map(({ slot }) => slotOperand(slot));
    const holders = this.holders.of(seeds);
    const touches = (place: Mention, viaFunctions: boolean) => {
      if (!change && place.variable === use.variable) return true;
      const { syntax } = place.module;
      const path = followPath(syntax, place.node, place.value);
      const isCalled = isCallee(syntax, path.node);
      const link = path.links.find(({ owner }) => owner === change?.target);
      const isMethod = isCalled && link === path.links.at(-1);
      if (link) return isMethod || link.key === undefined || change!.key === undefined || link.key === change!.key;
      if (typeof path.value === "function" && !viaFunctions && path.links.length === 0) return false;
      const isKnown = path.value !== UNKNOWN && !(isCalled && path.links.length > 0);
      const end = isKnown ? path.value : path.links.at(-1)?.owner;
      const isPassedOn = typeof end === "function" && path.links.length === 0 && !isCalled;
      return !isPassedOn && hasIdentity(end) && (end === change?.target || holders.has(graph.operandOf(end)));
    };
    const uses = change ? graph.uses.filter((other) => other === use || touches(other, false)) : ownUses;
    const users = [use.slot, ...uses.map(({ slot }) => slot)];
    const caches = change !== undefined && isCache(uses, this.changes);
    const reader = change?.presumed
      ? this.readerOfPackage(change)
      : caches
        ? undefined
        : this.readerOf(write, uses, touches);

    const name = nameOf(use, change);
    const site = (change ?? use).module.syntax.siteOf((change ?? use).node);
    const problem = `shares "${name}", which changes at ${placeOf(site)},`;
    const where = reader === "elsewhere" ? "" : ` (${placeOf(reader?.module.syntax.siteOf(reader.node))})`;
    return {
      seeds: change?.presumed ? [] : seeds,
      users,
      withMain: reader && { problem: `${problem} with the main program${where}`, site, hint: RESULTS_HINT },
      amongOperators:
        caches || change?.presumed
          ? undefined
          : { problem: `${problem} with another operator`, site, hint: STATE_HINT },
    };
  }

  private readerOf(write: Write, uses: readonly Use[], touches: (place: Mention, viaFunctions: boolean) => boolean) {
    const { use } = write;
    const reader = this.mentions.find((mention) => {
      const { module, node, value } = mention;
      if (!touches(mention, true)) return false;
      if (value === ("change" in write && write.change.target) && isStored(mention)) return true;
      const { node: whole } = followPath(module.syntax, node, value);
      const parent = module.syntax.parent(whole);
      if (isAssigned(module.syntax, whole) && parent.type === "AssignmentExpression" && parent.operator === "=")
        return false;
      return mayRunAfterStart(module.syntax, node, module === use.module ? use.node : node);
    });
    if (reader || "binding" in write) return reader ?? this.readerOfExport(use);
    // Whoever handed the object over may have kept it, under a name that cannot be seen from here.
    const definition = use.variable?.defs[0];
    const isOwn =
      definition?.type === "Variable" && /^(Array|Object|New|Class)Expression$/.test(definition.node.init?.type ?? "");
    if (isOwn || definition?.type === "ClassName") return undefined;
    const isOnlyWritten = uses.every((other) => this.changes.get(other)?.length && !this.usesResult(other));
    return isOnlyWritten ? "elsewhere" : this.readerOfMember(write.change.key, use);
  }

  private usesResult(use: Use): boolean {
    return this.changes.get(use)!.some(({ module: { syntax }, node }) => {
      const whole = node.type === "CallExpression" ? node : syntax.parent(node);
      const isFilling = /\.(push|add|set|unshift)$/.test(
        node.type === "CallExpression" ? syntax.textOf(node.callee) : "",
      );
      return !isFilling && !/^(ExpressionStatement|SequenceExpression)$/.test(syntax.parent(whole).type);
    });
  }

  /** A variable may be read as a member of its module. */
  private readerOfExport(use: Use): Mention | undefined {
    const isExported = use.variable!.references.some((other) =>
      /^[\w$]+: \(\) =>/.test(
        use.module.syntax.textOf(use.module.syntax.parent(use.module.syntax.parent(identifierOf(other)))),
      ),
    );
    return isExported ? this.readerOfMember(nameOf(use), use) : undefined;
  }

  private readerOfMember(key: PropertyKey | undefined, use: Use): Mention | undefined {
    for (const module of typeof key === "string" ? this.program.modules : []) {
      const { syntax } = module;
      const node = syntax.nodes.find(
        (each) =>
          each.type === "MemberExpression" &&
          syntax.textOf(each.property) === key &&
          !isAssigned(syntax, each) &&
          !this.graph.uses.some((shipped) => shipped.module === module && contains(each, shipped.node)) &&
          mayRunAfterStart(syntax, each, module === use.module ? use.node : each),
      );
      if (node) return { module, node, value: undefined, variable: undefined };
    }
    return undefined;
  }

  /** The main program asks the same package for something afterwards, such as what a counter has counted. */
  private readerOfPackage({ target, module, node }: Change): Mention | undefined {
    const { journal } = this.program;
    return this.mentions.find((mention) => {
      const { syntax } = mention.module;
      if (!journal.packagesOf(mention.value).includes(journal.packagesOf(target)[0])) return false;
      const path = followPath(syntax, mention.node, mention.value);
      const isStatement =
        isCallee(syntax, path.node) &&
        (syntax.isStatement(syntax.parent(path.node)) ||
          syntax.parent(syntax.parent(path.node)).type === "ArrowFunctionExpression");
      return !isStatement && mayRunAfterStart(syntax, mention.node, mention.module === module ? node : mention.node);
    });
  }

  /** Such as a table that a timer refreshes. */
  private changedByMain(): Changing[] {
    return this.mentions.flatMap((mention) => {
      const { module, node, value, variable } = mention;
      const { syntax } = module;
      const uses = this.graph.uses.filter(
        (use) => (variable && use.variable === variable) || (hasIdentity(value) && use.value === value),
      );
      if (uses.length === 0 || !mayRunDuringJob(syntax, node)) return [];
      const isWrite = syntax.referenceAt(node)?.isWrite() && !syntax.referenceAt(node)!.init;
      if (!isWrite && !this.finder.changesAt(module, node, value).some(({ presumed }) => !presumed)) return [];
      const site = syntax.siteOf(node);
      const problem = `uses "${nameOf(mention)}", which the main program changes at ${placeOf(site)} while the job runs`;
      return [
        {
          seeds: [],
          users: uses.map(({ slot }) => slot),
          withMain: { problem, site, hint: UPDATES_HINT },
          amongOperators: undefined,
        },
      ];
    });
  }

  get mentions(): Mention[] {
    return (this.knownMentions ??= findMentions(this.program, this.graph.uses));
  }
}
