import type { Statement, TableChange } from "./ast.js";
import type { Cursor } from "./cursor.js";
import {
  distribution,
  functionBody,
  options,
  refuseMissingObjects,
  schema,
  viewQuery,
  wholeColumn,
} from "./definitions.js";
import { unsupported } from "./sql-error.js";

/** What follows ALTER. */
export function alter(cursor: Cursor): Statement {
  refuseMissingObjects(cursor, "ALTER");
  const temporary = cursor.acceptAny("TEMPORARY SYSTEM", "TEMPORARY") !== undefined;
  const object = cursor.expectAny(
    "FUNCTION",
    ...(temporary ? [] : (["TABLE", "VIEW", "DATABASE", "CATALOG"] as const)),
  );
  const ifExists = cursor.accept("IF", "EXISTS");
  const at = cursor.peek();
  const path = cursor.path();
  switch (object) {
    case "FUNCTION":
      return { ...functionBody(cursor, path, temporary), ifExists: "replace", ifMissing: ifExists ? "ignore" : "fail" };
    case "TABLE":
      return { kind: "alter", object, path, ifExists, change: tableChange(cursor), at };
    case "VIEW":
      if (cursor.expectAny("AS", "RENAME TO") === "RENAME TO")
        return { kind: "alter", object, path, ifExists, change: { kind: "rename", path: cursor.path() }, at };
      return { kind: "createView", path, temporary, ifNotExists: false, replace: "required", at, ...viewQuery(cursor) };
    case "DATABASE":
    case "CATALOG": {
      const action = cursor.expectAny("SET", "RESET", "COMMENT");
      const set = {
        options: action === "SET" ? options(cursor) : {},
        comment: action === "COMMENT" ? cursor.string() : undefined,
      };
      return { kind: "alterProperties", object, path, set, reset: action === "RESET" ? keys(cursor) : [], at };
    }
  }
}

const keys = (cursor: Cursor) => cursor.parenthesized(() => cursor.list(() => cursor.string()));

function tableChange(cursor: Cursor): TableChange {
  const first = cursor.peek();
  if (cursor.at("PARTITION")) throw unsupported("Changing a partition", first);
  const action = cursor.expectAny("RENAME", "SET", "RESET", "ADD", "MODIFY", "DROP");
  if (cursor.at("PARTITION") || cursor.at("IF", "NOT") || cursor.at("IF", "EXISTS"))
    throw unsupported(`${action} PARTITION`, first, "A table's partitions are the folders that hold its files.");
  switch (action) {
    case "RENAME":
      if (cursor.accept("TO")) return { kind: "rename", path: cursor.path() };
      return { kind: "renameColumn", from: wholeColumn(cursor), to: (cursor.expect("TO"), cursor.name()) };
    case "SET":
      return { kind: "set", options: options(cursor) };
    case "RESET":
      return { kind: "reset", keys: keys(cursor) };
    case "DROP":
      if (cursor.accept("WATERMARK")) return { kind: "dropWatermark" };
      if (cursor.accept("DISTRIBUTION")) return { kind: "distribution" };
      if (cursor.accept("PRIMARY", "KEY")) return { kind: "dropPrimaryKey" };
      if (cursor.accept("CONSTRAINT")) return { kind: "dropPrimaryKey", constraint: cursor.name() };
      return {
        kind: "dropColumns",
        columns: cursor.at("(") ? cursor.parenthesized(() => cursor.list(wholeColumn)) : [wholeColumn(cursor)],
      };
    case "ADD":
    case "MODIFY":
      if ((cursor.at("DISTRIBUTION", "BY") || cursor.at("DISTRIBUTION", "INTO")) && cursor.next())
        return { kind: "distribution", text: distribution(cursor) };
      return { kind: action === "ADD" ? "add" : "modify", schema: schema(cursor) };
  }
}
