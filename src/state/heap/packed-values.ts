import { LayoutLearner } from "../../values/codec/layouts.js";
import {
  type Add,
  BARE_NUMBER,
  type PackedFields,
  type Packing,
  packingOf,
  type Update,
} from "../../values/codec/packing.js";
import { ownCopy } from "../../values/v8/own-copy.js";
import { prefetchDoubles, prefetchValues } from "../../values/v8/prefetch.js";
import { packedRecords } from "./packed-bytes.js";

/** A value that is rewritten for each record is worth packing only if it fills one cache line at most. */
const WIDEST_ACCUMULATOR = 8;
/** Well below the longest array that V8 can make. */
const MOST_OTHERS = 1 << 26;

/**
 * Values by index, for an owner that never lends one out for longer than a call. Those of the usual layout are kept as
 * their fields: in one cache line rather than several, and with their numbers out of the garbage collector's sight.
 */
export class PackedValues implements PackedFields {
  /** An index has a packed value unless its first number is NaN. */
  numbers = new Float64Array(0);
  readonly others: unknown[] = [];
  /** The values that are not packed. */
  readonly objects: unknown[] = [];
  /** Set with the first value that may be packed. */
  packing: Packing | undefined = undefined;
  private countedBytes = 0;

  /** Its owner is about to drop it. */
  release(): void {
    this.count(0);
  }

  clear(index: number): void {
    if (index < this.objects.length) this.objects[index] = undefined;
    this.clearPacked(index);
  }

  setObject(index: number, value: unknown): void {
    const { objects } = this;
    this.clearPacked(index);
    while (objects.length < index) objects.push(undefined); // a gap would turn the array into a dictionary
    objects[index] = value;
  }

  /** False if there can be no room at `index`. */
  reserve(index: number, packing: Packing, areRecords: boolean): boolean {
    if (index * packing.others > MOST_OTHERS) return false;
    this.packing = packing;
    const count = index + 16 + (index >> 1);
    const larger = new Float64Array(count * packing.numbers).fill(NaN, this.numbers.length);
    larger.set(this.numbers);
    this.numbers = larger;
    if (areRecords) this.count(larger.byteLength);
    while (this.others.length < count * packing.others) this.others.push(undefined);
    return true;
  }

  prefetch(indexes: Int32Array, count: number): void {
    if (this.packing) prefetchDoubles(this.numbers, this.packing.numbers, indexes, count);
    // The first few values come before the layout is known.
    if (this.objects.length > 64) prefetchValues(this.objects, indexes, count);
  }

  private count(bytes: number): void {
    packedRecords.bytes += bytes - this.countedBytes;
    this.countedBytes = bytes;
  }

  private clearPacked(index: number): void {
    const { packing, numbers, others } = this;
    if (packing === undefined || index * packing.numbers >= numbers.length) return;
    numbers[index * packing.numbers] = NaN;
    for (let at = index * packing.others; at < (index + 1) * packing.others; at++) others[at] = undefined;
  }
}

/** Reads and writes the `PackedValues` of one operator, whose layout it learns. `key` is the one they belong to. */
export interface Packer {
  /** A change to the result counts only once it is set again. */
  readonly get: (values: PackedValues, index: number, key: unknown) => unknown;
  /** Returns whether the value was taken apart, so that nothing refers to it. */
  readonly set: (values: PackedValues, index: number, value: unknown, key: unknown) => boolean;
}

/** Accumulators are packed if they are all numbers, records whatever their fields are, and lists never. */
export function packerFor(kind: "accumulators" | "records" | "lists"): Packer {
  const learner = new LayoutLearner();
  return ownCopy(packer)(kind === "records", (value, key) => {
    if (kind === "lists") return undefined;
    if (typeof value === "number") return BARE_NUMBER;
    const layout = learner.learn(value);
    const packing = layout && packingOf(layout, value, key);
    return kind === "records" || (packing?.others === 0 && packing.numbers <= WIDEST_ACCUMULATOR) ? packing : undefined;
  });
}

const packer = (areRecords: boolean, learn: (value: unknown, key: unknown) => Packing | undefined): Packer => {
  let packing: Packing | undefined;
  return {
    get(values, index, key) {
      const { numbers, objects } = values;
      if (packing !== undefined) {
        const at = index * packing.numbers;
        if (at < numbers.length && !Number.isNaN(numbers[at])) return packing.unpack(values, index, key);
      }
      return index < objects.length ? objects[index] : undefined;
    },
    set(values, index, value, key) {
      const { objects } = values;
      packing ??= learn(value, key);
      if (
        packing !== undefined &&
        (index * packing.numbers < values.numbers.length || values.reserve(index, packing, areRecords))
      ) {
        const wasPacked = !Number.isNaN(values.numbers[index * packing.numbers]);
        if (packing.pack(values, index, value, key)) {
          if (!wasPacked && index < objects.length) objects[index] = undefined;
          return true;
        }
      }
      if (typeof value !== "object" || index >= objects.length || objects[index] !== value)
        values.setObject(index, value);
      return false;
    },
  };
};

/** Folds a record into the value at an index. False if there is none. */
export function updater(packer: Packer, fold: Add): Update<PackedValues> {
  return ownCopy(updating)(packer, fold);
}

const updating = ({ get, set }: Packer, fold: Add): Update<PackedValues> => {
  let inOne: Update<PackedFields> | undefined;
  const stepwise: Update<PackedValues> = (values, index, key, value, timestamp) => {
    inOne ??= values.packing?.updating?.(fold);
    const soFar = get(values, index, key);
    if (soFar === undefined) return false;
    set(values, index, fold(soFar, value, timestamp), key);
    return true;
  };
  return (values, index, key, value, timestamp) =>
    (inOne !== undefined && inOne(values, index, key, value, timestamp)) ||
    stepwise(values, index, key, value, timestamp);
};
