import type { SqlType } from "../types/sql-type.js";
import type { Expression, Statement } from "./ast.js";
import { Cursor } from "./cursor.js";
import { expression } from "./expressions.js";
import { tokenize } from "./lexer.js";
import { query } from "./queries.js";
import { SqlError } from "./sql-error.js";
import { statement } from "./statements.js";
import { dataType } from "./types.js";

function whole<T>(text: string, file: string | undefined, rule: (cursor: Cursor) => T): T {
  const cursor = new Cursor(tokenize({ text, file }), query);
  const result = rule(cursor);
  if (cursor.peek().kind !== "end") throw cursor.unexpected("the end of the text");
  return result;
}

function statements(cursor: Cursor): Statement[] {
  const found: Statement[] = [];
  while (cursor.peek().kind !== "end") {
    if (cursor.accept(";")) continue;
    // Scripts for Flink's client may end so.
    const isLast = cursor.peek(cursor.peek(1).key === ";" ? 2 : 1).kind === "end";
    if (isLast && found.length > 0 && cursor.acceptAny("QUIT", "EXIT")) continue;
    cursor.parameters = 0;
    found.push(statement(cursor));
    if (cursor.peek().kind !== "end" && !cursor.at(";")) throw cursor.unexpected("the end of the statement");
  }
  return found;
}

export function parseScript(text: string, file?: string): Statement[] {
  return whole(text, file, statements);
}

export function parseStatement(text: string): Statement {
  const [first, second] = parseScript(text);
  if (!first) throw new SqlError("There is no statement in this text.", undefined);
  if (second)
    throw new SqlError("Only one statement can be given at a time.", second.at, "Execute each one separately.");
  return first;
}

export function parseExpression(text: string): Expression {
  return whole(text, undefined, expression);
}

export function parseDataType(text: string): SqlType {
  return whole(text, undefined, dataType);
}

/** A name such as ``db.`my table` ``. */
export function parsePath(text: string): string[] {
  return whole(text, undefined, (cursor) => cursor.path());
}
