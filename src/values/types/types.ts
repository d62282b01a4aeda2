import { countOf } from "../../errors/count-of.js";
import { FlinkError } from "../../errors/flink-error.js";
import { typeOfAvro } from "./avro-types.js";
import { BasicType, EnumType, GenericType, IntegerType, ValueType } from "./basic-types.js";
import type { BigDecimal } from "../codec/big-decimal.js";
import { type Class, declareClass } from "../codec/class-registry.js";
import { PojoType, RowType, TupleType } from "./composite-types.js";
import { EitherType, ListType, MapType, OptionType, TryType } from "./container-types.js";
import { ownSerializer } from "../codec/data-views.js";
import type { Either } from "../records/either.js";
import type { Row } from "../records/row.js";
import type { Try } from "../records/try.js";
import type { TypeInformation } from "./type-information.js";
import { toTypeInformation, type TypeLike, type TypeOf } from "./type-like.js";
import { enumConstants } from "./zod-types.js";

type Type<T> = TypeInformation<T>;
type TypesOf<Ts> = { -readonly [K in keyof Ts]: TypeOf<Ts[K]> };
type NumericArray = Int8Array | Uint8Array | Int16Array | Int32Array | Float32Array | Float64Array;

const date: Type<Date> = new BasicType("DATE");

function declared(type: Class): string {
  if (typeof type !== "function") throw new FlinkError(`Expected a class, but got ${typeof type}.`);
  declareClass(type);
  return type.name;
}

function pojo<T>(type: Class<T>, fields?: { readonly [K in keyof T]?: TypeLike }): Type<T>;
function pojo<Fields extends Record<string, TypeLike>>(fields: Fields): Type<TypesOf<Fields>>;
function pojo(first: Class | Record<string, TypeLike>, second: Partial<Record<string, TypeLike>> = {}): Type<unknown> {
  const [type, fields] = typeof first === "function" ? [first, second] : [undefined, first];
  if (type) declareClass(type);
  const types = Object.entries(fields).map(([name, field]) => [name, toTypeInformation(field!)] as const);
  return new PojoType(types, { type, nullable: true });
}

function enumeration<const T extends string | number>(constants: readonly T[]): Type<T>;
function enumeration<const E extends Record<string, string | number>>(constants: E): Type<E[keyof E]>;
function enumeration(constants: readonly unknown[] | Record<string, unknown>): Type<unknown> {
  return new EnumType(Array.isArray(constants) ? [...constants] : enumConstants(constants as Record<string, unknown>));
}

function selfSerializing<T>(type: Class<T>): Type<T> {
  const className = declared(type);
  if (ownSerializer(type as new () => T)) return new ValueType(className);
  throw new FlinkError(`${className} does not serialize itself.`, {
    hint: "Give it write(out), and read(input) or readFields(input); or declare it with Types.POJO.",
  });
}

/** The types that a stream, a data set or state can be declared with. Declaring one is always optional. */
export const Types = {
  STRING: new BasicType("STRING") as Type<string>,
  BOOLEAN: new BasicType("BOOLEAN") as Type<boolean>,
  /** A string of one UTF-16 unit. */
  CHAR: new BasicType("CHAR") as Type<string>,
  BYTE: new IntegerType("BYTE") as Type<number>,
  SHORT: new IntegerType("SHORT") as Type<number>,
  INT: new IntegerType("INT") as Type<number>,
  /** A whole number up to 2^53. `BIG_INT` goes further. */
  LONG: new IntegerType("LONG") as Type<number>,
  /** Any number. It is not rounded to 32 bits. */
  FLOAT: new BasicType("FLOAT") as Type<number>,
  DOUBLE: new BasicType("DOUBLE") as Type<number>,
  BIG_INT: new BasicType("BIG_INT") as Type<bigint>,
  BIG_DEC: new BasicType("BIG_DEC") as Type<BigDecimal>,
  /** Null or undefined. */
  VOID: new BasicType("VOID") as Type<undefined>,
  /** A `Date`, as are all the types of time. */
  DATE: date,
  INSTANT: date,
  SQL_DATE: date,
  SQL_TIME: date,
  SQL_TIMESTAMP: date,
  LOCAL_DATE: date,
  LOCAL_TIME: date,
  LOCAL_DATE_TIME: date,

  /** An array with one field of each type. No field may be null. */
  TUPLE<Ts extends TypeLike[]>(...types: Ts): Type<TypesOf<Ts>> {
    return new TupleType<any>(types.map(toTypeInformation));
  },

  /** A `Row` with one field of each type. Any field may be null. */
  ROW(...types: TypeLike[]): Type<Row> {
    return new RowType(types.map(toTypeInformation));
  },

  /** A `Row` whose fields can also be reached by name. */
  ROW_NAMED(names: readonly string[], ...types: TypeLike[]): Type<Row> {
    if (names.length !== types.length) {
      throw new FlinkError(
        `Types.ROW_NAMED was given ${countOf(names.length, "name")} and ${countOf(types.length, "type")}.`,
      );
    }
    const twice = names.find((name, position) => names.indexOf(name) !== position);
    if (twice !== undefined) throw new FlinkError(`Types.ROW_NAMED was given the name "${twice}" twice.`);
    return new RowType(types.map(toTypeInformation), [...names]);
  },

  /** A plain object with these fields, or an instance of a class. Any field may be null. */
  POJO: pojo,

  /** An array of any length. It prints as `[a, b]`. */
  LIST<T>(item: TypeLike<T>): Type<T[]> {
    return new ListType("LIST", toTypeInformation(item));
  },

  SET<T>(item: TypeLike<T>): Type<Set<T>> {
    return new ListType("SET", toTypeInformation(item));
  },

  /** An array whose items may be null. */
  OBJECT_ARRAY<T>(item: TypeLike<T>): Type<T[]> {
    return new ListType("OBJECT_ARRAY", toTypeInformation(item));
  },

  /** An array or typed array of a basic type. `PRIMITIVE_ARRAY(Types.BYTE)` takes a `Uint8Array`. */
  PRIMITIVE_ARRAY<T, A extends ArrayLike<unknown> = T extends number ? T[] | NumericArray : T[]>(
    item: Type<T>,
  ): Type<A> {
    const type = toTypeInformation(item);
    if (type.isBasicType()) return new ListType("PRIMITIVE_ARRAY", type);
    throw new FlinkError(`${type.toString()} is not a basic type.`, { hint: "Use Types.OBJECT_ARRAY or Types.LIST." });
  },

  /** A `Map`. Its values may be null. */
  MAP<K, V>(key: TypeLike<K>, value: TypeLike<V>): Type<Map<K, V>> {
    return new MapType("MAP", toTypeInformation(key), toTypeInformation(value));
  },

  /** One of the values of a TypeScript enum, an object of constants, or an array. */
  ENUM: enumeration,

  EITHER<L, R>(left: TypeLike<L>, right: TypeLike<R>): Type<Either<L, R>> {
    return new EitherType(toTypeInformation(left), toTypeInformation(right));
  },

  /** A value or nothing: `undefined`, or `null`. */
  OPTION<T>(value: TypeLike<T>): Type<T | undefined> {
    return new OptionType(toTypeInformation(value));
  },

  TRY<T>(value: TypeLike<T>): Type<Try<T>> {
    return new TryType(toTypeInformation(value));
  },

  /** Any value, or any instance of a class. `pipeline.generic-types: false` forbids it. */
  GENERIC<T = any>(type?: Class<T>): Type<T> {
    return new GenericType(type && declared(type));
  },

  /** The instances of a class with `write(out)` and `read(input)`. */
  VALUE: selfSerializing,

  /** The instances of a class with `write(out)` and `readFields(input)`. */
  WRITABLE: selfSerializing,

  /** The values of an Avro schema, given as JSON or as an avsc `Type`. */
  AVRO<T = any>(schema: object | string): Type<T> {
    return typeOfAvro(schema);
  },
};
