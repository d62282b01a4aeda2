import type { Insert, Statement } from "./ast.js";
import type { Cursor } from "./cursor.js";
import { alter } from "./alter.js";
import { create, refuseMissingObjects, wholeColumn } from "./definitions.js";
import { expression } from "./expressions.js";
import { hints } from "./from.js";
import { describe, show } from "./listings.js";
import { atQuery } from "./primaries.js";
import { query } from "./queries.js";
import { SqlError, unsupported } from "./sql-error.js";

const UNSUPPORTED = ["UPDATE", "DELETE", "MERGE", "TRUNCATE", "CALL", "LOAD", "UNLOAD", "ADD", "REMOVE", "COMPILE"];
const SHELL_COMMANDS = ["HELP", "CLEAR", "QUIT", "EXIT"];

export function statement(cursor: Cursor): Statement {
  const at = cursor.peek();
  return { at, ...statementBody(cursor) };
}

function statementBody(cursor: Cursor): Statement {
  const first = cursor.peek();
  if (UNSUPPORTED.includes(first.key)) throw unsupported(`The ${first.key} statement`, first);
  if (SHELL_COMMANDS.includes(first.key)) throw unsupported(`${first.key} outside the interactive shell`, first);
  if (["SELECT", "WITH", "VALUES", "VALUE", "TABLE", "("].some((key) => cursor.at(key)))
    return { kind: "query", query: query(cursor) };
  if (cursor.at("INSERT")) return insert(cursor);
  if (cursor.accept("EXECUTE")) {
    if (cursor.at("PLAN")) throw unsupported("EXECUTE PLAN", first);
    return cursor.nested(statementBody);
  }
  if (cursor.accept("STATEMENT", "SET")) return statementSet(cursor);
  if (cursor.accept("BEGIN", "STATEMENT", "SET")) return { kind: "beginStatementSet" };
  if (cursor.accept("END")) return { kind: "endStatementSet" };
  if (cursor.acceptAny("CREATE OR REPLACE", "REPLACE")) return create(cursor, true);
  if (cursor.accept("CREATE")) return create(cursor, false);
  if (cursor.accept("ALTER")) return alter(cursor);
  if (cursor.accept("DROP")) return drop(cursor);
  if (cursor.accept("USE")) return use(cursor);
  if (cursor.accept("SET")) return setOption(cursor);
  if (cursor.accept("RESET")) return { kind: "resetOption", key: atEnd(cursor) ? undefined : optionText(cursor) };
  if (cursor.accept("SHOW")) return show(cursor);
  if (cursor.acceptAny("DESCRIBE", "DESC")) return describe(cursor);
  if (cursor.accept("STOP")) return stopJob(cursor);
  if (cursor.accept("ANALYZE")) return analyze(cursor);
  if (cursor.accept("EXPLAIN")) return explain(cursor);
  throw cursor.unexpected("a statement");
}

function explain(cursor: Cursor): Statement {
  const details: string[] = [];
  do {
    const detail = cursor.acceptAny(
      "PLAN FOR",
      "CHANGELOG_MODE",
      "ESTIMATED_COST",
      "JSON_EXECUTION_PLAN",
      "PLAN_ADVICE",
    );
    if (detail) details.push(detail);
  } while (details.length > 0 && cursor.accept(","));
  const unknown = details.filter((detail) => detail !== "PLAN FOR" && detail !== "CHANGELOG_MODE");
  return { kind: "explain", statement: cursor.nested(statement), unknown };
}

function stopJob(cursor: Cursor): Statement {
  cursor.expect("JOB");
  const at = cursor.peek();
  const [id, savepoint, drain] = [cursor.string(), cursor.accept("WITH", "SAVEPOINT"), cursor.accept("WITH", "DRAIN")];
  if (drain && !savepoint) throw new SqlError("WITH DRAIN needs WITH SAVEPOINT before it.", cursor.since(at));
  return { kind: "stopJob", id, savepoint, drain, at };
}

function analyze(cursor: Cursor): Statement {
  cursor.expect("TABLE");
  const at = cursor.peek();
  const path = cursor.path("a table");
  if (cursor.accept("PARTITION")) cursor.parenthesized(() => cursor.list(expression));
  cursor.expect("COMPUTE", "STATISTICS");
  if (cursor.acceptAny("FOR ALL COLUMNS", "FOR COLUMNS") === "FOR COLUMNS") cursor.list(() => cursor.name());
  return { kind: "analyze", path, at };
}

const atEnd = (cursor: Cursor) => cursor.peek().kind === "end" || cursor.at(";");

function insert(cursor: Cursor): Insert {
  cursor.expect("INSERT");
  const overwrite = cursor.expectAny("INTO", "OVERWRITE") === "OVERWRITE";
  cursor.accept("TABLE");
  const first = cursor.peek();
  const target = cursor.path("a table");
  const head = { target, overwrite, at: cursor.since(first), hints: hints(cursor) };
  const assignment = () => ({ column: cursor.name(), value: (cursor.expect("="), expression(cursor)) });
  const partition = cursor.accept("PARTITION") ? cursor.parenthesized(() => cursor.list(assignment)) : undefined;
  const columns = cursor.at("(") && !atQuery(cursor) ? cursor.parenthesized(() => cursor.list(wholeColumn)) : undefined;
  const result: Insert = { kind: "insert", ...head, partition, columns, query: query(cursor) };
  if (cursor.accept("ON", "CONFLICT")) {
    cursor.expect("DO");
    if (cursor.at("UPDATE")) throw unsupported("ON CONFLICT DO UPDATE", cursor.peek(), "Use DO DEDUPLICATE.");
    result.onConflict = cursor.expectAny("DEDUPLICATE", "NOTHING", "ERROR");
  }
  return result;
}

function statementSet(cursor: Cursor): Statement {
  cursor.expect("BEGIN");
  const inserts: Insert[] = [];
  do {
    inserts.push(insert(cursor));
    cursor.expect(";");
  } while (!cursor.accept("END"));
  return { kind: "statementSet", inserts };
}

function drop(cursor: Cursor): Statement {
  const temporary = cursor.acceptAny("TEMPORARY SYSTEM", "TEMPORARY") !== undefined;
  if (cursor.at("SYSTEM", "FUNCTION")) cursor.next();
  refuseMissingObjects(cursor, "DROP");
  const object = cursor.expectAny("TABLE", "VIEW", "FUNCTION", "DATABASE", "CATALOG");
  const ifExists = cursor.accept("IF", "EXISTS");
  const at = cursor.peek();
  const path = cursor.path();
  const cascade = object === "DATABASE" && cursor.acceptAny("RESTRICT", "CASCADE") === "CASCADE";
  return { kind: "drop", object, path, temporary, ifExists, cascade, at };
}

function use(cursor: Cursor): Statement {
  if (cursor.at("MODULES")) throw unsupported("USE MODULES", cursor.peek());
  return { kind: "use", catalog: cursor.accept("CATALOG"), at: cursor.peek(), path: cursor.path() };
}

function setOption(cursor: Cursor): Statement {
  if (atEnd(cursor)) return { kind: "setOption" };
  const at = cursor.peek();
  const key = optionText(cursor);
  cursor.expect("=");
  return { kind: "setOption", key, value: optionText(cursor), at };
}

/** A string or, as older scripts have it, bare text such as `parallelism.default`. */
function optionText(cursor: Cursor): string {
  const first = cursor.peek();
  if (first.kind === "string" || atEnd(cursor) || cursor.at("=")) return cursor.string();
  while (!atEnd(cursor) && !cursor.at("=")) cursor.next();
  return cursor.textSince(first);
}
