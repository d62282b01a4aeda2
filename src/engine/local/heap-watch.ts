import { FlinkError } from "../../errors/flink-error.js";
import { packedRecords } from "../../state/heap/packed-bytes.js";

/**
 * V8 aborts the whole process when one large array does not fit under a thread's limit. So it is given this much more
 * than the thread may use, and the thread checks its own limit.
 */
export const HEAP_HEADROOM = 1.5;
const LOOK_EVERY_MS = 50;
/** Any nearer to the limit, the thread would do little but collect garbage. */
const FULL = 0.95;

export function outOfMemory(): FlinkError {
  return new FlinkError("A worker thread ran out of memory.", {
    hint: "Keep less per subtask, raise taskmanager.memory.task.heap.size, or put keyed state on disk with state.backend.type: lmdb.",
    exhausted: true,
  });
}

/** Starts an attempt. Returns a function, cheap enough for every turn, that says whether the thread's live objects fill its heap. */
export function watchHeap(limitBytes: number): () => boolean {
  packedRecords.bytes = 0;
  let lookedAt = performance.now();
  return () => {
    if (performance.now() - lookedAt < LOOK_EVERY_MS) return false;
    const v8 = process.getBuiltinModule("node:v8");
    const used = () =>
      v8
        .getHeapSpaceStatistics()
        .reduce(
          (sum, space) => sum + (space.space_name === "new_space" ? 0 : space.space_used_size),
          packedRecords.bytes,
        );
    let full = used() > limitBytes;
    if (full) {
      v8.setFlagsFromString("--expose-gc");
      process.getBuiltinModule("node:vm").runInNewContext("gc()");
      full = used() > limitBytes * FULL;
    }
    lookedAt = full ? Infinity : performance.now();
    return full;
  };
}
