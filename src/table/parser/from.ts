import type { Alias, From, Hint, JoinType, TableArgument } from "./ast.js";
import { Cursor } from "./cursor.js";
import { expression } from "./expressions.js";
import { tokenize } from "./lexer.js";
import { matchRecognize } from "./match.js";
import { atQuery } from "./primaries.js";
import { unsupported } from "./sql-error.js";

export function fromClause(cursor: Cursor): From {
  let left = tableReference(cursor);
  for (;;) {
    const first = cursor.peek();
    const unconditional = cursor.acceptAny(",", "CROSS JOIN", "CROSS APPLY", "OUTER APPLY");
    if (unconditional) {
      const right = tableReference(cursor);
      if (right.kind === "query" && unconditional.endsWith("APPLY")) right.lateral = true;
      left = { kind: "join", type: unconditional === "OUTER APPLY" ? "LEFT" : "INNER", left, right, at: first };
      continue;
    }
    const natural = cursor.accept("NATURAL");
    const type = joinType(cursor);
    if (!type && natural) throw cursor.unexpected("JOIN");
    if (!type) return left;
    const at = cursor.since(first);
    left = { kind: "join", type, left, right: tableReference(cursor), natural, at };
    if (natural) continue;
    if (cursor.accept("USING")) left.using = cursor.names();
    else if (cursor.accept("ON")) left.on = expression(cursor);
    else if (left.right.kind !== "unnest" && left.right.kind !== "function") throw cursor.unexpected("ON or USING");
  }
}

function joinType(cursor: Cursor): JoinType | undefined {
  if (cursor.accept("JOIN")) return "INNER";
  const type = cursor.acceptAny("INNER", "LEFT", "RIGHT", "FULL");
  if (!type) return undefined;
  if (cursor.at("SEMI") || cursor.at("ANTI"))
    throw unsupported(`${cursor.peek().key} JOIN`, cursor.peek(), "Use EXISTS or NOT EXISTS.");
  if (type !== "INNER") cursor.accept("OUTER");
  cursor.expect("JOIN");
  return type;
}

function tableReference(cursor: Cursor): From {
  const first = cursor.peek();
  const table = aliased(cursor, { ...tablePrimary(cursor), at: cursor.since(first) });
  const keyword = cursor.peek();
  return cursor.accept("MATCH_RECOGNIZE") ? aliased(cursor, { ...matchRecognize(cursor, table), at: keyword }) : table;
}

function aliased(cursor: Cursor, table: From): From {
  rejectTableOperators(cursor);
  const name = alias(cursor);
  if (name && table.kind === "table") table.hints ??= hints(cursor);
  rejectTableOperators(cursor);
  return name ? { ...table, alias: name } : table;
}

function rejectTableOperators(cursor: Cursor): void {
  const { key } = cursor.peek();
  if (["PIVOT", "UNPIVOT", "TABLESAMPLE"].includes(key)) throw unsupported(key, cursor.peek());
}

export function alias(cursor: Cursor): Alias | undefined {
  if (!cursor.accept("AS") && !cursor.atName()) return undefined;
  const at = cursor.peek();
  return { name: cursor.name("an alias"), columns: cursor.at("(") ? cursor.names() : undefined, at };
}

function tablePrimary(cursor: Cursor): From {
  const lateral = cursor.accept("LATERAL");
  if (atQuery(cursor)) return { kind: "query", query: cursor.parenthesized(cursor.queryRule), lateral };
  if (cursor.at("(")) return cursor.parenthesized(fromClause);
  if (cursor.accept("TABLE")) return cursor.parenthesized(tableFunction);
  if (cursor.peek().kind === "string") {
    const file = cursor.string();
    return { kind: "table", path: [fileAlias(file)], file, hints: hints(cursor) };
  }
  const first = cursor.position;
  const path = cursor.path("a table");
  if (cursor.at("(")) {
    cursor.position = first;
    return tableFunction(cursor);
  }
  const options = hints(cursor);
  const asOf = cursor.accept("FOR") ? (cursor.expect("SYSTEM_TIME", "AS", "OF"), expression(cursor)) : undefined;
  return { kind: "table", path, hints: options, asOf };
}

/** What qualifies the columns of a file or glob: its last name that is not a pattern, without the extension. */
export function fileAlias(path: string): string {
  const names = path.split(/[/\\]/).map((part) => part.replace(/[.*?[{].*/s, ""));
  return names.findLast((name) => name !== "") ?? "file";
}

const MISSING_TABLE_FUNCTIONS = ["TO_CHANGELOG", "FROM_CHANGELOG", "ML_PREDICT", "ML_EVALUATE", "VECTOR_SEARCH"];

/** Flink's own do, and a user's function of the same name cannot. */
const takesTable = (cursor: Cursor) =>
  [1, 3].some(
    (ahead) => ["TABLE", "SELECT"].includes(cursor.peek(ahead).key) || cursor.peek(ahead + 1).key === "SELECT",
  );

function tableFunction(cursor: Cursor): From {
  if (cursor.accept("UNNEST")) {
    const operands = cursor.parenthesized(() => cursor.list(expression));
    return { kind: "unnest", operands, ordinality: cursor.accept("WITH", "ORDINALITY") };
  }
  const first = cursor.peek();
  const name = cursor.path("a table function").at(-1)!;
  if (MISSING_TABLE_FUNCTIONS.includes(first.key) && takesTable(cursor))
    throw unsupported(`The table function ${first.key}`, first);
  return {
    kind: "function",
    name,
    args: cursor.parenthesized(() => (cursor.at(")") ? [] : cursor.list(tableArgument))),
  };
}

function tableArgument(cursor: Cursor): TableArgument {
  const first = cursor.peek();
  const name = cursor.peek(1).key === "=>" ? cursor.next().text.toUpperCase() : undefined;
  if (name !== undefined) cursor.next();
  return { name, value: argumentValue(cursor), at: cursor.since(first) };
}

function argumentValue(cursor: Cursor): TableArgument["value"] {
  if (cursor.peek(1).key === "(" && cursor.accept("DESCRIPTOR")) return { kind: "descriptor", columns: cursor.names() };
  if (cursor.at("MODEL") && cursor.atName(1)) throw unsupported("A MODEL argument", cursor.peek());
  if (!cursor.accept("TABLE") && !atQuery(cursor)) return expression(cursor);
  const first = cursor.peek();
  const from = { ...tablePrimary(cursor), at: cursor.since(first) };
  const refuseOrder = () => {
    if (cursor.at("ORDER", "BY")) throw unsupported("ORDER BY in a table argument", cursor.peek());
  };
  refuseOrder();
  if (!cursor.accept("PARTITION", "BY")) return { kind: "table", from, partitionBy: [] };
  const columns = cursor.at("(") ? cursor.names() : [cursor.name()];
  while (cursor.at(",") && cursor.atName(1) && cursor.peek(2).key === ",") columns.push((cursor.next(), cursor.name()));
  refuseOrder();
  return { kind: "table", from, partitionBy: columns.map((column) => ({ kind: "name", path: [column], at: first })) };
}

/** The hints in the comment before the next token. An item without a value, as in `BROADCAST(t)`, gets an empty one. */
export function hints(outer: Cursor): Hint[] | undefined {
  const { hint } = outer.peek();
  if (!hint) return undefined;
  const cursor = new Cursor(tokenize(hint.source, hint.start, hint.end), outer.queryRule);
  const word = () => {
    if (cursor.peek(1).kind === "number" && cursor.accept("-")) return `-${cursor.next().text}`;
    if (["symbol", "end"].includes(cursor.peek().kind)) throw cursor.unexpected("a name or a string");
    return cursor.next().text;
  };
  const found: Hint[] = [];
  while (cursor.peek().kind !== "end") {
    const at = cursor.peek();
    const name = word().toUpperCase();
    const items = cursor.at("(")
      ? cursor.parenthesized(() =>
          cursor.at(")") ? [] : cursor.list(() => [word(), cursor.accept("=") ? word() : ""]),
        )
      : [];
    found.push({ name, options: Object.fromEntries(items), at });
    cursor.accept(",");
  }
  return found;
}
