import { FlinkError } from "../../errors/flink-error.js";

export type IntegerKind = "TINYINT" | "SMALLINT" | "INT" | "BIGINT";
type PlainKind = IntegerKind | "NULL" | "BOOLEAN" | "FLOAT" | "DOUBLE" | "DATE" | "VARIANT";
export type IntervalKind = "INTERVAL_YEAR_MONTH" | "INTERVAL_DAY_TIME";

interface Typed<Kind> {
  readonly kind: Kind;
  readonly nullable: boolean;
}

export interface Field {
  readonly name: string;
  readonly type: SqlType;
}

export type SizedType = Typed<"CHAR" | "VARCHAR" | "BINARY" | "VARBINARY"> & { readonly length: number };
export type DecimalType = Typed<"DECIMAL"> & { readonly precision: number; readonly scale: number };
export type TimeType = Typed<"TIME" | "TIMESTAMP" | "TIMESTAMP_LTZ"> & { readonly precision: number };
export type CollectionType = Typed<"ARRAY" | "MULTISET"> & { readonly element: SqlType };
export type MapType = Typed<"MAP"> & { readonly key: SqlType; readonly value: SqlType };
export type RowType = Typed<"ROW"> & { readonly fields: readonly Field[] };

/** One of Flink's logical types, as plain data. `sql-value.ts` says how its values are held. */
export type SqlType =
  | Typed<PlainKind | IntervalKind>
  | SizedType
  | DecimalType
  | TimeType
  | CollectionType
  | MapType
  | RowType;

export const MAX_LENGTH = 2147483647;
export const MAX_DECIMAL_PRECISION = 38;

/** The type of a bare NULL, which takes on any other. */
export const NULL_TYPE: SqlType = { kind: "NULL", nullable: true };
export const BOOLEAN: SqlType = { kind: "BOOLEAN", nullable: true };
export const TINYINT: SqlType = { kind: "TINYINT", nullable: true };
export const SMALLINT: SqlType = { kind: "SMALLINT", nullable: true };
export const INT: SqlType = { kind: "INT", nullable: true };
export const BIGINT: SqlType = { kind: "BIGINT", nullable: true };
export const FLOAT: SqlType = { kind: "FLOAT", nullable: true };
export const DOUBLE: SqlType = { kind: "DOUBLE", nullable: true };
export const DATE: SqlType = { kind: "DATE", nullable: true };
export const VARIANT: SqlType = { kind: "VARIANT", nullable: true };
export const STRING: SqlType = { kind: "VARCHAR", nullable: true, length: MAX_LENGTH };
export const BYTES: SqlType = { kind: "VARBINARY", nullable: true, length: MAX_LENGTH };
export const INTERVAL_YEAR_MONTH: SqlType = { kind: "INTERVAL_YEAR_MONTH", nullable: true };
export const INTERVAL_DAY_TIME: SqlType = { kind: "INTERVAL_DAY_TIME", nullable: true };

function within(what: string, value: number, least: number, most: number): number {
  if (Number.isInteger(value) && value >= least && value <= most) return value;
  throw new FlinkError(`The ${what} must be between ${least} and ${most}, but is ${value}.`);
}

export function sizedType(kind: SizedType["kind"], length = 1): SizedType {
  return { kind, nullable: true, length: within(`length of ${kind}`, length, 1, MAX_LENGTH) };
}

export function decimalType(precision = 10, scale = 0): DecimalType {
  within("precision of DECIMAL", precision, 1, MAX_DECIMAL_PRECISION);
  return { kind: "DECIMAL", nullable: true, precision, scale: within("scale of DECIMAL", scale, 0, precision) };
}

export function timeType(kind: TimeType["kind"], precision = kind === "TIME" ? 0 : 6): TimeType {
  return { kind, nullable: true, precision: within(`precision of ${kind}`, precision, 0, 9) };
}

export const TIMESTAMP_3 = timeType("TIMESTAMP", 3);
export const TIMESTAMP_LTZ_3 = timeType("TIMESTAMP_LTZ", 3);

export function arrayType(element: SqlType): CollectionType {
  return { kind: "ARRAY", nullable: true, element };
}

export function multisetType(element: SqlType): CollectionType {
  return { kind: "MULTISET", nullable: true, element };
}

export function mapType(key: SqlType, value: SqlType): MapType {
  return { kind: "MAP", nullable: true, key, value };
}

export function rowType(fields: readonly Field[]): RowType {
  return { kind: "ROW", nullable: true, fields: fields.map(({ name, type }) => ({ name, type })) };
}

export function withNullable<T extends SqlType>(type: T, nullable: boolean): T {
  return type.nullable === nullable ? type : { ...type, nullable };
}

export const notNull = <T extends SqlType>(type: T): T => withNullable(type, false);
export const nullable = <T extends SqlType>(type: T): T => withNullable(type, true);

export function isInteger(type: SqlType): type is Typed<IntegerKind> {
  return type.kind === "INT" || type.kind === "BIGINT" || type.kind === "SMALLINT" || type.kind === "TINYINT";
}

export const isApproximate = ({ kind }: SqlType): boolean => kind === "DOUBLE" || kind === "FLOAT";
export const isExact = (type: SqlType): boolean => type.kind === "DECIMAL" || isInteger(type);
export const isNumeric = (type: SqlType): boolean => isExact(type) || isApproximate(type);
export const isString = ({ kind }: SqlType): boolean => kind === "VARCHAR" || kind === "CHAR";
export const isBinary = ({ kind }: SqlType): boolean => kind === "VARBINARY" || kind === "BINARY";
export const isTimestamp = ({ kind }: SqlType): boolean => kind === "TIMESTAMP" || kind === "TIMESTAMP_LTZ";
export const isTemporal = (type: SqlType): boolean => type.kind === "DATE" || type.kind === "TIME" || isTimestamp(type);
export const isInterval = ({ kind }: SqlType): boolean => kind.startsWith("INTERVAL");

/** Whether its values are primitives, so that `===` and a `Map` tell them apart. */
export function isPrimitive(type: SqlType): boolean {
  return !(isBinary(type) || "element" in type || type.kind === "MAP" || type.kind === "ROW");
}

/** Whether two types are the same but for nullability and field names. */
export function sameType(a: SqlType, b: SqlType): boolean {
  return describe(a, false) === describe(b, false);
}

/** As Flink writes it: `DECIMAL(10, 2) NOT NULL`. */
export function typeName(type: SqlType): string {
  return describe(type, true);
}

/** The same with STRING and BYTES written as their longest types, as Flink stores it. */
export function fullTypeName(type: SqlType): string {
  const longest: Record<string, string> = { STRING: `VARCHAR(${MAX_LENGTH})`, BYTES: `VARBINARY(${MAX_LENGTH})` };
  return typeName(type).replace(/`[^`]*`|STRING|BYTES/g, (word) => longest[word] ?? word);
}

export function quoteName(name: string): string {
  return `\`${name.replaceAll("`", "``")}\``;
}

function describe(type: SqlType, full: boolean): string {
  return describeKind(type, full) + (full && !type.nullable ? " NOT NULL" : "");
}

function describeKind(type: SqlType, full: boolean): string {
  if ("length" in type) {
    if (type.length === MAX_LENGTH && type.kind.startsWith("VAR")) return isString(type) ? "STRING" : "BYTES";
    return `${type.kind}(${type.length})`;
  }
  if (type.kind === "DECIMAL") return `DECIMAL(${type.precision}, ${type.scale})`;
  if ("precision" in type) return `${type.kind}(${type.precision})`;
  if ("element" in type) return `${type.kind}<${describe(type.element, full)}>`;
  if (type.kind === "MAP") return `MAP<${describe(type.key, full)}, ${describe(type.value, full)}>`;
  if (type.kind === "ROW") {
    const fields = type.fields.map((field) => (full ? `${quoteName(field.name)} ` : "") + describe(field.type, full));
    return `ROW<${fields.join(", ")}>`;
  }
  if (type.kind === "INTERVAL_YEAR_MONTH") return "INTERVAL MONTH";
  return type.kind === "INTERVAL_DAY_TIME" ? "INTERVAL SECOND(3)" : type.kind;
}
