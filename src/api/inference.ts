/** As a constraint it admits everything, but makes the compiler read `[word, 1]` as a tuple, at any depth. */
export type Inferred = InferredValue | null | undefined;

/** The same without null, with which the literals in `fromData(1, 2)` would not widen to `number`. */
export type InferredValue = [Inferred, ...Inferred[]] | { [field: string]: Inferred } | {};

/** The positions of a tuple, as numbers. */
export type Position<T> = 0 extends 1 & T
  ? number
  : T extends readonly unknown[]
    ? number extends T["length"]
      ? number
      : { [P in keyof T]: P extends `${infer N extends number}` ? N : never }[number]
    : never;

export type Projected<T, Positions extends readonly unknown[]> = {
  -readonly [Index in keyof Positions]: T[Positions[Index] & keyof T];
};
