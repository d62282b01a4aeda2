import type { Expr } from "../../expressions/expr.js";
import { converter } from "../../types/casts.js";
import { fitDecimal, rescale } from "../../types/decimal.js";
import { add, divide, roundedDivide, subtract } from "../../types/exact.js";
import * as types from "../../types/sql-type.js";
import { BIGINT, DOUBLE, type DecimalType } from "../../types/sql-type.js";
import { wrapCode } from "../scalar/arithmetic.js";
import { defineAggregate, type AggregateCode, type AggregateEmitter } from "./aggregate-function.js";

function widened(leastScale: number) {
  return ([{ type }]: readonly Expr[]) =>
    type.kind === "DECIMAL" ? types.decimalType(types.MAX_DECIMAL_PRECISION, Math.max(type.scale, leastScale)) : type;
}

function countCode(): AggregateCode {
  const step = (operator: string) => (slots: readonly string[], args: readonly string[]) =>
    `if (${args.map((arg) => `${arg} !== null`).join(" && ") || "true"}) ${slots[0]}${operator};`;
  return {
    initial: ["0"],
    accumulate: step("++"),
    retract: step("--"),
    merge: ([count], [other]) => `${count} += ${other};`,
    value: ([count]) => count,
  };
}

/** A total and a count. Exact totals have no limit, so that only the result can overflow. */
function totalCode(
  { call, invoke }: AggregateEmitter,
  result: (total: string, count: string) => string,
  empty = "null",
) {
  const { type } = call.args[0];
  const combine = (a: string, operator: string, b: string) => {
    if (types.isExact(type)) return invoke(operator === "+" ? add : subtract, a, b);
    return `${type.kind === "FLOAT" && call.name !== "AVG" ? "Math.fround" : ""}(${a} ${operator} ${b})`;
  };
  const step =
    (operator: string) =>
    ([total, count]: readonly string[], [x]: readonly string[]) =>
      `if (${x} !== null) { ${total} = ${combine(total, operator, x)}; ${count} ${operator}= 1; }`;
  return {
    initial: ["0", "0"],
    accumulate: step("+"),
    retract: step("-"),
    merge: ([total, count], other) => `${total} = ${combine(total, "+", other[0])}; ${count} += ${other[1]};`,
    value: ([total, count]) => `(${count} === 0 ? ${empty} : ${result(total, count)})`,
  } satisfies AggregateCode;
}

function sumCode(emit: AggregateEmitter, empty?: string): AggregateCode {
  const {
    call: { type },
    code,
    invoke,
  } = emit;
  const result = (total: string) => {
    if (type.kind === "DECIMAL") return invoke(fitDecimal, total, String(type.scale), code.constant(type));
    return types.isInteger(type) ? wrapCode(type.kind === "BIGINT" ? total : `Number(${total})`, type, invoke) : total;
  };
  return totalCode(emit, result, empty);
}

function averageCode(emit: AggregateEmitter): AggregateCode {
  const {
    call: { type, args },
    invoke,
  } = emit;
  return totalCode(emit, (total, count) => {
    if (types.isInteger(type)) return invoke(divide, total, count);
    if (type.kind !== "DECIMAL") return `${type.kind === "FLOAT" ? "Math.fround" : ""}(${total} / ${count})`;
    const { scale } = args[0].type as DecimalType;
    return invoke(
      (sum, rows) => fitDecimal(roundedDivide(rescale(sum, scale, type.scale), rows), type.scale, type),
      total,
      count,
    );
  });
}

/** Welford's method: a count, a mean, and the sum of squared distances from it. */
function spreadCode({ call, code, invoke }: AggregateEmitter, sample: boolean, root: boolean): AggregateCode {
  const toDouble = converter(call.args[0].type, DOUBLE, "UTC");
  const fromDouble = converter(DOUBLE, call.type, "UTC");
  const step =
    (sign: string) =>
    ([count, mean, squares]: readonly string[], [arg]: readonly string[]) =>
      `
    if (${arg} !== null) {
      const $x = ${code.constant(toDouble)}(${arg}), $distance = $x - ${mean};
      if ((${count} ${sign}= 1) === 0) ${mean} = ${squares} = 0;
      else { ${mean} ${sign}= $distance / ${count}; ${squares} ${sign}= $distance * ($x - ${mean}); }
    }`;
  return {
    initial: ["0", "0", "0"],
    accumulate: step("+"),
    retract: step("-"),
    merge: ([count, mean, squares], other) => `
      if (${other[0]} !== 0) {
        const $distance = ${other[1]} - ${mean}, $share = ${other[0]} / (${count} + ${other[0]});
        ${squares} += ${other[2]} + $distance * $distance * ${count} * $share;
        ${mean} += $distance * $share;
        ${count} += ${other[0]};
      }`,
    value: ([count, , squares]) => {
      const variance = `(${count} === 1 ? 0 : Math.max(${squares}, 0) / (${count} - ${Number(sample)}))`;
      return `(${count} <= ${Number(sample)} ? null : ${invoke(fromDouble, root ? `Math.sqrt${variance}` : variance)})`;
    },
  };
}

function spread(names: string[], about: string) {
  const sample = names[0].endsWith("SAMP");
  return defineAggregate(`${names[0]}(x)`, about, {
    names,
    takes: "number",
    returns: widened(6),
    nulls: sample ? "made" : undefined,
    code: (emit) => spreadCode(emit, sample, names[0].startsWith("STDDEV")),
  });
}

export const SUMS = [
  defineAggregate("COUNT(* | x, ...)", "The number of rows, or of those in which no argument is NULL.", {
    takes: "any*",
    returns: BIGINT,
    nulls: "never",
    code: countCode,
  }),
  defineAggregate("SUM(x)", "The sum, in the type of x; for a DECIMAL, with 38 digits.", {
    takes: "number",
    returns: widened(0),
    code: (emit) => sumCode(emit),
  }),
  defineAggregate("SUM0(x)", "Like SUM, but 0 if there are no values.", {
    takes: "number",
    returns: widened(0),
    nulls: "never",
    code: (emit) => sumCode(emit, "0"),
  }),
  defineAggregate("AVG(x)", "The mean, in the type of x; for a DECIMAL, with at least six places.", {
    takes: "number",
    returns: widened(6),
    code: averageCode,
  }),
  spread(["VAR_POP"], "The variance of a population, in the type that AVG has."),
  spread(["VAR_SAMP", "VARIANCE"], "The variance of a sample."),
  spread(["STDDEV_POP"], "The standard deviation of a population."),
  spread(["STDDEV_SAMP", "STDDEV"], "The standard deviation of a sample."),
];
