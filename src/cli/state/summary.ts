import { withRollingState } from "../../engine/checkpoint/saved-rolling.js";
import { ALIGNED, PANES } from "../../engine/checkpoint/saved-windows.js";
import { type Snapshot, stateName } from "../../engine/checkpoint/snapshot.js";
import { formatTable } from "../table.js";

export interface StateSummary {
  readonly name: string;
  readonly kind: string;
  /** For keyed state. */
  keys?: number;
  /** For operator state. */
  subtasks?: number;
  /** Of its values, without their keys. */
  bytes: number;
}

export interface OperatorSummary {
  readonly id: string;
  readonly name: string;
  readonly maxParallelism: number;
  readonly keys: number;
  readonly timers: number;
  /** As stored, with increments that have yet to be merged. */
  readonly bytes: number;
  readonly states: StateSummary[];
}

const LIST_KINDS: Record<string, string> = { split: "operator list", union: "union list", broadcast: "broadcast" };

export async function summarize(snapshot: Snapshot, operatorId: string): Promise<OperatorSummary> {
  const { id, name, maxParallelism } = snapshot.operator(operatorId);
  const states = new Map<string, StateSummary>();
  let [keys, timers] = [0, 0];
  for await (const group of snapshot.keys(id)) {
    keys += group.length;
    for (const saved of group) {
      timers += saved.timers.length;
      const counted = new Set<StateSummary>();
      for (const { name: column, schema, bytes } of withRollingState(saved).values) {
        const stored = column === ALIGNED ? PANES : column;
        if (!states.has(stored)) {
          const kind = stored.startsWith("state:") ? (JSON.parse(schema) as { kind: string }).kind : "built-in";
          states.set(stored, { name: stateName(stored), kind, keys: 0, bytes: 0 });
        }
        const state = states.get(stored)!;
        state.bytes += bytes;
        if (counted.size < counted.add(state).size) state.keys!++;
      }
    }
  }
  const lists = new Map<string, StateSummary>();
  for (const { name: stored, items } of await snapshot.lists(id)) {
    const kind = LIST_KINDS[stored.split(":")[0]] ?? "built-in";
    const state = lists.get(stored) ?? { name: stateName(stored), kind, subtasks: 0, bytes: 0 };
    state.subtasks!++;
    state.bytes += items.length;
    lists.set(stored, state);
  }
  const bytes = snapshot.sections(id).reduce((sum, { length }) => sum + length, 0);
  const sorted = [...states.values(), ...lists.values()].sort((a, b) => (a.name < b.name ? -1 : 1));
  return { id, name, maxParallelism, keys, timers, bytes, states: sorted };
}

/** Operators without state are left out. */
export function summaryLines({ metadata }: Snapshot, operators: readonly OperatorSummary[]): string[] {
  const { kind, id, jobName, createdAt, path } = metadata;
  const count = (value: number | undefined) => (value ? value.toLocaleString("en-US") : "");
  const rows = operators
    .filter(({ keys, states }) => keys > 0 || states.length > 0)
    .flatMap((operator) => [
      [operator.name, operator.id, "", count(operator.keys), count(operator.timers), count(operator.bytes)],
      ...operator.states.map((state) => [`  ${state.name}`, "", state.kind, count(state.keys), "", count(state.bytes)]),
    ]);
  const table = formatTable([["Operator and state", "Uid", "Kind", "Keys", "Timers", "Bytes"], ...rows], 3);
  return [
    path,
    `The ${kind} ${id} of "${jobName}", taken at ${createdAt}.`,
    "",
    ...(rows.length > 0 ? table : ["It holds no state."]),
  ];
}
