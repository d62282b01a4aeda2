import type { ColumnDefinition, CreateFunction, CreateTable, Like, SchemaDefinition, Statement } from "./ast.js";
import type { Cursor } from "./cursor.js";
import { expression } from "./expressions.js";
import { query } from "./queries.js";
import { type Span, SqlError, unsupported } from "./sql-error.js";
import { dataType } from "./types.js";

/** What follows CREATE or, with `replace`, REPLACE. */
export function create(cursor: Cursor, replace: boolean): Statement {
  const temporary = cursor.acceptAny("TEMPORARY SYSTEM", "TEMPORARY") !== undefined;
  refuseMissingObjects(cursor, "CREATE");
  const object = cursor.expectAny("TABLE", "VIEW", "FUNCTION", ...(replace ? [] : (["DATABASE", "CATALOG"] as const)));
  const ifNotExists = cursor.accept("IF", "NOT", "EXISTS");
  const first = cursor.peek();
  const path = cursor.path(`a ${object.toLowerCase()} name`);
  const at = cursor.since(first);
  if (object === "TABLE")
    return { kind: "createTable", path, temporary, ifNotExists, replace, at, ...tableBody(cursor, at) };
  if (object === "FUNCTION") {
    const ifExists = replace ? "replace" : ifNotExists ? "keep" : "fail";
    return { ...functionBody(cursor, path, temporary), ifExists, ifMissing: "create" };
  }
  const columns = object === "VIEW" && cursor.at("(") ? cursor.names() : undefined;
  const note = comment(cursor);
  if (object === "VIEW") {
    cursor.expect("AS");
    const view = { path, temporary, ifNotExists, columns, comment: note, at, ...viewQuery(cursor) };
    return { kind: "createView", ...view, replace: replace ? "if present" : undefined };
  }
  const properties = { comment: note, options: cursor.accept("WITH") ? options(cursor) : {} };
  if (object === "DATABASE") return { kind: "createDatabase", path, ifNotExists, properties, at };
  return { kind: "createCatalog", name: path.join("."), ifNotExists, properties, at };
}

/** Flink's kinds of object that do not exist here. */
export function refuseMissingObjects(cursor: Cursor, verb: string): void {
  const first = cursor.peek();
  const object = cursor.acceptAny("MATERIALIZED TABLE", "MODEL", "CONNECTION");
  if (object) throw unsupported(`${verb} ${object}`, cursor.since(first));
}

/** A column's name, where Flink's grammar also has a path to one of its fields. */
export function wholeColumn(cursor: Cursor): string {
  const first = cursor.peek();
  const [name, field] = cursor.path("a column name");
  if (field !== undefined)
    throw unsupported("A nested field in this place", cursor.since(first), "Name the whole column.");
  return name;
}

export function viewQuery(cursor: Cursor) {
  const start = cursor.peek();
  return { query: query(cursor), text: cursor.textSince(start) };
}

const FUNCTION_HINT = "Export it from a file, and write AS './functions.ts#name' LANGUAGE TYPESCRIPT.";

/** What follows a function's name. RETURNS may stand before AS or at the end. */
export function functionBody(
  cursor: Cursor,
  path: string[],
  temporary: boolean,
): Omit<CreateFunction, "ifExists" | "ifMissing"> {
  const returns = () => (cursor.accept("RETURNS") ? dataType(cursor) : undefined);
  const declared = returns();
  cursor.expect("AS");
  const at = cursor.peek();
  const target = cursor.string();
  if (cursor.accept("LANGUAGE") && !cursor.acceptAny("TYPESCRIPT", "JAVASCRIPT"))
    throw unsupported(`A function in ${cursor.peek().key}`, cursor.peek(), FUNCTION_HINT);
  if (cursor.at("USING")) throw unsupported("A function from a jar or an artifact", cursor.peek(), FUNCTION_HINT);
  if (!/\.[cm]?[jt]sx?(#.+)?$/.test(target))
    throw new SqlError(`'${target}' names no TypeScript or JavaScript file.`, at, FUNCTION_HINT);
  return { kind: "createFunction", name: path.at(-1)!, temporary, target, resultType: declared ?? returns(), at };
}

/** What follows DISTRIBUTED or DISTRIBUTION. */
export function distribution(cursor: Cursor): string {
  const first = cursor.peek();
  const keyed = cursor.accept("BY");
  if (keyed) {
    cursor.acceptAny("HASH", "RANGE");
    cursor.names();
  }
  if (!keyed || cursor.at("INTO")) {
    cursor.expect("INTO");
    cursor.integer();
    cursor.expect("BUCKETS");
  }
  return cursor.textSince(first);
}

function comment(cursor: Cursor): string | undefined {
  return cursor.accept("COMMENT") ? cursor.string() : undefined;
}

function tableBody(cursor: Cursor, at: Span): Pick<CreateTable, "definition" | "like" | "query" | "order"> {
  const order =
    cursor.atName(1) && cursor.at("(") && [",", ")"].includes(cursor.peek(2).key) ? cursor.names() : undefined;
  const declared: SchemaDefinition = !order && cursor.at("(") ? schema(cursor) : { columns: [] };
  if (declared.positions) throw new SqlError("FIRST and AFTER belong to ALTER TABLE.", at);
  const note = comment(cursor);
  const buckets = cursor.accept("DISTRIBUTED") ? distribution(cursor) : undefined;
  const partitionedBy = cursor.accept("PARTITIONED", "BY") ? cursor.names() : [];
  const definition = {
    ...declared,
    comment: note,
    partitionedBy,
    distribution: buckets,
    options: cursor.accept("WITH") ? options(cursor) : {},
    at,
  };
  if (order && !cursor.at("AS"))
    throw new SqlError(`The column '${order[0]}' has no type.`, at, "Only CREATE TABLE ... AS can leave types out.");
  if (cursor.accept("LIKE")) return { definition, like: like(cursor) };
  return cursor.accept("AS") ? { definition, order, query: query(cursor) } : { definition };
}

export function options(cursor: Cursor): Record<string, string> {
  const option = () => [cursor.string(), (cursor.expect("="), cursor.string())];
  return Object.fromEntries(cursor.parenthesized(() => (cursor.at(")") ? [] : cursor.list(option))));
}

export function schema(cursor: Cursor): SchemaDefinition {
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
  else {
    const { name } = result.columns[result.columns.push(columnDefinition(cursor, result)) - 1];
    const place = cursor.acceptAny("FIRST", "AFTER");
    if (place)
      (result.positions ??= []).push({ column: name, after: place === "AFTER" ? wholeColumn(cursor) : undefined });
  }
}

function computed(cursor: Cursor) {
  const start = cursor.peek();
  return { expression: expression(cursor), text: cursor.textSince(start) };
}

function columnDefinition(cursor: Cursor, result: SchemaDefinition): ColumnDefinition {
  const at = cursor.peek();
  const name = wholeColumn(cursor);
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
