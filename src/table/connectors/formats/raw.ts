import { RecordError } from "../../../connectors/formats/bad-records.js";
import type { Encoder, FileRead } from "../../../connectors/formats/format.js";
import { readLines } from "../../../connectors/formats/text/lines.js";
import { countOf } from "../../../errors/count-of.js";
import { asBuffer } from "../../../values/v8/as-buffer.js";
import { charset } from "../../functions/text/charsets.js";
import { toUtf8 } from "../../types/characters.js";
import { exact } from "../../types/exact.js";
import { isBinary, isString, type SqlType } from "../../types/sql-type.js";
import type { SqlRow, SqlValue } from "../../types/sql-value.js";
import type { MessageCodec, Projection, TableFormat } from "./table-format.js";

interface Layout {
  readonly size: number;
  read(bytes: Buffer): SqlValue;
  write(bytes: Buffer, value: SqlValue): unknown;
}

const integer = (size: number): Layout => ({
  size,
  read: (bytes) => bytes.readIntBE(0, size),
  write: (bytes, value) => bytes.writeIntBE(value, 0, size),
});

/** Big-endian. */
export const RAW_LAYOUTS: Readonly<Record<string, Layout | undefined>> = {
  BOOLEAN: { size: 1, read: (bytes) => bytes[0] !== 0, write: (bytes, value) => bytes.fill(Number(value)) },
  TINYINT: integer(1),
  SMALLINT: integer(2),
  INT: integer(4),
  BIGINT: {
    size: 8,
    read: (bytes) => exact(bytes.readBigInt64BE()),
    write: (bytes, value) => bytes.writeBigInt64BE(BigInt(value)),
  },
  FLOAT: { size: 4, read: (bytes) => bytes.readFloatBE(), write: (bytes, value) => bytes.writeFloatBE(value) },
  DOUBLE: { size: 8, read: (bytes) => bytes.readDoubleBE(), write: (bytes, value) => bytes.writeDoubleBE(value) },
};

/** One column holds a whole message, or a line of a file. */
export class RawTableFormat implements TableFormat {
  readonly lenient = false;

  constructor(
    private readonly type: SqlType,
    private readonly charsetName: string,
    private readonly littleEndian: boolean,
  ) {
    charset(charsetName);
  }

  readFile(request: FileRead<any>, projection: Projection) {
    const isText = isString(this.type);
    const { decode } = this.messageCodec(projection);
    // Latin-1 has a character for every byte, so it carries a line's bytes unchanged.
    const convert = isText
      ? (line: string) => projection.map((index) => (index < 0 ? null : line))
      : (line: string) => decode(Buffer.from(line, "latin1"))[0];
    return readLines(request, { encoding: isText ? this.charsetName : "latin1" }, convert);
  }

  fileWriter(): Encoder<SqlRow> {
    const { encode } = this.messageCodec([]);
    const lineEnd =
      isString(this.type) && /16[BL]E/i.test(this.charsetName) ? charset(this.charsetName).encode("\n") : toUtf8("\n");
    return {
      encode(row, stream) {
        stream.write(encode(row) ?? "");
        stream.write(lineEnd);
      },
    };
  }

  messageCodec(projection: Projection): MessageCodec {
    const { decode, encode } = this.valueCodec();
    return {
      decode: (message) => [projection.map((index) => (index < 0 ? null : decode(message)))],
      encode: ([value]) => (value === null ? null : encode(value)),
    };
  }

  private valueCodec(): { decode(bytes: Uint8Array): SqlValue; encode(value: SqlValue): Uint8Array } {
    if (isString(this.type)) return charset(this.charsetName);
    if (isBinary(this.type)) return { decode: (bytes) => Uint8Array.from(bytes), encode: (bytes) => bytes };
    const { size, read, write } = RAW_LAYOUTS[this.type.kind]!;
    const ordered = (bytes: Uint8Array) => (this.littleEndian ? Uint8Array.from(bytes).reverse() : bytes);
    return {
      decode: (bytes) => {
        if (bytes.length === size) return read(asBuffer(ordered(bytes)));
        throw new RecordError(
          `a raw ${this.type.kind} has ${countOf(size, "byte")}, not ${bytes.length}`,
          undefined,
          "Check the column's type.",
        );
      },
      encode: (value) => {
        const bytes = Buffer.alloc(size);
        write(bytes, value);
        return ordered(bytes);
      },
    };
  }
}
