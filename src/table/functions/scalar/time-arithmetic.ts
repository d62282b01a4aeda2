import { cast, nameOf, unify } from "../../expressions/cast.js";
import type { Expr } from "../../expressions/expr.js";
import { MILLI_UNITS, MONTH_UNITS } from "../../expressions/literals.js";
import { ExpressionError, type Scope } from "../../expressions/scope.js";
import { addMonths, addMonthsToDay, dayOf, fromEpochDay, MILLIS_PER_DAY, millisOfDay } from "../../types/calendar.js";
import { exactInterval, localMillis } from "../../types/casts.js";
import { add, exact, multiply } from "../../types/exact.js";
import * as types from "../../types/sql-type.js";
import { BOOLEAN, INT, type SqlType } from "../../types/sql-type.js";
import type { Exact } from "../../types/sql-value.js";
import { millisOf, nanosOf, ticksPerMilli } from "../../types/timestamp.js";
import { define, firstType, type Implementation } from "../scalar-function.js";
import { TIME_UNITS, unitOf } from "../time/units.js";

const DIFFERENCE_UNITS = [...TIME_UNITS, "MICROSECOND", "NANOSECOND"];

const inMonths = (interval: SqlType) => interval.kind === "INTERVAL_YEAR_MONTH";

/** Adds months or milliseconds to a value of `type`. As in Flink, the time zone plays no part. */
function shifter(type: SqlType, months: boolean): (value: any, amount: number) => Exact {
  if (type.kind === "DATE") return months ? addMonthsToDay : (day, millis) => day + Math.trunc(millis / MILLIS_PER_DAY);
  if (type.kind === "TIME") return months ? (time) => time : (time, millis) => millisOfDay(time + millis);
  const ticks = ticksPerMilli(type);
  if (ticks === 1) return months ? addMonths : add;
  return (value, amount) => {
    const millis = millisOf(value, ticks);
    return add(value, multiply(months ? addMonths(millis, amount) - millis : amount, ticks));
  };
}

function shifting(operator: "+" | "-", about: string) {
  return define(`t ${operator} interval`, about, {
    names: [operator],
    takes: "time interval",
    returns: firstType,
    code: ([time, amount], { call, invoke }) =>
      invoke(shifter(call.type, inMonths(call.args[1].type)), time, `0 ${operator} ${amount}`),
  });
}

function combining(operator: "+" | "-", about: string) {
  return define(`interval ${operator} interval`, about, {
    names: [operator],
    takes: "interval interval",
    returns: (args, scope) => unify("The intervals", args, scope),
    code: ([a, b], { invoke }) => invoke(exactInterval, `${a} ${operator} ${b}`),
  });
}

function scaling(operator: "*" | "/", about: string) {
  return define(`interval ${operator} n`, about, {
    names: [operator],
    takes: "interval double",
    returns: firstType,
    nulls: operator === "/" ? "made" : undefined,
    code: ([a, b], { invoke }) =>
      (operator === "/" ? `${b} === 0 ? null : ` : "") + invoke(exactInterval, `Math.trunc(${a} ${operator} ${b}) + 0`),
  });
}

function commuted(operator: string, syntax: string, takes: string, overload: number) {
  return define(syntax, "The same.", {
    names: [operator],
    takes,
    returns: (args) => args[1].type,
    rewrite: (call) => ({ ...call, args: call.args.toReversed(), overload }),
  });
}

function typeTimestampAdd(args: readonly Expr[], scope: Scope) {
  const size = MILLI_UNITS[unitOf(args, 0, TIME_UNITS)] ?? Infinity;
  const time =
    args[2].type.kind === "DATE" && size < MILLIS_PER_DAY ? cast(args[2], types.timeType("TIMESTAMP"), scope) : args[2];
  return { type: time.type, args: [args[0], args[1], time] };
}

/** Whole months, counted as Flink does: from the 31st, the last day of a shorter month completes one. */
function monthsBetween(from: number, to: number): number {
  if (to < from) return 0 - monthsBetween(to, from);
  const [start, end] = [fromEpochDay(dayOf(from)), fromEpochDay(dayOf(to))];
  const months = (end.year - start.year) * 12 + end.month - start.month;
  return addMonths(from, months) > to ? months - 1 : months;
}

function timeline(type: SqlType): (value: Exact) => number {
  return localMillis(type, "UTC");
}

function bindOverlaps([start, end, otherStart, otherEnd]: SqlType[]): Implementation {
  const period = (from: SqlType, to: SqlType) => {
    const [first, shift] = [timeline(from), shifter(from, inMonths(to))];
    const last = types.isInterval(to) ? undefined : timeline(to);
    return (a: Exact, b: any) => [first(a), last ? last(b) : first(shift(a, b))].sort((x, y) => x - y);
  };
  const [left, right] = [period(start, end), period(otherStart, otherEnd)];
  return (a, b, c, d) => left(a, b)[0] <= right(c, d)[1] && right(c, d)[0] <= left(a, b)[1];
}

function typeOverlaps(args: readonly Expr[], scope: Scope) {
  const points = args.filter((arg) => !types.isInterval(arg.type));
  const { type } = unify("The ends of the periods", points, scope);
  if (!types.isTemporal(type)) throw new ExpressionError(`A period cannot end with ${nameOf(type)}.`);
  return { type: BOOLEAN, args: args.map((arg) => (points.includes(arg) ? cast(arg, type, scope) : arg)) };
}

// The overloads that `commuted` names come right after those for numbers.
export const TIME_ARITHMETIC = [
  shifting("+", "A later date, time or timestamp. A month after the 31st is the last day of the next month."),
  commuted("+", "interval + t", "interval time", 1),
  shifting("-", "An earlier one."),
  combining("+", "The sum of two intervals."),
  combining("-", "Their difference."),
  scaling("*", "A multiple of an interval."),
  commuted("*", "n * interval", "double interval", 1),
  scaling("/", "A fraction of an interval."),
  define("-interval", "The negation.", {
    names: ["NEGATE"],
    takes: "interval",
    returns: firstType,
    code: ([x]) => `0 - ${x}`,
  }),
  define("ABS(interval)", "The length of an interval.", { takes: "interval", returns: firstType, run: Math.abs }),
  define("TIMESTAMPADD(unit, n, t)", "t plus n units, from MILLISECOND to YEAR.", {
    takes: "keyword int time",
    returns: typeTimestampAdd,
    bind: ({ args, type }) => {
      const unit = unitOf(args, 0, TIME_UNITS);
      const [shift, size] = [shifter(type, unit in MONTH_UNITS), MONTH_UNITS[unit] ?? MILLI_UNITS[unit]];
      return (_, count, time) => shift(time, count * size);
    },
  }),
  define(
    "TIMESTAMPDIFF(unit, from, to)",
    "The number of whole units from one time to another, as an INT, or a BIGINT for NANOSECOND.",
    {
      takes: "keyword time time",
      returns: ([unit, ...times], scope) => ({
        type: unitOf([unit], 0, DIFFERENCE_UNITS) === "NANOSECOND" ? types.BIGINT : INT,
        args: [unit, ...unify("The times", times, scope).args],
      }),
      bind: ({ args }) => {
        const [unit, millis] = [unitOf(args, 0, DIFFERENCE_UNITS), timeline(args[1].type)];
        if (!TIME_UNITS.includes(unit)) {
          const ticks = types.isTimestamp(args[1].type) ? ticksPerMilli(args[1].type) : 1;
          const nanos = (time: Exact) => BigInt(millis(time)) * 1_000_000n + BigInt(nanosOf(time, ticks));
          const [size, bits] = unit === "NANOSECOND" ? [1n, 64] : [1000n, 32];
          return (_, from, to) => exact(BigInt.asIntN(bits, (nanos(to) - nanos(from)) / size));
        }
        if (unit in MILLI_UNITS) return (_, from, to) => ((millis(to) - millis(from)) / MILLI_UNITS[unit]) | 0;
        return (_, from, to) => (monthsBetween(millis(from), millis(to)) / MONTH_UNITS[unit]) | 0;
      },
    },
  ),
  define("(a - b) DAY TO SECOND", "The interval from b to a. With YEAR or MONTH as the unit, it is in whole months.", {
    names: ["TIME MINUS"],
    takes: "keyword time time",
    returns: ([unit, ...times], scope) => ({
      type: unitOf([unit], 0, TIME_UNITS) in MONTH_UNITS ? types.INTERVAL_YEAR_MONTH : types.INTERVAL_DAY_TIME,
      args: [unit, ...unify("The times", times, scope).args],
    }),
    bind: ({ args, type }) => {
      const millis = timeline(args[1].type);
      return inMonths(type) ? (_, a, b) => monthsBetween(millis(b), millis(a)) : (_, a, b) => millis(a) - millis(b);
    },
  }),
  define("(a, b) OVERLAPS (c, d)", "Whether two periods share a moment. Each ends at a time or after an interval.", {
    names: ["OVERLAPS"],
    takes: "time any time any",
    returns: typeOverlaps,
    bind: ({ args }) => bindOverlaps(args.map((arg) => arg.type)),
  }),
];
