import { FlinkError } from "../../errors/flink-error.js";
import { RecordError } from "./bad-records.js";
import { notA, shown } from "./numbers.js";

const MONTHS = "january february march april may june july august september october november december".split(" ");

const YEAR = String.raw`(?<year>\d{4})`;
const MONTH = String.raw`(?<month>\d\d?)`;
const MONTH_NAME = String.raw`(?<month>[a-z]{3,9})\.?`;
const DAY = String.raw`(?<day>\d\d?)`;
const WEEKDAY = String.raw`(?:(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,? )?`;
const ZONE = String.raw`(?<zone>z|(?:utc|gmt)?[+-]\d\d(?::?\d\d)?|utc|gmt)`;
const CLOCK = String.raw`(?<hour>\d\d?):(?<minute>\d\d)(?::(?<second>\d\d)(?:[.,](?<fraction>\d{1,9}))?)?`;
const TIME = String.raw`(?:(?:t|,? +(?:at )?)${CLOCK}(?:\s?(?<half>[ap])\.?m\.?)?(?: ?${ZONE})?)?`;

const whole = (pattern: string) => new RegExp(`^${pattern}$`, "i");

const SPELLINGS = [
  `${YEAR}[-/.]${MONTH}[-/.]${DAY}${TIME}`,
  `${WEEKDAY}${DAY}(?:st|nd|rd|th|\\.)?[- /]${MONTH_NAME},?[- /]${YEAR}${TIME}`,
  `${WEEKDAY}${MONTH_NAME} ${DAY}(?:st|nd|rd|th)?,? ${YEAR}${TIME}`,
  `${DAY}\\. ?${MONTH}\\. ?${YEAR}${TIME}`,
  String.raw`${YEAR}(?<month>\d\d)(?<day>\d\d)(?:t(?<hour>\d\d)(?<minute>\d\d)(?<second>\d\d)${ZONE}?)?`,
  `${YEAR}年${MONTH}月${DAY}日${TIME}`,
].map(whole);
const EITHER_ORDER = whole(`${DAY}(?<mark>[-/])${MONTH}[-/]${YEAR}${TIME}`);

const COMMON_ISO =
  /^[1-9]\d{3}-(?:0[1-9]|1[0-2])-(?:0[1-9]|[12]\d|3[01])(?:[T ](?:[01]\d|2[0-3]):[0-5]\d:[0-5]\d(?:\.\d{3})?Z?)?$/;

const LETTERS: readonly (readonly [RegExp, string])[] = [
  [/^(yyyy|uuuu)$/i, YEAR],
  [/^yy$/i, String.raw`(?<year>\d\d)`],
  [/^MM?$/, MONTH],
  [/^M+$/, MONTH_NAME],
  [/^dd?$/i, DAY],
  [/^E+$/, "[a-z]+"],
  [/^hh?$/i, String.raw`(?<hour>\d\d?)`],
  [/^mm?$/, String.raw`(?<minute>\d\d?)`],
  [/^ss?$/, String.raw`(?<second>\d\d?)`],
  [/^S+$/, String.raw`(?<fraction>\d{1,9})`],
  [/^a$/, "(?<half>[ap])m"],
  [/^[XxZz]+$/, ZONE],
];

const EPOCH_UNITS = new Map([
  ["epoch-millis", 1],
  ["epoch-seconds", 1000],
]);
/** As milliseconds this is in 1973, and as seconds in the year 5138. */
const SMALLEST_LIKELY_MILLIS = 1e11;

/**
 * Reads dates in the usual unambiguous spellings, and in `dateFormat`: a pattern as in Java (`dd/MM/yyyy`),
 * `epoch-millis` or `epoch-seconds`. A time with no zone is in UTC.
 */
export function dateParser(dateFormat?: string): (text: string) => Date {
  const epochUnit = EPOCH_UNITS.get(dateFormat ?? "");
  const given = dateFormat === undefined || epochUnit ? undefined : compilePattern(dateFormat);
  // Beside a given pattern, only the spellings that cannot contradict it.
  const spellings = given
    ? [given, ...SPELLINGS.slice(0, dateFormat!.startsWith("yyyy") ? 0 : 3)]
    : epochUnit
      ? SPELLINGS.slice(0, 4)
      : SPELLINGS;

  const isoApplies = spellings.includes(SPELLINGS[0]);

  return (raw) => {
    const iso = isoApplies ? parseCommonIso(raw) : undefined;
    if (iso) return iso;
    const text = raw.trim();
    for (const spelling of spellings) {
      const parts = spelling.exec(text)?.groups;
      if (parts) return dateOf(parts, text);
    }
    if (given) throw notA(`date in the format ${dateFormat}`, text);
    if (/^-?\d{1,16}(\.\d+)?$/.test(text)) {
      const date = new Date(Math.round(Number(text) * (epochUnit ?? 1)));
      const likely = date.getTime() >= SMALLEST_LIKELY_MILLIS && date.getTime() < 1000 * SMALLEST_LIKELY_MILLIS;
      if (epochUnit ? !Number.isNaN(date.getTime()) : likely) return date;
      throw ambiguous(text, `"epoch-seconds" or "epoch-millis"`);
    }
    const parts = EITHER_ORDER.exec(text)?.groups;
    if (!parts) throw notA("date", text, `Describe it with the option dateFormat, such as "dd/MM/yy HH:mm".`);
    const { day, month, mark } = parts;
    if (Number(month) > 12) return dateOf({ ...parts, day: month, month: day }, text);
    if (Number(day) > 12 || Number(day) === Number(month)) return dateOf(parts, text);
    throw ambiguous(text, `"dd/MM/yyyy" or "MM/dd/yyyy"`.replaceAll("/", mark));
  };
}

/** The two forms that most data has, read without the cost of named groups. */
function parseCommonIso(text: string): Date | undefined {
  if (!COMMON_ISO.test(text)) return undefined;
  const at = (start: number) => 10 * text.charCodeAt(start) + text.charCodeAt(start + 1) - 11 * 48;
  const [year, month, day] = [100 * at(0) + at(2), at(5) - 1, at(8)];
  const midnight = Date.UTC(year, month, day);
  if (day > 28 && midnight >= Date.UTC(year, month + 1)) return undefined;
  if (text.length === 10) return new Date(midnight);
  const millis = text.length > 20 ? Number(text.slice(20, 23)) : 0;
  return new Date(midnight + 1000 * (3600 * at(11) + 60 * at(14) + at(17)) + millis);
}

function ambiguous(text: string, choices: string): RecordError {
  return new RecordError(
    `${shown(text)} is ambiguous without the dateFormat option`,
    undefined,
    `Set the option dateFormat to ${choices}.`,
  );
}

function compilePattern(dateFormat: string): RegExp {
  const refuse = (why: string) =>
    new FlinkError(`The dateFormat "${dateFormat}" ${why}`, {
      hint: "Use yyyy, MM, MMM, dd, HH, hh, mm, ss, SSS, a and XXX, as in Java, with other letters in single quotes.",
    });
  const source = dateFormat.replace(/'([^']*)'|([a-zA-Z])\2*|[^]/g, (token, quoted?: string, letter?: string) => {
    if (!letter) return (quoted ?? token).replace(/[\\^$.*+?()[\]{}|]/g, "\\$&");
    const group = LETTERS.find(([letters]) => letters.test(token))?.[1];
    if (group === undefined) throw refuse(`has the unknown part ${token}`);
    return group;
  });
  const groups: string[] = source.match(/(?<=\(\?<)\w+/g) ?? [];
  if (!groups.includes("year") || !groups.includes("month")) throw refuse("needs a year (yyyy) and a month (MM)");
  if (new Set(groups).size < groups.length) throw refuse("has a part twice");
  return whole(groups.every((name) => ["year", "month", "day"].includes(name)) ? source + TIME : source);
}

function dateOf(parts: Record<string, string | undefined>, text: string): Date {
  const { day = "1", hour = "0", minute = "0", second = "0", fraction = "0", half, zone } = parts;
  const year = Number(parts.year) + (parts.year!.length === 2 ? 2000 : 0);
  const month = Number(parts.month) || MONTHS.findIndex((name) => name.startsWith(parts.month!.toLowerCase())) + 1;
  const hours = half ? (Number(hour) % 12) + (half.toLowerCase() === "p" ? 12 : 0) : Number(hour);
  const date = new Date(0);
  date.setUTCFullYear(year, month - 1, Number(day));
  const exists =
    date.getUTCMonth() === month - 1 && Number(hour) < (half ? 13 : 24) && Number(minute) < 60 && Number(second) < 60;
  if (!exists) throw notA("date that exists", text);
  date.setUTCHours(
    hours,
    Number(minute) - zoneMinutes(zone),
    Number(second),
    Number(fraction.padEnd(3, "0").slice(0, 3)),
  );
  return date;
}

function zoneMinutes(zone: string | undefined): number {
  const offset = zone === undefined ? null : /([+-])(\d\d):?(\d\d)?/.exec(zone);
  return offset ? (offset[1] === "-" ? -1 : 1) * (Number(offset[2]) * 60 + Number(offset[3] ?? 0)) : 0;
}
