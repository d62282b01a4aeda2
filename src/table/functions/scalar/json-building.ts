import { FlinkError } from "../../../errors/flink-error.js";
import { nameOf } from "../../expressions/cast.js";
import { buildsJson, type Call, type Expr } from "../../expressions/expr.js";
import { ExpressionError } from "../../expressions/scope.js";
import { isString, notNull, STRING } from "../../types/sql-type.js";
import type { SqlValue } from "../../types/sql-value.js";
import type { Formatter } from "../../types/value-text.js";
import { readClauses } from "../json/clauses.js";
import { Malformed, readJson, writeJson } from "../json/json-tree.js";
import { jsonWriter } from "../json/json-writer.js";
import { define, type Implementation } from "../scalar-function.js";
import { inPairs } from "./maps-and-rows.js";

function nullKey(): never {
  throw new FlinkError("The key of a JSON object cannot be NULL.");
}

export function valueWriter(expr: Expr, nested = buildsJson(expr)): Formatter {
  if (nested) return String;
  return jsonWriter(expr.type, { separator: "T", functions: true, nullKey });
}

/** The arguments proper, and whether NULLs among them are written. */
export function builderClauses(name: string, args: readonly Expr[]) {
  const { plain, on } = readClauses(name, args, /^(NULL|ABSENT) ON NULL/);
  return { plain, keepNulls: on["ON NULL"] ? on["ON NULL"].action === "NULL" : name.startsWith("JSON_OBJECT") };
}

/** From keys and the JSON text of their values. */
export function objectOf(members: Iterable<readonly [string | null, string]>): string {
  const texts = new Map(Array.from(members, ([key, text]) => [key ?? nullKey(), text]));
  return `{${[...texts.keys()]
    .sort()
    .map((key) => `${JSON.stringify(key)}:${texts.get(key)}`)
    .join(",")}}`;
}

function bindObject({ name, args }: Call): Implementation {
  const { plain, keepNulls } = builderClauses(name, args);
  if (plain.length % 2 === 1) throw new ExpressionError("JSON_OBJECT needs a value after each key.");
  const writers = inPairs(plain).map(([key, value], pair) => {
    if (isString(key.type)) return valueWriter(value);
    throw new ExpressionError(`A key must be a string, but this is ${nameOf(key.type)}.`, { argument: 2 * pair });
  });
  return (...values) =>
    objectOf(
      writers.flatMap((write, pair): [string, string][] => {
        const value: SqlValue = values[2 * pair + 1];
        return value !== null || keepNulls ? [[values[2 * pair], write(value)]] : [];
      }),
    );
}

function bindArray({ name, args }: Call): Implementation {
  const { plain, keepNulls } = builderClauses(name, args);
  const writers = plain.map((arg) => valueWriter(arg));
  return (...values) =>
    `[${writers.flatMap((write, at) => (values[at] !== null || keepNulls ? write(values[at]) : [])).join(",")}]`;
}

const BUILDER = { takes: "any*", returns: notNull(STRING), nulls: "handled" } as const;
const unicodeEscape = (unit: string) => `\\u${unit.charCodeAt(0).toString(16).padStart(4, "0")}`;

export const JSON_BUILDING = [
  define("JSON_OBJECT([KEY] key VALUE x, ... [NULL | ABSENT ON NULL])", "An object, with sorted keys.", {
    ...BUILDER,
    bind: bindObject,
  }),
  define("JSON_ARRAY(a, b, ... [NULL | ABSENT ON NULL])", "An array. By default NULLs are left out.", {
    ...BUILDER,
    bind: bindArray,
  }),
  define("JSON(s)", "Lets JSON_OBJECT and JSON_ARRAY nest the JSON in s rather than quote it.", {
    takes: "string",
    returns: STRING,
    nulls: "made",
    run: (text) => {
      if (text.trim() === "") return null;
      const document = readJson(text);
      if (document instanceof Malformed) throw new FlinkError(`JSON() got text that is not JSON: ${text.slice(0, 80)}`);
      return writeJson(document);
    },
  }),
  define("JSON_STRING(x)", "Any value as JSON.", {
    takes: "any",
    returns: STRING,
    bind: ({ args }) => valueWriter(args[0]),
  }),
  define("JSON_QUOTE(s)", "s as a JSON string in ASCII.", {
    takes: "string",
    returns: STRING,
    run: (text) =>
      JSON.stringify(text)
        .replaceAll("/", "\\/")
        .replace(/[\u0080-\uffff]/g, unicodeEscape),
  }),
];
