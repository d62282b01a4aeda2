import { countOf } from "../../../errors/count-of.js";
import { FlinkError } from "../../../errors/flink-error.js";
import { cast, unify } from "../../expressions/cast.js";
import { column, fieldOf, type Expr } from "../../expressions/expr.js";
import { ExpressionError, type Scope } from "../../expressions/scope.js";
import { keyIn } from "../../types/compare.js";
import * as types from "../../types/sql-type.js";
import { arrayType, INT, mapType, type CollectionType, type MapType } from "../../types/sql-type.js";
import type { SqlValue } from "../../types/sql-value.js";
import { constantOf, define } from "../scalar-function.js";

const mapOf = (args: readonly Expr[]) => args[0].type as MapType;

/** A later entry replaces an earlier one with an equal key. */
export function toMap(entries: Iterable<readonly [SqlValue, SqlValue]>): Map<SqlValue, SqlValue> {
  const map = new Map<SqlValue, SqlValue>();
  for (const [key, value] of entries) map.set(keyIn(map, key), value);
  return map;
}

export function inPairs<T>(items: readonly T[]): [T, T][] {
  return Array.from({ length: items.length / 2 }, (_, pair) => [items[2 * pair], items[2 * pair + 1]]);
}

function typeMap(given: readonly Expr[], scope: Scope) {
  if (given.length % 2 === 1) throw new ExpressionError("MAP needs a value after each key.");
  const [keys, values] = ["keys", "values"].map((what, side) =>
    unify(
      `The ${what} of the map`,
      inPairs(given).map((pair) => pair[side]),
      scope,
    ),
  );
  const args = keys.args.flatMap((key, index) => [key, values.args[index]]);
  return { args, type: types.notNull(mapType(keys.type, values.type)) };
}

function typeLookup([map, key]: readonly Expr[], scope: Scope) {
  const declared = map.type as MapType;
  const { type } = unify("The map's keys and this key", [column(0, declared.key), key], scope);
  return { type: declared.value, args: [cast(map, { ...declared, key: type }, scope), cast(key, type, scope)] };
}

function fieldPosition([row, name]: readonly Expr[]): number {
  if (row.type.kind !== "ROW")
    throw new ExpressionError(`${types.typeName(row.type)} has no elements.`, { argument: 0 });
  const given = constantOf(name);
  const position = row.type.fields.findIndex((field, index) => field.name === given || index + 1 === given);
  if (position >= 0) return position;
  throw new ExpressionError(`${types.typeName(row.type)} has no such field.`, { argument: 1 });
}

export const MAPS_AND_ROWS = [
  define("MAP[key, value, ...]", "A map.", {
    takes: "any any any*",
    nulls: "handled",
    returns: typeMap,
    run: (...items) => toMap(inPairs(items)),
  }),
  define("map[key]", "The value for a key, or NULL.", {
    names: ["ITEM"],
    takes: "map any",
    returns: typeLookup,
    nulls: "made",
    run: (map, key) => map.get(keyIn(map, key)) ?? null,
  }),
  define("CARDINALITY(map)", "The number of entries.", { takes: "map", returns: INT, code: ([map]) => `${map}.size` }),
  define("CARDINALITY(multiset)", "The number of distinct elements.", {
    takes: "multiset",
    returns: INT,
    code: ([counts]) => `${counts}.size`,
  }),
  define("MAP_KEYS(map)", "An array of the keys.", {
    takes: "map",
    returns: (args) => arrayType(mapOf(args).key),
    run: (map) => [...map.keys()],
  }),
  define("MAP_VALUES(map)", "An array of the values.", {
    takes: "map",
    returns: (args) => arrayType(mapOf(args).value),
    run: (map) => [...map.values()],
  }),
  define("MAP_ENTRIES(map)", "An array of rows with the fields `key` and `value`.", {
    takes: "map",
    returns: (args) =>
      arrayType(types.rowType((["key", "value"] as const).map((name) => ({ name, type: mapOf(args)[name] })))),
    run: (map) => [...map],
  }),
  define("MAP_FROM_ARRAYS(keys, values)", "A map from two arrays of the same length.", {
    takes: "array array",
    returns: ([keys, values]) =>
      mapType((keys.type as CollectionType).element, (values.type as CollectionType).element),
    run: (keys: SqlValue[], values) => {
      if (keys.length === values.length) return toMap(keys.map((key, index) => [key, values[index]]));
      throw new FlinkError(
        `MAP_FROM_ARRAYS got ${countOf(keys.length, "key")} but ${countOf(values.length, "value")}.`,
      );
    },
  }),
  define("MAP_UNION(a, b, ...)", "All entries. For a repeated key, the last one counts.", {
    takes: "map map*",
    returns: (args, scope) => unify("The maps", args, scope),
    run: (...maps) => toMap(maps.flatMap((map) => [...map])),
  }),
  define("ROW(a, b, ...)", "A row. CAST gives names to its fields.", {
    takes: "any any*",
    nulls: "handled",
    returns: (args) => types.notNull(types.rowType(args.map(({ type }, index) => ({ name: `EXPR$${index}`, type })))),
    lazy: ({ call, value }) => `[${call.args.map(value).join(", ")}]`,
  }),
  // Made by `fieldOf`, with the field's index.
  define("row.name", "A field of a row.", {
    names: ["FIELD"],
    takes: "any int",
    returns: () => {
      throw new ExpressionError("Unknown function 'FIELD'.", { hint: "Write row.name for a field of a row." });
    },
    code: ([row, index]) => `${row}[${index}]`,
  }),
  define("row[n]", "A field by its name, or by its position counted from 1.", {
    names: ["ITEM"],
    takes: "any any",
    returns: (args) => fieldOf(args[0], fieldPosition(args)).type,
    rewrite: ({ args }) => fieldOf(args[0], fieldPosition(args)),
  }),
];
