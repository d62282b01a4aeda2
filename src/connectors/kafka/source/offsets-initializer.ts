import { FlinkError } from "../../../errors/flink-error.js";
import { nameOf, type TopicPartition } from "../topic-partition.js";

/** Where to go when a partition has no offset to start from, or no longer has that offset. NONE fails the job. */
export const OffsetResetStrategy = { EARLIEST: "EARLIEST", LATEST: "LATEST", NONE: "NONE" } as const;
export type OffsetResetStrategy = keyof typeof OffsetResetStrategy;

/** @internal */
export type OffsetChoice =
  | { readonly kind: "earliest" | "latest" | "committed" }
  | { readonly kind: "timestamp"; readonly timestamp: number }
  | { readonly kind: "given"; readonly offsets: ReadonlyMap<string, number> };

/** Where a `KafkaSource` starts, or stops, in each partition. A restored job goes on from its checkpoint instead. */
export class OffsetsInitializer {
  /** @internal */
  readonly choice: OffsetChoice;
  /** @internal */
  readonly reset: OffsetResetStrategy | undefined;

  private constructor(choice: OffsetChoice, reset: OffsetResetStrategy | undefined) {
    if (reset !== undefined && !Object.hasOwn(OffsetResetStrategy, reset)) {
      throw new FlinkError(`Unknown offset reset strategy "${reset}"`, { hint: "Use EARLIEST, LATEST or NONE." });
    }
    this.choice = choice;
    this.reset = reset;
  }

  static earliest(): OffsetsInitializer {
    return new OffsetsInitializer({ kind: "earliest" }, undefined);
  }

  /** The end of each partition at the time that the job starts. */
  static latest(): OffsetsInitializer {
    return new OffsetsInitializer({ kind: "latest" }, undefined);
  }

  /** The offsets of the consumer group. Without `reset`, a partition that has none fails the job. */
  static committedOffsets(reset?: OffsetResetStrategy): OffsetsInitializer {
    return new OffsetsInitializer({ kind: "committed" }, reset);
  }

  /** The first record at or after this time, or else the end of the partition. */
  static timestamp(time: number | Date): OffsetsInitializer {
    const timestamp = checkWhole(time instanceof Date ? time.getTime() : time, "timestamp");
    return new OffsetsInitializer({ kind: "timestamp", timestamp }, undefined);
  }

  /** Partitions that are left out use the group's offset, or else `reset`, which is EARLIEST by default. */
  static offsets(
    offsets: Iterable<readonly [TopicPartition, number]>,
    reset?: OffsetResetStrategy,
  ): OffsetsInitializer {
    const byName = new Map(Array.from(offsets, ([at, offset]) => [nameOf(at), checkWhole(offset, "offset")]));
    return new OffsetsInitializer({ kind: "given", offsets: byName }, reset);
  }
}

function checkWhole(value: number, what: string): number {
  if (Number.isSafeInteger(value) && value >= 0) return value;
  throw new FlinkError(`A Kafka ${what} must be a whole number that is not negative, but is ${value}`);
}
