import { cast } from "../../expressions/cast.js";
import type { Expr } from "../../expressions/expr.js";
import type { Scope } from "../../expressions/scope.js";
import { asDecimal, commonType } from "../../types/coercion.js";
import { fitDecimal, rescale } from "../../types/decimal.js";
import * as exact from "../../types/exact.js";
import * as types from "../../types/sql-type.js";
import type { DecimalType, SqlType } from "../../types/sql-type.js";
import type { Exact } from "../../types/sql-value.js";
import { define, firstType, type Emitter } from "../scalar-function.js";

type Operator = "+" | "-" | "*" | "/" | "%";

const EXACT = { "+": exact.add, "-": exact.subtract, "*": exact.multiply, "/": exact.divide, "%": exact.remainder };

/** The whole and the fractional digits that a result needs. */
function digitsNeeded(operator: Operator, a: DecimalType, b: DecimalType): [whole: number, scale: number] {
  const [wholeA, wholeB] = [a.precision - a.scale, b.precision - b.scale];
  if (operator === "*") return [wholeA + wholeB + 1, a.scale + b.scale];
  if (operator === "/") return [wholeA + b.scale, Math.max(6, a.scale + b.precision + 1)];
  return [operator === "%" ? Math.min(wholeA, wholeB) : Math.max(wholeA, wholeB) + 1, Math.max(a.scale, b.scale)];
}

/** Past 38 digits, the fraction gives way, down to six digits. */
function decimalResult(operator: Operator, a: SqlType, b: SqlType): DecimalType {
  const [whole, scale] = digitsNeeded(operator, asDecimal(a), asDecimal(b));
  const most = types.MAX_DECIMAL_PRECISION;
  if (whole + scale <= most) return types.decimalType(whole + scale, scale);
  return types.decimalType(most, Math.max(most - whole, Math.min(scale, 6)));
}

function typing(operator: Operator) {
  return (args: readonly Expr[], scope: Scope) => {
    const [a, b] = args.map((arg) => arg.type);
    const common = commonType([a, b])!;
    if (common.kind === "DECIMAL") return decimalResult(operator, a, b);
    if (types.isInteger(common)) return operator === "%" ? b : common;
    // Flink ranks FLOAT and DOUBLE alike, so the left one decides.
    const type = a.kind === "FLOAT" && b.kind === "DOUBLE" ? a : common;
    return { type, args: args.map((arg) => cast(arg, common, scope)) };
  };
}

/** Source that wraps an integer around at its type's width, as Java does. */
export function wrapCode(source: string, type: SqlType, invoke: Emitter["invoke"]): string {
  const shift = 32 - exact.INTEGER_BITS[type.kind as types.IntegerKind];
  return shift < 0 ? invoke(exact.wrapLong, source) : `((${source}) << ${shift} >> ${shift})`;
}

function decimalCode(operator: Operator, operands: string[], { call, code, invoke }: Emitter): string {
  const type = call.type as DecimalType;
  const [a, b] = call.args.map((arg) => asDecimal(arg.type));
  const scaled = (index: number, from: number, to: number) =>
    from === to ? operands[index] : invoke(rescale, operands[index], String(from), String(to));
  const fit = (source: string, scale: number) => invoke(fitDecimal, source, String(scale), code.constant(type));
  if (operator === "/") {
    const shift = type.scale + b.scale - a.scale;
    const quotient = invoke(exact.roundedDivide, scaled(0, 0, Math.max(shift, 0)), scaled(1, 0, Math.max(-shift, 0)));
    return fit(quotient, type.scale);
  }
  const [whole, scale] = digitsNeeded(operator, a, b);
  const aligned = operator === "*" ? operands : [scaled(0, a.scale, scale), scaled(1, b.scale, scale)];
  const result = invoke(EXACT[operator], ...aligned);
  return whole + scale > type.precision ? fit(result, scale) : result;
}

function arithmeticCode(operator: Operator, [a, b]: string[], emit: Emitter): string {
  const { call, invoke } = emit;
  const { type } = call;
  if (type.kind === "DECIMAL") return decimalCode(operator, [a, b], emit);
  if (types.isApproximate(type)) return `${type.kind === "FLOAT" ? "Math.fround" : ""}(${a} ${operator} ${b})`;
  const result = invoke(EXACT[operator], a, b);
  if (operator === "%") return result;
  if (type.kind === "BIGINT" || operator === "/") return wrapCode(result, type, invoke);
  return wrapCode(operator === "*" ? `Math.imul(${a}, ${b})` : `${a} ${operator} ${b}`, type, invoke);
}

function binary(operator: Operator, about: string, names: string[] = [operator]) {
  return define(`a ${operator} b`, about, {
    names,
    takes: operator === "%" ? "exact exact" : "number number",
    returns: typing(operator),
    code: (args, emit) => arithmeticCode(operator, args, emit),
  });
}

/** Applies a function of exact values, or an operator on approximate ones. */
export function unaryCode(run: (value: Exact) => Exact, approximate: string) {
  return ([x]: string[], { call: { type }, invoke }: Emitter) => {
    if (types.isApproximate(type)) return `${approximate}(${x})`;
    return types.isInteger(type) ? wrapCode(invoke(run, x), type, invoke) : invoke(run, x);
  };
}

export const ARITHMETIC = [
  binary("+", "The sum. Integers wrap around on overflow, and a DECIMAL that overflows is NULL."),
  binary("-", "The difference."),
  binary("*", "The product."),
  binary("/", "The quotient; for integers, rounded towards zero. Dividing an exact number by zero fails the job."),
  binary("%", "The remainder, with the sign of a.", ["%", "MOD"]),
  define("-x", "The negation.", {
    names: ["NEGATE"],
    takes: "number",
    returns: firstType,
    code: unaryCode(exact.negate, "-"),
  }),
];
