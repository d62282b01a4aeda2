// What every thread of a job has for itself, so that a record need only refer to it.

import { answersTo, type Code, codeName, isCode, parseCodeName } from "./code-names.js";
import { CodeSearch } from "./code-search.js";

const MOST_CAPTURED_ROOTS = 50;

/** The frozen objects among the known values, with their numbers. No edge copies them, so `===` holds on every path. */
export const knownObjects = new Map<object, number>();
let knownValues: readonly unknown[] = [];
let traits: ProgramTraits = {};
let packageExports: (() => readonly unknown[]) | undefined;
let search: CodeSearch | undefined;
let references = new WeakMap<Function, string | undefined>();
const symbolReferences = new Map<symbol, string | undefined>();
const found = new Map<string, Code | undefined>();

export interface ProgramTraits {
  /** So many of the known values, from the first, are told apart by identity. */
  readonly marks?: number;
  /** Whether a function may give an object a getter, or a property that is not enumerable. */
  readonly definesProperties?: boolean;
}

/** All that the program's functions captured, in one order on every thread. */
export function setKnownValues(values: readonly unknown[] | null, given: ProgramTraits = {}): void {
  const { marks = 0 } = (traits = given);
  knownValues = values ?? [];
  knownObjects.clear();
  // Any other object could be changed as a record, which one thread would see and another would not.
  knownValues.forEach(
    (value, index) => isObject(value) && (index < marks || Object.isFrozen(value)) && knownObjects.set(value, index),
  );
  forgetNames();
}

/** The exports of the packages that the program imports, in its order. */
export function setPackageExports(exports: (() => readonly unknown[]) | undefined): void {
  packageExports = exports;
  forgetNames();
}

function forgetNames(): void {
  search = undefined;
  references = new WeakMap();
  symbolReferences.clear();
  found.clear();
}

export function knownValue(index: number): unknown {
  return knownValues[index];
}

export function mayDefineProperties(): boolean {
  return traits.definesProperties ?? false;
}

export function knownSymbols(): symbol[] {
  return knownValues.filter((value) => typeof value === "symbol");
}

/** False without the loader. All subtasks are then on one thread, and nothing is known of the program's packages. */
export function knowsPackages(): boolean {
  return packageExports !== undefined;
}

function packages(): CodeSearch {
  // A captured instance may be a schema, which leads to the class of its messages.
  const instances = () => knownValues.filter(isInstance).slice(0, MOST_CAPTURED_ROOTS);
  return (search ??= new CodeSearch([...new Set([...(packageExports?.() ?? []), ...instances()])]));
}

function isObject(value: unknown): value is object {
  return typeof value === "object" && value !== null;
}

function isInstance(value: unknown): boolean {
  return isObject(value) && !Array.isArray(value) && Object.getPrototypeOf(value) !== Object.prototype;
}

export function isExported(code: Code): boolean {
  return packages().findExported(parseCodeName(codeName(code))) === code;
}

/** The exported function whose instances have this prototype. */
export function ownerOf(prototype: object): Code | undefined {
  return packages().owners.get(prototype);
}

/** The name to try. It leads back to `code` only if that is known, or belongs to a package. */
export function nameOf(code: Code): string {
  const name = codeName(code);
  if (!knownValues.includes(code) || isExported(code)) return name;
  return `${name}#${twinsOf(name).indexOf(code)}`;
}

function twinsOf(name: string): Code[] {
  const parsed = parseCodeName(name);
  return knownValues.filter((value): value is Code => isCode(value) && answersTo(value, parsed));
}

export function codeNamed(name: string): Code | undefined {
  if (!found.has(name)) {
    const parsed = parseCodeName(name);
    found.set(
      name,
      parsed.twin === undefined ? (packages().find(parsed) ?? twinsOf(name)[0]) : twinsOf(name)[parsed.twin],
    );
  }
  return found.get(name);
}

/** The name that gives every thread its own counterpart of `code`. A closure made while the job runs has none. */
export function referenceTo(code: Code): string | undefined {
  const cache = (typeof code === "symbol" ? symbolReferences : references) as Map<Code, string | undefined>;
  const known = cache.get(code);
  if (known !== undefined || cache.has(code)) return known;
  const name = nameOf(code);
  const reference = codeNamed(name) === code ? name : undefined;
  if (reference !== undefined || typeof code === "function") cache.set(code, reference);
  return reference;
}
