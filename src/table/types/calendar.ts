export const MILLIS_PER_DAY = 86_400_000;

export interface CalendarDate {
  readonly year: number;
  /** Counted from 1, like the day. */
  readonly month: number;
  readonly day: number;
}

export const floorMod = (value: number, divisor: number): number => value - Math.floor(value / divisor) * divisor;
export const dayOf = (millis: number): number => Math.floor(millis / MILLIS_PER_DAY);
export const millisOfDay = (millis: number): number => floorMod(millis, MILLIS_PER_DAY);

const isLeap = (year: number) => year % 4 === 0 && (year % 100 !== 0 || year % 400 === 0);
const DAYS_BEFORE_MONTH = [0, 31, 59, 90, 120, 151, 181, 212, 243, 273, 304, 334, 365];

function daysBeforeMonth(year: number, month: number): number {
  return DAYS_BEFORE_MONTH[month - 1] + (month > 2 && isLeap(year) ? 1 : 0);
}

function firstDayOfYear(year: number): number {
  const past = year - 1;
  return past * 365 + Math.floor(past / 4) - Math.floor(past / 100) + Math.floor(past / 400) - 719_162;
}

export function daysInMonth(year: number, month: number): number {
  return daysBeforeMonth(year, month + 1) - daysBeforeMonth(year, month);
}

/** Days since 1970-01-01 in the proleptic Gregorian calendar. A day past the month's end runs into the next. */
export function toEpochDay(year: number, month: number, day: number): number {
  return firstDayOfYear(year) + daysBeforeMonth(year, month) + day - 1;
}

export function isValidDate(year: number, month: number, day: number): boolean {
  return month >= 1 && month <= 12 && day >= 1 && day <= daysInMonth(year, month);
}

// Events mostly come in time order, so the same day is asked for again and again.
let lastDay = 0;
let lastDate: CalendarDate = { year: 1970, month: 1, day: 1 };

export function fromEpochDay(epochDay: number): CalendarDate {
  if (epochDay === lastDay) return lastDate;
  let year = 1970 + Math.floor(epochDay / 365.2425) + 1;
  while (firstDayOfYear(year) > epochDay) year--;
  const past = epochDay - firstDayOfYear(year);
  let month = Math.floor(past / 32) + 1;
  if (past >= daysBeforeMonth(year, month + 1)) month++;
  lastDay = epochDay;
  return (lastDate = { year, month, day: past - daysBeforeMonth(year, month) + 1 });
}

/** Keeps the day of the month, or takes the last one of a shorter month. */
export function addMonthsToDay(epochDay: number, months: number): number {
  const date = fromEpochDay(epochDay);
  const total = date.year * 12 + date.month - 1 + months;
  const [year, month] = [Math.floor(total / 12), floorMod(total, 12) + 1];
  return toEpochDay(year, month, Math.min(date.day, daysInMonth(year, month)));
}

export function addMonths(millis: number, months: number): number {
  return addMonthsToDay(dayOf(millis), months) * MILLIS_PER_DAY + millisOfDay(millis);
}

/** Monday is 1 and Sunday 7. */
export const isoDayOfWeek = (epochDay: number): number => floorMod(epochDay + 3, 7) + 1;

/** Sunday is 1 and Saturday 7. */
export const dayOfWeek = (epochDay: number): number => floorMod(epochDay + 4, 7) + 1;

export function dayOfYear(epochDay: number): number {
  return epochDay - firstDayOfYear(fromEpochDay(epochDay).year) + 1;
}

/** The week and its year, given the day that decides which year a week belongs to. */
function weekDecidedBy(epochDay: number): { year: number; week: number } {
  return { year: fromEpochDay(epochDay).year, week: Math.ceil(dayOfYear(epochDay) / 7) };
}

export const isoWeek = (epochDay: number) => weekDecidedBy(epochDay + 4 - isoDayOfWeek(epochDay));

/** Weeks start on Sunday, and week 1 holds the first of January. */
export const americanWeek = (epochDay: number) => weekDecidedBy(epochDay + 7 - dayOfWeek(epochDay));
