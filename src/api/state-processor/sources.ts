import { PREPARE } from "../../contracts/hooks.js";
import { absoluteLocation } from "../../config/location.js";
import { FlinkError } from "../../errors/flink-error.js";
import { previewValue } from "../../values/codec/format.js";
import type { Configuration } from "../../config/configuration.js";
import type { Source, SourceContext } from "../../contracts/source.js";
import { ListStateDescriptor, MapStateDescriptor } from "../../contracts/state/descriptors.js";
import type { SavedKey } from "../../engine/checkpoint/saved-keys.js";
import type { OpenKind } from "../../engine/checkpoint/saved-kinds.js";
import { withRollingState } from "../../engine/checkpoint/saved-rolling.js";
import type { Snapshot } from "../../engine/checkpoint/snapshot.js";
import type { RetryContext } from "../../connectors/outage.js";
import type { ListMode } from "../../state/stores.js";
import type { TypeLike } from "../../values/types/type-like.js";

export const LOCAL_ONLY = "the State Processor API reads and writes the savepoints of local jobs";

export function savepointLocation(path: string): string {
  if (typeof path === "string" && path !== "") return absoluteLocation(path);
  throw new FlinkError(`Expected the path of a savepoint, but got ${previewValue(path)}.`);
}

async function openSnapshot(path: string, configuration: Configuration, retrying?: RetryContext): Promise<Snapshot> {
  return (await import("../../engine/checkpoint/snapshot.js")).Snapshot.open(path, configuration, { retrying });
}

/** Reads part of one operator's state. A position is the number of records that a split has given. */
abstract class SnapshotSource<T> implements Source<T, { id: string; ordinal: number }, number> {
  private snapshot: Snapshot | undefined;

  constructor(
    private readonly path: string,
    protected readonly operatorId: string,
    private readonly kind: OpenKind,
  ) {}

  getBoundedness(): "BOUNDED" {
    return "BOUNDED";
  }

  async [PREPARE]({ configuration }: { configuration: Configuration }): Promise<this> {
    const snapshot = await openSnapshot(this.path, configuration);
    snapshot.operator(this.operatorId);
    await (await import("../../engine/checkpoint/saved-kinds.js")).checkReadable(snapshot, this.operatorId, this.kind);
    return this;
  }

  async listSplits(context: SourceContext) {
    return this.parts(await this.opened(context), context).map((part, ordinal) => ({ id: String(part), ordinal }));
  }

  async *read({ id }: { id: string }, position = 0, context: SourceContext) {
    const records = await this.records(await this.opened(context), Number(id), context);
    for (let next = position; next < records.length;) {
      const batch = records.slice(next, next + context.batchSize);
      yield { records: batch, position: (next += batch.length) };
    }
  }

  protected abstract parts(snapshot: Snapshot, context: SourceContext): number[];
  protected abstract records(snapshot: Snapshot, part: number, context: SourceContext): Promise<T[]>;

  private async opened(context: SourceContext): Promise<Snapshot> {
    return (this.snapshot ??= await openSnapshot(this.path, context.configuration, context));
  }
}

export class SavedKeySource extends SnapshotSource<SavedKey> {
  /** Each split holds its whole key group while it is read. */
  readonly sequential = true;

  protected parts(snapshot: Snapshot, context: SourceContext): number[] {
    const groups = snapshot.keyGroups(this.operatorId);
    if (groups.length === 0) context.warn(`The operator "${this.operatorId}" has saved no keyed state.`);
    return groups;
  }

  protected async records(snapshot: Snapshot, keyGroup: number): Promise<SavedKey[]> {
    return (await snapshot.keysIn(this.operatorId, keyGroup)).map(withRollingState);
  }
}

export interface ListRequest {
  readonly mode: ListMode;
  readonly name: string;
  readonly type: TypeLike<any> | undefined;
  readonly keyType?: TypeLike<any>;
}

export class SavedListSource<T> extends SnapshotSource<T> {
  readonly parallel = false;

  constructor(
    path: string,
    operatorId: string,
    private readonly request: ListRequest,
  ) {
    super(path, operatorId, "operator state");
  }

  protected parts(): number[] {
    return [0];
  }

  protected async records(snapshot: Snapshot, _part: number, context: SourceContext): Promise<T[]> {
    const { mode, name, type, keyType } = this.request;
    const [{ ListStore }, { operatorStateStore }] = await Promise.all([
      import("../../state/list-store.js"),
      import("../../state/operator-state.js"),
    ]);
    const store = new ListStore(0, 1, await snapshot.listBytes(this.operatorId));
    // An empty state is not stored, so this cannot be an error.
    if (!store.unclaimed().includes(`${mode}:${name}`))
      context.warn(
        `The operator "${this.operatorId}" has saved no ${mode === "split" ? "list" : mode} state "${name}".`,
      );
    const states = operatorStateStore({ store, clock: { now: Date.now, schedule: () => () => {} } });
    if (mode === "broadcast")
      return [...states.getBroadcastState(new MapStateDescriptor(name, keyType, type)).entries()] as T[];
    return [
      ...states[mode === "union" ? "getUnionListState" : "getListState"](new ListStateDescriptor<T>(name, type)).get(),
    ];
  }
}
