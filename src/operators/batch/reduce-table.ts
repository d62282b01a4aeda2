import { KeyTable } from "../../values/keys/key-table.js";
import { hashKey, retainKey } from "../../values/keys/keys.js";
import { ownCopy } from "../../values/v8/own-copy.js";
import { type FoldNumbers, isPair } from "./number-pairs.js";
import type { Reduce } from "../reducer.js";

/** A slot in the key table and in the list of values. */
const SLOT_BYTES = 64;
const SAMPLES = 8;

/** One partial result per key, on the heap, with an estimate of how much room they take. */
export class ReduceTable {
  /** Folds a record in. It says whether the table has outgrown its budget. */
  readonly add: (key: unknown, value: unknown) => boolean;
  /** How many records have been added since the table was last emptied. */
  records = 0;
  /** The count of records at which the size is next estimated. */
  nextEstimate = 1;
  readonly keys = new KeyTable();
  readonly values: unknown[] = [];
  /** While every record has been `[key, number]`, the values are those numbers alone. */
  holdsNumbers: boolean;

  constructor(
    reduce: Reduce,
    foldNumbers: FoldNumbers | undefined,
    private readonly budgetBytes: number,
  ) {
    this.holdsNumbers = foldNumbers !== undefined;
    this.add = ownCopy(folder)(this, reduce, foldNumbers, isPair, hashKey, retainKey);
  }

  holdRecords(): void {
    const { keys, values } = this;
    for (let slot = 0; slot < values.length; slot++) values[slot] = [keys.keyAt(slot), values[slot]];
    this.holdsNumbers = false;
  }

  /** Hands out all partial results and empties the table. */
  drain(take: (key: unknown, value: unknown) => void): void {
    const { keys, values } = this;
    for (let slot = 0; slot < values.length; slot++) {
      const key = keys.keyAt(slot);
      take(key, this.holdsNumbers ? [key, values[slot]] : values[slot]);
    }
    keys.clear();
    values.length = 0;
    this.records = 0;
    this.nextEstimate = 1;
  }

  /** Measures a few entries, as results may grow with every record. */
  isFull(): boolean {
    const { keys, values, records } = this;
    const samples = Math.min(SAMPLES, values.length);
    let sampled = 0;
    for (let sample = 0; sample < samples; sample++) {
      const slot = (records + Math.floor((sample * values.length) / samples)) % values.length;
      sampled += SLOT_BYTES + heapBytes(keys.keyAt(slot), 0) + heapBytes(values[slot], 0);
    }
    const bytes = (sampled / samples) * values.length;
    // Look again before half the remaining room can be gone at the rate so far.
    const room = (this.budgetBytes - bytes) / (bytes / records) / 2;
    this.nextEstimate = records + Math.max(1, Math.floor(Math.min(room, records, Math.max(4096, sampled / 8))));
    return bytes > this.budgetBytes;
  }
}

const folder =
  (
    table: ReduceTable,
    reduce: Reduce,
    fold: FoldNumbers | undefined,
    fits: typeof isPair,
    hashOf: typeof hashKey,
    retain: typeof retainKey,
  ) =>
  (key: unknown, value: unknown) => {
    const { keys, values } = table;
    const hash = hashOf(key);
    const slot = keys.find(key, hash);
    if (table.holdsNumbers && fits(value, key)) {
      if (slot < 0) values[keys.insert(key, hash)] = value[1];
      else values[slot] = fold!(values[slot] as number, value[1]);
      return ++table.records >= table.nextEstimate && table.isFull();
    }
    if (table.holdsNumbers) table.holdRecords();
    if (slot < 0) {
      values[keys.insert(key, hash)] = retain(value);
    } else {
      const result = reduce(values[slot], value);
      values[slot] = result === value ? retain(value) : result;
    }
    return ++table.records >= table.nextEstimate && table.isFull();
  };

function heapBytes(value: unknown, depth: number): number {
  if (typeof value === "string") return 24 + value.length * 1.5;
  if (typeof value !== "object" || value === null || depth > 16) return 16;
  if (ArrayBuffer.isView(value)) return 200 + value.byteLength;
  let bytes = 56;
  const parts = Array.isArray(value) || value instanceof Map || value instanceof Set ? value : Object.values(value);
  for (const part of parts) bytes += heapBytes(part, depth + 1);
  return bytes;
}
