import type { Expr } from "../../expressions/expr.js";
import { FlinkError } from "../../../errors/flink-error.js";
import { ExpressionError } from "../../expressions/scope.js";
import { converter } from "../../types/casts.js";
import { keyIn, presentComparator, valuesEqual } from "../../types/compare.js";
import * as types from "../../types/sql-type.js";
import { BIGINT, DOUBLE } from "../../types/sql-type.js";
import type { SqlValue } from "../../types/sql-value.js";
import { constantOf, firstType } from "../scalar-function.js";
import { adjustCount, defineAggregate, type AggregateCode, type AggregateEmitter } from "./aggregate-function.js";

type Counts = Map<SqlValue, number>;

const count = (counts: Counts, value: SqlValue, by: number) => adjustCount(counts, keyIn(counts, value), by);

function addCounts(counts: Counts, other: Counts): void {
  for (const [value, times] of other) count(counts, value, times);
}

/** A retraction may arrive before its row, which leaves a negative count for a while. */
const presentIn = (counts: Counts) => [...counts].filter(([, times]) => times > 0);

/** For results that depend on how often each value occurs. A second argument says how often the first counts. */
function countsCode(
  { invoke }: AggregateEmitter,
  result: (counts: Counts) => SqlValue,
  weightAt = Infinity,
): AggregateCode {
  const step =
    (sign: string) =>
    ([counts]: readonly string[], args: readonly string[]) => {
      const weight = args[weightAt] ?? "1";
      return `if (${args[0]} !== null && ${weight} > 0) ${invoke(count, counts, args[0], sign + weight)};`;
    };
  return {
    initial: ["new Map()"],
    accumulate: step(""),
    retract: step("-"),
    merge: ([counts], [other]) => `${invoke(addCounts, counts, other)};`,
    value: ([counts]) => invoke(result, counts),
  };
}

/** With retractions it also counts every value, to find the next best when the best one goes. */
function extremeCode({ call: { type }, retracting, invoke }: AggregateEmitter, operator: "<" | ">"): AggregateCode {
  const compare = presentComparator(type);
  const direct = types.isPrimitive(type) && !types.isString(type) && !types.isApproximate(type);
  const offer = (best: string, x: string) => {
    const beats = direct ? `${x} ${operator} ${best}` : `${x} !== ${best} && ${invoke(compare, x, best)} ${operator} 0`;
    return `if (${x} !== null && (${best} === null || ${beats})) ${best} = ${x};`;
  };
  const bestOf = (counts: Counts) => {
    let best = null;
    for (const [value, times] of counts) {
      if (times > 0 && (best === null || compare(value, best) > 0 === (operator === ">"))) best = value;
    }
    return best;
  };
  return {
    initial: retracting ? ["null", "new Map()"] : ["null"],
    accumulate: ([best, counts], [x]) =>
      retracting ? `if (${x} !== null && ${invoke(count, counts, x, "1")} > 0) { ${offer(best, x)} }` : offer(best, x),
    retract: ([best, counts], [x]) =>
      `if (${x} !== null && ${invoke(count, counts, x, "-1")} === 0 && ${invoke(valuesEqual, x, best)}) ${best} = ${invoke(bestOf, counts)};`,
    merge: ([best, counts], other) =>
      retracting
        ? `${invoke(addCounts, counts, other[1])}; ${best} = ${invoke(bestOf, counts)};`
        : offer(best, other[0]),
    value: ([best]) => best,
  };
}

function fractionsOf([, given]: readonly Expr[]): number[] {
  const list = given.type.kind === "ARRAY";
  const type = given.type.kind === "ARRAY" ? given.type.element : given.type;
  const values: SqlValue[] = list ? (constantOf(given) ?? [null]) : [constantOf(given) ?? null];
  const fractions = values.map((value) =>
    value === null || !types.isNumeric(type) ? NaN : converter(type, DOUBLE, "UTC")(value),
  );
  if (fractions.every((fraction) => fraction >= 0 && fraction <= 1)) return fractions;
  throw new ExpressionError("PERCENTILE needs a constant from 0 to 1, or an array of them.", { argument: 1 });
}

function percentileCode(emit: AggregateEmitter): AggregateCode {
  const { args, type } = emit.call;
  const [fractions, toDouble] = [fractionsOf(args), converter(args[0].type, DOUBLE, "UTC")];
  const result = (counts: Counts) => {
    const sorted = presentIn(counts).sort((a, b) => (a[0] < b[0] ? -1 : 1));
    const total = sorted.reduce((sum, [, times]) => sum + times, 0);
    if (total === 0) return null;
    const valueAt = (rank: number) => toDouble(sorted.find(([, times]) => (rank -= times) < 0)![0]);
    const values = fractions.map((fraction) => {
      const rank = fraction * (total - 1);
      const [low, high] = [Math.floor(rank), Math.ceil(rank)];
      return valueAt(low) === valueAt(high)
        ? valueAt(low)
        : (high - rank) * valueAt(low) + (rank - low) * valueAt(high);
    });
    return type.kind === "ARRAY" ? values : values[0];
  };
  return countsCode(emit, result, 2);
}

function onlyValue(values: [SqlValue, number][]): SqlValue {
  if (values.length > 1 || values[0]?.[1] > 1) throw new FlinkError("A scalar subquery returned more than one row.");
  return values[0]?.[0] ?? null;
}

export const COUNTED = [
  defineAggregate("MIN(x)", "The smallest value.", {
    takes: "any",
    returns: firstType,
    code: (emit) => extremeCode(emit, "<"),
  }),
  defineAggregate("MAX(x)", "The largest value.", {
    takes: "any",
    returns: firstType,
    code: (emit) => extremeCode(emit, ">"),
  }),
  defineAggregate("COLLECT(x)", "A MULTISET of the values.", {
    takes: "any",
    returns: ([{ type }]) => types.multisetType(type),
    nulls: "never",
    code: (emit) => countsCode(emit, (counts) => new Map(presentIn(counts))),
  }),
  defineAggregate("APPROX_COUNT_DISTINCT(x)", "The number of distinct values. Here it is exact.", {
    takes: "any",
    returns: BIGINT,
    nulls: "never",
    code: (emit) => countsCode(emit, (counts) => counts.size),
  }),
  defineAggregate(
    "PERCENTILE(x, fraction [, frequency])",
    "The exact, interpolated percentile; an array for an array.",
    {
      takes: "number any int?",
      returns: (args) => (fractionsOf(args), args[1].type.kind === "ARRAY" ? types.arrayType(DOUBLE) : DOUBLE),
      nulls: "made",
      code: percentileCode,
    },
  ),
  defineAggregate("SINGLE_VALUE(x)", "The value of the only row, or NULL. A second row fails the job.", {
    takes: "any",
    returns: firstType,
    nulls: "made",
    code: (emit) => ({
      ...countsCode(emit, (counts) => onlyValue(presentIn(counts))),
      accumulate: ([counts], [x]) => `${emit.invoke(count, counts, x, "1")};`,
      retract: ([counts], [x]) => `${emit.invoke(count, counts, x, "-1")};`,
    }),
  }),
];
