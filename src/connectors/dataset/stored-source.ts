import { closeSync, openSync } from "node:fs";
import type { Chunk } from "../../operators/batch/store-operator.js";
import { readFully } from "../../state/file-bytes.js";
import { ByteReader } from "../../values/codec/bytes.js";
import { readValue } from "../../values/codec/value-codec.js";
import {
  Boundedness,
  type Source,
  type SourceBatch,
  type SourceContext,
  type SourceSplit,
} from "../../contracts/source.js";

/** A data set that an earlier job computed. */
export interface Stored {
  count: number;
  /** By the subtask that made them. */
  readonly partitions: Chunk[][];
}

export function recordsOf(chunk: Chunk): unknown[] {
  const reader = new ByteReader(chunk instanceof Uint8Array ? chunk : load(chunk));
  const records = [];
  while (!reader.done) records.push(readValue(reader));
  return records;
}

function load({ path, start, length }: Exclude<Chunk, Uint8Array>): Uint8Array {
  const bytes = Buffer.allocUnsafe(length);
  const descriptor = openSync(path, "r");
  try {
    readFully(descriptor, bytes, start, path);
  } finally {
    closeSync(descriptor);
  }
  return bytes;
}

/** Gives each subtask the records that the subtask with the same index stored. */
export class StoredSource implements Source<unknown> {
  readonly sequential = true;

  constructor(private readonly stored: Stored) {}

  getBoundedness(): Boundedness {
    return Boundedness.BOUNDED;
  }

  listSplits(): SourceSplit[] {
    return this.stored.partitions.map((chunks, ordinal) => ({ id: String(ordinal), ordinal, size: chunks.length }));
  }

  *read({ ordinal }: SourceSplit, _position: unknown, context: SourceContext): Iterable<SourceBatch<unknown, unknown>> {
    for (const [progress, chunk] of this.stored.partitions[ordinal!].entries()) {
      const records = recordsOf(chunk);
      for (let done = 0; done < records.length;) {
        yield { records: records.slice(done, (done += context.batchSize)), position: null, progress };
      }
    }
  }
}
