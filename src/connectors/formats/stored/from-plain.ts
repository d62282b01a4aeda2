import { countOf } from "../../../errors/count-of.js";
import { FlinkError } from "../../../errors/flink-error.js";
import { BigDecimal } from "../../../values/codec/big-decimal.js";
import { previewValue } from "../../../values/codec/format.js";
import { defaultValue } from "../avro/avro-types.js";
import { RecordError } from "../bad-records.js";
import { inField } from "../coercion.js";
import { type RecordSchema, writeCheck } from "../record-schema.js";
import { DAY_MILLISECONDS, isLong, narrowLong, shiftDigits, type Whole } from "./binary-values.js";
import { unionLabels } from "./plain-values.js";
import { compileType, type Convert, type RecordType, type StoredType } from "./stored-type.js";

type Part = (type: StoredType) => Convert;

const isDate = (value: unknown): value is Date => value instanceof Date && !Number.isNaN(value.getTime());
const isObject = (value: unknown): value is object => typeof value === "object" && value !== null;
const isDecimal = (value: unknown): value is BigDecimal =>
  isObject(value) && typeof (value as BigDecimal).toFixed === "function";
const hasMembers = (value: unknown): value is object =>
  isObject(value) && !Array.isArray(value) && !(value instanceof Date) && !(value instanceof Uint8Array);
const only =
  (fits: (value: any) => boolean): Convert =>
  (value) =>
    fits(value) ? value : undefined;

/** Checks a program's records, and gives the values to store for them, which share nothing with them. */
export function fromPlain(root: StoredType, schema: RecordSchema<unknown> | undefined): Convert {
  const check = writeCheck(schema);
  const convert = compileType<Convert>(root, (type, part) => {
    const take = taker(type, part);
    return (value) => {
      const stored = take(value);
      if (stored !== undefined) return stored;
      throw new RecordError(`${previewValue(value)} is not ${described(type)}`);
    };
  });
  return (record) => {
    check(record);
    try {
      return convert(record);
    } catch (error) {
      if (!(error instanceof RecordError)) throw error;
      const field = error.field === undefined ? "" : `, field "${error.field.slice(0, 200)}"`;
      throw new FlinkError(`The record does not fit the schema${field}: ${error.message}`, {
        hint: error.details.hint,
      });
    }
  };
}

function described(type: StoredType): string {
  if (type.kind === "enum") return `one of ${type.symbols.join(", ").slice(0, 100)}`;
  if (type.kind === "union") return type.options.map(described).join(" or ");
  return type.kind === "bytes" && type.size !== undefined ? countOf(type.size, "byte") : type.kind;
}

/** Gives undefined for a value of another type. */
function taker(type: StoredType, part: Part): Convert {
  switch (type.kind) {
    case "null":
      return (value) => (value === null || value === undefined ? null : undefined);
    case "boolean":
      return only((value) => typeof value === "boolean");
    case "int":
      return only((value) => typeof value === "number" && (value | 0) === value);
    case "long":
      return only(isLong);
    case "time":
      return type.digits === 3 ? taker({ kind: "int" }, part) : only(isLong);
    case "float":
    case "double":
      return only((value) => typeof value === "number");
    case "string":
      return (value) => (typeof value === "string" ? value : isDecimal(value) ? value.toFixed() : undefined);
    case "enum":
      return only((value) => type.symbols.includes(value));
    case "bytes":
      return (value) =>
        value instanceof Uint8Array && value.length === (type.size ?? value.length) ? new Uint8Array(value) : undefined;
    case "decimal":
      return (value) =>
        isDecimal(value) || Number.isFinite(value) ? unscaled(value, type.precision, type.scale) : undefined;
    case "date":
      return (value) => (isDate(value) ? Math.floor(value.getTime() / DAY_MILLISECONDS) : undefined);
    case "timestamp":
      return (value) => {
        // A Date cannot hold nanoseconds, so their number is taken too.
        const units = isDate(value) ? shiftDigits(value.getTime(), 3, type.digits) : type.digits === 9 && value;
        return isLong(units) ? units : undefined;
      };
    case "array": {
      const item = part(type.item);
      return (value) => (Array.isArray(value) ? Array.from(value, (member) => item(member)) : undefined);
    }
    case "map": {
      const member = part(type.value);
      const entriesOf = (map: object) => (map instanceof Map ? [...map] : Object.entries(map));
      return (map) =>
        hasMembers(map) ? entriesOf(map).map(([key, value]) => [String(key), member(value)]) : undefined;
    }
    case "record":
      return recordTaker(type, part);
    case "optional": {
      const convert = part(type.type);
      return (value) => (value === null || value === undefined ? null : convert(value));
    }
    case "union":
      return unionTaker(type.options, part);
    case "json":
    case "any":
      throw new FlinkError(`The type ${type.kind} is only read`);
  }
}

function unscaled(value: BigDecimal | number, precision: number, scale: number): Whole {
  const shifted = new BigDecimal(String(value)).times(`1e${scale}`);
  if (shifted.eq(shifted.round()) && shifted.abs().lt(`1e${precision}`)) return narrowLong(BigInt(shifted.toFixed()));
  throw new RecordError(
    `${value} does not fit a decimal of precision ${precision} and scale ${scale}`,
    undefined,
    "Round it first.",
  );
}

function recordTaker({ fields }: RecordType, part: Part): Convert {
  const takers = fields.map((field): Convert => {
    const { name } = field;
    const convert = part(field.type);
    const isInherited = name in Object.prototype;
    return (record) => {
      const value =
        record instanceof Map
          ? record.get(name)
          : isInherited && !Object.hasOwn(record, name)
            ? undefined
            : record[name];
      try {
        const isLeftOut = value === undefined && field.default !== undefined && !Object.hasOwn(record, name);
        return isLeftOut ? defaultValue(field.type, field.default) : convert(value);
      } catch (error) {
        throw inField(name, error);
      }
    };
  });
  return (record) => (hasMembers(record) ? takers.map((take) => take(record)) : undefined);
}

function unionTaker(options: readonly StoredType[], part: Part): Convert {
  const converters = options.map(part);
  const labels = unionLabels(options);
  // A BigDecimal also passes for text and for an object, and a number for a decimal.
  const rank = (value: unknown, index: number) => Number((options[index].kind === "decimal") !== isDecimal(value));
  return (value) => {
    const keys = labels && hasMembers(value) ? Object.keys(value) : [];
    const labelled = keys.length === 1 ? labels!.indexOf(keys[0]) : -1;
    if (labelled >= 0) return [labelled, converters[labelled](value[keys[0]])];
    for (const index of [...options.keys()].sort((a, b) => rank(value, a) - rank(value, b))) {
      try {
        return [index, converters[index](value)];
      } catch (error) {
        if (!(error instanceof RecordError)) throw error;
      }
    }
    return undefined;
  };
}
