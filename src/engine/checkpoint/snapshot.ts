import type { Configuration } from "../../config/configuration.js";
import type { RetryContext } from "../../connectors/outage.js";
import { FlinkError } from "../../errors/flink-error.js";
import { HOST_LIST, type SavedSubtask } from "../../state/list-store.js";
import { columnsOf } from "../../state/stored/read-chunk.js";
import { decodeValue } from "../../values/codec/value-codec.js";
import { findCheckpoints } from "./folders.js";
import {
  checkpointFolder,
  type Metadata,
  METADATA_FILE,
  readMetadata,
  type Section,
  type StoredCheckpoint,
} from "./metadata.js";
import { SectionReader } from "./reading.js";
import { readKeys, type SavedKey } from "./saved-keys.js";
import { type CheckpointStorage, storageFor, within } from "./storage.js";

/** One subtask's part of an operator state. Its items are still encoded. */
export interface SavedList {
  readonly subtask: number;
  readonly name: string;
  readonly schema: string;
  readonly items: Uint8Array;
}

/** A checkpoint or savepoint, to be looked into without its job. One key group is in memory at a time. */
export class Snapshot {
  readonly reader: SectionReader;

  private constructor(
    readonly metadata: StoredCheckpoint,
    storage: CheckpointStorage,
  ) {
    this.reader = new SectionReader(storage, metadata.path);
  }

  /** With `orNewest`, a checkpoint folder stands for the newest checkpoint in it. */
  static async open(
    location: string,
    configuration: Configuration,
    { retrying, orNewest }: { retrying?: RetryContext; orNewest?: boolean } = {},
  ): Promise<Snapshot> {
    let path = checkpointFolder(location);
    const storage = await storageFor(path, configuration, retrying);
    const names = await storage.list(path);
    if (names.length === 0)
      throw new FlinkError(`Cannot find checkpoint or savepoint file/directory '${path}'.`, { permanent: true });
    if (!names.some((name) => name.startsWith(METADATA_FILE) || name.startsWith("task-"))) {
      const newest = (await findCheckpoints(storage, path)).at(-1)?.path;
      const inner =
        newest ?? names.filter((name) => /^(savepoint|chk)-/.test(name)).map((name) => within(path, name))[0];
      if (!orNewest || newest === undefined) {
        throw new FlinkError(`${path} is not a checkpoint or savepoint: it has no ${METADATA_FILE} file.`, {
          hint: inner ? `Name one of those in it, such as ${inner}.` : "Name the folder that holds that file.",
          permanent: true,
        });
      }
      path = newest;
    }
    return new Snapshot(await readMetadata(storage, path), storage);
  }

  /** Throws if there is none with this id. */
  operator(id: string): Metadata["operators"][number] {
    const { operators, kind, path } = this.metadata;
    const found = operators.find((each) => each.id === id);
    if (found) return found;
    throw new FlinkError(`The ${kind} ${path} has no operator with the uid "${id}".`, {
      hint: `flink state ${path} lists its operators.`,
      permanent: true,
    });
  }

  sections(operatorId: string): Section[] {
    return this.metadata.sections.filter((section) => section.operatorId === operatorId);
  }

  /** Those in which the operator has saved anything. */
  keyGroups(operatorId: string): number[] {
    return [...new Set(this.sections(operatorId).flatMap(({ keyGroup }) => keyGroup ?? []))].sort((a, b) => a - b);
  }

  keysIn(operatorId: string, keyGroup: number): Promise<SavedKey[]> {
    return readKeys(this.reader.liveChunks(this.sections(operatorId).filter((each) => each.keyGroup === keyGroup)));
  }

  async *keys(operatorId: string): AsyncGenerator<SavedKey[]> {
    for (const keyGroup of this.keyGroups(operatorId)) yield this.keysIn(operatorId, keyGroup);
  }

  /** Of the keyed states, with repeats. */
  async *columnNames(operatorId: string): AsyncGenerator<string> {
    const keyed = this.sections(operatorId).filter(({ keyGroup }) => keyGroup !== undefined);
    for await (const chunk of this.reader.readAll(keyed)) yield* columnsOf(chunk).map(({ name }) => name);
  }

  /** What a `ListStore` restores from. */
  listBytes(operatorId: string): Promise<Uint8Array[]> {
    const sections = this.sections(operatorId).filter(({ keyGroup }) => keyGroup === undefined);
    return Promise.all(sections.map((section) => this.reader.read(section)));
  }

  /** Without those that the engine keeps for itself. */
  async lists(operatorId: string): Promise<SavedList[]> {
    return (await this.allLists(operatorId)).filter(({ name }) => !name.startsWith(HOST_LIST));
  }

  async isPartOfQuery(operatorId: string): Promise<boolean> {
    return (await this.allLists(operatorId)).some(({ name }) => name === `${HOST_LIST}query`);
  }

  private async allLists(operatorId: string): Promise<SavedList[]> {
    return (await this.listBytes(operatorId))
      .map((bytes) => decodeValue(bytes) as SavedSubtask)
      .sort(([a], [b]) => a - b)
      .flatMap(([subtask, , lists]) => lists.map(([name, schema, items]) => ({ subtask, name, schema, items })));
  }
}

/** A state's name as its user knows it. */
export function stateName(stored: string): string {
  return stored.replace(/^(state|split|union|broadcast):/, "");
}

export function isUsersList(stored: string): boolean {
  return /^(split|union|broadcast):/.test(stored);
}
