import { addMonthsToDay, daysInMonth, MILLIS_PER_DAY, toEpochDay } from "../../types/calendar.js";
import { MONTH_NAMES, splitPattern, type Dialect, type PatternPart } from "./date-pattern.js";

export interface ParsedTime {
  /** The wall-clock time. */
  readonly millis: number;
  readonly nanos: number;
  /** From UTC, in milliseconds, if the text had one. */
  readonly offset: number | undefined;
}

const FIELDS: Record<string, string> = { u: "y", Y: "y", L: "M", k: "H", K: "h", Z: "X", x: "X", z: "X" };
const OFFSET = "Z|UTC|GMT|(?:GMT|UTC)?[+-]\\d\\d(?::?\\d\\d)?";

function fieldSource(letter: string, count: number, dialect: Dialect, next: PatternPart | undefined): string {
  if ("ZXxz".includes(letter)) return OFFSET;
  if ("EGa".includes(letter) || ("MLec".includes(letter) && count > 2)) return "[A-Za-z]+";
  if (dialect === "legacy") return typeof next === "object" ? `\\d{${count}}` : "\\d{1,9}";
  return count === 1 && letter !== "S" ? "\\d{1,9}" : `\\d{${count}}`;
}

function readOffset(text: string | undefined): number | undefined {
  if (text === undefined) return undefined;
  const [, sign, hours = 0, minutes = 0] = /([+-])(\d\d):?(\d\d)?/.exec(text) ?? [];
  return (sign === "-" ? -60_000 : 60_000) * (Number(hours) * 60 + Number(minutes));
}

function readMonth(text: string): number {
  if (/^\d/.test(text)) return Number(text);
  const name = text.toLowerCase();
  return (
    MONTH_NAMES.findIndex((month) => [month, month.slice(0, 3)].some((form) => form.toLowerCase() === name)) + 1 || NaN
  );
}

/** The legacy dialect lets a field run over into the next larger one; the modern one refuses that. */
function resolve(
  fields: Record<string, string | undefined>,
  dialect: Dialect,
  shortYear: boolean,
): ParsedTime | undefined {
  let year = Number(fields.y ?? 1970);
  if (shortYear && fields.y?.length === 2) {
    year += dialect === "legacy" && 2000 + year > new Date().getUTCFullYear() + 20 ? 1900 : 2000;
  }
  const month = readMonth(fields.M ?? "1");
  let day = Number(fields.d ?? fields.D ?? 1);
  const hour = Number(fields.H ?? (Number(fields.h ?? 0) % 12) + (fields.a?.toUpperCase() === "PM" ? 12 : 0));
  const [minute, second] = [Number(fields.m ?? 0), Number(fields.s ?? 0)];
  const fraction = fields.S ?? "0";
  const nanos = dialect === "legacy" ? Number(fraction) * 1e6 : Number(fields.n ?? fraction.padEnd(9, "0"));
  const time = ((hour * 60 + minute) * 60 + second) * 1000 + Math.floor(nanos / 1e6);
  if (Number.isNaN(month) || year > 99_999) return undefined;
  if (dialect === "modern") {
    const dayFits = day >= 1 && day <= (fields.d ? 31 : 366);
    if (month < 1 || month > 12 || !dayFits || minute > 59 || second > 59 || time > MILLIS_PER_DAY) return undefined;
    if (fields.d) day = Math.min(day, daysInMonth(year, month));
  }
  const epochDay = addMonthsToDay(toEpochDay(year, 1, 1), month - 1) + day - 1;
  return { millis: epochDay * MILLIS_PER_DAY + time, nanos: nanos % 1e6, offset: readOffset(fields.X) };
}

/** Gives undefined for text that does not fit. The legacy dialect ignores whatever follows the pattern. */
export function dateParser(pattern: string, dialect: Dialect): (text: string) => ParsedTime | undefined {
  const parts = splitPattern(pattern, dialect);
  const captured: string[] = [];
  let open = 0;
  const sources = parts.map((part, at) => {
    if (typeof part === "string") return part.replace(/\W/g, "\\$&");
    if (part.letter === "[") return (open++, "(?:");
    if (part.letter === "]") return open > 0 ? (open--, ")?") : "";
    captured.push(part.letter === "u" && dialect === "legacy" ? "E" : (FIELDS[part.letter] ?? part.letter));
    return `(${fieldSource(part.letter, part.count, dialect, parts[at + 1])})`;
  });
  const regex = new RegExp(`^${sources.join("")}${")?".repeat(open)}${dialect === "modern" ? "$" : ""}`);
  const shortYear = parts.some((part) => typeof part === "object" && "yuY".includes(part.letter) && part.count === 2);
  return (text) => {
    const match = regex.exec(text);
    if (!match) return undefined;
    const fields: Record<string, string> = {};
    captured.forEach((field, index) => (fields[field] ??= match[index + 1]));
    return resolve(fields, dialect, shortYear);
  };
}
