import zlib from "node:zlib";
import { Decompress } from "fzstd";
import { FlinkError } from "../../../errors/flink-error.js";
import { compressionsAlgorithms } from "./library.js";

/** In the order of their numbers in a batch's attributes. */
export const CODECS = ["none", "gzip", "snappy", "lz4", "zstd"] as const;
export type Codec = (typeof CODECS)[number];

/** What one batch may unpack to. */
const MAX_BATCH_BYTES = 256 << 20;
const JAVA_SNAPPY_MAGIC = Buffer.from("\x82SNAPPY\0", "latin1");
const JAVA_SNAPPY_HEADER_BYTES = 16;

export function checkWritable(codec: Codec): void {
  if (compressionsAlgorithms[codec].available) return;
  throw new FlinkError(`Writing ${codec} to Kafka needs Node 22.15 or later`, {
    hint: "Set compression.type to lz4, snappy or gzip.",
    permanent: true,
  });
}

export function compress(codec: Codec, bytes: Buffer): Buffer {
  return compressionsAlgorithms[codec].compressSync(bytes);
}

export function decompress(codec: Codec, bytes: Buffer): Buffer {
  switch (codec) {
    case "gzip":
      return zlib.gunzipSync(bytes, { maxOutputLength: MAX_BATCH_BYTES });
    case "snappy":
      return decompressSnappy(bytes);
    case "zstd":
      return decompressZstd(bytes);
    default:
      return compressionsAlgorithms[codec].decompressSync(bytes);
  }
}

/** Java's producer writes a header and blocks with their lengths; other producers write one bare block. */
function decompressSnappy(bytes: Buffer): Buffer {
  const { decompressSync } = compressionsAlgorithms.snappy;
  if (!bytes.subarray(0, JAVA_SNAPPY_MAGIC.length).equals(JAVA_SNAPPY_MAGIC)) return decompressSync(bytes);
  const blocks = new Blocks();
  for (let at = JAVA_SNAPPY_HEADER_BYTES; at < bytes.length;) {
    const end = at + 4 + bytes.readUInt32BE(at);
    blocks.add(decompressSync(bytes.subarray(at + 4, end)));
    at = end;
  }
  return blocks.joined();
}

function decompressZstd(bytes: Buffer): Buffer {
  const { zstdDecompressSync } = zlib as { zstdDecompressSync?: typeof zlib.gunzipSync };
  if (zstdDecompressSync) return zstdDecompressSync(bytes, { maxOutputLength: MAX_BATCH_BYTES });
  const blocks = new Blocks();
  new Decompress((block) => blocks.add(block)).push(bytes, true);
  return blocks.joined();
}

class Blocks {
  private readonly blocks: Uint8Array[] = [];
  private length = 0;

  add(block: Uint8Array): void {
    this.length += block.length;
    if (this.length > MAX_BATCH_BYTES) throw new RangeError(`it unpacks to more than ${MAX_BATCH_BYTES} bytes`);
    this.blocks.push(block);
  }

  joined(): Buffer {
    return Buffer.concat(this.blocks, this.length);
  }
}
