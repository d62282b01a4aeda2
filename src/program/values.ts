import { types } from "node:util";

export function hasIdentity(value: unknown): value is object {
  return typeof value === "function" || (typeof value === "object" && value !== null);
}

export function sourceOf(fn: Function): string {
  return Function.prototype.toString.call(fn);
}

/** Built into the engine or an addon, or bound. */
export function isNative(fn: Function): boolean {
  return sourceOf(fn).endsWith("[native code] }");
}

/** The values that an object holds in properties and entries. No getter or trap is run. */
function* contentsOf(value: object): Generator {
  if (types.isProxy(value) || ArrayBuffer.isView(value)) return;
  if (types.isMap(value)) for (const entry of Map.prototype.entries.call(value)) yield* entry;
  if (types.isSet(value)) yield* Set.prototype.values.call(value);
  if (Array.isArray(value)) yield* Array.prototype.values.call(value);
  else for (const key of Reflect.ownKeys(value)) yield ownValue(value, key);
}

export function ownValue(owner: object, key: PropertyKey): unknown {
  return types.isProxy(owner) ? undefined : Object.getOwnPropertyDescriptor(owner, key)?.value;
}

/** The first `limit` values that are reached from `root`, breadth first, through the objects that `enters` accepts. */
export function* reachedFrom(root: unknown, limit: number, enters: (value: object) => boolean): Generator {
  const seen = new Set<object>();
  yield root;
  if (hasIdentity(root)) seen.add(root);
  for (const object of seen) {
    if (!enters(object)) continue;
    for (const value of contentsOf(object)) {
      if (--limit < 0) return;
      yield value;
      if (hasIdentity(value)) seen.add(value);
    }
  }
}

const CONTAINERS = new Set<unknown>([null, Object.prototype, Array.prototype, Map.prototype, Set.prototype]);

/** A plain object, an array, a Map or a Set. */
export function isContainer(value: object): boolean {
  return typeof value === "object" && !types.isProxy(value) && CONTAINERS.has(Object.getPrototypeOf(value));
}

/** A hash of the first `limit` values in some data. It tells whether that data has changed. */
export function checksum(root: unknown, limit: number, enters: (value: object) => boolean = isContainer): number {
  let hash = 0x811c9dc5;
  for (const value of reachedFrom(root, limit, enters)) {
    const text = hasIdentity(value) ? extentOf(value) : String(value);
    for (let index = 0; index < text.length && index < 200; index++)
      hash = Math.imul(hash ^ text.charCodeAt(index), 0x01000193);
    hash = Math.imul(hash ^ text.length, 0x01000193);
  }
  return hash;
}

function extentOf(value: object): string {
  if (types.isMap(value) || types.isSet(value)) return `{${value.size}`;
  if (types.isDate(value)) return `@${value.getTime()}`;
  if (types.isTypedArray(value)) return value.subarray(0, 64).join();
  return !types.isProxy(value) && Array.isArray(value) ? `[${value.length}` : "{";
}
