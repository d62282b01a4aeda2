import type { ByteWriter } from "./bytes.js";

const LONGEST_LOOP_BYTES = 256;

/** Appends bytes without the view and the native call that `writeRaw` would cost for each small entry. */
export function appendBytes(target: ByteWriter, source: DataView, start: number, length: number): void {
  if (length > LONGEST_LOOP_BYTES)
    return target.writeRaw(new Uint8Array(source.buffer, source.byteOffset + start, length));
  target.ensure(length);
  const { view, position } = target;
  let index = 0;
  for (; index + 4 <= length; index += 4) view.setInt32(position + index, source.getInt32(start + index, true), true);
  for (; index < length; index++) view.setUint8(position + index, source.getUint8(start + index));
  target.position += length;
}
