import type { KafkaBytes, ProducerRecord } from "../records.js";
import { Attribute, Batch, FORMAT_VERSION } from "./batch-layout.js";
import { type Codec, CODECS, compress } from "./compression.js";
import { crc32c } from "./library.js";

export interface ProducerIdentity {
  readonly producerId: bigint;
  readonly producerEpoch: number;
  readonly transactionalId: string | null;
}

/** Encodes records for one partition as they come, so that none is kept as an object. */
export class BatchWriter {
  count = 0;
  size: number = Batch.RECORDS;
  private bytes: Buffer;
  private baseTimestamp = 0;
  private maxTimestamp = 0;

  constructor(capacity: number) {
    this.bytes = Buffer.allocUnsafe(Math.max(capacity, Batch.RECORDS));
  }

  /** Returns false, and adds nothing, if the record would take a batch that has others beyond `limit` bytes. */
  append({ key, value, headers }: ProducerRecord, timestamp: number, limit: number): boolean {
    if (this.count === 0) this.baseTimestamp = timestamp;
    const delta = timestamp - this.baseTimestamp;
    const keyLength = lengthOf(key);
    const valueLength = lengthOf(value);
    let length = 1 + varintSize(delta) + varintSize(this.count) + fieldSize(keyLength) + fieldSize(valueLength);
    length += varintSize(headers?.length ?? 0);
    if (headers) for (const each of headers) length += fieldSize(lengthOf(each.key)) + fieldSize(lengthOf(each.value));

    const end = this.size + varintSize(length) + length;
    if (end > limit && this.count > 0) return false;
    if (end > this.bytes.length) this.grow(end);
    this.writeVarint(length);
    this.bytes[this.size++] = 0; // attributes
    this.writeVarint(delta);
    this.writeVarint(this.count++);
    this.writeField(key, keyLength);
    this.writeField(value, valueLength);
    this.writeVarint(headers?.length ?? 0);
    if (headers) {
      for (const each of headers) {
        this.writeField(each.key, lengthOf(each.key));
        this.writeField(each.value, lengthOf(each.value));
      }
    }
    if (timestamp > this.maxTimestamp) this.maxTimestamp = timestamp;
    return true;
  }

  /** The batch as it is sent. */
  seal(producer: ProducerIdentity, sequence: number, codec: Codec): Buffer {
    let batch = this.bytes.subarray(0, this.size);
    if (codec !== "none") {
      batch = Buffer.concat([batch.subarray(0, Batch.RECORDS), compress(codec, batch.subarray(Batch.RECORDS))]);
    }
    const transactional = producer.transactionalId === null ? 0 : Attribute.TRANSACTIONAL;
    batch.writeBigInt64BE(0n, Batch.BASE_OFFSET);
    batch.writeInt32BE(batch.length - Batch.LEADER_EPOCH, Batch.LENGTH);
    batch.writeInt32BE(-1, Batch.LEADER_EPOCH);
    batch.writeInt8(FORMAT_VERSION, Batch.MAGIC);
    batch.writeInt16BE(CODECS.indexOf(codec) | transactional, Batch.ATTRIBUTES);
    batch.writeInt32BE(this.count - 1, Batch.LAST_OFFSET_DELTA);
    batch.writeBigInt64BE(BigInt(this.baseTimestamp), Batch.BASE_TIMESTAMP);
    batch.writeBigInt64BE(BigInt(this.maxTimestamp), Batch.MAX_TIMESTAMP);
    batch.writeBigInt64BE(producer.producerId, Batch.PRODUCER_ID);
    batch.writeInt16BE(producer.producerEpoch, Batch.PRODUCER_EPOCH);
    batch.writeInt32BE(sequence, Batch.BASE_SEQUENCE);
    batch.writeInt32BE(this.count, Batch.RECORD_COUNT);
    batch.writeUInt32BE(crc32c(batch.subarray(Batch.ATTRIBUTES)), Batch.CRC);
    return batch;
  }

  private grow(needed: number): void {
    const larger = Buffer.allocUnsafe(Math.max(needed, this.bytes.length * 4));
    this.bytes.copy(larger, 0, 0, this.size);
    this.bytes = larger;
  }

  private writeField(field: KafkaBytes | undefined, length: number): void {
    this.writeVarint(length);
    if (length <= 0) return;
    if (typeof field === "string") this.bytes.write(field, this.size);
    else this.bytes.set(field!, this.size);
    this.size += length;
  }

  private writeVarint(value: number): void {
    let rest = zigzag(value);
    for (; rest >= 128; rest = Math.floor(rest / 128)) this.bytes[this.size++] = (rest & 0x7f) | 0x80;
    this.bytes[this.size++] = rest;
  }
}

function lengthOf(field: KafkaBytes | undefined): number {
  if (field instanceof Uint8Array) return field.length;
  if (typeof field === "string") return Buffer.byteLength(field);
  if (field === null || field === undefined) return -1;
  throw new TypeError(
    `A Kafka key, value or header must be a Uint8Array, a string or null, not of type ${typeof field}`,
  );
}

function zigzag(value: number): number {
  return value < 0 ? -2 * value - 1 : 2 * value;
}

function varintSize(value: number): number {
  let size = 1;
  for (let bound = 128, rest = zigzag(value); rest >= bound; bound *= 128) size++;
  return size;
}

function fieldSize(length: number): number {
  return varintSize(length) + Math.max(length, 0);
}
