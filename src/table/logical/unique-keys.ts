import { columnsOf, type Expr } from "../expressions/expr.js";
import { isInteger, isString, sameType, STRING } from "../types/sql-type.js";
import { filtersLeft, range } from "./builders.js";
import { joinKeys } from "./join-conditions.js";
import type { Project, Rank, Relation, SortField } from "./relation.js";
import { isUpdating } from "./time-attributes.js";
import { memoized } from "./tree.js";

type Key = readonly number[];

const within = (key: Key, columns: Key) => key.every((column) => columns.includes(column));

const EVER_WIDER = ["TINYINT", "SMALLINT", "INT", "BIGINT"];

/** Whether `expr` is the column, or a cast of it that gives different values for different ones. */
function keepsApart(expr: Expr, column: number): boolean {
  if (expr.kind !== "call") return expr.kind === "column" && expr.index === column;
  if (expr.name !== "CAST") return false;
  const [operand] = expr.args;
  const wider = sameType(expr.type, STRING)
    ? isInteger(operand.type) || isString(operand.type)
    : isInteger(operand.type) && EVER_WIDER.indexOf(expr.type.kind) >= EVER_WIDER.indexOf(operand.type.kind);
  return wider && keepsApart(operand, column);
}

function projectedKeys({ exprs }: Project, keys: readonly Key[]): Key[] {
  const position = (column: number) => exprs.findIndex((expr) => keepsApart(expr, column));
  return keys.map((key) => key.map(position)).filter((key) => !key.includes(-1));
}

/** Sets of columns in which no two rows of the table agree. */
export const uniqueKeys = memoized((relation): readonly Key[] => {
  switch (relation.kind) {
    case "scan": {
      const key = relation.table.primaryKey.map((name) => relation.fields.findIndex((field) => field.name === name));
      return key.length > 0 && !key.includes(-1) ? [key] : [];
    }
    case "stream":
      return relation.primaryKey.length > 0 ? [relation.primaryKey] : [];
    case "project":
      return projectedKeys(relation, uniqueKeys(relation.input));
    case "filter":
    case "watermark":
    case "sort":
    case "over":
      return uniqueKeys(relation.input);
    case "normalize":
      return [relation.keys];
    case "aggregate":
      return [range(0, relation.keys.length)];
    case "rank":
      if (relation.first === relation.last) return [relation.keys];
      return [
        ...(relation.numbered ? [[...relation.keys, relation.fields.length - 1]] : []),
        ...uniqueKeys(relation.input),
      ];
    case "join": {
      const matched = joinKeys(relation).keys.flatMap(({ right }) => (right.kind === "column" ? [right.index] : []));
      const toOne =
        (relation.type === "inner" || relation.type === "left") &&
        uniqueKeys(relation.right).some((key) => within(key, matched));
      return toOne || filtersLeft(relation.type) ? uniqueKeys(relation.left) : [];
    }
    case "values":
    case "expand":
    case "correlate":
    case "temporalJoin":
    case "tableAggregate":
    case "windowAggregate":
    case "windowTable":
    case "union":
    case "match":
      return [];
  }
});

/**
 * Whether its changes still say everything when read as upserts by `key`: without UPDATE_BEFORE, and with each key's
 * changes made in order by one subtask.
 */
export function upsertsBy(relation: Relation, key: Key): boolean {
  if (!isUpdating(relation)) return true;
  return updateKeys(relation).some(
    (candidate) => within(candidate, key) && key.every((column) => isFixedBy(relation, candidate, column)),
  );
}

/** An update keeps its key's columns, and constants. */
function isFixedBy(relation: Relation, key: Key, column: number): boolean {
  return key.includes(column) || (relation.kind === "project" && relation.exprs[column].kind === "literal");
}

/** The keys by which each UPDATE_AFTER replaces the row of the UPDATE_BEFORE just before it. */
function updateKeys(relation: Relation): readonly Key[] {
  switch (relation.kind) {
    case "project":
      return projectedKeys(relation, updateKeys(relation.input));
    case "filter":
      return updateKeys(relation.input).filter((key) => within([...columnsOf(relation.condition)], key));
    case "watermark":
      return updateKeys(relation.input);
    case "scan":
    case "stream":
    case "normalize":
    case "aggregate":
      return uniqueKeys(relation);
    case "rank":
      return relation.numbered || relation.first === relation.last ? uniqueKeys(relation).slice(0, 1) : [];
    case "values":
    case "expand":
    case "correlate":
    case "join":
    case "temporalJoin":
    case "tableAggregate":
    case "windowAggregate":
    case "windowTable":
    case "over":
    case "match":
    case "sort":
    case "union":
      return [];
  }
}

/**
 * The key by which a Top-N's input updates its rows, if no update can move a row down or take it away, as with
 * ORDER BY COUNT(*) DESC. A row that has left the top then need not be remembered.
 */
export function risingKey({ input, keys, order }: Rank): Key | undefined {
  const rises = order.length > 0 && order.every((field) => neverFalls(input, field));
  return rises ? updateKeys(input).find((key) => within(keys, key)) : undefined;
}

function neverFalls(relation: Relation, field: SortField): boolean {
  if (relation.kind === "filter") return neverFalls(relation.input, field);
  if (relation.kind === "project") {
    const expr = relation.exprs[field.column];
    return expr.kind === "column" && neverFalls(relation.input, { ...field, column: expr.index });
  }
  if (relation.kind !== "aggregate" || relation.ttl || isUpdating(relation.input)) return false;
  if (field.column < relation.keys.length) return true;
  const { name, user, type } = relation.aggregations[field.column - relation.keys.length].call;
  return (
    !user &&
    !(type.nullable && field.nullsFirst) &&
    (field.descending ? name === "COUNT" || name === "MAX" : name === "MIN")
  );
}
