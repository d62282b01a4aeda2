import { FlinkError } from "../../../errors/flink-error.js";
import { cast, nameOf } from "../../expressions/cast.js";
import type { Call, Expr } from "../../expressions/expr.js";
import { ExpressionError, type Scope } from "../../expressions/scope.js";
import { converter } from "../../types/casts.js";
import * as types from "../../types/sql-type.js";
import { BOOLEAN, STRING } from "../../types/sql-type.js";
import type { SqlValue } from "../../types/sql-value.js";
import { textParser } from "../../types/text-parsers.js";
import { readClauses, type Behaviour, type Clauses } from "../json/clauses.js";
import { jsonPath } from "../json/json-path.js";
import { Malformed, readJson, writeJson, type Json } from "../json/json-tree.js";
import { define, prepared, type Implementation } from "../scalar-function.js";

// A query usually takes several values from one document.
let lastText = "null";
let lastDocument: Json | Malformed = null;

function documentOf(text: string): Json | Malformed {
  if (text !== lastText) [lastText, lastDocument] = [text, readJson(text)];
  return lastDocument;
}

const isContainer = (value: unknown) => Array.isArray(value) || value instanceof Map;

const ALLOWED: Record<string, RegExp> = {
  JSON_EXISTS: /^(TRUE|FALSE|UNKNOWN|ERROR) ON ERROR/,
  JSON_VALUE: /^RETURNING|^(NULL|ERROR|DEFAULT) ON E/,
  JSON_QUERY: /^RETURNING|WRAPPER|^(NULL|ERROR|EMPTY \w+) ON E/,
};

function clausesOf(name: string, args: readonly Expr[]): Clauses {
  const clauses = readClauses(name, args, ALLOWED[name]);
  if (clauses.plain.length !== 2) throw new ExpressionError(`${name} takes a document and a path.`);
  return clauses;
}

const FALLBACKS: Record<string, SqlValue> = { TRUE: true, FALSE: false, "EMPTY ARRAY": "[]", "EMPTY OBJECT": "{}" };

/**
 * `read` turns what the path found into the result, or gives undefined if it is not of the kind wanted. Finding nothing
 * suitable counts as EMPTY for a lax path, and as an ERROR for a strict one.
 */
function bindReader(
  call: Call,
  read: (found: Json) => SqlValue,
  defaults: Record<string, SqlValue> = {},
): Implementation {
  const { on } = clausesOf(call.name, call.args);
  const pathOf = prepared(call.args[1], jsonPath);
  const fallback = (event: string, behaviour: Behaviour | undefined, args: SqlValue[]) => {
    if (behaviour === undefined) return defaults[event] ?? null;
    if (behaviour.action === "DEFAULT") return args[behaviour.argument];
    if (behaviour.action === "EMPTY ARRAY" && call.type.kind === "ARRAY") return [];
    if (behaviour.action !== "ERROR") return FALLBACKS[behaviour.action] ?? null;
    throw new FlinkError(`${call.name} found no suitable value at '${args[1]}' in ${args[0].slice(0, 80)}`);
  };
  return (...args) => {
    if (args[0] === null || args[1] === null) return null;
    const [document, path] = [documentOf(args[0]), pathOf(args[1])];
    const found = document instanceof Malformed ? undefined : path.find(document);
    const result = found === undefined || found === null ? undefined : read(found);
    if (result !== undefined) return result;
    const event = path.lax ? "ON EMPTY" : "ON ERROR";
    return fallback(event, on[event], args);
  };
}

function typeValue(args: readonly Expr[], scope: Scope) {
  const { returning = STRING, on } = clausesOf("JSON_VALUE", args);
  if (!textParser(returning, scope.timeZone))
    throw new ExpressionError(`JSON_VALUE cannot return ${nameOf(returning)}.`);
  const isDefault = (at: number) =>
    Object.values(on).some((clause) => clause?.action === "DEFAULT" && clause.argument === at);
  return {
    type: types.nullable(returning),
    args: args.map((arg, at) => (isDefault(at) ? cast(arg, returning, scope) : arg)),
  };
}

function bindValue(call: Call): Implementation {
  const { type, zone = "UTC" } = call;
  const parse = types.isString(type) ? converter(STRING, type, zone) : textParser(type, zone)!;
  return bindReader(call, (found) => (isContainer(found) ? undefined : parse(String(found))));
}

function typeQuery(args: readonly Expr[]) {
  const { returning = STRING } = clausesOf("JSON_QUERY", args);
  if (types.isString(returning.kind === "ARRAY" ? returning.element : returning)) return types.nullable(returning);
  throw new ExpressionError(`JSON_QUERY returns STRING or ARRAY<STRING>, not ${nameOf(returning)}.`);
}

function bindQuery(call: Call): Implementation {
  const wrapper = clausesOf(call.name, call.args).on.WRAPPER?.action;
  return bindReader(call, (found) => {
    const wrapped = wrapper === "WITH UNCONDITIONAL" || (wrapper === "WITH CONDITIONAL" && !Array.isArray(found));
    const value = wrapped ? [found] : found;
    if (call.type.kind !== "ARRAY") return isContainer(value) ? writeJson(value) : undefined;
    return Array.isArray(value)
      ? value.map((item) => (item === null || typeof item === "string" ? item : writeJson(item)))
      : undefined;
  });
}

const SHAPES: Record<string, (document: Json) => boolean> = {
  VALUE: () => true,
  OBJECT: (document) => document instanceof Map,
  ARRAY: Array.isArray,
  SCALAR: (document) => !isContainer(document),
};

const READER = { takes: "string string any*", nulls: "handled" } as const;

export const JSON_READING = [
  define("s IS JSON [VALUE | OBJECT | ARRAY | SCALAR]", "Whether s is JSON of that kind. FALSE for NULL.", {
    names: ["IS JSON"],
    takes: "string keyword?",
    returns: types.notNull(BOOLEAN),
    nulls: "handled",
    run: (text, shape = "VALUE") => {
      const document = documentOf(text ?? "");
      return !(document instanceof Malformed) && SHAPES[shape](document);
    },
  }),
  define("JSON_EXISTS(s, path [TRUE | FALSE | UNKNOWN | ERROR ON ERROR])", "Whether the path leads to a value.", {
    ...READER,
    returns: BOOLEAN,
    bind: (call) => bindReader(call, () => true, { "ON EMPTY": false, "ON ERROR": false }),
  }),
  define(
    "JSON_VALUE(s, path [RETURNING type] [NULL | ERROR | DEFAULT x ON EMPTY | ERROR])",
    "The scalar at the path. A missing one is an ERROR, or EMPTY if the path starts with `lax`.",
    { ...READER, returns: typeValue, bind: bindValue },
  ),
  define(
    "JSON_QUERY(s, path [RETURNING ARRAY<STRING>] [WITH [CONDITIONAL] ARRAY WRAPPER] [NULL | ERROR | EMPTY ARRAY | EMPTY OBJECT ON EMPTY | ERROR])",
    "The object or array at the path, as JSON.",
    { ...READER, returns: typeQuery, bind: bindQuery },
  ),
  define("JSON_UNQUOTE(s)", "The text of a JSON string. Anything else stays as it is.", {
    takes: "string",
    returns: STRING,
    run: (text) => {
      const document = text.startsWith('"') ? readJson(text) : text;
      return typeof document === "string" ? document : text;
    },
  }),
];
