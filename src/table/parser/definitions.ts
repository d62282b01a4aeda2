import type { ColumnDefinition, CreateTable, Like, SchemaDefinition, Statement, TableChange } from "./ast.js";
import type { Cursor } from "./cursor.js";
import { expression } from "./expressions.js";
import { query } from "./queries.js";
import { type Span, SqlError, unsupported } from "./sql-error.js";
import { dataType } from "./types.js";

/** What follows CREATE or, with `replace`, REPLACE. */
export function create(cursor: Cursor, replace: boolean): Statement {
  const temporary = cursor.acceptAny("TEMPORARY SYSTEM", "TEMPORARY") !== undefined;
  if (cursor.at("FUNCTION")) {
    throw unsupported(
      "CREATE FUNCTION",
      cursor.peek(),
      "Write the function in TypeScript and register it with createTemporarySystemFunction.",
    );
  }
  if (cursor.at("MATERIALIZED") || cursor.at("MODEL"))
    throw unsupported(`CREATE ${cursor.at("MODEL") ? "MODEL" : "MATERIALIZED TABLE"}`, cursor.peek());
  const object = replace ? cursor.expectAny("TABLE") : cursor.expectAny("TABLE", "VIEW", "DATABASE", "CATALOG");
  const ifNotExists = cursor.accept("IF", "NOT", "EXISTS");
  const first = cursor.peek();
  const path = cursor.path(`a ${object.toLowerCase()} name`);
  const at = cursor.since(first);
  if (object === "TABLE")
    return { kind: "createTable", path, temporary, ifNotExists, replace, at, ...tableBody(cursor, at) };
  const columns = object === "VIEW" && cursor.at("(") ? cursor.names() : undefined;
  comment(cursor);
  if (object === "VIEW") {
    cursor.expect("AS");
    const start = cursor.peek();
    return {
      kind: "createView",
      path,
      temporary,
      ifNotExists,
      columns,
      query: query(cursor),
      text: cursor.textSince(start),
      at,
    };
  }
  const settings = cursor.accept("WITH") ? options(cursor) : {};
  if (object === "DATABASE") return { kind: "createDatabase", path, ifNotExists, at };
  return { kind: "createCatalog", name: path.join("."), ifNotExists, options: settings, at };
}

function comment(cursor: Cursor): string | undefined {
  return cursor.accept("COMMENT") ? cursor.string() : undefined;
}

function tableBody(cursor: Cursor, at: Span): Pick<CreateTable, "definition" | "like" | "query"> {
  const declared = cursor.at("(") ? schema(cursor) : { columns: [] };
  const note = comment(cursor);
  if (cursor.at("DISTRIBUTED")) throw unsupported("DISTRIBUTED", cursor.peek());
  const partitionedBy = cursor.accept("PARTITIONED", "BY") ? cursor.names() : [];
  const definition = {
    ...declared,
    comment: note,
    partitionedBy,
    options: cursor.accept("WITH") ? options(cursor) : {},
    at,
  };
  if (cursor.accept("LIKE")) return { definition, like: like(cursor) };
  return cursor.accept("AS") ? { definition, query: query(cursor) } : { definition };
}

function options(cursor: Cursor): Record<string, string> {
  const option = () => [cursor.string(), (cursor.expect("="), cursor.string())];
  return Object.fromEntries(cursor.parenthesized(() => (cursor.at(")") ? [] : cursor.list(option))));
}

function schema(cursor: Cursor): SchemaDefinition {
  const result: SchemaDefinition = { columns: [] };
  if (cursor.at("(")) cursor.parenthesized(() => cursor.list(() => schemaElement(cursor, result)));
  else schemaElement(cursor, result);
  return result;
}

function schemaElement(cursor: Cursor, result: SchemaDefinition): void {
  const at = cursor.peek();
  if (cursor.accept("WATERMARK", "FOR")) {
    if (result.watermark) throw new SqlError("A table can have only one WATERMARK.", at);
    const column = cursor.path("a column name").join(".");
    cursor.expect("AS");
    result.watermark = { column, ...computed(cursor), at };
  } else if (cursor.at("CONSTRAINT") || cursor.at("PRIMARY", "KEY") || cursor.at("UNIQUE", "("))
    primaryKey(cursor, result);
  else result.columns.push(columnDefinition(cursor, result));
}

function computed(cursor: Cursor) {
  const start = cursor.peek();
  return { expression: expression(cursor), text: cursor.textSince(start) };
}

function columnDefinition(cursor: Cursor, result: SchemaDefinition): ColumnDefinition {
  const at = cursor.peek();
  const name = cursor.name("a column name");
  if (cursor.accept("AS")) return { kind: "computed", name, ...computed(cursor), comment: comment(cursor), at };
  const type = dataType(cursor);
  if (cursor.accept("METADATA")) {
    const key = cursor.accept("FROM") ? cursor.string() : undefined;
    return { kind: "metadata", name, type, key, virtual: cursor.accept("VIRTUAL"), comment: comment(cursor), at };
  }
  if (cursor.at("CONSTRAINT") || cursor.at("PRIMARY") || cursor.at("UNIQUE")) primaryKey(cursor, result, name);
  return { kind: "physical", name, type, comment: comment(cursor), at };
}

function primaryKey(cursor: Cursor, result: SchemaDefinition, column?: string): void {
  const at = cursor.peek();
  const name = cursor.accept("CONSTRAINT") ? cursor.name() : undefined;
  if (cursor.at("UNIQUE")) throw unsupported("A UNIQUE constraint", cursor.peek());
  cursor.expect("PRIMARY", "KEY");
  if (result.primaryKey) throw new SqlError("A table can have only one PRIMARY KEY.", at);
  result.primaryKey = { name, columns: column === undefined ? cursor.names() : [column], at };
  if (!cursor.accept("NOT", "ENFORCED")) {
    throw new SqlError(
      "A PRIMARY KEY cannot be enforced, as the data lives elsewhere.",
      cursor.since(at),
      "Add NOT ENFORCED.",
    );
  }
}

function like(cursor: Cursor): Like {
  const at = cursor.peek();
  const result: Like = { path: cursor.path("a table"), rules: [], at };
  if (!cursor.accept("(")) return result;
  while (!cursor.accept(")")) {
    const strategy = cursor.expectAny("INCLUDING", "EXCLUDING", "OVERWRITING");
    const mergeable = ["GENERATED", "METADATA", "OPTIONS", "WATERMARKS"];
    const feature = cursor.expectAny(
      ...mergeable,
      ...(strategy === "OVERWRITING" ? [] : ["ALL", "CONSTRAINTS", "PARTITIONS", "DISTRIBUTION"]),
    );
    result.rules.push({ strategy, feature });
    cursor.accept(",");
  }
  return result;
}

export function alter(cursor: Cursor): Statement {
  const object = cursor.acceptAny("TABLE", "VIEW");
  if (!object) throw unsupported(`ALTER ${cursor.peek().key}`, cursor.peek());
  const ifExists = cursor.accept("IF", "EXISTS");
  const at = cursor.peek();
  const path = cursor.path();
  if (object === "VIEW" && !cursor.at("RENAME", "TO"))
    throw unsupported("Changing a view", cursor.peek(), "Drop it and create it again.");
  return { kind: "alter", object, path, ifExists, change: tableChange(cursor), at };
}

function tableChange(cursor: Cursor): TableChange {
  const action = cursor.expectAny("RENAME", "SET", "RESET", "ADD", "MODIFY", "DROP");
  if (cursor.at("PARTITION") || cursor.at("DISTRIBUTION"))
    throw unsupported(`${action} ${cursor.peek().key}`, cursor.peek());
  switch (action) {
    case "RENAME":
      if (!cursor.accept("TO")) throw unsupported("Renaming a column", cursor.peek());
      return { kind: "rename", path: cursor.path() };
    case "SET":
      return { kind: "set", options: options(cursor) };
    case "RESET":
      return { kind: "reset", keys: cursor.parenthesized(() => cursor.list(() => cursor.string())) };
    case "DROP":
      if (cursor.accept("WATERMARK")) return { kind: "dropWatermark" };
      if (cursor.accept("PRIMARY", "KEY")) return { kind: "dropPrimaryKey" };
      return { kind: "dropColumns", columns: cursor.at("(") ? cursor.names() : [cursor.name()] };
    default:
      return { kind: action === "ADD" ? "add" : "modify", schema: schema(cursor) };
  }
}
