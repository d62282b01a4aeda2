import { compareValues } from "../../values/keys/compare.js";
import { fieldsGetter, parseField } from "../../values/records/field-access.js";
import { retainKey } from "../../values/keys/keys.js";
import { compileReducer, type Reduce, type Reducer } from "../reducer.js";

export type FieldAggregate = Extract<Reducer, { kind: "sum" | "min" | "max" }>;

/** DataStream's reducers, and those that only DataSet has. */
export type BatchReducer =
  | Reducer
  | { readonly kind: "aggregates"; readonly aggregates: readonly FieldAggregate[] }
  | { readonly kind: "smallest" | "largest"; readonly fields: readonly (string | number)[] }
  | { readonly kind: "first" };

/** `copyInput` protects records that the producer may still change from a user's function, which may keep parts of them. */
export function compileBatchReducer(reducer: BatchReducer, copyInput: boolean): Reduce {
  switch (reducer.kind) {
    case "first":
      return (soFar) => soFar;
    case "smallest":
    case "largest": {
      const get = fieldsGetter(reducer.fields);
      const sign = reducer.kind === "smallest" ? 1 : -1;
      return (soFar, value) => (sign * compareValues(get(value), get(soFar)) < 0 ? value : soFar);
    }
    case "aggregates":
      return aggregateFields(reducer.aggregates);
    default: {
      const reduce = compileReducer(reducer);
      return reducer.kind === "user" && copyInput ? (soFar, value) => reduce(soFar, retainKey(value)) : reduce;
    }
  }
}

/** As in Flink's DataSet, a tuple's other fields are those of the last record. */
function aggregateFields(aggregates: readonly FieldAggregate[]): Reduce {
  const reduces = aggregates.map((aggregate) => compileReducer(aggregate));
  const aggregated: boolean[] = [];
  for (const { field } of aggregates) aggregated[parseField(field)[0]?.position ?? 0] = true;
  return (soFar, value) => {
    for (let index = 0; index < reduces.length; index++) soFar = reduces[index](soFar, value);
    if (!Array.isArray(soFar)) return soFar;
    for (let position = 0; position < soFar.length; position++) {
      if (!aggregated[position] && soFar[position] !== value[position]) soFar[position] = retainKey(value[position]);
    }
    return soFar;
  };
}
