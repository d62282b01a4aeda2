import { hashKey } from "../values/keys/keys.js";
import { HeapKeyedStore } from "./heap-store.js";

/** Together they are large enough for a store to track its changes. */
const KEYS = 40;
const VALUE = " ".repeat(2048);

let rehearsed = false;

/**
 * V8 throws compiled code away when it first takes a new branch, or when a field that it took for constant is set. A
 * job's first checkpoint would do so to all code that uses state. So a thread takes a few snapshots of a small store
 * before its first record.
 */
export function rehearseSnapshots(): void {
  if (rehearsed) return;
  rehearsed = true;
  const store = new HeapKeyedStore(undefined);
  const cell = store.cell<string>("rehearsal");
  for (let round = 0; round < 8; round++) {
    const snapshot = store.freeze({ maxParallelism: 1, mayBuildOnLast: round > 0, tracksChanges: true });
    for (let number = 0; number < (round === 0 ? KEYS : KEYS / 4); number++) {
      const key = `k${number}`;
      store.setKey(key, hashKey(key));
      if (cell.get() !== undefined && number % 2 === 0) cell.clear();
      cell.set(VALUE);
      if (number === 4) while (snapshot.advance());
    }
  }
}
