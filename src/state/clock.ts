/** Processing time, in epoch milliseconds. */
export interface Clock {
  now(): number;
  /** Calls `action` once, when `now()` has reached `time`. Returns a function that cancels the call. */
  schedule(time: number, action: () => void): () => void;
}
