import { EventEmitter } from "node:events";
import { types } from "node:util";
import { bundleOffset } from "../../errors/positions.js";
import type { GlobalChange } from "../globals.js";
import { bindingOf, type BoundFunction, locationOf } from "../../values/v8/inspector.js";
import type { Step } from "../journal/journal.js";
import type { JobModule } from "../module/job-module.js";
import type { FunctionNode } from "../module/syntax.js";
import type { DeclaredClass, UserProgram } from "../module/user-program.js";
import { isNative, sourceOf } from "../values.js";
import type { SlotTable } from "./data-writer.js";
import { type External, findExternal, isLibrary, isPackage, knownExternal } from "./externals.js";
import { Obstacle, opaque } from "./obstacle.js";

/** A function of the user's. */
export interface Located {
  readonly module: JobModule;
  readonly node: FunctionNode;
}

/** How a value that is not data gets to a worker. */
export type Slot = { readonly value: any } & (
  | { kind: "external"; external: External }
  | { kind: "symbol" }
  | ({ kind: "function" } & Located)
  | { kind: "bound"; bound: BoundFunction }
  | { kind: "class"; declared: DeclaredClass }
  /** A class's prototype, or a method that needs its class for `super`. */
  | { kind: "member"; type: Function; path: readonly string[] }
  /** Taken again: for its result, or as set-up, which has no value. */
  | { kind: "step"; step: Step }
  | { kind: "global"; change: GlobalChange }
);

/** Where the user has written a slot's function or class. */
export function codeOf(slot: Slot): Located | DeclaredClass | undefined {
  return slot.kind === "function" ? slot : slot.kind === "class" ? slot.declared : undefined;
}

type Origin = "own" | "package" | "opaque";

const DATA_PROTOTYPES = new Set<unknown>(
  [Object, Array, Map, Set, Date, RegExp, ArrayBuffer, Error, TypeError, RangeError, SyntaxError].map(
    (type) => type.prototype,
  ),
);

/** The slots of one job. */
export class Slots implements SlotTable {
  readonly list: Slot[] = [];
  /** The steps that make what could not be copied. */
  readonly remade = new Map<unknown, Step>();
  private readonly indexes = new Map<unknown, number>();
  private readonly origins = new Map<object, Origin>();

  constructor(
    private readonly job: UserProgram | undefined,
    /** Whether what a package made is made again even if it could be copied. */
    private readonly remakesAll: boolean,
  ) {}

  /** Whether any of the user's code travels. */
  get hasCode(): boolean {
    return this.list.some(({ kind }) => kind === "function" || kind === "class");
  }

  indexOf(value: unknown): number | undefined {
    return this.indexes.get(value);
  }

  slotOf(value: object | symbol): number | undefined {
    let index = this.indexes.get(value);
    if (index !== undefined) return index;
    const slot = this.describe(value);
    if (slot) this.indexes.set(value, (index = this.list.push(slot) - 1));
    return index;
  }

  /** For what has no identity to find it by, such as the import `threadId`. */
  add(slot: Slot): number {
    return this.list.push(slot) - 1;
  }

  /** Whether `value` is in one of the first `count` slots. */
  holds(value: unknown, count: number): boolean {
    return (this.indexes.get(value) ?? count) < count;
  }

  /** Forgets the slots from `length` on. */
  truncate(length: number): void {
    this.list.length = length;
    for (const [value, index] of this.indexes) if (index >= length) this.indexes.delete(value);
  }

  checkInstance(value: object, prototype: object): void {
    const origin = this.originOf(prototype, value);
    // A package's object with no properties keeps its contents elsewhere, such as in a WeakMap.
    if (origin === "opaque" || (origin === "package" && Reflect.ownKeys(value).length === 0)) throw opaque(value);
  }

  private describe(value: any): Slot | undefined {
    const journal = this.job?.journal;
    const isRemade = this.remakesAll && journal?.isProduct(value) && journal.makerOf(value)!.repeatable;
    const step = isRemade ? journal!.makerOf(value) : this.remade.get(value);
    if (step) return { kind: "step", value, step };
    if (typeof value === "function" && !types.isProxy(value)) return this.describeFunction(value);
    const external = knownExternal(value);
    if (external) return { kind: "external", value, external };
    if (typeof value === "symbol") return { kind: "symbol", value };
    if (typeof value === "function") throw new Obstacle("a Proxy");
    const type = this.origins.has(value) ? value.constructor : undefined;
    if (type?.prototype === value && this.job?.classes.has(type))
      return { kind: "member", value, type, path: ["prototype"] };
    return undefined;
  }

  private describeFunction(fn: Function): Slot {
    const declared = this.job?.classes.get(fn);
    if (declared) {
      this.origins.set(fn.prototype, this.originOf(fn.prototype));
      return { kind: "class", value: fn, declared };
    }
    const located = knownExternal(fn) ? undefined : locate(this.job, fn);
    if (located) return this.asMethodWithSuper(fn, located) ?? { kind: "function", value: fn, ...located };
    // What a step made is no export, and asking the debugger is slow.
    const external = this.job?.journal.makerOf(fn) ? undefined : findExternal(fn);
    if (external) return { kind: "external", value: fn, external };
    const bound = bindingOf(fn);
    // One that a package bound is had from that package again.
    if (bound && (locate(this.job, bound.target) || isNative(bound.target) || findExternal(bound.target)))
      return { kind: "bound", value: fn, bound };
    throw new Obstacle(
      `a function${fn.name && ` (${fn.name})`} that is neither the job's own nor exported by a module`,
    );
  }

  private asMethodWithSuper(fn: Function, { module: { syntax }, node }: Located): Slot | undefined {
    const { namedClasses, classes } = this.job!;
    const usesSuper = (inner: any) => inner.type === "Super" && syntax.receiverOf(inner) === node;
    if (!syntax.within(node).some(usesSuper)) return undefined;
    for (const type of namedClasses) {
      const { statics, methods } = classes.get(type)!;
      if (statics[fn.name]?.value === fn) return { kind: "member", value: fn, type, path: [fn.name] };
      if (methods[fn.name]?.value === fn) return { kind: "member", value: fn, type, path: ["prototype", fn.name] };
    }
    throw new Obstacle(`a method (${fn.name}) that uses "super" apart from its class`);
  }

  /** Whose classes an instance is made of. The user's and the library's are "own". */
  private originOf(prototype: any, instance?: any): Origin {
    if (prototype === null || DATA_PROTOTYPES.has(prototype)) return "own";
    if (!this.origins.has(prototype)) this.origins.set(prototype, this.findOrigin(prototype, instance));
    return this.origins.get(prototype)!;
  }

  private findOrigin(prototype: any, instance: any): Origin {
    const type = [prototype.constructor, instance?.constructor].find((candidate) => candidate?.prototype === prototype);
    const inherited = () => this.originOf(Object.getPrototypeOf(prototype));
    if (typeof type !== "function") return Object.hasOwn(prototype, Symbol.toStringTag) ? "opaque" : inherited();
    if (this.job?.classes.has(type) || (!knownExternal(type) && locate(this.job, type))) return inherited();
    // An imported class brings its base classes along, exported or not.
    const external = findExternal(type);
    if (!external || hidesContents(prototype)) return "opaque";
    return isLibrary(external) ? "own" : isPackage(external) ? "package" : "opaque";
  }
}

/** Where a function is in the user's code, if it is there. */
export function locate(program: UserProgram | undefined, fn: Function): Located | undefined {
  for (const module of program?.modules ?? []) {
    // The search spares the library's functions a round trip to the inspector.
    if (isNative(fn) || !module.text.includes(sourceOf(fn))) continue;
    const location = locationOf(fn);
    if (!location || location.scriptId !== locationOf(module.readTopLevel)!.scriptId) continue;
    const { offset } = bundleOffset(module.textMap, location.lineNumber, location.columnNumber)!;
    const node = module.syntax.functionAt(offset);
    return node && { module, node };
  }
  return undefined;
}

function hidesContents(prototype: any): boolean {
  for (let level = prototype; level && !DATA_PROTOTYPES.has(level); level = Object.getPrototypeOf(level)) {
    if (level === EventEmitter.prototype || level === EventTarget.prototype) return true;
    const source = Object.hasOwn(level, "constructor") ? String(level.constructor) : "";
    if (/\[native code\] \}$|\bthis\.#\w/.test(source)) return true;
  }
  return false;
}
