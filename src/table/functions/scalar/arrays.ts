import { FlinkError } from "../../../errors/flink-error.js";
import { cast, unify } from "../../expressions/cast.js";
import type { Call, Expr } from "../../expressions/expr.js";
import { ExpressionError, type Scope } from "../../expressions/scope.js";
import { keyIn, presentComparator, valuesEqual } from "../../types/compare.js";
import * as types from "../../types/sql-type.js";
import { BOOLEAN, INT, STRING, type CollectionType, type SqlType } from "../../types/sql-type.js";
import type { SqlValue } from "../../types/sql-value.js";
import { constantOf, define, firstType, type Implementation } from "../scalar-function.js";

const elementType = (args: readonly Expr[]) => (args[0].type as CollectionType).element;

/** Widens the array or the value until the one holds the other. NULL is a value like any other. */
function withElement(syntax: string, about: string, result: (array: SqlType) => SqlType, run: Implementation) {
  return define(syntax, about, {
    takes: "array any",
    nulls: "handled",
    returns: ([array, value], scope) => {
      const sample: Expr = { kind: "column", index: 0, type: elementType([array]) };
      const { type } = unify("The array's elements and the value", [sample, value], scope);
      const args = [cast(array, types.arrayType(type), scope), cast(value, type, scope)];
      return { args, type: result(args[0].type) };
    },
    run: (items, value) => (items === null ? null : run(items, value)),
  });
}

function ofArrays(syntax: string, about: string, takes: string, run: Implementation) {
  return define(syntax, about, {
    takes,
    returns: (args: readonly Expr[], scope: Scope) => unify("The arrays", args, scope),
    run,
  });
}

function tally(items: readonly SqlValue[]): Map<SqlValue, number> {
  const counts = new Map<SqlValue, number>();
  for (const item of items) {
    const key = keyIn(counts, item);
    counts.set(key, (counts.get(key) ?? 0) + 1);
  }
  return counts;
}

const distinct = (items: readonly SqlValue[]) => [...tally(items).keys()];

/** The distinct elements of one array that are, or are not, in another. */
function sifting(shared: boolean) {
  return (items: SqlValue[], others: SqlValue[]) => {
    const counts = tally(others);
    return distinct(items).filter((item) => counts.has(keyIn(counts, item)) === shared);
  };
}

function slice(items: SqlValue[], start: number, end = items.length): SqlValue[] {
  const position = (given: number) => Math.max(given < 0 ? given + items.length + 1 : given, 1);
  return items.slice(position(start) - 1, position(end));
}

function bindSort({ args }: Call): Implementation {
  const compare = presentComparator(elementType(args));
  return (items: SqlValue[], ascending = true, nullsFirst = ascending) => {
    const present = items.filter((item) => item !== null).sort((a, b) => (ascending ? compare(a, b) : compare(b, a)));
    const nulls = items.filter((item) => item === null);
    return nullsFirst ? [...nulls, ...present] : [...present, ...nulls];
  };
}

function extreme(name: string, about: string, ascending: boolean) {
  return define(`${name}(array)`, about, {
    takes: "array",
    returns: elementType,
    nulls: "made",
    bind: (call) => {
      const sort = bindSort(call);
      return (items) => sort(items, ascending, false)[0] ?? null;
    },
  });
}

export const ARRAYS = [
  define("ARRAY[a, b, ...]", "An array.", {
    takes: "any any*",
    nulls: "handled",
    returns: (given, scope) => {
      const { args, type } = unify("The elements of the array", given, scope);
      return { args, type: types.notNull(types.arrayType(type)) };
    },
    lazy: ({ call, value }) => `[${call.args.map(value).join(", ")}]`,
  }),
  define("array[n]", "The nth element, counted from 1, or NULL.", {
    names: ["ITEM"],
    takes: "array int",
    returns: (args) => {
      if ((constantOf(args[1]) ?? 1) < 1) throw new ExpressionError("Array positions start at 1.", { argument: 1 });
      return elementType(args);
    },
    nulls: "made",
    code: ([items, position]) => `(${items}[${position} - 1] ?? null)`,
  }),
  define("CARDINALITY(array)", "The number of elements.", {
    takes: "array",
    returns: INT,
    code: ([items]) => `${items}.length`,
  }),
  define("ELEMENT(array)", "The only element, or NULL if there is none. More than one fails the job.", {
    takes: "array",
    returns: elementType,
    nulls: "made",
    run: (items) => {
      if (items.length > 1) throw new FlinkError(`ELEMENT got an array with ${items.length} elements rather than one.`);
      return items[0] ?? null;
    },
  }),
  withElement(
    "ARRAY_CONTAINS(array, x)",
    "Whether x, which may be NULL, is an element.",
    (array) => types.withNullable(BOOLEAN, array.nullable),
    (items: SqlValue[], value) => items.some((item) => valuesEqual(item, value)),
  ),
  withElement(
    "ARRAY_POSITION(array, x)",
    "Where x first occurs, counted from 1, or 0.",
    () => INT,
    (items: SqlValue[], value) => (value === null ? null : items.findIndex((item) => valuesEqual(item, value)) + 1),
  ),
  withElement(
    "ARRAY_APPEND(array, x)",
    "Adds x at the end.",
    (array) => array,
    (items, value) => [...items, value],
  ),
  withElement(
    "ARRAY_PREPEND(array, x)",
    "Adds x at the start.",
    (array) => array,
    (items, value) => [value, ...items],
  ),
  withElement(
    "ARRAY_REMOVE(array, x)",
    "Without the elements that equal x.",
    (array) => array,
    (items: SqlValue[], value) => items.filter((item) => !valuesEqual(item, value)),
  ),
  define("ARRAY_DISTINCT(array)", "Without repeated elements.", { takes: "array", returns: firstType, run: distinct }),
  define("ARRAY_REVERSE(array)", "In reverse.", {
    takes: "array",
    returns: firstType,
    run: (items) => items.toReversed(),
  }),
  define("ARRAY_SLICE(array, start [, end])", "From start to end inclusive. Negative positions count from the end.", {
    takes: "array int int?",
    returns: firstType,
    run: slice,
  }),
  define("ARRAY_SORT(array [, ascending [, nulls_first]])", "Sorted. By default NULL is the lowest.", {
    takes: "array boolean? boolean?",
    returns: firstType,
    bind: bindSort,
  }),
  extreme("ARRAY_MIN", "The smallest element that is not NULL.", true),
  extreme("ARRAY_MAX", "The largest element that is not NULL.", false),
  ofArrays("ARRAY_CONCAT(a, b, ...)", "The arrays one after another.", "array array*", (...arrays) => arrays.flat()),
  ofArrays("ARRAY_UNION(a, b)", "The distinct elements of both.", "array array", (a, b) => distinct([...a, ...b])),
  ofArrays("ARRAY_INTERSECT(a, b)", "The distinct elements of a that are in b.", "array array", sifting(true)),
  ofArrays("ARRAY_EXCEPT(a, b)", "The distinct elements of a that are not in b.", "array array", sifting(false)),
  define("ARRAY_JOIN(array, separator [, null_text])", "Joins strings. Without null_text, NULLs are left out.", {
    takes: "array string string?",
    returns: ([array, ...rest], scope) => ({
      type: STRING,
      args: [cast(array, types.arrayType(STRING), scope), ...rest],
    }),
    run: (items: SqlValue[], separator, nullText) => items.flatMap((item) => item ?? nullText ?? []).join(separator),
  }),
];
