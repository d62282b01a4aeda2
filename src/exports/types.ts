export { BigDecimal } from "../types/big-decimal.js";
export { registerTypeWithSerializer } from "../types/class-registry.js";
export type { DataInputView, DataOutputView, TypeSerializer } from "../types/data-views.js";
export { Either } from "../types/either.js";
export type { Field, FieldOf, FieldValue } from "../types/field-types.js";
export { Row, RowKind } from "../types/row.js";
export { Try } from "../types/try.js";
export {
  Tuple0,
  Tuple1,
  Tuple2,
  Tuple3,
  Tuple4,
  Tuple5,
  Tuple6,
  Tuple7,
  Tuple8,
  Tuple9,
  Tuple10,
  Tuple11,
  Tuple12,
  Tuple13,
  Tuple14,
  Tuple15,
  Tuple16,
  Tuple17,
  Tuple18,
  Tuple19,
  Tuple20,
  Tuple21,
  Tuple22,
  Tuple23,
  Tuple24,
  Tuple25,
} from "../types/tuples.js";
export { TypeHint } from "../types/type-hint.js";
export { type TypeComparator, TypeInformation } from "../types/type-information.js";
export type { ResultTypeQueryable, TypeLike, TypeOf } from "../types/type-like.js";
export { Types } from "../types/types.js";
export {
  BooleanValue,
  ByteValue,
  CharValue,
  type CopyableValue,
  DoubleValue,
  FloatValue,
  IntValue,
  LongValue,
  NullValue,
  ShortValue,
  StringValue,
  type Value,
  type Writable,
} from "../types/values.js";
