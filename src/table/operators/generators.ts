import { bindTableFunction } from "../functions/user-calls.js";
import type { Correlate } from "../logical/relation.js";
import type { SqlType } from "../types/sql-type.js";
import type { SqlRow, SqlValue } from "../types/sql-value.js";
import { nullRow } from "./rows.js";

/** Makes the rows that one row is joined with, from the values of the arguments. */
export function generator({
  generator: kind,
  args,
}: Pick<Correlate, "generator" | "args">): (values: SqlRow) => readonly SqlRow[] {
  if (typeof kind !== "string")
    return bindTableFunction(
      kind,
      args.map((arg) => arg.type),
    );
  if (kind === "repeat") return ([count]) => Array.from({ length: count }, () => []);
  const rowsOf = elementRows(args[0].type);
  if (kind === "unnest") return ([collection]) => (collection === null ? [] : rowsOf(collection));
  return ([collection]) => (collection === null ? [] : rowsOf(collection).map((row, index) => [...row, index + 1]));
}

function elementRows(type: SqlType): (collection: SqlValue) => SqlRow[] {
  if (!("element" in type)) return (map: Map<SqlValue, SqlValue>) => [...map];
  const blank = type.element.kind === "ROW" ? nullRow(type.element.fields.length) : undefined;
  const rowOf = blank ? (element: SqlValue) => element ?? blank : (element: SqlValue) => [element];
  if (type.kind === "ARRAY") return (array: SqlValue[]) => array.map(rowOf);
  return (counts: Map<SqlValue, number>) =>
    [...counts].flatMap(([element, count]) => Array.from({ length: count }, () => rowOf(element)));
}
