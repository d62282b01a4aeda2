import type { Expression, FrameBound, SortKey, WindowSpec } from "./ast.js";
import type { Cursor } from "./cursor.js";
import { unsupported } from "./sql-error.js";

type Rule = (cursor: Cursor) => Expression;

/** An optional ORDER BY. */
export function orderBy(cursor: Cursor, expression: Rule): SortKey[] {
  if (!cursor.accept("ORDER")) return [];
  cursor.expect("BY");
  return cursor.list((): SortKey => {
    const key = { expression: expression(cursor), descending: cursor.acceptAny("ASC", "DESC") === "DESC" };
    const nulls = cursor.acceptAny("NULLS FIRST", "NULLS LAST");
    return nulls ? { ...key, nulls: nulls === "NULLS FIRST" ? "first" : "last" } : key;
  });
}

export function windowSpec(cursor: Cursor, expression: Rule): WindowSpec {
  const first = cursor.peek();
  cursor.expect("(");
  const base = cursor.atName() && !cursor.at("ROWS") && !cursor.at("RANGE") ? cursor.name() : undefined;
  const partitionBy = cursor.accept("PARTITION", "BY") ? cursor.list(expression) : [];
  const spec: WindowSpec = { base, partitionBy, orderBy: orderBy(cursor, expression) };
  const unit = cursor.acceptAny("ROWS", "RANGE");
  if (unit) {
    const between = cursor.accept("BETWEEN");
    const start = frameBound(cursor, expression);
    if (between) cursor.expect("AND");
    spec.frame = { unit, start, end: between ? frameBound(cursor, expression) : "CURRENT ROW" };
  }
  if (cursor.at("EXCLUDE") || cursor.at("GROUPS")) throw unsupported(`${cursor.peek().key} in a window`, cursor.peek());
  cursor.expect(")");
  return { ...spec, at: cursor.since(first) };
}

function frameBound(cursor: Cursor, expression: Rule): FrameBound {
  return (
    cursor.acceptAny("UNBOUNDED PRECEDING", "UNBOUNDED FOLLOWING", "CURRENT ROW") ?? {
      offset: expression(cursor),
      following: cursor.expectAny("PRECEDING", "FOLLOWING") === "FOLLOWING",
    }
  );
}
