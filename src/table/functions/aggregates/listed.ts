import { FlinkError } from "../../../errors/flink-error.js";
import { ExpressionError } from "../../expressions/scope.js";
import { valuesEqual } from "../../types/compare.js";
import { arrayType, STRING } from "../../types/sql-type.js";
import type { SqlValue } from "../../types/sql-value.js";
import { constantOf, firstType } from "../scalar-function.js";
import { builderClauses, objectOf, valueWriter } from "../scalar/json-building.js";
import { defineAggregate, type AggregateCode, type AggregateEmitter } from "./aggregate-function.js";

function removeFirst(items: SqlValue[], value: SqlValue): void {
  const index = items.findIndex((item) => valuesEqual(item, value));
  if (index >= 0) items.splice(index, 1);
}

function append(items: SqlValue[], others: SqlValue[]): void {
  for (const item of others) items.push(item);
}

/** Keeps the first `width` arguments of each row, in order; unless `keepNulls`, only where the last is not NULL. */
function listCode(
  { invoke }: AggregateEmitter,
  result: (items: SqlValue[]) => SqlValue,
  keepNulls = false,
  width = 1,
): AggregateCode {
  const guarded = (args: readonly string[], action: (item: string) => string) =>
    `${keepNulls ? "" : `if (${args[width - 1]} !== null) `}${action(width === 1 ? args[0] : `[${args.slice(0, width).join(", ")}]`)};`;
  return {
    initial: ["[]"],
    accumulate: ([items], args) => guarded(args, (item) => `${items}.push(${item})`),
    retract: ([items], args) => guarded(args, (item) => invoke(removeFirst, items, item)),
    merge: ([items], [other]) => `${invoke(append, items, other)};`,
    value: ([items]) => invoke(result, items),
  };
}

/** Without retractions, a running value stands in for the list. */
function runningCode(
  emit: AggregateEmitter,
  combine: (sofar: string, x: string) => string,
  result: (items: SqlValue[]) => SqlValue,
) {
  const listed = listCode(emit, (items) => (items.length === 0 ? null : result(items)));
  if (emit.retracting) return listed;
  const step = ([sofar]: readonly string[], [x]: readonly string[]) =>
    `if (${x} !== null) ${sofar} = ${sofar} === null ? ${x} : ${combine(sofar, x)};`;
  return {
    ...listed,
    initial: ["null"],
    accumulate: step,
    merge: step,
    value: ([sofar]) => sofar,
  } satisfies AggregateCode;
}

function jsonObjectCode(emit: AggregateEmitter): AggregateCode {
  const { name, args } = emit.call;
  const write = valueWriter(args[1], emit.call.nestsJson);
  const result = (pairs: [string, SqlValue][]) => {
    const seen = new Set<string>();
    const repeated = pairs.find(([key]) => seen.size === seen.add(key).size);
    if (repeated) throw new FlinkError(`JSON_OBJECTAGG got the key '${repeated[0]}' twice.`);
    return objectOf(pairs.map(([key, value]) => [key, write(value)]));
  };
  return listCode(emit, result, builderClauses(name, args).keepNulls, 2);
}

export const LISTED = [
  defineAggregate("FIRST_VALUE(x)", "The first value that is not NULL.", {
    takes: "any",
    returns: firstType,
    ordered: true,
    code: (emit) =>
      runningCode(
        emit,
        (first) => first,
        (items) => items[0],
      ),
  }),
  defineAggregate("LAST_VALUE(x)", "The last value that is not NULL.", {
    takes: "any",
    returns: firstType,
    ordered: true,
    code: (emit) =>
      runningCode(
        emit,
        (_, last) => last,
        (items) => items.at(-1),
      ),
  }),
  defineAggregate("LISTAGG(s [, separator])", "The strings joined by a constant separator, by default a comma.", {
    takes: "string string?",
    returns: ([, separator]) => {
      if (!separator || typeof constantOf(separator) === "string") return STRING;
      throw new ExpressionError("The separator of LISTAGG must be a constant.", { argument: 1 });
    },
    ordered: true,
    code: (emit) => {
      const separator = constantOf(emit.call.args[1]) ?? ",";
      return runningCode(
        emit,
        (sofar, x) => `${sofar} + ${emit.code.constant(separator)} + ${x}`,
        (items) => items.join(separator),
      );
    },
  }),
  defineAggregate("ARRAY_AGG(x [IGNORE NULLS])", "An array of the values, NULLs included.", {
    takes: "any",
    returns: ([{ type }]) => arrayType(type),
    nulls: "made",
    ordered: true,
    code: (emit) => listCode(emit, (items) => (items.length === 0 ? null : items.slice()), !emit.call.ignoreNulls),
  }),
  defineAggregate("JSON_ARRAYAGG(x [NULL | ABSENT ON NULL])", "A JSON array of the values.", {
    takes: "any keyword?",
    returns: STRING,
    nulls: "never",
    ordered: true,
    code: (emit) => {
      const { name, args } = emit.call;
      const write = valueWriter(args[0], emit.call.nestsJson);
      return listCode(emit, (items) => `[${items.map(write).join(",")}]`, builderClauses(name, args).keepNulls);
    },
  }),
  defineAggregate("JSON_OBJECTAGG([KEY] key VALUE x [NULL | ABSENT ON NULL])", "A JSON object. Keys must be unique.", {
    takes: "string any keyword?",
    returns: STRING,
    nulls: "never",
    code: jsonObjectCode,
  }),
];
