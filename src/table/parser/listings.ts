import type { NameFilter, Statement } from "./ast.js";
import type { Cursor } from "./cursor.js";
import { refuseMissingObjects } from "./definitions.js";
import { fileAlias, hints } from "./from.js";
import { query } from "./queries.js";
import { unsupported } from "./sql-error.js";

/** What follows DESCRIBE. */
export function describe(cursor: Cursor): Statement {
  if (["SELECT", "WITH", "VALUES", "("].some((key) => cursor.at(key)))
    return { kind: "describeQuery", query: query(cursor) };
  const file = cursor.peek();
  if (file.kind === "string") {
    const from = {
      kind: "table" as const,
      path: [fileAlias(file.text)],
      file: cursor.string(),
      hints: hints(cursor),
      at: file,
    };
    return {
      kind: "describeQuery",
      query: { kind: "select", items: [{ expression: { kind: "star", path: [] } }], from },
    };
  }
  // These words are keywords only if something follows them; else they name a table.
  const keyword = <Word extends string>(...words: Word[]) =>
    ["symbol", "end"].includes(cursor.peek(1).kind) ? undefined : cursor.acceptAny(...words);
  if (keyword("JOB")) return { kind: "showJobs", at: cursor.peek(), id: cursor.string() };
  if (cursor.atName(1) || cursor.at("MATERIALIZED", "TABLE")) refuseMissingObjects(cursor, "DESCRIBE");
  const object = keyword("CATALOG", "DATABASE", "FUNCTION");
  const extended = keyword("EXTENDED") !== undefined;
  const at = cursor.peek();
  if (object) return { kind: "describeObject", object, path: cursor.path(), extended, at };
  return { kind: "describe", at, path: cursor.path("a table") };
}

/** What follows SHOW. */
export function show(cursor: Cursor): Statement {
  if (cursor.accept("CREATE")) {
    refuseMissingObjects(cursor, "SHOW CREATE");
    const object = cursor.expectAny("TABLE", "VIEW", "CATALOG", "FUNCTION");
    return { kind: "showCreate", object, at: cursor.peek(), path: cursor.path() };
  }
  if (cursor.accept("JOBS")) return { kind: "showJobs" };
  if (cursor.accept("PARTITIONS"))
    return { kind: "showPartitions", at: cursor.peek(), path: cursor.path("a table"), partition: partition(cursor) };
  if (cursor.accept("COLUMNS")) {
    cursor.expectAny("FROM", "IN");
    return { kind: "describe", at: cursor.peek(), path: cursor.path("a table"), like: nameFilter(cursor) };
  }
  const first = cursor.peek();
  const missing = cursor.acceptAny(
    "JARS",
    "MODULES",
    "FULL MODULES",
    "MODELS",
    "PROCEDURES",
    "MATERIALIZED TABLES",
    "CONNECTIONS",
  );
  if (missing) throw unsupported(`SHOW ${missing}`, cursor.since(first));
  const subject = cursor.expectAny(
    "TABLES",
    "VIEWS",
    "FUNCTIONS",
    "USER FUNCTIONS",
    "DATABASES",
    "CATALOGS",
    "CURRENT DATABASE",
    "CURRENT CATALOG",
  );
  return { kind: "show", subject, path: cursor.acceptAny("FROM", "IN") && cursor.path(), like: nameFilter(cursor) };
}

function nameFilter(cursor: Cursor): NameFilter | undefined {
  const form = cursor.acceptAny("LIKE", "ILIKE", "NOT LIKE", "NOT ILIKE");
  return form && { pattern: cursor.string(), negated: form.startsWith("NOT"), ignoreCase: form.endsWith("ILIKE") };
}

function partition(cursor: Cursor): { column: string; value: string }[] {
  const assignment = () => {
    const column = cursor.name();
    cursor.expect("=");
    cursor.acceptAny("DATE", "TIME", "TIMESTAMP");
    const word = cursor.acceptAny("TRUE", "FALSE");
    if (word) return { column, value: word.toLowerCase() };
    if (cursor.at("NULL")) throw unsupported("NULL as the value of a partition", cursor.peek());
    const sign = cursor.peek(1).kind === "number" && cursor.accept("-") ? "-" : "";
    return { column, value: cursor.peek().kind === "number" ? sign + cursor.next().text : cursor.string() };
  };
  return cursor.accept("PARTITION") ? cursor.parenthesized(() => cursor.list(assignment)) : [];
}
