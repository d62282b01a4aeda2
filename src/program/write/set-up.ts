import { Stream } from "node:stream";
import { pathToFileURL } from "node:url";
import { argumentsChecksum, type Step } from "../journal/journal.js";
import { areRelated, packageOf, usesAddon } from "../journal/packages.js";
import { isPackageUrl } from "../module/syntax.js";
import type { LoadedModule, UserProgram } from "../module/user-program.js";
import { resolveFrom } from "../runtime.js";
import type { ModuleReference } from "../shipped-program.js";
import { hasIdentity, ownValue, reachedFrom } from "../values.js";
import { isPackage, knownExternal } from "./externals.js";
import { type Graph, slotOperand } from "./graph.js";
import { reach } from "./reach.js";
import { codeOf, type Slot } from "./slots.js";

/** The packages that a slot's value belongs to. */
export function packagesOf(slot: Slot): readonly string[] {
  if (slot.kind === "step") return slot.step.packages;
  return slot.kind === "external" && isPackage(slot.external) ? [packageOf(slot.external.module!.url)] : [];
}

/** The packages that a graph's code can use. One that adds to the globals need not be imported for that. */
export function packagesUsed({ slots }: Graph, program: UserProgram): string[] {
  const isNamed = ({ globals }: LoadedModule) =>
    slots.list.some((slot) => {
      const code = codeOf(slot);
      return (
        code && globals.some(({ key, added }) => added && code.module.syntax.textOf(code.node).includes(String(key)))
      );
    });
  const global = program.loaded.filter((module) => module.globals.length > 0 && isNamed(module));
  return [...global.map(({ url }) => packageOf(url)), ...slots.list.flatMap(packagesOf)];
}

/** Adds to a graph what the program did to the packages that it reaches, and to those that they depend on. */
export class SetUp {
  /** The packages that shipped code can tell the state of. */
  readonly packages = new Set<string>();
  /** Steps that turned out to need what cannot travel, or to be part of another. The graph is useless if there are any. */
  readonly unfit: Step[] = [];
  /** What the program did to those packages. */
  readonly steps: Step[] = [];

  constructor(
    private readonly graph: Graph,
    private readonly program: UserProgram,
    repeats: (step: Step) => boolean,
  ) {
    const { slots, code } = graph;
    const { steps } = program.journal;
    const added = new Map<Step, number>();
    for (const folder of packagesUsed(graph, program)) this.packages.add(folder);
    for (let count = -1; count < slots.list.length;) {
      count = slots.list.length;
      for (const folder of slots.list.flatMap(packagesOf)) this.packages.add(folder);
      const taken = this.taken();
      for (const step of steps) {
        if (taken.has(step) || added.has(step) || !step.packages.some((folder) => this.concerns(folder))) continue;
        if (repeats(step) && isHarmless(step)) added.set(step, graph.addSetUp(step));
      }
    }
    this.steps = steps.filter((step) => step.packages.some((folder) => this.concerns(folder)));
    const taken = this.taken();
    const isFlawed = code.some(({ flaw }) => flaw);
    for (const [step, operand] of added) {
      const isFlaw =
        isFlawed &&
        reach(graph, [operand])
          .slots()
          .some((slot) => code[slot].flaw);
      if (isFlaw || (step.outer && taken.has(step.outer))) this.unfit.push(step);
    }
    // A package's value is of no use without its set-up.
    slots.list.forEach((slot, index) => {
      const folders = slot.kind === "external" ? packagesOf(slot) : [];
      for (const [step, operand] of folders.length > 0 ? added : [])
        if (operand !== slotOperand(index) && step.packages.some((folder) => areRelated(folder, folders[0])))
          code[index].uses.push(operand);
    });
  }

  /** Whether a worker does all that the program did to those packages. */
  get isComplete(): boolean {
    const taken = this.taken();
    const isRepeated = (step: Step) => taken.has(step) && argumentsChecksum(step.action) === step.checksum;
    return (
      this.steps.every(isRepeated) && ![...this.program.journal.unaccounted].some((folder) => this.concerns(folder))
    );
  }

  /** A change to an addon's state, which a worker would lack without any comparison showing it. */
  get hiddenChange(): Step | undefined {
    const taken = this.taken();
    return this.steps.find((step) => step.site.statement && !taken.has(step) && step.packages.some(usesAddon));
  }

  /** In the program's order: the modules that can affect those packages, and those that are imported for their effects. */
  modules(): ModuleReference[] {
    const bare = this.program.modules.flatMap(({ syntax }) =>
      syntax.nodes
        .filter((node) =>
          node.type === "ImportDeclaration"
            ? node.specifiers.length === 0
            : node.type === "CallExpression" && syntax.isStatement(node),
        )
        .map((node) => syntax.specifierOf(node)),
    );
    const loaded = this.program.loaded.filter(
      ({ url }) => isPackageUrl(url) && (bare.includes(url) || this.concerns(packageOf(url))),
    );
    const { hasCode } = this.graph.slots;
    return [
      ...preloads().filter(({ url }) => this.packages.size > 0 || (hasCode && !url.includes("/node_modules/"))),
      ...loaded,
    ];
  }

  private concerns(folder: string): boolean {
    return this.packages.has(folder) || [...this.packages].some((reached) => areRelated(reached, folder));
  }

  private taken(): Set<Step> {
    return new Set(this.graph.slots.list.flatMap((slot) => (slot.kind === "step" ? [slot.step] : [])));
  }
}

/**
 * What Node was told to load first may have set packages or globals up. Loaders have done their work, and what
 * `NODE_OPTIONS` names by an absolute path or as a package is the machine's affair, such as a debugger or an agent.
 */
function preloads(): ModuleReference[] {
  const inherited = process.env.NODE_OPTIONS?.matchAll(/(--import|--require|-r)[= ]+"?(\.[^\s"]+)/g) ?? [];
  const flags = [...Array.from(inherited, (match) => match.slice(1)).flat(), ...process.execArgv].flatMap((flag) =>
    flag.split(/(?<=^--\w+)=/),
  );
  return flags.flatMap((name, index) => {
    if (
      !/^(--import|--require|-r)$/.test(flags[index - 1] ?? "") ||
      /^(data:|tsx|ts-node)|(flink-ts|src)\/register/.test(name)
    )
      return [];
    return [
      { url: resolveFrom(pathToFileURL(`${process.cwd()}/`).href, name), required: flags[index - 1] !== "--import" },
    ];
  });
}

/** A call on something that holds a stream, a file or an addon may be a message to the world, not set-up. */
function isHarmless({ repeatable, action: { kind, root }, result, packages }: Step): boolean {
  if (!repeatable) return false;
  if (kind === "set") return true;
  return !packages.some(usesAddon) && !holdsResource(root) && !holdsResource(result);
}

function holdsResource(root: unknown): boolean {
  const enters = (value: object) => typeof value !== "function" && !knownExternal(value);
  for (const value of reachedFrom(root, 400, enters)) {
    if (!hasIdentity(value) || typeof value === "function" || value === process.stdout || value === process.stderr)
      continue;
    if ((value instanceof Stream && !Object.hasOwn(value, "constructor")) || typeof ownValue(value, "fd") === "number")
      return true;
  }
  return false;
}
