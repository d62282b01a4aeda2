import { FlinkError } from "../../errors/flink-error.js";
import { ROLLING_CELLS } from "../../operators/rolling-cells.js";
import type { StateSchema } from "../../state/stores.js";
import type { SavedKey, SavedValue } from "./saved-keys.js";

// `sum`, `reduce` and their like keep a key's result in one of three columns. Users see one value state, as in Flink.

export const ROLLING = "state:_op_state";
const { whole, number, blank } = ROLLING_CELLS;

export function isRolling(column: string): boolean {
  return column === whole || column === number || column === blank;
}

export function withRollingState(saved: SavedKey): SavedKey {
  if (!saved.values.some(({ name }) => isRolling(name))) return saved;
  const asState = (stored: SavedValue): SavedValue => ({
    ...stored,
    name: ROLLING,
    schema: `{"kind":"value","ttl":false,"type":${stored.schema},"keyType":null}`,
    value: stored.name === number ? [saved.key, stored.value] : stored.name === blank ? undefined : stored.value,
  });
  return { ...saved, values: saved.values.map((each) => (isRolling(each.name) ? asState(each) : each)) };
}

/** Where the value state with this schema is stored, for a rolling aggregate to find it. */
export function rollingColumn(schema: StateSchema): [name: string, schema: StateSchema | undefined] {
  const { kind, ttl, type } = schema.description as { kind: string; ttl: boolean; type: unknown };
  if (kind !== "value" || ttl) {
    throw new FlinkError('"_op_state", the result of a rolling aggregate, is a value state without a time to live.', {
      permanent: true,
    });
  }
  return [whole, type === null ? undefined : { ...schema, description: type }];
}
