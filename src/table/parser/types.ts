import * as types from "../types/sql-type.js";
import type { Field, SqlType } from "../types/sql-type.js";
import type { Cursor } from "./cursor.js";
import type { Token } from "./lexer.js";
import { located, SqlError, suggestion, unsupported } from "./sql-error.js";

const plain = (type: SqlType) => () => type;
const decimal = (cursor: Cursor) => types.decimalType(...sizes(cursor, 2));
const character = (cursor: Cursor) =>
  cursor.accept("VARYING") ? varchar(cursor) : types.sizedType("CHAR", ...sizes(cursor, 1));
const varchar = (cursor: Cursor) => types.sizedType("VARCHAR", sizes(cursor, 1)[0] ?? types.MAX_LENGTH);
const varbinary = (cursor: Cursor) => types.sizedType("VARBINARY", sizes(cursor, 1)[0] ?? types.MAX_LENGTH);

const TYPES = new Map<string, (cursor: Cursor) => SqlType>(
  Object.entries({
    BOOLEAN: plain(types.BOOLEAN),
    TINYINT: plain(types.TINYINT),
    SMALLINT: plain(types.SMALLINT),
    INT: plain(types.INT),
    INTEGER: plain(types.INT),
    BIGINT: plain(types.BIGINT),
    FLOAT: plain(types.FLOAT),
    REAL: plain(types.FLOAT),
    DOUBLE: (cursor: Cursor) => (cursor.accept("PRECISION"), types.DOUBLE),
    DECIMAL: decimal,
    DEC: decimal,
    NUMERIC: decimal,
    STRING: plain(types.STRING),
    CHAR: character,
    CHARACTER: character,
    VARCHAR: varchar,
    BYTES: plain(types.BYTES),
    BINARY: (cursor: Cursor) =>
      cursor.accept("VARYING") ? varbinary(cursor) : types.sizedType("BINARY", ...sizes(cursor, 1)),
    VARBINARY: varbinary,
    VARIANT: plain(types.VARIANT),
    DATE: plain(types.DATE),
    TIME: (cursor: Cursor) => {
      const type = types.timeType("TIME", ...sizes(cursor, 1));
      cursor.accept("WITHOUT", "TIME", "ZONE");
      return type;
    },
    TIMESTAMP: timestamp,
    TIMESTAMP_LTZ: (cursor: Cursor) => types.timeType("TIMESTAMP_LTZ", ...sizes(cursor, 1)),
    INTERVAL: (cursor: Cursor) =>
      /YEAR|QUARTER|MONTH/.test(intervalUnits(cursor).from) ? types.INTERVAL_YEAR_MONTH : types.INTERVAL_DAY_TIME,
    ARRAY: (cursor: Cursor) => types.arrayType(angled(cursor, dataType)),
    MULTISET: (cursor: Cursor) => types.multisetType(angled(cursor, dataType)),
    MAP: (cursor: Cursor) =>
      angled(cursor, () => types.mapType(dataType(cursor), (cursor.expect(","), dataType(cursor)))),
    ROW: (cursor: Cursor) => (cursor.at("(") ? cursor.parenthesized(row) : angled(cursor, row)),
  }),
);

export function dataType(cursor: Cursor): SqlType {
  const first = cursor.peek();
  if (first.kind !== "word") throw cursor.unexpected("a data type");
  if (["RAW", "STRUCTURED", "BITMAP"].includes(first.key)) throw unsupported(`The type ${first.key}`, first);
  const rule = TYPES.get(first.key);
  if (!rule)
    throw new SqlError(`Unknown data type '${first.text}'.`, first, suggestion(first.text, TYPES.keys(), "types"));
  cursor.next();
  return suffixes(
    cursor,
    located(first, () => rule(cursor)),
  );
}

function suffixes(cursor: Cursor, base: SqlType): SqlType {
  const type = cursor.acceptAny("NOT NULL", "NULL") === "NOT NULL" ? types.notNull(base) : base;
  const collection = cursor.acceptAny("ARRAY", "MULTISET");
  if (!collection) return type;
  return cursor.nested(() =>
    suffixes(cursor, collection === "ARRAY" ? types.arrayType(type) : types.multisetType(type)),
  );
}

function sizes(cursor: Cursor, most: 1): [number?];
function sizes(cursor: Cursor, most: 2): [number?, number?];
function sizes(cursor: Cursor, most: number): (number | undefined)[] {
  if (!cursor.at("(")) return [];
  return cursor.parenthesized(() => [
    cursor.integer(),
    ...(most === 2 && cursor.accept(",") ? [cursor.integer()] : []),
  ]);
}

function angled<T>(cursor: Cursor, inside: (cursor: Cursor) => T): T {
  cursor.expect("<");
  const result = cursor.nested(inside);
  cursor.expect(">");
  return result;
}

function timestamp(cursor: Cursor): SqlType {
  const precision = sizes(cursor, 1);
  if (cursor.at("WITH", "TIME", "ZONE"))
    throw unsupported("TIMESTAMP WITH TIME ZONE", cursor.peek(), "Use TIMESTAMP_LTZ.");
  const local = cursor.acceptAny("WITH LOCAL TIME ZONE", "WITHOUT TIME ZONE") === "WITH LOCAL TIME ZONE";
  return types.timeType(local ? "TIMESTAMP_LTZ" : "TIMESTAMP", ...precision);
}

function row(cursor: Cursor): SqlType {
  const names = new Set<string>();
  const fields = cursor.list((): Field => {
    const at = cursor.peek();
    const name = cursor.name("a field name");
    if (names.has(name)) throw new SqlError(`The field '${name}' is declared twice.`, at);
    names.add(name);
    const type = dataType(cursor);
    if (cursor.peek().kind === "string") cursor.next();
    return { name, type };
  });
  return types.rowType(fields);
}

const INTERVAL_UNIT = /^(YEAR|QUARTER|MONTH|WEEK|DAY|HOUR|MINUTE|SECOND|MILLISECOND)S?$/;

export const isIntervalUnit = ({ key }: Token): boolean => INTERVAL_UNIT.test(key);

/** `DAY(2) TO SECOND(3)`. The precisions change no value, so they are not kept. */
export function intervalUnits(cursor: Cursor): { from: string; to?: string } {
  const unit = () => {
    if (!isIntervalUnit(cursor.peek())) throw cursor.unexpected("a unit of time, such as SECOND or DAY");
    const name = INTERVAL_UNIT.exec(cursor.next().key)![1];
    sizes(cursor, 2);
    return name;
  };
  const from = unit();
  return cursor.accept("TO") ? { from, to: unit() } : { from };
}
