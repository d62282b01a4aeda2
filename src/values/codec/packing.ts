import { knownSymbols, mayDefineProperties } from "./known-values.js";
import { fieldCode, type Layout, LayoutCode } from "./layouts.js";

/** Where packed values lie: each has a run of `numbers` and a run of `others`, at its index times their length. */
export interface PackedFields {
  readonly numbers: Float64Array;
  readonly others: unknown[];
  /** Takes a value that does not fit. */
  setObject(index: number, value: unknown): void;
}

/** Folds a record into what there is so far, and returns the result. */
export type Add = (soFar: any, value: unknown, timestamp: number) => unknown;

/** Replaces the value at `index` by its fold with `value`. Returns false, and does nothing, if it cannot. */
export type Update<Fields> = (
  fields: Fields,
  index: number,
  key: unknown,
  value: unknown,
  timestamp: number,
) => boolean;

/** Takes the values of one layout apart, and puts them together again. A field that is the key is not stored at all. */
export interface Packing {
  /** At least 1. The first number of a packed value is never NaN. */
  readonly numbers: number;
  readonly others: number;
  /** Returns false, and writes nothing, unless the value fits. */
  readonly pack: (fields: PackedFields, index: number, value: unknown, key: unknown) => boolean;
  readonly unpack: (fields: Pick<PackedFields, "numbers" | "others">, index: number, key: unknown) => unknown;
  /** Both in one function, where V8 can often do without the value once it has inlined `fold`. */
  readonly updating?: (fold: Add) => Update<PackedFields>;
}

/** One boxed number in a field would make V8 box that field in all objects of the layout. */
const small = (number: number) => ((number | 0) === number && !Object.is(number, -0) ? number | 0 : number);

export const BARE_NUMBER: Packing = {
  numbers: 1,
  others: 0,
  pack({ numbers }, index, value) {
    if (typeof value !== "number" || Number.isNaN(value)) return false;
    numbers[index] = value;
    return true;
  },
  unpack: ({ numbers }, index) => small(numbers[index]),
};

/** Undefined if `sample` is more than its fields, as with a getter, or if a later value may be. */
export function packingOf(layout: Layout, sample: any, key: unknown): Packing | undefined {
  if (mayDefineProperties()) return undefined;
  const properties = Object.values(Object.getOwnPropertyDescriptors(sample));
  const plain = properties.filter((property) => property.enumerable && "value" in property);
  if (plain.length !== layout.keys.length || properties.length > plain.length + Number(layout.type === null))
    return undefined;

  const [tests, stores, loads]: string[][] = [[], [], []];
  let [numbers, others] = [0, 0];
  for (const [index, name] of layout.keys.entries()) {
    const field = `x${index}`;
    if (typeof sample[name] === "number") {
      tests.push(`typeof ${field} === "number"${numbers === 0 ? ` && ${field} === ${field}` : ""}`);
      stores.push(`numbers[at + ${numbers}] = ${field};`);
      loads.push(`${layout.type === null ? "" : "small"}(numbers[at + ${numbers++}])`);
    } else if (typeof key === "string" && sample[name] === key) {
      tests.push(`typeof ${field} === "string" && ${field} === key`);
      loads.push("key");
    } else {
      stores.push(`others[from + ${others}] = ${field};`);
      loads.push(`others[from + ${others++}]`);
    }
  }
  if (numbers === 0) stores.push(`numbers[at + ${numbers++}] = 0;`);

  // V8 has no quick way to list a value's symbols, but those that the program names can be asked for.
  const symbols = Object.fromEntries(
    knownSymbols().flatMap((symbol, index) => (symbol in sample ? [] : [[`s${index}`, symbol]])),
  );
  for (const name of Object.keys(symbols)) tests.push(`!(${name} in v)`);

  const code = new LayoutCode({ small, ...symbols });
  const places = `const at = index * ${numbers}, from = index * ${others};`;
  const fits = code.guard(layout, sample);
  const reads = layout.keys.map((name, index) => `const x${index} = ${fieldCode("v", name)};`).join(" ");
  const store = `${reads} if (${tests.join(" && ") || true}) { ${stores.join(" ")} return true; }`;
  const unpack = code.define(
    `({ numbers, others }, index, key) => { ${places} ${code.construction(layout, loads, sample)} }`,
  );
  const pack = `({ numbers, others }, index, v, key) => { ${places} if (${fits}(v)) { ${store} } return false; }`;
  // An array that is looked through for other properties has to exist, so that is left to `pack`.
  const [isWatched, stillFits] =
    layout.type === null ? ["watched.items > 0", code.tupleGuard(layout.keys.length)] : ["false", fits];
  const updating = `(fold) => (fields, index, key, value, timestamp) => {
    const { numbers, others } = fields; ${places}
    if (at >= numbers.length || Number.isNaN(numbers[at]) || ${isWatched}) return false;
    const v = fold(${unpack}(fields, index, key), value, timestamp);
    if (${stillFits}(v)) { ${store} }
    fields.setObject(index, v);
    return true;
  }`;
  type Compiled = Pick<Packing, "pack" | "unpack" | "updating">;
  return { numbers, others, ...code.compile<Compiled>(`{ pack: ${pack}, unpack: ${unpack}, updating: ${updating} }`) };
}
