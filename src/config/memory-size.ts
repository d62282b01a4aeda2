import { FlinkError } from "../errors/flink-error.js";

/** The unit at index i is 1024^i bytes. */
const UNITS = [/^(|b|bytes)$/, /^(k|kb|kibibytes)$/, /^(m|mb|mebibytes)$/, /^(g|gb|gibibytes)$/, /^(t|tb|tebibytes)$/];
const UNIT_NAMES = ["bytes", "kb", "mb", "gb", "tb"];

/** `MemorySize.ofMebiBytes(64)`, `"64mb"`, or a number of bytes. */
export type MemorySizeLike = MemorySize | number | string;

/** A number of bytes. Units are powers of 1024. */
export class MemorySize {
  private readonly bytes: number;

  constructor(bytes: number) {
    this.bytes = toBytes(bytes);
  }

  static ofMebiBytes(mebiBytes: number): MemorySize {
    return new MemorySize(Math.round(mebiBytes * 1024 ** 2));
  }

  /** Reads a whole number with an optional unit: `"64mb"`, `"1 g"`. */
  static parse(text: string): MemorySize {
    return new MemorySize(toBytes(text));
  }

  getBytes(): number {
    return this.bytes;
  }

  getKibiBytes(): number {
    return Math.floor(this.bytes / 1024);
  }

  getMebiBytes(): number {
    return Math.floor(this.bytes / 1024 ** 2);
  }

  getGibiBytes(): number {
    return Math.floor(this.bytes / 1024 ** 3);
  }

  /** In the largest unit that fits exactly, such as `64 mb`. */
  toString(): string {
    return formatMemorySize(this.bytes);
  }
}

export function toBytes(size: MemorySizeLike): number {
  if (size instanceof MemorySize) return size.getBytes();
  const bytes = typeof size === "string" ? parseMemorySize(size) : size;
  if (bytes !== undefined && Number.isInteger(bytes) && bytes >= 0) return bytes;
  throw new FlinkError(`${typeof size === "string" ? JSON.stringify(size) : size} is not a memory size.`, {
    hint: 'Write a number of bytes, or a whole number and a unit (kb, mb, gb, tb), as in "64mb".',
  });
}

/** Bytes, or undefined for text that is no size. */
export function parseMemorySize(text: string): number | undefined {
  const match = /^(\d+)\s*([a-z]*)$/.exec(text.trim().toLowerCase());
  const power = match ? UNITS.findIndex((unit) => unit.test(match[2])) : -1;
  return match && power >= 0 ? Number(match[1]) * 1024 ** power : undefined;
}

export function formatMemorySize(bytes: number): string {
  let power = 0;
  while (bytes > 0 && power < UNITS.length - 1 && bytes % 1024 ** (power + 1) === 0) power++;
  return `${bytes / 1024 ** power} ${UNIT_NAMES[power]}`;
}
