import { cast, nameOf, unify } from "../../expressions/cast.js";
import { literal, type Expr } from "../../expressions/expr.js";
import { ExpressionError, type Scope } from "../../expressions/scope.js";
import { presentComparator } from "../../types/compare.js";
import { BOOLEAN, NULL_TYPE, nullable, withNullable } from "../../types/sql-type.js";
import { define, type Emitter } from "../scalar-function.js";
import { comparable } from "./comparison.js";

/** The arguments are conditions and results in turn, and then the result for ELSE. */
function typeCase(given: readonly Expr[], scope: Scope) {
  const all = given.length % 2 === 0 ? [...given, literal(null, NULL_TYPE)] : given;
  const isCondition = (index: number) => index % 2 === 0 && index < all.length - 1;
  const results = all.filter((_, index) => !isCondition(index));
  const { type } = unify("The results of CASE", results, scope);
  const args = all.map((arg, argument) => {
    if (isCondition(argument) && arg.type.kind !== "BOOLEAN" && arg.type.kind !== "NULL") {
      throw new ExpressionError(`WHEN needs a BOOLEAN condition, but this is ${nameOf(arg.type)}.`, { argument });
    }
    return cast(arg, isCondition(argument) ? BOOLEAN : type, scope);
  });
  return { type, args };
}

// CASE and COALESCE are written as flat chains of `||`, since engines limit how deeply `?:` can nest.
function caseCode({ call: { args }, code, value, condition }: Emitter): string {
  if (args.length === 3) return `${condition(args[0])} ? ${value(args[1])} : ${value(args[2])}`;
  const result = code.temporary();
  const branches: string[] = [];
  for (let at = 0; at + 1 < args.length; at += 2) {
    branches.push(`${condition(args[at])} && (${result} = ${value(args[at + 1])}, true)`);
  }
  return `${branches.join(" || ")} ? ${result} : ${value(args.at(-1)!)}`;
}

function firstPresent(syntax: string, about: string, takes: string) {
  return define(syntax, about, {
    takes,
    nulls: "handled",
    returns: (given, scope) => {
      const { args, type } = unify(`The arguments of ${syntax.split("(")[0]}`, given, scope);
      const alwaysNullable = args.every((arg) => arg.type.nullable);
      return { args, type: withNullable(type, alwaysNullable) };
    },
    lazy: ({ call, value }) => call.args.map(value).join(" ?? "),
  });
}

function extreme(name: string, about: string, sign: number) {
  return define(`${name}(a, b, ...)`, about, {
    takes: "any any*",
    returns: (args, scope) => unify(`The arguments of ${name}`, args, scope),
    bind: ({ type }) => {
      const compare = presentComparator(type);
      return (...values) => values.reduce((best, value) => (compare(value, best) * sign > 0 ? value : best));
    },
  });
}

export const CONDITIONAL = [
  define("CASE [x] WHEN a THEN b ... [ELSE c] END", "The result of the first branch that applies, or else NULL.", {
    takes: "any any any*",
    nulls: "handled",
    returns: typeCase,
    lazy: caseCode,
  }),
  define("IF(condition, a, b)", "a if the condition is TRUE, otherwise b.", {
    takes: "boolean any any",
    returns: ([condition, ...results], scope) => {
      const { args, type } = unify("The results of IF", results, scope);
      return { args: [condition, ...args], type };
    },
    lazy: caseCode,
  }),
  firstPresent("COALESCE(a, b, ...)", "The first argument that is not NULL.", "any any*"),
  firstPresent("IFNULL(a, b)", "a, or b if a is NULL.", "any any"),
  define("NULLIF(a, b)", "NULL if a equals b, otherwise a.", {
    takes: "any any",
    nulls: "handled",
    returns: ([a]) => nullable(a.type),
    rewrite: (call, scope) => {
      const equal: Expr = { kind: "call", name: "=", args: comparable(call.args, scope), type: BOOLEAN };
      return { ...call, name: "CASE", args: [equal, literal(null, call.type), call.args[0]] };
    },
  }),
  extreme("GREATEST", "The largest argument, or NULL if any is NULL.", 1),
  extreme("LEAST", "The smallest argument, or NULL if any is NULL.", -1),
];
