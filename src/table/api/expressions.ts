import { FlinkError } from "../../errors/flink-error.js";
import { aliasOf, ApiExpression, builtin, keyword, nodeOf, type Operand } from "./api-expression.js";
import { DataType, sqlTypeOf, type DataTypeLike } from "./data-types.js";
import type { JsonOnNull, TimeIntervalUnit } from "./expression-methods.js";
import type { TableApiFunction, UserFunctionLike } from "../functions/user-classes.js";
import { planner } from "./load-planner.js";

/** The column with this name. `$("*")` is all of them. */
export function $(name: string): ApiExpression {
  return new ApiExpression(name === "*" ? { kind: "star", path: [] } : { kind: "name", path: [name] });
}

/** The same as `$`. */
export const col = $;

/** A constant. Without a type, a whole number is an INT, any other a DOUBLE, and a `Date` a TIMESTAMP_LTZ(3). */
export function lit(value: unknown, type?: DataTypeLike): ApiExpression {
  const expression = planner().literalOf(value, type === undefined ? undefined : sqlTypeOf(type));
  return new ApiExpression({ kind: "typed", expression }, type === undefined ? { given: { value } } : {});
}

/** A NULL of this type. */
export const nullOf = (type: DataTypeLike): ApiExpression => lit(null, new DataType(sqlTypeOf(type)).nullable());

/** Calls a built-in or registered function by name, or one with a `getResultType` method directly. */
export function call(fn: string | UserFunctionLike, ...args: Operand[]): ApiExpression;
/** The same for a table aggregate function or a temporal table function. */
export function call(fn: TableApiFunction, ...args: Operand[]): ApiExpression;
export function call(fn: string | UserFunctionLike | TableApiFunction, ...args: Operand[]): ApiExpression {
  const name = typeof fn === "string" ? fn : (typeof fn === "function" ? fn.name : fn.constructor.name) || "anonymous";
  const definition = typeof fn === "string" ? undefined : planner().describeFunction(name, fn);
  return new ApiExpression({ kind: "call", name, args: args.map(nodeOf), definition });
}

/** An expression written in SQL. */
export const callSql = (text: string): ApiExpression => new ApiExpression(planner().parseExpression(text));

/** A ROW, or a row for `fromValues`. */
export function row(...fields: Operand[]): ApiExpression {
  return new ApiExpression(builtin("ROW", ...fields).node, { given: { value: fields } });
}

/** Columns from one name or position to another, both included. Positions count from 1. */
export function range(first: string | number, last: string | number): ApiExpression {
  const between = (columns: readonly string[]) =>
    columns.slice(positionIn(columns, first), positionIn(columns, last) + 1);
  return new ApiExpression($("*").node, { expands: between });
}

function positionIn(columns: readonly string[], column: string | number): number {
  const index = typeof column === "number" ? column - 1 : columns.indexOf(column);
  if (index in columns) return index;
  throw new FlinkError(`There is no column ${column}.`, { hint: `The columns are ${columns.join(", ")}.` });
}

type ColumnChoice = ApiExpression | string | number;

function chosen(choices: readonly ColumnChoice[], columns: readonly string[]): string[] {
  return choices.flatMap((choice) => {
    const expands = choice instanceof ApiExpression ? choice.traits.expands : undefined;
    if (typeof expands === "function") return expands(columns);
    return columns[positionIn(columns, typeof choice === "number" ? choice : aliasOf(choice))];
  });
}

/** Several columns at once, by name, position or `range`. */
export function withColumns(...choices: ColumnChoice[]): ApiExpression {
  return new ApiExpression($("*").node, { expands: (columns) => chosen(choices, columns) });
}

/** All columns, as `$("*")`. */
export const withAllColumns = (): ApiExpression => $("*");

/** All columns but these. */
export function withoutColumns(...choices: ColumnChoice[]): ApiExpression {
  return new ApiExpression($("*").node, {
    expands: (columns) => columns.filter((name) => !chosen(choices, columns).includes(name)),
  });
}

const calling =
  <Args extends (Operand | undefined)[]>(name: string) =>
  (...args: Args): ApiExpression =>
    builtin(name, ...args.filter((arg) => arg !== undefined));
type Some = [first: Operand, ...more: Operand[]];

/** TRUE if all conditions are. */
export const and = calling<Some>("AND");
/** TRUE if any condition is. */
export const or = calling<Some>("OR");
/** The opposite of a condition. */
export const not = calling<[condition: Operand]>("NOT");
/** One of two values, by a condition. */
export const ifThenElse = calling<[condition: Operand, ifTrue: Operand, otherwise: Operand]>("CASE");
/** The first value that is not NULL. */
export const coalesce = calling<Some>("COALESCE");
/** An ARRAY. */
export const array = calling<Some>("ARRAY");
/** A MAP from keys and values in turn. */
export const map = calling<Some>("MAP");
/** A MAP from two arrays of the same length. */
export const mapFromArrays = calling<[keys: Operand, values: Operand]>("MAP_FROM_ARRAYS");
/** Joins strings. It is NULL if any of them is. */
export const concat = calling<Some>("CONCAT");
/** Joins the strings that are not NULL. */
export const concatWs = calling<[separator: Operand, ...strings: Operand[]]>("CONCAT_WS");
/** The negation of a number or interval. */
export const negative = calling<[value: Operand]>("NEGATE");
/** The natural logarithm of a value, or with two arguments, a base and a value. */
export const log = calling<Some>("LOG");
/** The angle of a point. */
export const atan2 = calling<[y: Operand, x: Operand]>("ATAN2");
/** 3.141592653589793. */
export const pi = calling<[]>("PI");
/** 2.718281828459045. */
export const e = calling<[]>("E");
/** A random DOUBLE from 0 up to 1. */
export const rand = calling<[seed?: Operand]>("RAND");
/** A random INT from 0 up to a bound, which may follow a seed. */
export const randInteger = calling<Some>("RAND_INTEGER");
/** A random UUID. */
export const uuid = calling<[]>("UUID");
/** Today's date in the session's time zone. */
export const currentDate = calling<[]>("CURRENT_DATE");
/** The time of day in the session's time zone. */
export const currentTime = calling<[]>("CURRENT_TIME");
/** The present instant. */
export const currentTimestamp = calling<[]>("CURRENT_TIMESTAMP");
/** The same as `currentTime`. */
export const localTime = currentTime;
/** The present wall-clock time in the session's time zone. */
export const localTimestamp = calling<[]>("LOCALTIMESTAMP");
/** The watermark of an event-time column, or NULL before the first one. */
export const currentWatermark = calling<[rowtime: Operand]>("CURRENT_WATERMARK");
/** In a `Schema`, keeps the watermarks that the stream already has. */
export const sourceWatermark = calling<[]>("SOURCE_WATERMARK");
/** Writes a time with a Java pattern, such as `"yyyy-MM-dd"`. */
export const dateFormat = calling<[time: Operand, pattern: Operand]>("DATE_FORMAT");
/** Reads a DATE. */
export const toDate = calling<[text: Operand, pattern?: Operand]>("TO_DATE");
/** Reads a TIMESTAMP(3). */
export const toTimestamp = calling<[text: Operand, pattern?: Operand]>("TO_TIMESTAMP");
/** An instant from a number and its precision (0 for seconds, 3 for milliseconds), or from text. */
export const toTimestampLtz = calling<Some>("TO_TIMESTAMP_LTZ");
/** Writes seconds since 1970 in the session's time zone. */
export const fromUnixtime = calling<[seconds: Operand, pattern?: Operand]>("FROM_UNIXTIME");
/** Seconds since 1970: now, or at the time that the text names. */
export const unixTimestamp = calling<[text?: Operand, pattern?: Operand]>("UNIX_TIMESTAMP");
/** Moves text like `"2024-03-01 12:30:00"` from one time zone to another. */
export const convertTz = calling<[text: Operand, from: Operand, to: Operand]>("CONVERT_TZ");
/** Whether two periods share a moment. Each ends at a time or after an interval. */
export const temporalOverlaps =
  calling<[start: Operand, end: Operand, otherStart: Operand, otherEnd: Operand]>("OVERLAPS");
/** With `over`, the value from an earlier row. */
export const lag = calling<[value: Operand, offset?: Operand, fallback?: Operand]>("LAG");
/** With `over`, the value from a later row. */
export const lead = calling<[value: Operand, offset?: Operand, fallback?: Operand]>("LEAD");
/** The name of the current database. */
export const currentDatabase = calling<[]>("CURRENT_DATABASE");
/** In `jsonObject` or `jsonArray`, text that is JSON already. */
export const json = calling<[text: Operand]>("JSON");
/** Any value as JSON. */
export const jsonString = calling<[value: Operand]>("JSON_STRING");

/** The number of whole units from one time to another. */
export const timestampDiff = (unit: TimeIntervalUnit, from: Operand, to: Operand): ApiExpression =>
  builtin("TIMESTAMPDIFF", keyword(unit), from, to);

const jsonBuilder =
  (name: string) =>
  (onNull: JsonOnNull, ...args: Operand[]): ApiExpression =>
    builtin(name, ...args, keyword(`${onNull} ON NULL`));

/** A JSON object from keys and values in turn. */
export const jsonObject = jsonBuilder("JSON_OBJECT");
/** A JSON array. */
export const jsonArray = jsonBuilder("JSON_ARRAY");
/** Aggregates a key and a value into a JSON object. */
export const jsonObjectAgg = jsonBuilder("JSON_OBJECTAGG");
/** Aggregates values into a JSON array. */
export const jsonArrayAgg = jsonBuilder("JSON_ARRAYAGG");
