import { brotliDecompressSync, gunzipSync, inflateRawSync } from "node:zlib";
import { decompress } from "fzstd";
import { snappyUncompress } from "hyparquet/src/snappy.js";

/** `length` is the size of the result, or the most that it may be. */
export type Decompress = (bytes: Uint8Array, length: number) => Uint8Array;

export const inflate: Decompress = (bytes, length) => inflateRawSync(bytes, { maxOutputLength: length });
export const gunzip: Decompress = (bytes, length) => gunzipSync(bytes, { maxOutputLength: Math.max(1, length) });
export const unbrotli: Decompress = (bytes, length) =>
  brotliDecompressSync(bytes, { maxOutputLength: Math.max(1, length) });
export const unzstd: Decompress = (bytes) => decompress(bytes);

export const unsnappy: Decompress = (bytes, length) => {
  let size = 0;
  for (let at = 0; at === 0 || (at < 5 && bytes[at - 1] >= 128); at++) size += (bytes[at] % 128) * 128 ** at;
  if (!(size <= length)) throw new RangeError(`it would unpack to ${size} bytes`);
  const output = new Uint8Array(size);
  snappyUncompress(bytes, output);
  return output;
};
