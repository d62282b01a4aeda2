import { types } from "node:util";
import { deserialize } from "node:v8";
import { compileFunction } from "node:vm";
import { FlinkError, messageOf } from "../errors/flink-error.js";
import type { BundleMap, TextMap } from "../errors/positions.js";
import { addScript } from "../errors/stack.js";
import { forgetClass, registerTypeWithSerializer } from "../values/codec/class-registry.js";
import { type ProgramTraits, setKnownValues, setPackageExports } from "../values/codec/known-values.js";
import "../values/types/library-classes.js";
import * as builtIns from "./built-ins.js";
import { type Data, DataReader, Level } from "./data.js";
import { classNames, type ModuleLoader, nodeLoader, Runtime } from "./runtime.js";
import { type Action, perform } from "./step.js";
import { checksum, isContainer } from "./values.js";

export interface ModuleReference {
  /** A `file:` or `node:` URL. */
  readonly url: string;
  /** Whether it is loaded by `require` rather than imported. */
  readonly required: boolean;
}

/** A job's code and data in a form that survives structured cloning. Values go by their operands in `data`. */
export interface ShippedProgram {
  /** Unique within the submitting process. */
  readonly id: number;
  readonly argv: readonly string[];
  /** The environment variables that the program set, and that its functions depend on. */
  readonly environment: Readonly<Record<string, string | undefined>>;
  /** Packages come first, in the program's order. */
  readonly modules: readonly ModuleReference[];
  /** What the user's functions may load while they run. */
  readonly lateModules: readonly ModuleReference[];
  /** The body of a function that takes a `Copy` as `$flink`, and `$flink$builtIns`, and fills its slots. */
  readonly code: string;
  readonly map: TextMap;
  readonly bundles: readonly BundleMap[];
  /** A serialized `Data`. */
  readonly data: Uint8Array;
  /** The last holds the serializers that the program registered. One that is `apart` shares no changing value. */
  readonly parts: readonly ({ readonly operand: number; readonly apart: boolean } | undefined)[];
  /** The slots that each subtask fills for itself. Undefined if no object is its own either. */
  readonly perSubtask: readonly number[] | undefined;
  readonly classes: readonly string[];
  /** What records may refer to. */
  readonly known: readonly number[];
  readonly traits: ProgramTraits;
  /** Variables whose copies must stay equal to the original. */
  readonly watched: readonly { readonly operand: number; readonly name: string; readonly site: string | undefined }[];
  /** Whether it repeats something that the program did to a package. */
  readonly guarded: boolean;
  /** Whether it changes a thread so that no other job should run there. */
  readonly leavesTraces: boolean;
}

export interface LoadedProgram {
  /** A fresh copy of a part's value. The parts of one subtask share the variables that they capture. */
  instantiate(this: void, part: number, subtask: number): unknown;
  /** Throws if a function has changed a variable that it shares with others. Unless it is the `last`, a check may be skipped. */
  checkUnchanged(this: void, last: boolean): void;
  valueOf(this: void, operand: number): unknown;
  readonly surprised: boolean;
}

type Guard = typeof import("./trial/guard.js").guard;

/** The values of one variable that are watched. A change beyond them shows only if it changes a size. */
const WATCHED_VALUES = 50_000;

let tried: { id: number; loaded: Promise<LoadedProgram> } | undefined;

/** A thread that is given the same program again, as after a trial, has it already. */
export function loadProgram(program: ShippedProgram, loader: ModuleLoader = nodeLoader): Promise<LoadedProgram> {
  if (tried?.id !== program.id) tried = { id: program.id, loaded: load(program, loader) };
  return tried.loaded;
}

/** Lets go of the program's data. */
export function unloadProgram(): void {
  tried = undefined;
  setKnownValues(null);
}

async function load(program: ShippedProgram, loader: ModuleLoader): Promise<LoadedProgram> {
  process.argv = [process.argv[0], ...program.argv.slice(1)];
  // Assigning TZ also makes this thread forget the zone that it knew.
  Object.assign(process.env, program.environment);
  const guard = program.guarded ? (await import("./trial/guard.js")).guard : undefined;
  if (guard) guard.surprised = false;
  const modules = await loadModules(program.modules, loader);
  const data: Data = deserialize(program.data);
  const filename = `flink-ts-job-0.${program.id}`;
  if (program.bundles.length > 0) addScript(filename, program.map, program.bundles);
  // This thread may have run an earlier job, whose classes captured other values.
  for (const name of program.classes) forgetClass(name);
  setPackageExports(() => modules);

  const createCopy = (first?: Copy) => {
    const copy = new Copy(loader, { modules, guard, perSubtask: new Set(program.perSubtask) }, data, first);
    // Compiled anew each time, so that V8 keeps separate type feedback for each copy.
    compileFunction(program.code, ["$flink", "$flink$builtIns"], { filename })(copy, builtIns);
    return copy;
  };
  const first = createCopy();
  const valueOf = (operand: number) => first.data.read(operand);
  const copies = new Map<string, Copy>();
  const instantiate = (part: number, subtask: number) => {
    const { operand, apart } = program.parts[part]!;
    const key = program.perSubtask ? `${subtask}/${apart && part}` : "";
    if (!copies.has(key)) copies.set(key, copies.size === 0 ? first : createCopy(first));
    return new DataReader(data, Level.OPERATOR, copies.get(key)!.data).read(operand);
  };
  setKnownValues(program.known.map(valueOf), program.traits);
  const serializers = program.parts.at(-1);
  for (const [type, serializer] of serializers
    ? new DataReader(data, Level.OPERATOR, first.data).read(serializers.operand)
    : [])
    registerTypeWithSerializer(type, serializer);
  return { instantiate, valueOf, checkUnchanged: watch(program, valueOf), surprised: guard?.surprised ?? false };
}

/** Packages load in turn, since one may set up the next. */
async function loadModules(references: readonly ModuleReference[], loader: ModuleLoader): Promise<unknown[]> {
  const modules: unknown[] = [];
  for (const { url, required } of references) {
    const module = required ? loader.require(url) : loader.import(url);
    modules.push(required ? [module] : module.then((exports: unknown) => [exports]));
    if (url.includes("/node_modules/") && !url.includes("/flink-ts/dist/")) await modules.at(-1);
  }
  return (await Promise.all(modules as Promise<unknown[]>[])).map(([exports]) => exports);
}

function watch({ watched }: ShippedProgram, valueOf: (operand: number) => unknown): (last: boolean) => void {
  const isData = (value: object) =>
    typeof value === "object" && (isContainer(value) || classNames.has(Object.getPrototypeOf(value)));
  const sumOf = (operand: number) => checksum(valueOf(operand), WATCHED_VALUES, isData);
  const sums = watched.map(({ operand }) => sumOf(operand));
  let next = 0;
  return (last) => {
    const began = performance.now();
    if (!last && began < next) return;
    const changed = watched.find(({ operand }, index) => sumOf(operand) !== sums[index]);
    // Checks take at most a hundredth of the time.
    next = began + 100 * (performance.now() - began);
    if (!changed) return;
    throw new FlinkError(
      `A function has changed "${changed.name}", but each thread has a copy, so the others that use it do not see that.`,
      {
        site: changed.site,
        hint: "Keep what changes in a field of a rich function or in state, or run the job on one thread with -t inline.",
        permanent: true,
      },
    );
  };
}

interface ThreadContext {
  readonly modules: readonly unknown[];
  readonly guard: Guard | undefined;
  readonly perSubtask: ReadonlySet<number>;
}

/** One copy of a job's functions and of what they capture. A later copy on a thread makes only what is per subtask. */
class Copy extends Runtime {
  readonly data: DataReader;

  constructor(
    loader: ModuleLoader,
    private readonly thread: ThreadContext,
    data: Data,
    private readonly first: Copy | undefined,
  ) {
    super(loader);
    this.data = new DataReader(data, first ? Level.SUBTASK : Level.THREAD, first?.data);
  }

  define(slot: number, create: () => unknown): void {
    this.data.provide(slot, this.isOwn(slot) ? create() : this.first!.data.slots[slot]);
  }

  patch(slot: number, operand: number): void {
    if (this.isOwn(slot)) this.data.read(operand);
  }

  /** `module` is -1 for the global object. */
  external(module: number, path: readonly string[]): unknown {
    let root: any = module < 0 ? globalThis : this.thread.modules[module];
    // In a cluster's bundle, a CommonJS module has only its default export.
    if (
      module >= 0 &&
      types.isModuleNamespaceObject(root) &&
      Object.keys(root).join() === "default" &&
      path[0] !== "default"
    )
      root = { ...root.default, ...(path.length > 0 && { [path[0]]: root.default[path[0]] }), default: root.default };
    return path.reduce((owner, key) => owner[key], root);
  }

  symbol(description: string | undefined): symbol {
    return Symbol(description);
  }

  symbolFor(key: string): symbol {
    return Symbol.for(key);
  }

  /** What was bound is data, which is filled in later. */
  bind(bound: () => { target: Function; receiver: unknown; args: unknown[] }, length: number): Function {
    let call: Function | undefined;
    const fn = (...args: unknown[]) => (call ??= bound().target.bind(bound().receiver, ...bound().args))!(...args);
    return Object.defineProperty(fn, "length", { value: length });
  }

  defineClass(slot: number, name: string, sourceName: string, type: Function): Function {
    this.declare(type, name, sourceName);
    if (this.thread.perSubtask.has(slot) && type[Symbol.hasInstance] === Function.prototype[Symbol.hasInstance])
      Object.defineProperty(type, Symbol.hasInstance, { value: isInstanceOfAnyCopy, configurable: true });
    return type;
  }

  step(operand: number, action: Action, isSetUp: boolean): unknown {
    try {
      return this.thread.guard ? this.thread.guard.run(() => perform(action), isSetUp) : perform(action);
    } catch (cause) {
      throw Object.assign(new FlinkError(`making it again fails: ${messageOf(cause)}`, { cause }), { operand });
    }
  }

  private isOwn(slot: number): boolean {
    return !this.first || this.thread.perSubtask.has(slot);
  }
}

function isInstanceOfAnyCopy(this: Function, value: unknown): boolean {
  if (typeof value !== "object" || value === null) return false;
  const name = classNames.get(this.prototype);
  for (let prototype = Object.getPrototypeOf(value); prototype; prototype = Object.getPrototypeOf(prototype))
    if (prototype === this.prototype || (name !== undefined && classNames.get(prototype) === name)) return true;
  return false;
}
