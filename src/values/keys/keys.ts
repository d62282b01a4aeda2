import { FlinkError } from "../../errors/flink-error.js";
import { BigDecimal } from "../codec/big-decimal.js";
import { classOf } from "../codec/class-registry.js";
import { copyValue } from "../codec/copy.js";
import { isBareArray } from "../codec/shapes.js";
import { prefetched } from "../v8/prefetch.js";
import { bigDecimalHash, bigIntegerHash, longHash, numberHash, stringHash } from "./java-hash.js";
import { definesEquality, keyClassName, keyParts } from "./key-parts.js";
import { checkCode } from "../codec/value-codec.js";
import { explain, MAX_DEPTH, tooDeep } from "../codec/value-errors.js";

/** The key's `hashCode` in Java, which decides its key group. It is part of the stored format. */
export function hashKey(key: unknown): number {
  if (typeof key === "string") return stringHash(key);
  if (typeof key === "number") return numberHash(key);
  if (key === null || key === undefined) {
    throw new FlinkError("Assigned key must not be null!", {
      hint: `The key was ${key}. Filter such records out first, or give them a default key with ??.`,
    });
  }
  try {
    return hashValue(key);
  } catch (error) {
    throw explain(error, key, "key by");
  }
}

/** Like `hashKey`, for a part of a key: null is 0. */
export function hashValue(value: any, depth = 0): number {
  if (typeof value === "string") return stringHash(value);
  if (typeof value === "number") return numberHash(value);
  if (value === null || value === undefined) return 0;
  if (typeof value === "boolean") return value ? 1231 : 1237;
  if (typeof value === "bigint") return bigIntegerHash(value);
  if (typeof value === "symbol") return stringHash(value.description ?? "");
  if (typeof value === "function") {
    checkCode(value);
    return 0;
  }
  if (depth >= MAX_DEPTH) throw tooDeep();
  return Array.isArray(value) ? tupleHash(value, depth + 1) : objectHash(value, depth + 1);
}

function tupleHash(fields: readonly unknown[], depth: number): number {
  let hash = 0;
  for (let index = 0; index < fields.length; index++)
    hash = (Math.imul(hash, 31) + hashValue(fields[index], depth)) | 0;
  return hash;
}

function objectHash(value: any, depth: number): number {
  if (value instanceof Date) return longHash(value.getTime());
  if (value instanceof BigDecimal) return bigDecimalHash(value);
  if (typeof value.hashCode === "function") return value.hashCode() | 0;
  const { values, content, members } = keyParts(value, classOf(value));
  let hash = tupleHash(values, depth) + hashValue(content, depth);
  for (const member of (members ?? []) as any[]) {
    const next =
      value instanceof Map ? hashValue(member[0], depth) ^ hashValue(member[1], depth) : hashValue(member, depth);
    hash = (hash + next) | 0;
  }
  return hash | 0;
}

/** Equality by value. NaN equals NaN, 0 equals -0, and null equals undefined. */
export function keysEqual(a: any, b: any): boolean {
  if (a === b) return true;
  if (a === null || a === undefined) return b === null || b === undefined;
  if (typeof a !== "object") return a !== a && b !== b;
  if (typeof b !== "object" || b === null) return false;
  return Array.isArray(a) ? Array.isArray(b) && itemsEqual(a, b) : !Array.isArray(b) && objectsEqual(a, b);
}

function itemsEqual(a: readonly unknown[], b: readonly unknown[]): boolean {
  if (a.length !== b.length) return false;
  for (let index = 0; index < a.length; index++)
    if (a[index] !== b[index] && !keysEqual(a[index], b[index])) return false;
  return true;
}

function objectsEqual(a: any, b: any): boolean {
  const info = classOf(a);
  const other = classOf(b);
  if (info !== other && keyClassName(info) !== keyClassName(other)) return false;
  // Each subtask has its own copy of a user's class, and `equals` is likely to test `instanceof`.
  if (definesEquality(a, info))
    return a.equals(info === other ? b : Object.setPrototypeOf(copyValue(b), info.prototype));
  const left = keyParts(a, info);
  const right = keyParts(b, other);
  return (
    itemsEqual(left.values, right.values) &&
    itemsEqual(left.names, right.names) &&
    keysEqual(left.content, right.content) &&
    (left.members === undefined || membersEqual(left.members, right.members!))
  );
}

function membersEqual(left: readonly unknown[], right: readonly unknown[]): boolean {
  if (left.length !== right.length) return false;
  const unmatched = new Map<number, unknown[]>();
  for (const member of right) {
    const hash = seededHash(member, 0);
    if (!unmatched.get(hash)?.push(member)) unmatched.set(hash, [member]);
  }
  return left.every((member) => {
    const candidates = unmatched.get(seededHash(member, 0)) ?? [];
    const index = candidates.findIndex((candidate) => keysEqual(member, candidate));
    return index >= 0 && candidates.splice(index, 1).length > 0;
  });
}

/** A copy to keep in state. In V8 a substring keeps its whole parent alive, so strings are copied too. */
export function retainKey<K>(key: K): K {
  if (typeof key === "string") return ownString(key) as K;
  if (typeof key !== "object" || key === null) return key;
  if (isBareArray(key) && key.every(isPrimitive)) {
    const parts = key.slice();
    ownStrings(parts);
    return parts as K;
  }
  const copy = copyValue(key);
  if (copy !== key) ownStrings(copy);
  return copy;
}

const isPrimitive = (part: unknown) => typeof part === "string" || typeof part === "number" || part === null;

function ownString(text: string): string {
  // V8 copies substrings shorter than 13. Reading from a concatenation makes it copy the longer ones.
  if (text.length < 13) return text;
  const copy = text[0] + text.slice(1);
  prefetched.count = copy.charCodeAt(0);
  return copy;
}

function ownStrings(copy: any): void {
  if (Array.isArray(copy)) {
    for (let index = 0; index < copy.length; index++) ownStringsAt(copy, index);
  } else {
    const { hasFields, obstacle, constants } = classOf(copy);
    if (hasFields && obstacle === undefined && !constants?.has(copy))
      for (const name of Object.keys(copy)) ownStringsAt(copy, name);
  }
}

function ownStringsAt(owner: any, name: string | number): void {
  const field = owner[name];
  if (typeof field === "string") owner[name] = ownString(field);
  else if (typeof field === "object" && field !== null) ownStrings(field);
}

const double = new Float64Array(1);
const halves = new Int32Array(double.buffer);

/** A second hash, for keys whose Java hashes collide. Equal keys hash alike; without the seed it is hard to predict. */
export function seededHash(key: unknown, seed: number): number {
  let hash = absorb(seed | 0, key);
  hash = Math.imul(hash ^ (hash >>> 16), 0x85ebca6b);
  return hash ^ (hash >>> 13);
}

function mix(hash: number, word: number): number {
  hash = Math.imul(hash ^ word, 0x9e3779b1);
  hash = Math.imul(hash ^ (hash >>> 15), 0x85ebca6b);
  return hash ^ (hash >>> 13);
}

function absorb(hash: number, value: any): number {
  if (typeof value === "string") {
    for (let index = 0; index < value.length; index++) hash = mix(hash, value.charCodeAt(index));
    return mix(hash, ~value.length);
  }
  if (typeof value === "number") {
    if (Number.isNaN(value)) return mix(hash, 1);
    double[0] = value + 0;
    return mix(mix(hash, halves[0]), halves[1]);
  }
  if (value === null || value === undefined) return mix(hash, 2);
  if (typeof value === "function") return mix(hash, 4);
  if (typeof value !== "object") return absorb(mix(hash, 3), String(value));
  if (Array.isArray(value)) {
    for (let index = 0; index < value.length; index++) hash = absorb(hash, value[index]);
    return mix(hash, ~value.length);
  }
  const info = classOf(value);
  if (definesEquality(value, info)) return mix(hash, value.hashCode());
  const { names, values, content, members } = keyParts(value, info);
  let sum = 0;
  for (const member of members ?? []) sum = (sum + absorb(hash, member)) | 0;
  return mix(absorb(absorb(absorb(hash, names), values), content), sum);
}
