import type { OutputStream } from "../../../connectors/formats/format.js";
import { Code } from "../../expressions/code.js";
import { isInteger, type SqlType } from "../../types/sql-type.js";
import type { SqlRow } from "../../types/sql-value.js";
import { formatTimestamp } from "../../types/time-text.js";
import type { Formatter } from "../../types/value-text.js";

/** One column of a line of text. */
export interface LineField {
  readonly type: SqlType;
  /** The text between the value before and this one. */
  readonly before: string;
  /** Gives the text of any value, NULL included. */
  readonly write: Formatter;
  /** Whether `write` gives an integer as its digits, and a timestamp as `wireFormatter` does, in double quotes. */
  readonly isUsual: boolean;
}

const LONGEST_LOOPED = 64;
const KEPT_BYTES = 1 << 12;

/** Builds a line as UTF-8. Joining strings would make a tree of them for each row, which V8 must then flatten. */
class LineBytes {
  private bytes = Buffer.allocUnsafe(KEPT_BYTES);
  private at = 0;

  begin(): void {
    this.at = 0;
    if (this.bytes.length > KEPT_BYTES << 8) this.bytes = Buffer.allocUnsafe(KEPT_BYTES);
  }

  end(stream: OutputStream): void {
    stream.write(new Uint8Array(this.bytes.buffer, this.bytes.byteOffset, this.at));
  }

  text(text: string): void {
    const { length } = text;
    const bytes = this.reserve(3 * length);
    const { at } = this;
    let bits = length > LONGEST_LOOPED ? 128 : 0;
    for (let index = 0; index < length && bits < 128; index++) bits |= bytes[at + index] = text.charCodeAt(index);
    this.at = at + (bits < 128 ? length : bytes.write(text, at));
  }

  /** For a whole number from 0 up to 2^31. */
  digits(value: number): void {
    const bytes = this.reserve(10);
    let at = this.at + 1;
    for (let limit = 10; limit <= value; limit *= 10) at++;
    this.at = at;
    do bytes[--at] = 48 + (value % 10);
    while ((value = (value / 10) | 0) > 0);
  }

  /** Without zeros at its end. */
  fraction(millis: number): void {
    if (millis === 0) return;
    const bytes = this.reserve(4);
    bytes[this.at++] = 46;
    for (let unit = 100; millis > 0; millis %= unit, unit /= 10) bytes[this.at++] = 48 + ((millis / unit) | 0);
  }

  copy(source: Uint8Array): void {
    const bytes = this.reserve(source.length);
    const { at } = this;
    for (let index = 0; index < source.length; index++) bytes[at + index] = source[index];
    this.at = at + source.length;
  }

  private reserve(count: number): Buffer {
    if (this.at + count > this.bytes.length) this.bytes = Buffer.concat([this.bytes], 2 * (this.at + count));
    return this.bytes;
  }
}

/** Neighbouring rows mostly share their second, and with it nearly all of the text. */
function timestampWriter(line: LineBytes, separator: string, suffix: string): (millis: number) => void {
  let lastSecond = NaN;
  let start = "";
  const end = Buffer.from(`${suffix}"`);
  return (millis) => {
    const second = Math.floor(millis / 1000);
    if (second !== lastSecond) start = `"${formatTimestamp(second * 1000, 0, 0, separator)}`;
    lastSecond = second;
    line.text(start);
    line.fraction((millis - second * 1000) | 0);
    line.copy(end);
  };
}

/** Writes a row's fields, then `ending`. `separator` is between the date and the time of a timestamp. */
export function lineWriter(
  fields: readonly LineField[],
  ending: string,
  separator: string,
): (row: SqlRow, stream: OutputStream) => void {
  const code = new Code();
  const bytes = new LineBytes();
  const line = code.constant(bytes);
  const fixed = (text: string) => (text === "" ? "" : `${line}.copy(${code.constant(Buffer.from(text))});`);
  const usualCode = (type: SqlType): string => {
    if (isInteger(type)) return `if (typeof v === "number" && v >= 0 && (v | 0) === v) ${line}.digits(v | 0); else`;
    if ((type.kind !== "TIMESTAMP" && type.kind !== "TIMESTAMP_LTZ") || type.precision > 3) return "";
    const write = timestampWriter(bytes, separator, type.kind === "TIMESTAMP" ? "" : "Z");
    return `if (typeof v === "number") ${code.constant(write)}(v); else`;
  };
  const steps = fields.map(
    ({ type, before, write, isUsual }, index) =>
      `${fixed(before)} v = row[${index}]; ${isUsual ? usualCode(type) : ""} ${line}.text(${code.constant(write)}(v));`,
  );
  return code.build(
    `return (row, stream) => { let v; ${line}.begin(); ${steps.join("\n")} ${fixed(ending)} ${line}.end(stream); };`,
  );
}
