import { byTopic, type TopicPartition } from "../topic-partition.js";
import type { Cluster } from "./cluster.js";
import { brokerError } from "./errors.js";
import { type Reader, Writer } from "./library.js";
import { isolationLevel } from "./offsets.js";

export interface AbortedTransaction {
  readonly producerId: bigint;
  readonly firstOffset: number;
}

export interface FetchedPartition extends TopicPartition {
  readonly errorCode: number;
  /** The offset up to which this reader may read. */
  readonly endOffset: number;
  readonly aborted: readonly AbortedTransaction[];
  /** Record batches as they lie in the log. The last may be cut short. */
  readonly bytes: Buffer;
}

const FETCH = 1;
const VERSION = 12;

/**
 * The client's own Fetch makes several objects and bigints of every record, and loses its place at the tagged fields
 * that announce a new leader. This one leaves the records as bytes.
 */
export function fetch(
  cluster: Cluster,
  leader: string,
  partitions: Iterable<TopicPartition & { readonly offset: number }>,
  waitMs: number,
): Promise<FetchedPartition[]> {
  const { settings } = cluster;
  const isolation = isolationLevel(cluster);
  const request = Writer.create()
    .appendInt32(-1) // not a replica
    .appendInt32(waitMs)
    .appendInt32(settings["fetch.min.bytes"])
    .appendInt32(settings["fetch.max.bytes"])
    .appendInt8(isolation)
    .appendInt32(0) // no session
    .appendInt32(-1)
    .appendArray(byTopic(partitions), (writer, [topic, list]) => {
      writer.appendString(topic).appendArray(list, (_, { partition, offset }) => {
        writer.appendInt32(partition).appendInt32(-1).appendInt64(BigInt(offset));
        writer.appendInt32(-1).appendInt64(-1n).appendInt32(settings["max.partition.fetch.bytes"]);
      });
    })
    .appendArray([], () => {}) // topics to forget
    .appendString("") // rack
    .appendTaggedFields();
  return cluster.connections.send(
    leader,
    (connection) =>
      new Promise((resolve, reject) => {
        connection.send(
          FETCH,
          VERSION,
          () => request,
          (_id, _key, _version, reader) => parseResponse(reader, isolation === 1),
          true,
          true,
          (error, fetched) => (error ? reject(error) : resolve(fetched!)),
        );
      }),
    "fetch",
  );
}

function parseResponse(reader: Reader, committedOnly: boolean): FetchedPartition[] {
  reader.readInt32(); // throttle time
  const errorCode = reader.readInt16();
  if (errorCode !== 0) throw brokerError(errorCode);
  reader.readInt32(); // session
  return readStructs(reader, () => {
    const topic = reader.readString();
    return readStructs(reader, () => readPartition(reader, topic, committedOnly));
  }).flat();
}

function readPartition(reader: Reader, topic: string, committedOnly: boolean): FetchedPartition {
  const partition = reader.readInt32();
  const errorCode = reader.readInt16();
  const highWatermark = reader.readInt64();
  const lastStableOffset = reader.readInt64();
  reader.readInt64(); // log start
  const aborted = readStructs(reader, () => ({
    producerId: reader.readInt64(),
    firstOffset: Number(reader.readInt64()),
  }));
  reader.readInt32(); // preferred replica
  const endOffset = Number(committedOnly ? lastStableOffset : highWatermark);
  return { topic, partition, errorCode, endOffset, aborted, bytes: reader.readBytes() };
}

function readStructs<T>(reader: Reader, read: () => T): T[] {
  const readWithTags = () => {
    const struct = read();
    for (let tags = reader.readUnsignedVarInt(); tags > 0; tags--) {
      reader.readUnsignedVarInt();
      reader.skip(reader.readUnsignedVarInt());
    }
    return struct;
  };
  return reader.readArray(readWithTags, true, false);
}
