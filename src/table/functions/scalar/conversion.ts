import { literal } from "../../expressions/expr.js";
import { converter, unchanged } from "../../types/casts.js";
import { fullTypeName, isString, type SqlType, STRING, typeName } from "../../types/sql-type.js";
import { textParser } from "../../types/text-parsers.js";
import { define, firstType } from "../scalar-function.js";

const standardName = (type: SqlType) =>
  fullTypeName(type).replace(/`[^`]*`|TIMESTAMP_LTZ(\(\d\))/g, (name, digits) =>
    digits ? `TIMESTAMP${digits} WITH LOCAL TIME ZONE` : name,
  );

// Casts are resolved by `cast`, which is told the target type.
export const CONVERSION = [
  define("CAST(x AS type)", "Converts x. Text that is not a value of the type fails the job.", {
    takes: "any",
    returns: firstType,
    code: ([x], { call, invoke }) => {
      const convert = converter(call.args[0].type, call.type, call.zone ?? "UTC");
      return convert === unchanged ? x : invoke(convert, x);
    },
  }),
  define("TRY_CAST(x AS type)", "Like CAST, but gives NULL instead of failing.", {
    takes: "any",
    returns: firstType,
    nulls: "made",
    bind: ({ args: [{ type: from }], type, zone = "UTC" }) => {
      const parse = isString(from) && !("length" in type) ? textParser(type, zone) : undefined;
      if (parse) return (text) => parse(text) ?? null;
      const convert = converter(from, type, zone);
      return (value) => {
        try {
          return convert(value);
        } catch {
          return null;
        }
      };
    },
  }),
  define("TYPEOF(x [, full])", "The name of x's type. With TRUE, it has no abbreviations such as STRING.", {
    takes: "any boolean?",
    returns: STRING,
    rewrite: ({ args: [{ type }, full] }) => {
      const [short, long] = [typeName, standardName].map((name) => literal(name(type), STRING));
      if (full?.kind === "call" || full?.kind === "column")
        return { kind: "call", name: "CASE", args: [full, long, short], type: short.type };
      return full?.value ? long : short;
    },
  }),
  define("CURRENT_DATABASE()", "The name of the session's current database.", {
    takes: "",
    returns: STRING,
    rewrite: (_, { database }) => literal(database ?? null, STRING),
  }),
];
