import type { SavedKey, SavedValue } from "../../engine/checkpoint/saved-keys.js";
import { PANES, windowsIn } from "../../engine/checkpoint/saved-windows.js";
import { type SavedList, stateName } from "../../engine/checkpoint/snapshot.js";
import { messageOf } from "../../errors/flink-error.js";
import type { SavedEnumerator } from "../../operators/io/source/protocol.js";
import { decodeValue } from "../../values/codec/value-codec.js";
import { ValueMap } from "../../values/keys/value-map.js";

// Saved state as people read it.

export function keyDocument(operator: string, { key, values, timers }: SavedKey): object {
  const state: Record<string, unknown> = Object.create(null);
  const windows = values.flatMap((saved) => {
    const found = saved.problem === undefined ? windowsIn(saved) : undefined;
    if (!found) state[stateName(saved.name)] = shownValue(saved);
    return found ?? [];
  });
  if (windows.length > 0) {
    state[PANES] = windows
      .sort((a, b) => a.window.maxTimestamp() - b.window.maxTimestamp())
      .map(({ window, pane }) => ({
        window,
        contents: pane.contents,
        state: pane.state && Object.fromEntries(pane.state.map(([name, , value]) => [name, value])),
      }));
  }
  const times = (eventTime: boolean) => {
    const due = timers.filter((timer) => timer.eventTime === eventTime).map(({ time }) => time);
    return due.length > 0 ? due.sort((a, b) => a - b) : undefined;
  };
  return { operator, key, state, eventTimeTimers: times(true), processingTimeTimers: times(false) };
}

export function listDocument(operator: string, { subtask, name, items }: SavedList): object {
  let value;
  try {
    value = decodeValue(items) as unknown[];
    if (name.startsWith("broadcast:")) value = value[0];
    else if (name === "enumerator")
      value = (value as SavedEnumerator[]).map((each) => ({ ...each, state: decodeValue(each.state) }));
  } catch (error) {
    value = { unreadable: messageOf(error) };
  }
  return { operator, subtask, state: { [stateName(name)]: value } };
}

/** One line. A map is an object if its keys are strings, and otherwise an array of pairs. */
export function toJson(document: unknown): string {
  return JSON.stringify(document, (_name, value: unknown) => {
    if (value instanceof Map || value instanceof ValueMap) {
      const entries = [...value] as [unknown, unknown][];
      return entries.every(([key]) => typeof key === "string") ? Object.fromEntries(entries) : entries;
    }
    if (value instanceof Set || ArrayBuffer.isView(value)) return [...(value as Iterable<unknown>)];
    if (value instanceof Error || value instanceof RegExp) return String(value);
    if (typeof value === "object" && value !== null && !Array.isArray(value)) return withSymbols(value);
    return typeof value === "bigint" || (typeof value === "number" && !Number.isFinite(value)) ? String(value) : value;
  });
}

/** Private fields are stored under symbols, which JSON would leave out. */
function withSymbols(object: object): object {
  const symbols = Object.getOwnPropertySymbols(object);
  if (symbols.length === 0) return object;
  const shown = new Map(Object.entries(object));
  for (const symbol of symbols) {
    const description = (symbol.description ?? "").replace("flink-ts.private:", "");
    const name = /#[^#\s]*$/.exec(description)?.[0] ?? description;
    shown.set(shown.has(name) ? description : name, (object as Record<symbol, unknown>)[symbol]);
  }
  return Object.fromEntries(shown);
}

function shownValue({ name, schema, value, problem }: SavedValue): unknown {
  if (problem !== undefined) return { unreadable: problem };
  const { kind, ttl } = (name.startsWith("state:") ? JSON.parse(schema) : {}) as { kind?: string; ttl?: boolean };
  if (!ttl) return value;
  const stamped = (item: unknown) => ({ value: (item as unknown[])[0], updatedAt: (item as unknown[])[1] });
  if (kind === "list") return (value as unknown[]).map(stamped);
  if (kind !== "map") return stamped(value);
  return new Map(Array.from(value as ValueMap<unknown, unknown>, ([key, item]) => [key, stamped(item)]));
}
