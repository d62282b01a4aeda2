import { PackedValues, type Packer, packerFor } from "../state/heap/packed-values.js";
import type { Cell, KeyedStore, Slots } from "../state/stores.js";
import { copyValue } from "../values/codec/copy.js";
import type { Packing } from "../values/codec/packing.js";
import { fieldAccessor } from "../values/records/field-access.js";
import { ownCopy } from "../values/v8/own-copy.js";
import type { Emit } from "./operator.js";
import { compileReducer, type Reduce, type Reducer } from "./reducer.js";

/**
 * A rolling reduce whose results are kept by slot, in place of `cell`. A key's first record, also after a restore, goes
 * the `general` way.
 */
export function rollingPacked(
  keyed: KeyedStore,
  slots: Slots,
  cell: Cell<unknown>,
  reducer: Reducer,
  general: Emit,
  emit: Emit,
): Emit {
  const results = new PackedValues();
  const packer = packerFor("accumulators");
  slots.standIn(cell, {
    valueAt: (slot, key) => packer.get(results, slot, key),
    prefetch: (keys, count) => results.prefetch(keys, count),
  });
  const first: Emit = (value, timestamp) => {
    general(value, timestamp);
    const result = cell.get();
    if (result === undefined) return;
    packer.set(results, slots.holdSlot(), result, keyed.key);
    cell.clear();
  };
  const whole = ownCopy(unpacking)(keyed, slots, results, packer, compileReducer(reducer), copyValue, first, emit);
  if (reducer.kind !== "sum" && reducer.kind !== "min" && reducer.kind !== "max") return whole;
  const { get } = fieldAccessor(reducer.field);
  const fold = compileReducer(reducer, fieldAccessor("*"));
  return ownCopy(inPlace)(keyed, slots, results, (packing) => positionOf(get, packing), get, fold, whole, emit);
}

/** Which of a packed value's numbers `get` reads, or -1. */
function positionOf(get: (record: unknown) => unknown, packing: Packing): number {
  const numbers = Float64Array.from({ length: packing.numbers }, (_, position) => position + 0.5);
  try {
    return numbers.indexOf(get(packing.unpack({ numbers, others: [] }, 0, "")) as number);
  } catch {
    return -1; // the record that is at fault gets the error
  }
}

const unpacking =
  (
    keyed: KeyedStore,
    slots: Slots,
    results: PackedValues,
    { get, set }: Packer,
    reduce: Reduce,
    copy: typeof copyValue,
    first: Emit,
    emit: Emit,
  ): Emit =>
  (value, timestamp) => {
    const slot = slots.findSlot();
    const { key } = keyed;
    const soFar = slot < 0 ? undefined : get(results, slot, key);
    if (soFar === undefined) return first(value, timestamp);
    let result = reduce(soFar, value);
    // Even with object reuse, the producer may go on to change the record that it emitted.
    if (!set(results, slot, result, key) && result === value) results.setObject(slot, (result = copy(value)));
    emit(result, timestamp);
  };

/** A built-in aggregate changes one number, where it lies. */
const inPlace = (
  keyed: KeyedStore,
  slots: Slots,
  results: PackedValues,
  locate: (packing: Packing) => number,
  get: (record: unknown) => unknown,
  fold: Reduce,
  whole: Emit,
  emit: Emit,
): Emit => {
  let position: number | undefined;
  return (value, timestamp) => {
    const { packing, numbers } = results;
    if (packing === undefined) return whole(value, timestamp);
    position ??= locate(packing);
    const slot = slots.findSlot();
    const at = slot * packing.numbers;
    if (position < 0 || slot < 0 || at >= numbers.length || Number.isNaN(numbers[at])) return whole(value, timestamp);
    const next = get(value);
    const result = typeof next === "number" ? fold(numbers[at + position], next) : NaN;
    if (Number.isNaN(result)) return whole(value, timestamp);
    numbers[at + position] = result;
    emit(packing.unpack(results, slot, keyed.key), timestamp);
  };
};
