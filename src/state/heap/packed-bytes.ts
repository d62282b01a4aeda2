/** What this thread's packed records take outside V8's heap. It counts towards the heap's limit, as objects would. */
export const packedRecords = { bytes: 0 };
