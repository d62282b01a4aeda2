/** The cells in which `sum`, `reduce` and their like keep a key's result. Snapshots have them under these names. */
export const ROLLING_CELLS = {
  whole: "result",
  /** Older snapshots have `[key, number]` as the number alone. */
  number: "number",
  /** Set while a key has had one record, which was undefined: no cell can hold that. */
  blank: "undefined",
} as const;
