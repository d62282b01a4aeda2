import {
  DOUBLE,
  isApproximate,
  isBinary,
  isExact,
  isInteger,
  isNumeric,
  isString,
  isTimestamp,
  MAX_DECIMAL_PRECISION,
  NULL_TYPE,
  withNullable,
  type DecimalType,
  type IntegerKind,
  type SqlType,
} from "./sql-type.js";

const INTEGER_DIGITS = { TINYINT: 3, SMALLINT: 5, INT: 10, BIGINT: 19 };

/** The DECIMAL that holds every value of an exact type, in the same representation. */
export function asDecimal(type: SqlType): DecimalType {
  if (type.kind === "DECIMAL") return type;
  return { kind: "DECIMAL", nullable: type.nullable, precision: INTEGER_DIGITS[type.kind as IntegerKind], scale: 0 };
}

/** Holds the values of both without loss, so it may have more digits than a declared type can. */
export function widestDecimal(a: SqlType, b: SqlType): DecimalType {
  const [left, right] = [asDecimal(a), asDecimal(b)];
  const scale = Math.max(left.scale, right.scale);
  const whole = Math.max(left.precision - left.scale, right.precision - right.scale);
  return { ...left, precision: whole + scale, scale };
}

function commonNumber(a: SqlType, b: SqlType): SqlType {
  if (isInteger(a) && isInteger(b)) return INTEGER_DIGITS[a.kind] >= INTEGER_DIGITS[b.kind] ? a : b;
  if (isExact(a) && isExact(b)) {
    const type = widestDecimal(a, b);
    const excess = Math.max(0, type.precision - MAX_DECIMAL_PRECISION);
    return { ...type, precision: type.precision - excess, scale: type.scale - excess };
  }
  if (isInteger(a) || a.kind === b.kind) return b;
  return isInteger(b) ? a : DOUBLE;
}

function commonKind(a: SqlType, b: SqlType): SqlType | undefined {
  if (a.kind === "NULL") return b;
  if (b.kind === "NULL") return a;
  if (isNumeric(a) && isNumeric(b)) return commonNumber(a, b);
  if ("length" in a && "length" in b) {
    if (isString(a) !== isString(b)) return undefined;
    if (a.kind === b.kind && a.length === b.length) return a;
    return { ...a, kind: isString(a) ? "VARCHAR" : "VARBINARY", length: Math.max(a.length, b.length) };
  }
  if ("precision" in a && "precision" in b && (a.kind === b.kind || (isTimestamp(a) && isTimestamp(b)))) {
    return { ...a, precision: Math.max(a.precision, b.precision) };
  }
  if (a.kind === "DATE" && isTimestamp(b)) return b;
  if (b.kind === "DATE" && isTimestamp(a)) return a;
  if (a.kind !== b.kind) return undefined;
  if ("element" in a && "element" in b) {
    const element = commonType([a.element, b.element]);
    return element && { ...a, element };
  }
  if (a.kind === "MAP" && b.kind === "MAP") {
    const [key, value] = [commonType([a.key, b.key]), commonType([a.value, b.value])];
    return key && value && { ...a, key, value };
  }
  if (a.kind === "ROW" && b.kind === "ROW") {
    if (a.fields.length !== b.fields.length) return undefined;
    const fields = a.fields.map(({ name, type }, index) => ({ name, type: commonType([type, b.fields[index].type])! }));
    return fields.every((field) => field.type) ? { ...a, fields } : undefined;
  }
  return a;
}

/** The type of a CASE, a UNION column or an array with members of these types, if they have one. */
export function commonType(types: readonly SqlType[]): SqlType | undefined {
  let common: SqlType | undefined = NULL_TYPE;
  for (const type of types) common &&= commonKind(common, type);
  return common && withNullable(common, types.length === 0 || types.some((type) => type.nullable));
}

/** For two types of one composite kind, whether `test` holds of all their parts. Undefined for other types. */
export function partsMatch(from: SqlType, to: SqlType, test: (from: SqlType, to: SqlType) => boolean) {
  if (from.kind !== to.kind) return undefined;
  if ("element" in from && "element" in to) return test(from.element, to.element);
  if (from.kind === "MAP" && to.kind === "MAP") return test(from.key, to.key) && test(from.value, to.value);
  if (from.kind !== "ROW" || to.kind !== "ROW") return undefined;
  const { fields } = to;
  return from.fields.length === fields.length && from.fields.every(({ type }, at) => test(type, fields[at].type));
}

/** Whether INSERT converts `from` to `to` without a CAST. */
export function canAssign(from: SqlType, to: SqlType): boolean {
  if (from.kind === "NULL") return true;
  if (from.kind === to.kind) return partsMatch(from, to, canAssign) ?? true;
  if (isInteger(to)) return isInteger(from) && INTEGER_DIGITS[from.kind] <= INTEGER_DIGITS[to.kind];
  if (isApproximate(to)) return isExact(from) || from.kind === "FLOAT";
  if (to.kind === "DECIMAL") return isNumeric(from);
  if (to.kind === "DATE" || to.kind === "TIME") return from.kind === "TIMESTAMP";
  return [isString, isBinary, isTimestamp].some((family) => family(from) && family(to));
}
