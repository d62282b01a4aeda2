// The records of one edge nearly always have one layout, or a few. Code that is generated for a layout reads each field
// by its name, which V8 turns into one load; a guard sends every other record the general way.

import { type ClassInfo, classNamed, obstacleTo } from "./class-registry.js";
import { knownObjects } from "./known-values.js";
import {
  constructionCode,
  contentClassOf,
  isBareArray,
  putField,
  shapeOfValue,
  watchArrays,
  watched,
} from "./shapes.js";

/** An array or an object with fixed fields. As JSON, it describes itself to another thread. */
export interface Layout {
  /** The name of the class; null for an array. */
  readonly type: string | null;
  readonly keys: readonly (string | number)[];
  /** For each key; null where the field is looked at record by record. */
  readonly parts: readonly (Layout | null)[];
}

const MOST_FIELDS = 200;
/** A longer array within a record is taken for a list, whose length varies. */
const LONGEST_INNER_TUPLE = 8;
const DEEPEST = 3;

export const MOST_LAYOUTS = 4;

/** Decides which records an edge learns from. Short jobs compile nothing, and endless variety costs little. */
export class LayoutLearner {
  private misses = 0;
  private nextLesson = 16;
  private readonly learnt = new Set<string>();

  /** Called for each record that goes the general way. Now and then, returns a new layout. */
  learn(record: unknown): Layout | undefined {
    if (this.nextLesson === Infinity) return undefined;
    if (this.misses++ === 0) watchArrays();
    if (this.misses < this.nextLesson) return undefined;
    // Odd steps keep the lessons from always falling on the same one of several alternating layouts.
    this.nextLesson = this.misses > 1e6 ? Infinity : 2 * this.misses + 1;
    const layout = layoutOf(record, 0, { fields: MOST_FIELDS });
    if (layout === null || this.learnt.has(JSON.stringify(layout))) return undefined;
    if (this.learnt.add(JSON.stringify(layout)).size === MOST_LAYOUTS) this.nextLesson = Infinity;
    return layout;
  }
}

function layoutOf(value: any, depth: number, budget: { fields: number }): Layout | null {
  if (typeof value !== "object" || value === null || depth > DEEPEST || knownObjects.has(value)) return null;
  let type = null;
  let keys: Layout["keys"];
  if (isBareArray(value)) {
    if (value.length > (depth === 0 ? MOST_FIELDS : LONGEST_INNER_TUPLE)) return null;
    keys = [...value.keys()];
  } else {
    const info = contentClassOf(value);
    if (!isFieldsAlone(info) || shapeOfValue(value, info).hasSymbols) return null;
    [type, keys] = [info.name, Object.keys(value)];
  }
  if (keys.length > budget.fields) return null;
  budget.fields -= keys.length;
  return { type, keys, parts: keys.map((key) => layoutOf(value[key], depth + 1, budget)) };
}

function isFieldsAlone(info: ClassInfo): boolean {
  if (info.content !== "none" || info.constants || info.obstacle !== undefined) return false;
  // The guard lists keys with for-in, which also gives inherited ones.
  for (const _ in info.prototype) return false;
  return obstacleTo(info) === undefined;
}

/** Collects the functions that are generated for a layout. Field names enter the code only as JSON. */
export class LayoutCode {
  private readonly lines: string[] = [];
  private readonly scope: Record<string, unknown>;
  private names = 0;

  constructor(scope: Record<string, unknown>) {
    this.scope = { ...scope, putField, knownObjects, isBareArray, watched };
  }

  /** Returns the name of a constant with the value of `expression`. */
  define(expression: string): string {
    const name = `f${this.names++}`;
    this.lines.push(`const ${name} = ${expression};`);
    return name;
  }

  /** Returns the name of a function that tells whether a value has the layout's class and keys, as `sample` has. */
  guard({ type, keys }: Layout, sample: object): string {
    if (type === null) return this.tupleGuard(keys.length, "(watched.items <= 0 || isBareArray(v))");
    const isOrdinary = knownObjects.size > 0 ? "!knownObjects.has(v)" : "true";
    const names = this.define(JSON.stringify(keys));
    // Reading any property first tells V8 the hidden class, and with it the prototype.
    return this.define(`(v) => {
      if (typeof v !== "object" || v === null) return false;
      if ((v.constructor, Object.getPrototypeOf(v)) !== ${this.constant(Object.getPrototypeOf(sample))}) return false;
      let count = 0;
      for (const key in v) if (key !== ${names}[count++]) return false;
      return count === ${keys.length} && ${isOrdinary};
    }`);
  }

  /** The guard for an array, which looks for other properties than its items only if `isBare` does. */
  tupleGuard(length: number, isBare = "true"): string {
    const isOrdinary = [...knownObjects.keys()].some((known) => Array.isArray(known)) ? "!knownObjects.has(v)" : "true";
    const isTuple = `Array.isArray(v) && v.length === ${length} && v.constructor === Array && v.index === undefined`;
    return this.define(`(v) => ${isTuple} && ${isBare} && ${isOrdinary}`);
  }

  /** Statements that return a new value with these fields, which are evaluated in order. */
  construction({ type, keys }: Layout, fields: readonly string[], sample?: object): string {
    if (type === null) return `return [${fields.join(", ")}];`;
    const { prototype } = sample ? contentClassOf(sample) : classNamed(type);
    return constructionCode(prototype, this.constant(prototype), keys as string[], fields);
  }

  compile<F>(result: string): F {
    // The number defeats V8's cache of compiled source, which would have all edges share their type feedback.
    const body = `"use strict"; ${this.lines.join("\n")}\nreturn ${result}; // ${compiled++}`;
    return new Function(...Object.keys(this.scope), body)(...Object.values(this.scope));
  }

  private constant(value: unknown): string {
    const name = `c${this.names++}`;
    this.scope[name] = value;
    return name;
  }
}

let compiled = 0;

/** The code that reads a field of `owner`. */
export function fieldCode(owner: string, key: string | number): string {
  return `${owner}[${JSON.stringify(key)}]`;
}
