import { FlinkError, messageOf } from "../../../errors/flink-error.js";
import type { KafkaHeader } from "../records.js";
import { nameOf } from "../topic-partition.js";
import { Attribute, Batch, FORMAT_VERSION } from "./batch-layout.js";
import { CODECS, decompress } from "./compression.js";
import type { AbortedTransaction, FetchedPartition } from "./fetch.js";
import { crc32c } from "./library.js";

const ABORT_MARKER = 0;

/** The offset after the last whole batch, which is where the next fetch begins. */
export function offsetAfter(bytes: Buffer): number | undefined {
  let last: number | undefined;
  for (let at = 0, end; (end = batchEnd(bytes, at)) !== undefined; at = end) last = at;
  if (last === undefined) return undefined;
  const delta = bytes[last + Batch.MAGIC] === FORMAT_VERSION ? bytes.readInt32BE(last + Batch.LAST_OFFSET_DELTA) : 0;
  return readLong(bytes, last + Batch.BASE_OFFSET) + delta + 1;
}

function batchEnd(bytes: Buffer, start: number): number | undefined {
  if (start + Batch.LEADER_EPOCH > bytes.length) return undefined;
  const end = start + Batch.LEADER_EPOCH + bytes.readUInt32BE(start + Batch.LENGTH);
  return end <= bytes.length ? end : undefined;
}

function readLong(bytes: Buffer, at: number): number {
  return bytes.readInt32BE(at) * 2 ** 32 + bytes.readUInt32BE(at + 4);
}

/** A cursor over the records of one fetch. It passes over transaction markers and the records that were aborted. */
export class BatchReader {
  offset = -1;
  timestamp = -1;
  logAppendTime = false;

  /** The records of the current batch, unpacked. */
  private body: Buffer;
  private at = 0;
  private keyAt = 0;
  private recordEnd = 0;
  private remaining = 0;
  private baseOffset = 0;
  private baseTimestamp = 0;
  private nextBatchAt = 0;
  /** Latest first, so that they are popped as they begin. */
  private readonly abortedAhead: AbortedTransaction[];
  private readonly aborting = new Set<bigint>();

  constructor(
    private readonly fetched: FetchedPartition,
    private readonly checkCrc: boolean,
  ) {
    this.body = fetched.bytes;
    this.abortedAhead = fetched.aborted.toSorted((a, b) => b.firstOffset - a.firstOffset);
  }

  /** Moves to the next record, if there is one. */
  next(): boolean {
    while (this.remaining === 0) if (!this.openBatch()) return false;
    this.readRecord();
    return true;
  }

  key(): Buffer | null {
    this.at = this.keyAt;
    return this.readBytes();
  }

  value(): Buffer | null {
    this.at = this.keyAt;
    this.skipBytes();
    return this.readBytes();
  }

  headers(): KafkaHeader[] {
    this.at = this.keyAt;
    this.skipBytes();
    this.skipBytes();
    const headers: KafkaHeader[] = [];
    for (let count = this.readVarint(); count > 0; count--) {
      headers.push({ key: this.readBytes()!.toString(), value: this.readBytes() });
    }
    return headers;
  }

  private readRecord(): void {
    this.remaining--;
    this.at = this.recordEnd;
    const length = this.readVarint();
    this.recordEnd = this.at + length;
    if (!(length > 0 && this.recordEnd <= this.body.length)) throw this.unreadable("a record is cut short");
    this.at++; // attributes, which are unused
    const timestampDelta = this.readVarint();
    this.timestamp = this.logAppendTime ? this.baseTimestamp : this.baseTimestamp + timestampDelta;
    this.offset = this.baseOffset + this.readVarint();
    this.keyAt = this.at;
  }

  private openBatch(): boolean {
    const { bytes } = this.fetched;
    const end = batchEnd(bytes, this.nextBatchAt);
    if (end === undefined) return false;
    const batch = bytes.subarray(this.nextBatchAt, end);
    this.nextBatchAt = end;
    this.baseOffset = readLong(batch, Batch.BASE_OFFSET);
    if (batch[Batch.MAGIC] !== FORMAT_VERSION) throw this.unreadable("it has the format of Kafka 0.10 or earlier");
    if (this.checkCrc && crc32c(batch.subarray(Batch.ATTRIBUTES)) !== batch.readUInt32BE(Batch.CRC)) {
      throw this.unreadable("its checksum is wrong");
    }

    const attributes = batch.readInt16BE(Batch.ATTRIBUTES);
    const control = (attributes & Attribute.CONTROL) !== 0;
    const aborted = (attributes & Attribute.TRANSACTIONAL) !== 0 && this.isAborted(batch);
    const count = batch.readInt32BE(Batch.RECORD_COUNT);
    // Of the markers, only one that ends an aborted transaction matters.
    if (count <= 0 || control !== aborted) return true;

    this.logAppendTime = (attributes & Attribute.LOG_APPEND_TIME) !== 0;
    this.baseTimestamp = readLong(batch, this.logAppendTime ? Batch.MAX_TIMESTAMP : Batch.BASE_TIMESTAMP);
    this.body = this.unpack(batch.subarray(Batch.RECORDS), attributes & Attribute.CODEC);
    this.recordEnd = 0;
    this.remaining = count;
    if (control) {
      this.readRecord();
      this.remaining = 0;
      if (this.key()?.readInt16BE(2) === ABORT_MARKER) this.aborting.delete(batch.readBigInt64BE(Batch.PRODUCER_ID));
    }
    return true;
  }

  private isAborted(batch: Buffer): boolean {
    const lastOffset = this.baseOffset + batch.readInt32BE(Batch.LAST_OFFSET_DELTA);
    while (this.abortedAhead.length > 0 && this.abortedAhead.at(-1)!.firstOffset <= lastOffset) {
      this.aborting.add(this.abortedAhead.pop()!.producerId);
    }
    return this.aborting.has(batch.readBigInt64BE(Batch.PRODUCER_ID));
  }

  private unpack(records: Buffer, codec: number): Buffer {
    if (codec >= CODECS.length) throw this.unreadable(`its compression, number ${codec}, is unknown`);
    try {
      return decompress(CODECS[codec], records);
    } catch (error) {
      throw this.unreadable(`${CODECS[codec]} failed: ${messageOf(error)}`);
    }
  }

  private readBytes(): Buffer | null {
    const length = this.readVarint();
    return length < 0 ? null : this.body.subarray(this.at, (this.at += length));
  }

  private skipBytes(): void {
    const length = this.readVarint();
    if (length > 0) this.at += length;
  }

  /** Zigzag, in floating point from the second byte on, as timestamp deltas can exceed 32 bits. */
  private readVarint(): number {
    let byte = this.body[this.at++];
    const negative = byte & 1;
    let magnitude = (byte & 0x7f) >> 1;
    for (let weight = 64; byte & 0x80; weight *= 128) {
      byte = this.body[this.at++];
      magnitude += (byte & 0x7f) * weight;
    }
    return negative ? -magnitude - 1 : magnitude;
  }

  private unreadable(reason: string): FlinkError {
    return new FlinkError(`A batch of Kafka records cannot be read: ${reason}`, {
      input: `${nameOf(this.fetched)}, offset ${this.baseOffset}`,
    });
  }
}
