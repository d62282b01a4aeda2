import { countOf } from "../../errors/count-of.js";
import { FlinkError } from "../../errors/flink-error.js";
import type { ClassSerializer } from "./builtin-classes.js";
import type { ByteReader, ByteWriter } from "./bytes.js";

function whole(value: number, bits: number, method: string): number {
  // Like Java's, the narrow methods take signed and unsigned values.
  const end = bits < 32 ? 2 ** bits : 2 ** (bits - 1);
  if (Number.isInteger(value) && value >= -(2 ** (bits - 1)) && value < end) return value;
  throw new FlinkError(`${method} cannot write ${value}: it is not a whole number of ${bits} bits.`);
}

/** Where a value that serializes itself writes its fields. A number that does not fit is an error. */
export class DataOutputView {
  /** @internal */
  constructor(private readonly writer: ByteWriter) {}

  writeBoolean(value: boolean): void {
    this.writer.writeByte(value ? 1 : 0);
  }
  writeByte(value: number): void {
    this.writer.writeByte(whole(value, 8, "writeByte"));
  }
  writeShort(value: number): void {
    this.writer.writeByte(whole(value, 16, "writeShort"));
    this.writer.writeByte(value >> 8);
  }
  writeChar(value: string): void {
    if (value.length !== 1) throw new FlinkError(`writeChar takes one character, but got ${value.length}.`);
    this.writeShort(value.charCodeAt(0));
  }
  writeInt(value: number): void {
    this.writer.writeInt(whole(value, 32, "writeInt"));
  }
  writeLong(value: number | bigint): void {
    if (typeof value === "bigint" ? BigInt.asIntN(64, value) !== value : !Number.isSafeInteger(value)) {
      throw new FlinkError(`writeLong cannot write ${value}: it is not an exact whole number of 64 bits.`);
    }
    this.writer.ensure(8);
    this.writer.position = this.writer.buffer.writeBigInt64LE(BigInt(value), this.writer.position);
  }
  writeFloat(value: number): void {
    this.writer.ensure(4);
    this.writer.position = this.writer.buffer.writeFloatLE(value, this.writer.position);
  }
  writeDouble(value: number): void {
    this.writer.writeDouble(value);
  }
  /** A string of any length. */
  writeUTF(value: string): void {
    this.writer.writeString(value);
  }
  /** The bytes, without their length. */
  write(bytes: Uint8Array): void {
    this.writer.writeRaw(bytes);
  }
}

/** Reads back what was written to a `DataOutputView`, in the same order. */
export class DataInputView {
  /** @internal */
  constructor(private readonly reader: ByteReader) {}

  readBoolean(): boolean {
    return this.reader.readByte() !== 0;
  }
  readByte(): number {
    return this.reader.view.getInt8(this.reader.skip(1));
  }
  readUnsignedByte(): number {
    return this.reader.readByte();
  }
  readShort(): number {
    return this.reader.view.getInt16(this.reader.skip(2), true);
  }
  readUnsignedShort(): number {
    return this.readShort() & 0xffff;
  }
  readChar(): string {
    return String.fromCharCode(this.readUnsignedShort());
  }
  readInt(): number {
    return this.reader.readInt();
  }
  /** Fails beyond 2^53, where `readBigLong` is exact. */
  readLong(): number {
    const exact = this.readBigLong();
    if (Number.isSafeInteger(Number(exact))) return Number(exact);
    throw new FlinkError(`readLong cannot return ${exact} exactly.`, { hint: "Use readBigLong." });
  }
  readBigLong(): bigint {
    return this.reader.view.getBigInt64(this.reader.skip(8), true);
  }
  readFloat(): number {
    return this.reader.view.getFloat32(this.reader.skip(4), true);
  }
  readDouble(): number {
    return this.reader.readDouble();
  }
  readUTF(): string {
    return this.reader.readString();
  }
  /** Fills `target`. */
  readFully(target: Uint8Array): void {
    target.set(this.reader.readRaw(target.length));
  }
}

/** Turns values of one type into bytes and back. */
export interface TypeSerializer<T> {
  serialize(value: T, target: DataOutputView): void;
  deserialize(source: DataInputView): T;
  /** A deep copy. Without it, a value is copied through its bytes. */
  copy?(value: T): T;
}

/** Frames what a user's serializer writes, so that reading too much or too little is an error and spoils nothing else. */
export function framedSerializer<T>(className: string, serializer: TypeSerializer<T>): ClassSerializer<T> {
  return {
    write(writer, value) {
      writer.writeInt(0);
      const start = writer.position;
      serializer.serialize(value, new DataOutputView(writer));
      if (writer.position === start && Object.values(value as object).some((field) => field !== null)) {
        throw new FlinkError(`${className} has fields, but its serialization wrote nothing.`, {
          hint: "A class with write(out) and read(input) is taken to serialize itself. If it does not, rename one of them.",
        });
      }
      writer.view.setInt32(start - 4, writer.position - start, true);
    },
    read(reader) {
      const length = reader.view.getUint32(reader.skip(4), true);
      const start = reader.position;
      const value = serializer.deserialize(new DataInputView(reader));
      if (reader.position === start + length) return value;
      throw new FlinkError(
        `${className} wrote ${countOf(length, "byte")}, but read ${reader.position - start} of them back.`,
        {
          hint: "Read the same fields as were written, in the same order.",
        },
      );
    },
    copy: serializer.copy?.bind(serializer),
  };
}

/** The serializer of a `Value` (`write`, `read`) or a Writable (`write`, `readFields`), if the class is one. */
export function ownSerializer(type: new () => any): ClassSerializer | undefined {
  const { prototype } = type;
  const read = ["readFields", "read"].find((name) => takesOneArgument(prototype, name));
  if (read === undefined || !takesOneArgument(prototype, "write")) return undefined;
  return framedSerializer(type.name, {
    serialize: (value, target) => value.write(target),
    deserialize(source) {
      const value = new type();
      value[read](source);
      return value;
    },
    copy: "copyTo" in prototype && "copy" in prototype ? (value: any) => value.copy() : undefined,
  });
}

function takesOneArgument(prototype: object | null, name: string): boolean {
  if (prototype === null) return false;
  const member = Object.getOwnPropertyDescriptor(prototype, name);
  if (member === undefined) return takesOneArgument(Object.getPrototypeOf(prototype), name);
  return typeof member.value === "function" && member.value.length === 1;
}
