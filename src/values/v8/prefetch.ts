// JavaScript has no prefetch instruction, but a short loop of independent reads does as well: the processor overlaps
// their cache misses, about ten at a time. So each level of pointers gets a loop of its own. A branch on what
// was read must nearly always go one way, as a wrong guess ends the overlap; hence the comparisons with null.

/** Only written, so that the compiler keeps the reads. */
export const prefetched = { count: 0 };

/** Reads what lies in `slots` into the cache, as far down as a use of it will go. */
export type ReadAhead = (values: readonly unknown[], slots: Int32Array, count: number) => void;

/** The first level: the values in `slots`, without those that are undefined. */
export function valuesAt<V>(values: readonly unknown[], slots: Int32Array, count: number): V[] {
  let seen = 0;
  for (let index = 0; index < count; index++) if (slots[index] < values.length && values[slots[index]] !== null) seen++;
  prefetched.count = seen;
  const found = [];
  for (let index = 0; index < count; index++) {
    const value = slots[index] < values.length ? values[slots[index]] : undefined;
    if (value !== undefined) found.push(value);
  }
  return found as V[];
}

/** The last level: the start of each object. They should be of one type. */
export function prefetchObjects(values: readonly unknown[]): void {
  let seen = 0;
  for (let index = 0; index < values.length; index++) if (typeof values[index] === "object") seen++;
  prefetched.count = seen;
}

/** Reads the values in `slots` into the cache: the references, then the objects, then the items of arrays. */
export function prefetchValues(values: readonly unknown[], slots: Int32Array, count: number): void {
  if (typeof values[0] === "number") return prefetchNumbers(values, slots, count);
  const { length } = values;
  let seen = 0;
  for (let index = 0; index < count; index++) if (slots[index] < length && values[slots[index]] !== null) seen++;
  let arrays = 0;
  for (let index = 0; index < count; index++)
    if (slots[index] < length && Array.isArray(values[slots[index]])) arrays++;
  for (let index = 0; arrays > 0 && index < count; index++) {
    const value = slots[index] < length ? values[slots[index]] : undefined;
    if (Array.isArray(value) && value.length > 0 && isNegative(value[0]) !== isNegative(value[value.length - 1]))
      seen++;
  }
  prefetched.count = seen;
}

/** The same for `width` numbers per slot. */
export function prefetchDoubles(numbers: Float64Array, width: number, slots: Int32Array, count: number): void {
  let sum = 0;
  for (let index = 0; index < count; index++)
    if (slots[index] * width < numbers.length) sum += numbers[slots[index] * width];
  prefetched.count = sum > 0 ? 1 : 0;
}

export function prefetchIntegers(integers: Uint8Array | Int32Array, slots: Int32Array, count: number): void {
  let seen = 0;
  for (let index = 0; index < count; index++) if (slots[index] < integers.length) seen ^= integers[slots[index]];
  prefetched.count = seen & 1;
}

function prefetchNumbers(values: readonly unknown[], slots: Int32Array, count: number): void {
  const { length } = values;
  let seen = 0;
  for (let index = 0; index < count; index++) if (slots[index] < length && isNegative(values[slots[index]])) seen++;
  prefetched.count = seen;
}

/** A test that the compiler cannot answer without reading, even from an array of numbers. */
function isNegative(value: unknown): boolean {
  return typeof value === "number" && value < 0;
}
