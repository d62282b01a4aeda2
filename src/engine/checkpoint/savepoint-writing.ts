import type { Configuration } from "../../config/configuration.js";
import type { RetryContext } from "../../connectors/outage.js";
import { FlinkError } from "../../errors/flink-error.js";
import { HeapKeyedStore } from "../../state/heap-store.js";
import { chunksOf } from "../../state/snapshots.js";
import { liveChunks } from "../../state/stored/overlay.js";
import type { Cell, StateSchema } from "../../state/stores.js";
import { encodeMetadata, type Metadata, METADATA_FILE, type Section } from "./metadata.js";
import { checkReplaceable } from "./saved-kinds.js";
import { ROLLING, rollingColumn } from "./saved-rolling.js";
import { Snapshot } from "./snapshot.js";
import { type Piece, writeStateFile } from "./state-file.js";
import { resolveLocation, storageFor, within } from "./storage.js";

export type SavepointEdit =
  | { readonly type: "add"; readonly id: string; readonly maxParallelism: number }
  | { readonly type: "remove"; readonly id: string }
  | { readonly type: "rename"; readonly id: string; readonly to: string };

/** A savepoint that a job writes for another. */
export interface SavepointPlan {
  readonly path: string;
  /** The savepoint or checkpoint whose state it starts with. */
  readonly base: string | undefined;
  readonly edits: readonly SavepointEdit[];
}

/** An operator of the new savepoint, and the id that its state has in the base or among the new sections. */
type Entry = { readonly saved: Metadata["operators"][number]; readonly from: string; readonly isNew: boolean };

/** Rejects for a plan that would fail, before any state has been computed for it. */
export async function checkSavepointPlan(plan: SavepointPlan, configuration: Configuration): Promise<void> {
  const path = resolveLocation(plan.path);
  if ((await (await storageFor(path, configuration)).list(path)).includes(METADATA_FILE))
    throw new FlinkError(`There is a savepoint in ${path} already.`, { hint: "Write to a new folder." });
  const base = plan.base === undefined ? undefined : await Snapshot.open(plan.base, configuration);
  const entries = applyEdits(base, plan.edits);
  for (const { saved, isNew } of entries) {
    const isKeptElsewhere = entries.some((other) => !other.isNew && other.from === saved.id);
    if (base && isNew && !isKeptElsewhere) await checkReplaceable(base, saved.id);
  }
}

/** The keyed state that a bootstrap function fills. No time passes in it. */
export class BootstrapStore extends HeapKeyedStore {
  override cell<V>(name: string, schema?: StateSchema): Cell<V> {
    return name === ROLLING ? super.cell(...rollingColumn(schema!)) : super.cell(name, schema);
  }
}

export async function writeBootstrapped(
  { path, index, subtask }: { path: string; index: number; subtask: number },
  {
    lists,
    keyed,
    maxParallelism,
  }: { lists: Uint8Array | undefined; keyed: HeapKeyedStore | undefined; maxParallelism: number },
  configuration: Configuration,
  retrying: RetryContext,
): Promise<readonly Section[]> {
  const operatorId = addedId(index);
  const pieces = async function* (): AsyncGenerator<Piece[]> {
    if (lists) yield [{ operatorId, bytes: lists }];
    if (!keyed) return;
    for (const chunk of chunksOf(keyed.freeze({ mayBuildOnLast: false, tracksChanges: false, maxParallelism })))
      yield [{ operatorId, ...chunk }];
  };
  const folder = resolveLocation(path);
  const storage = await storageFor(folder, configuration, retrying);
  await storage.prepare(folder);
  return (await writeStateFile(storage, folder, `task-${index}-${subtask}`, pieces()))?.sections ?? [];
}

/** What is kept of the base is copied as bytes, so it needs none of its classes, and the base may go afterwards. */
export async function completeSavepoint(
  plan: SavepointPlan,
  added: readonly Section[],
  writerName: string,
  configuration: Configuration,
  retrying: RetryContext,
): Promise<void> {
  const base = plan.base === undefined ? undefined : await Snapshot.open(plan.base, configuration, { retrying });
  const entries = applyEdits(base, plan.edits);
  const keptPieces = async function* (): AsyncGenerator<Piece[]> {
    for (const { saved, from } of entries.filter(({ isNew }) => !isNew)) {
      const operatorId = saved.id;
      yield (await base!.listBytes(from)).map((bytes) => ({ operatorId, bytes }));
      for (const group of base!.reader.groups(base!.sections(from)))
        for await (const bytes of liveChunks(group)) yield [{ operatorId, keyGroup: group.keyGroup, bytes }];
    }
  };
  const folder = resolveLocation(plan.path);
  const storage = await storageFor(folder, configuration, retrying);
  await storage.prepare(folder);
  const kept = (await writeStateFile(storage, folder, "kept", keptPieces()))?.sections ?? [];
  const fresh = entries
    .filter(({ isNew }) => isNew)
    .flatMap(({ saved, from }) =>
      added.filter(({ operatorId }) => operatorId === from).map((each) => ({ ...each, operatorId: saved.id })),
    )
    .sort((a, b) => a.file.localeCompare(b.file) || a.offset - b.offset);
  // It stands for the same moment as its base. Sinks go by the id to know what is committed.
  const { id = 0, jobName = writerName, createdAt = new Date().toISOString() } = base?.metadata ?? {};
  const operators = entries.map(({ saved }) => saved);
  const metadata = { id, kind: "savepoint", jobName, createdAt, operators, sections: [...kept, ...fresh] } as const;
  await storage.put(within(folder, METADATA_FILE), encodeMetadata(metadata));
}

function applyEdits(base: Snapshot | undefined, edits: readonly SavepointEdit[]): Entry[] {
  const entries = new Map<string, Entry>(
    base?.metadata.operators.map((saved) => [saved.id, { saved, from: saved.id, isNew: false }]),
  );
  const put = (entry: Entry) => {
    const { id } = entry.saved;
    if (!entries.has(id)) return void entries.set(id, entry);
    throw new FlinkError(`The savepoint has an operator with the uid "${id}" already.`, {
      hint: "To replace its state, call removeOperator() first.",
    });
  };
  for (const [index, edit] of edits.entries()) {
    if (edit.type === "add") {
      put({
        saved: { id: edit.id, name: edit.id, maxParallelism: edit.maxParallelism },
        from: addedId(index),
        isNew: true,
      });
      continue;
    }
    const entry = entries.get(edit.id);
    if (!entry) {
      throw new FlinkError(`The savepoint has no operator with the uid "${edit.id}" to ${edit.type}.`, {
        hint: base && `flink state ${base.metadata.path} lists its operators.`,
      });
    }
    entries.delete(edit.id);
    if (edit.type === "rename") put({ ...entry, saved: { ...entry.saved, id: edit.to, identity: undefined } });
  }
  return [...entries.values()];
}

/** A uid may be added, renamed and added again, so new sections go by the number of their edit. */
function addedId(index: number): string {
  return String(index);
}
