import { characterCount, decodeBytes } from "../types/characters.js";
import { MILLIS_PER_DAY } from "../types/calendar.js";
import { parseInteger } from "../types/decimal.js";
import { fitsBits } from "../types/exact.js";
import * as types from "../types/sql-type.js";
import type { SqlType } from "../types/sql-type.js";
import { textParser } from "../types/text-parsers.js";
import { parseDate } from "../types/time-text.js";
import { literal, type Literal } from "./expr.js";
import { ExpressionError, type Scope } from "./scope.js";

const TEMPORAL = {
  date: { kind: "DATE", example: "2024-03-01" },
  time: { kind: "TIME", example: "12:30:00" },
  timestamp: { kind: "TIMESTAMP", example: "2024-03-01 12:30:00.000" },
  timestampLtz: { kind: "TIMESTAMP_LTZ", example: "2024-03-01 12:30:00.000" },
} as const;

export type LiteralKind = "null" | "boolean" | "number" | "string" | "binary" | keyof typeof TEMPORAL;

export function stringLiteral(text: string): Literal {
  return literal(text, { kind: "CHAR", nullable: false, length: characterCount(text) });
}

export function bytesLiteral(bytes: Uint8Array): Literal {
  return literal(bytes, { kind: "BINARY", nullable: false, length: bytes.length });
}

/** A keyword as an argument, such as the unit of EXTRACT. */
export function symbol(name: string): Literal {
  return { ...stringLiteral(name.toUpperCase()), symbol: true };
}

/** The type after RETURNING. */
export function typeArgument(type: SqlType): Literal {
  return { ...literal(null, type), symbol: true };
}

export function numberLiteral(text: string): Literal {
  const outOfRange = () => new ExpressionError(`The number ${text} is out of range.`);
  if (/e/i.test(text)) {
    if (!Number.isFinite(Number(text))) throw outOfRange();
    return literal(Number(text), types.DOUBLE);
  }
  const [whole, fraction = ""] = text.replace(/^[+-]?0*/, "").split(".");
  if (whole.length + fraction.length > types.MAX_DECIMAL_PRECISION) throw outOfRange();
  const value = parseInteger(`${text.startsWith("-") ? "-" : ""}0${whole}${fraction}`);
  if (fraction === "" && fitsBits(value, 64)) return literal(value, fitsBits(value, 32) ? types.INT : types.BIGINT);
  const precision = Math.min(Math.max(whole.length, 1) + fraction.length, types.MAX_DECIMAL_PRECISION);
  return literal(value, types.decimalType(precision, fraction.length));
}

function temporalLiteral({ kind, example }: (typeof TEMPORAL)[keyof typeof TEMPORAL], text: string, zone: string) {
  const digits = /\.(\d+)$/.exec(text)?.[1].length ?? 0;
  const type = kind === "DATE" ? types.DATE : types.timeType(kind, Math.min(digits, 9));
  // A cast forgives a missing or impossible day, but a literal must name a real one.
  const wellFormed = kind === "TIME" || (/^\d+-\d+-\d+/.test(text) && parseDate(text) !== undefined);
  const value = wellFormed && !(kind === "DATE" && text.includes(" ")) ? textParser(type, zone)!(text) : undefined;
  if (value !== undefined) return literal(value, type);
  throw new ExpressionError(`'${text}' is not a valid ${kind} literal.`, { hint: `Write it like '${example}'.` });
}

/** A literal as the parser found it. The text of a binary one is hexadecimal. */
export function parseLiteral(kind: LiteralKind, text: string, scope: Pick<Scope, "timeZone">): Literal {
  switch (kind) {
    case "null":
      return literal(null, types.NULL_TYPE);
    case "boolean":
      return literal(/^unknown$/i.test(text) ? null : /^true$/i.test(text), types.BOOLEAN);
    case "number":
      return numberLiteral(text);
    case "string":
      return stringLiteral(text);
    case "binary":
      if (!/^[\da-f]*$/i.test(text) || text.length % 2 === 1) {
        throw new ExpressionError("A binary literal needs an even number of hexadecimal digits.");
      }
      return bytesLiteral(decodeBytes(text, "hex"));
    default:
      return temporalLiteral(TEMPORAL[kind], text.trim(), scope.timeZone);
  }
}

/** The length of each unit, in months or in milliseconds. */
export const MONTH_UNITS: Readonly<Record<string, number>> = {
  MILLENNIUM: 12_000,
  CENTURY: 1200,
  DECADE: 120,
  YEAR: 12,
  QUARTER: 3,
  MONTH: 1,
};
export const MILLI_UNITS: Readonly<Record<string, number>> = {
  WEEK: 7 * MILLIS_PER_DAY,
  DAY: MILLIS_PER_DAY,
  HOUR: 3_600_000,
  MINUTE: 60_000,
  SECOND: 1000,
  MILLISECOND: 1,
};

const UNIT_SEQUENCES = [
  ["YEAR", "MONTH"],
  ["DAY", "HOUR", "MINUTE", "SECOND"],
];
const SEPARATOR_BEFORE: Record<string, string> = { MONTH: "-", HOUR: " ", MINUTE: ":", SECOND: ":" };

function unitsBetween(from: string, to: string | undefined): string[] {
  if (to === undefined && (Object.hasOwn(MONTH_UNITS, from) || Object.hasOwn(MILLI_UNITS, from))) return [from];
  const sequence = UNIT_SEQUENCES.find((units) => units.includes(from) && units.indexOf(to!) > units.indexOf(from));
  if (sequence) return sequence.slice(sequence.indexOf(from), sequence.indexOf(to!) + 1);
  throw new ExpressionError(`There is no INTERVAL ${from}${to ? ` TO ${to}` : ""}.`);
}

/** `INTERVAL 'text' from [TO to]`. */
export function intervalLiteral(text: string, from: string, to?: string): Literal {
  const units = unitsBetween(from, to);
  const sizes = Object.hasOwn(MONTH_UNITS, from) ? MONTH_UNITS : MILLI_UNITS;
  const fields = units.map((unit, index) => `${index > 0 ? SEPARATOR_BEFORE[unit] : ""}(\\d+)`).join("");
  const match = new RegExp(`^([+-]?) *${fields}${units.at(-1) === "SECOND" ? "(?:\\.(\\d*))?" : ""}$`).exec(
    text.trim(),
  );
  const parts = units.map((unit, index) => Number(match?.[index + 2]) * sizes[unit]);
  const millis = Number((match?.[units.length + 2] ?? "").slice(0, 3).padEnd(3, "0"));
  const total = parts.reduce((sum, part) => sum + part, millis);
  if (!Number.isSafeInteger(total) || parts.some((part, index) => index > 0 && part >= sizes[units[index - 1]])) {
    const example = units.map((unit, index) => (index > 0 ? `${SEPARATOR_BEFORE[unit]}05` : "1")).join("");
    const qualifier = to ? `${from} TO ${to}` : from;
    throw new ExpressionError(`'${text}' is not a valid INTERVAL ${qualifier}.`, {
      hint: `Write it like INTERVAL '${example}' ${qualifier}.`,
    });
  }
  const type = sizes === MONTH_UNITS ? types.INTERVAL_YEAR_MONTH : types.INTERVAL_DAY_TIME;
  return literal(match![1] === "-" ? 0 - total : total, type);
}
