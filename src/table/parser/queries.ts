import type { Grouping, Ordered, Query, Select, SelectItem, WindowSpec } from "./ast.js";
import type { Cursor } from "./cursor.js";
import { expression } from "./expressions.js";
import { fromClause, hints } from "./from.js";
import { rowItems } from "./nodes.js";
import { orderBy, windowSpec } from "./ordering.js";
import { SqlError, unsupported } from "./sql-error.js";
import { isIntervalUnit } from "./types.js";

export function query(cursor: Cursor): Query {
  const first = cursor.peek();
  if (!cursor.accept("WITH")) return ordered(cursor);
  if (cursor.at("RECURSIVE") && cursor.atName(1)) throw unsupported("WITH RECURSIVE", cursor.peek());
  const tables = cursor.list(() => {
    const at = cursor.peek();
    const alias = { name: cursor.name(), columns: cursor.at("(") ? cursor.names() : undefined, at };
    cursor.expect("AS");
    return { alias, query: cursor.parenthesized(query) };
  });
  return { kind: "with", tables, query: ordered(cursor), at: first };
}

function ordered(cursor: Cursor): Query {
  const body = setOperation(cursor, ["UNION", "EXCEPT", "MINUS"], () =>
    setOperation(cursor, ["INTERSECT"], queryPrimary),
  );
  const result: Ordered = { kind: "ordered", at: cursor.peek(), query: body, orderBy: orderBy(cursor, expression) };
  if (cursor.accept("LIMIT") && !cursor.accept("ALL")) result.fetch = expression(cursor);
  if (cursor.accept("OFFSET")) {
    result.offset = expression(cursor);
    cursor.acceptAny("ROWS", "ROW");
  }
  if (!result.fetch && cursor.accept("LIMIT")) result.fetch = expression(cursor);
  if (!result.fetch && cursor.accept("FETCH")) {
    cursor.expectAny("FIRST", "NEXT");
    result.fetch =
      cursor.at("ROW") || cursor.at("ROWS") ? { kind: "literal", type: "number", text: "1" } : expression(cursor);
    cursor.expectAny("ROWS ONLY", "ROW ONLY");
  }
  return result.orderBy.length > 0 || result.fetch || result.offset ? result : body;
}

function setOperation(
  cursor: Cursor,
  words: ("UNION" | "EXCEPT" | "MINUS" | "INTERSECT")[],
  operand: (cursor: Cursor) => Query,
): Query {
  let left = operand(cursor);
  for (;;) {
    const at = cursor.peek();
    const word = cursor.acceptAny(...words);
    if (!word) return left;
    const all = cursor.acceptAny("ALL", "DISTINCT") === "ALL";
    left = { kind: "set", operator: word === "MINUS" ? "EXCEPT" : word, all, left, right: operand(cursor), at };
  }
}

function queryPrimary(cursor: Cursor): Query {
  const first = cursor.peek();
  if (cursor.at("(")) return cursor.parenthesized(query);
  if (cursor.acceptAny("VALUES", "VALUE"))
    return { kind: "values", rows: cursor.list(expression).map(rowItems), at: first };
  if (cursor.accept("TABLE")) {
    const at = cursor.peek();
    return {
      kind: "select",
      items: [{ expression: { kind: "star", path: [] } }],
      from: { kind: "table", path: cursor.path("a table"), at },
    };
  }
  if (!cursor.accept("SELECT")) throw cursor.unexpected("a query");
  return { ...select(cursor), at: first };
}

function select(cursor: Cursor): Select {
  const result: Select = {
    kind: "select",
    hints: hints(cursor),
    distinct: cursor.acceptAny("DISTINCT", "ALL") === "DISTINCT",
    items: cursor.list(selectItem),
  };
  if (cursor.accept("FROM")) result.from = fromClause(cursor);
  if (cursor.accept("WHERE")) result.where = expression(cursor);
  if (cursor.accept("GROUP")) {
    cursor.expect("BY");
    cursor.accept("ALL");
    result.groupBy = cursor.list(grouping);
  }
  if (cursor.accept("HAVING")) result.having = expression(cursor);
  if (cursor.accept("WINDOW")) result.windows = namedWindows(cursor);
  if (cursor.accept("QUALIFY")) result.qualify = expression(cursor);
  return result;
}

function selectItem(cursor: Cursor): SelectItem {
  const at = cursor.peek();
  if (cursor.accept("*")) return { expression: { kind: "star", path: [], at } };
  const value = expression(cursor);
  if (cursor.accept("AS") || cursor.atName()) return { expression: value, alias: cursor.name("an alias") };
  const last = cursor.peek(-1);
  return { expression: value, unit: isIntervalUnit(last) && cursor.peek(-2).key === ")" ? last.text : undefined };
}

function grouping(cursor: Cursor): Grouping {
  const at = cursor.peek();
  if (cursor.accept("(", ")")) return { kind: "grouping", form: "list", items: [], at };
  const word =
    cursor.at("GROUPING") || cursor.peek(1).key === "("
      ? cursor.acceptAny("ROLLUP", "CUBE", "GROUPING SETS")
      : undefined;
  if (word) {
    const form = ({ ROLLUP: "rollup", CUBE: "cube", "GROUPING SETS": "sets" } as const)[word];
    return { kind: "grouping", form, items: cursor.parenthesized(() => cursor.list(grouping)), at };
  }
  const item = expression(cursor);
  return at.key === "(" && item.kind === "call" && item.name === "ROW"
    ? { kind: "grouping", form: "list", items: item.args, at }
    : item;
}

function namedWindows(cursor: Cursor): Map<string, WindowSpec> {
  const windows = new Map<string, WindowSpec>();
  cursor.list(() => {
    const at = cursor.peek();
    const name = cursor.name("a window name");
    if (windows.has(name)) throw new SqlError(`The window '${name}' is declared twice.`, at);
    cursor.expect("AS");
    windows.set(name, windowSpec(cursor, expression));
  });
  return windows;
}
