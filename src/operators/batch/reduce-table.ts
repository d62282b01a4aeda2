import { PackedValues, type Packer, packerFor, updater } from "../../state/heap/packed-values.js";
import type { Update } from "../../values/codec/packing.js";
import { KeyTable } from "../../values/keys/key-table.js";
import { hashKey, retainKey } from "../../values/keys/keys.js";
import { ownCopy } from "../../values/v8/own-copy.js";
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
  values = new PackedValues();
  private readonly packer = packerFor("accumulators");

  constructor(
    reduce: Reduce,
    private readonly budgetBytes: number,
  ) {
    const keep = ownCopy(keeping)(reduce, retainKey);
    this.add = ownCopy(folder)(this, this.packer, updater(this.packer, keep), keep, hashKey, retainKey);
  }

  /** Hands out all partial results and empties the table. */
  drain(take: (key: unknown, value: unknown) => void): void {
    const { keys, values, packer } = this;
    for (let slot = 0; slot < keys.size; slot++) {
      const key = keys.keyAt(slot);
      take(key, packer.get(values, slot, key));
    }
    keys.clear();
    this.values = new PackedValues();
    this.records = 0;
    this.nextEstimate = 1;
  }

  /** Measures a few entries, as results may grow with every record. */
  isFull(): boolean {
    const { keys, values, records } = this;
    const samples = Math.min(SAMPLES, keys.size);
    const slotBytes = SLOT_BYTES + 8 * (values.packing?.numbers ?? 0);
    let sampled = 0;
    for (let sample = 0; sample < samples; sample++) {
      const slot = (records + Math.floor((sample * keys.size) / samples)) % keys.size;
      sampled += slotBytes + heapBytes(keys.keyAt(slot), 0) + heapBytes(values.objects[slot], 0);
    }
    const bytes = (sampled / samples) * keys.size;
    // Look again before half the remaining room can be gone at the rate so far.
    const room = (this.budgetBytes - bytes) / (bytes / records) / 2;
    this.nextEstimate = records + Math.max(1, Math.floor(Math.min(room, records, Math.max(4096, sampled / 8))));
    return bytes > this.budgetBytes;
  }
}

/** The producer may go on to change a record that has become the result. */
const keeping =
  (reduce: Reduce, retain: typeof retainKey): Reduce =>
  (soFar, value) => {
    const result = reduce(soFar, value);
    return result === value ? retain(value) : result;
  };

const folder =
  (
    table: ReduceTable,
    { set }: Packer,
    update: Update<PackedValues>,
    reduce: Reduce,
    hashOf: typeof hashKey,
    retain: typeof retainKey,
  ) =>
  (key: unknown, value: unknown) => {
    const { keys, values } = table;
    const hash = hashOf(key);
    let slot = keys.find(key, hash);
    if (slot < 0) {
      slot = keys.insert(key, hash);
      if (!set(values, slot, value, key)) values.setObject(slot, retain(value));
    } else if (!update(values, slot, key, value, 0)) {
      set(values, slot, reduce(undefined, value), key); // the key's first record was undefined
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
