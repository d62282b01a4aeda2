// avsc, which checks the schemas that we write, cannot read for us: it refuses the schemas of Polars and fastavro,
// resolves schemas more strictly than the specification does, and drops the map key `__proto__`.

import { isUtf8 } from "node:buffer";
import { countOf } from "../../../errors/count-of.js";
import { RecordError } from "../bad-records.js";
import { narrowLong, type Whole, wholeOfBytes } from "../stored/binary-values.js";
import { compileType, type StoredType } from "../stored/stored-type.js";

type Decode = (input: Input) => unknown;

/** Nulls take no bytes, so the size of the data does not bound their number. */
const MOST_EMPTY_ITEMS = 1 << 24;

const damaged = (what: string) => new RecordError(`the Avro data has ${what}, which its schema does not explain`);

export class EndsEarly extends RecordError {}

class Input {
  at = 0;
  private itemsLeft: number;

  constructor(readonly bytes: Buffer) {
    this.itemsLeft = bytes.length + MOST_EMPTY_ITEMS;
  }

  /** Returns where the skipped bytes start. */
  skip(length: number): number {
    if (length < 0) throw damaged("a negative length");
    if (length > this.bytes.length - this.at) throw new EndsEarly("the Avro data ends in the middle of a record");
    return (this.at += length) - length;
  }

  long(): Whole {
    const { bytes, at: start } = this;
    let value = 0;
    for (let scale = 1, byte = 128; byte >= 128; scale *= 128) {
      if (scale > 2 ** 63) throw damaged("a number of more than 64 bits");
      byte = bytes[this.skip(1)];
      value += (byte & 127) * scale;
    }
    if (value <= Number.MAX_SAFE_INTEGER) return bytes[start] & 1 ? -(value + 1) / 2 : value / 2;
    let bits = 0n;
    for (let at = this.at - 1; at >= start; at--) bits = (bits << 7n) | BigInt(bytes[at] & 127);
    return narrowLong((bits >> 1n) ^ -(bits & 1n));
  }

  slice(length = Number(this.long())): Buffer {
    return this.bytes.subarray(this.skip(length), this.at);
  }

  text(): string {
    const start = this.skip(Number(this.long()));
    const text = this.bytes.toString("utf8", start, this.at);
    if (!text.includes("\ufffd") || isUtf8(this.bytes.subarray(start, this.at))) return text;
    throw new RecordError("a string is not valid UTF-8");
  }

  index(count: number): number {
    const index = Number(this.long());
    if (index >= 0 && index < count) return index;
    throw damaged(`choice number ${index} of ${count}`);
  }

  /** The items come in blocks. A negative count is followed by the block's size. */
  items(decode: Decode): unknown[] {
    const items: unknown[] = [];
    for (let count; (count = Number(this.long())) !== 0;) {
      if (count < 0) this.long();
      if ((this.itemsLeft -= Math.abs(count)) < 0) throw damaged(`an array of ${Math.abs(count)} items`);
      for (let left = Math.abs(count); left > 0; left--) items.push(decode(this));
    }
    return items;
  }
}

function decoderOf(type: StoredType, part: (type: StoredType) => Decode): Decode {
  switch (type.kind) {
    case "null":
    case "any":
      return () => null;
    case "boolean":
      return (input) => input.bytes[input.skip(1)] !== 0;
    case "int":
    case "date":
      return (input) => Number(input.long());
    case "long":
    case "time":
    case "timestamp":
      return (input) => input.long();
    case "float":
      return (input) => input.bytes.readFloatLE(input.skip(4));
    case "double":
      return (input) => input.bytes.readDoubleLE(input.skip(8));
    case "string":
    case "json":
      return (input) => input.text();
    case "bytes":
      return (input) => input.slice(type.size);
    case "decimal":
      return (input) => wholeOfBytes(input.slice(type.size));
    case "enum":
      return (input) => type.symbols[input.index(type.symbols.length)];
    case "array": {
      const item = part(type.item);
      return (input) => input.items(item);
    }
    case "map": {
      const value = part(type.value);
      const entry: Decode = (input) => [input.text(), value(input)];
      return (input) => input.items(entry);
    }
    case "record": {
      const fields = type.fields.map((field) => part(field.type));
      return (input) => fields.map((decode) => decode(input));
    }
    case "optional": {
      const [decode, nullAt] = [part(type.type), type.nullLast ? 1 : 0];
      return (input) => (input.index(2) === nullAt ? null : decode(input));
    }
    case "union": {
      const options = type.options.map(part);
      return (input) => {
        const index = input.index(options.length);
        return [index, options[index](input)];
      };
    }
  }
}

/** Gives the stored values of exactly `count` records, which must fill `bytes`. */
export function avroDecoder(type: StoredType): (bytes: Buffer, count: number) => unknown[] {
  const decode = compileType(type, decoderOf);
  return (bytes, count) => {
    const input = new Input(bytes);
    const records: unknown[] = [];
    while (records.length < count) records.push(decode(input));
    if (input.at === bytes.length) return records;
    throw new RecordError(
      `the Avro data has ${countOf(bytes.length - input.at, "byte")} more than its schema explains`,
    );
  };
}
