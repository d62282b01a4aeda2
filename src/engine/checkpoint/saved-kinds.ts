import { FlinkError } from "../../errors/flink-error.js";
import { isRolling } from "./saved-rolling.js";
import { ALIGNED, PANES } from "./saved-windows.js";
import { isUsersList, type Snapshot } from "./snapshot.js";

/** The kinds of state that the State Processor API reads and writes. */
export type OpenKind = "keyed state" | "windows" | "operator state";

const OWNERS_OF_LISTS = new Map([
  ["readers", "a source"],
  ["enumerator", "a source"],
  ["splits", "a source"],
  ["committables", "a sink"],
  ["writer", "a sink"],
]);

const READ_WITH: Record<OpenKind, string> = {
  "keyed state": "readKeyedState()",
  windows: "window(assigner)",
  "operator state": "readListState(), readUnionState() or readBroadcastState()",
};

/** Refuses to read an operator that has none of the wanted state but some other, which would look as if it were empty. */
export async function checkReadable(snapshot: Snapshot, id: string, wanted: OpenKind): Promise<void> {
  const { open, owner } = await kindsOf(snapshot, id, wanted);
  if (open.has(wanted)) return;
  if (owner) throw closedState(snapshot, id, owner, "read");
  const [other] = open;
  // A function's timers, and its states while they are empty, leave no trace of their kind.
  if (other === undefined || (other !== "windows" && wanted !== "windows")) return;
  throw new FlinkError(`The operator "${id}" has saved ${other}, and no ${wanted}.`, {
    hint: `Read it with ${READ_WITH[other]}.`,
    permanent: true,
  });
}

/** Refuses to put a function's state in the place of one that only the engine can make: the job would start it empty. */
export async function checkReplaceable(snapshot: Snapshot, id: string): Promise<void> {
  const { owner } = await kindsOf(snapshot, id, undefined);
  if (owner) throw closedState(snapshot, id, owner, "write");
}

/** Goes by the names of states, so no value is decoded. It stops looking once it has found `wanted`. */
async function kindsOf(snapshot: Snapshot, id: string, wanted: OpenKind | undefined) {
  const open = new Set<OpenKind>();
  let owner: string | undefined;
  for (const { name } of await snapshot.lists(id)) {
    if (isUsersList(name)) open.add("operator state");
    else owner ??= OWNERS_OF_LISTS.get(name);
  }
  if (await snapshot.isPartOfQuery(id)) owner ??= "a SQL query";
  if (owner) return { open, owner };
  for await (const name of snapshot.columnNames(id)) {
    if (wanted && open.has(wanted)) break;
    if (name.startsWith("state:") || isRolling(name)) open.add("keyed state");
    else if (name === PANES || name === ALIGNED) open.add("windows");
    else if (name.startsWith("cep:")) owner ??= "a pattern";
    else owner ??= name === "left" || name === "right" ? "a join" : "a built-in operator";
  }
  return { open, owner };
}

function closedState(snapshot: Snapshot, id: string, owner: string, verb: string): FlinkError {
  const { name } = snapshot.operator(id);
  return new FlinkError(
    `The state of "${name}" (${id}) is that of ${owner}, which the State Processor API cannot ${verb}.`,
    {
      hint: `It can be kept, given another uid or removed, and flink state --all --operator ${id} shows it.`,
      permanent: true,
    },
  );
}
