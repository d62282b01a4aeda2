import { rmSync } from "node:fs";
import { join } from "node:path";
import { FileSink, openPartStore } from "../../connectors/file/file-sink.js";
import { DefaultRollingPolicy } from "../../connectors/file/rolling-policies.js";
import type { BulkWriter, Encoder, OutputStream } from "../../connectors/formats/format.js";
import { same } from "../../connectors/formats/stored/stored-type.js";
import { afterWaits } from "../../connectors/formats/waiting.js";
import type { Committer, Sink, SinkContext, SinkWriter } from "../../contracts/sink.js";
import { closeAll } from "../../errors/close-all.js";
import type { TimedSinkContext } from "../../operators/io/sink-operator.js";
import type { Field } from "../types/sql-type.js";
import type { SqlRow } from "../types/sql-value.js";
import type { TableFormat } from "./formats/table-format.js";
import { type OpenPartition, OpenPartitions, type PartitionCommit } from "./partition-commit.js";
import { folderNamer } from "./partitions.js";

export interface FileTarget {
  readonly path: string;
  readonly format: TableFormat;
  /** The columns that go into the files. */
  readonly stored: readonly number[];
  readonly partitions: readonly (Field & { readonly index: number })[];
  readonly defaultPartition: string;
  readonly limits: { maxPartSize: number; rolloverInterval: number; inactivityInterval: number };
  readonly checkInterval: number | undefined;
  /** For INSERT OVERWRITE: the files from before the job, by folder, and a folder that is replaced even by no rows. */
  readonly replaced?: { readonly files: ReadonlyMap<string, readonly string[]>; readonly always: string | undefined };
  readonly commit: PartitionCommit | undefined;
  readonly warning: string | undefined;
}

/** One of the file sink's committables, or files to remove or to make once those are in place. */
type Committable =
  | { readonly written: unknown }
  | { readonly obsolete: readonly string[] }
  | { readonly markers: readonly string[] };

/** The file sink's state, and beside it that of the partition commit. */
type State = { readonly partitions?: { readonly subtask: number; readonly open: readonly OpenPartition[] } };

export class RollOnCheckpoint extends DefaultRollingPolicy {
  override shouldRollOnCheckpoint(): boolean {
    return true;
  }
}

/** A `FileSink` with a folder for each partition. */
export class TableFileSink implements Sink<SqlRow, Committable, State> {
  private readonly files: FileSink<SqlRow>;
  private readonly writer: DeferredWriter;
  private readonly folders: PartitionFolders;

  constructor(private readonly target: FileTarget) {
    const { path, format, limits, checkInterval } = target;
    this.writer = new DeferredWriter(target);
    this.folders = new PartitionFolders(target);
    const builder = format.bulk ? FileSink.forBulkFormat(path, this.writer) : FileSink.forRowFormat(path, this.writer);
    builder.withBucketAssigner(this.folders).withRollingPolicy(new RollOnCheckpoint(limits));
    this.files = (checkInterval ? builder.withBucketCheckInterval(checkInterval) : builder).build();
  }

  async createWriter(context: TimedSinkContext<State>): Promise<SinkWriter<SqlRow, Committable, State>> {
    const { replaced, warning, path, commit } = this.target;
    const { subtask, parallelism, restoredState } = context;
    if (warning) context.warn(warning);
    const writer = await this.files.createWriter(context);
    const obsolete = () => {
      const folders = [...this.folders.used, ...(replaced?.always === undefined ? [] : [replaced.always])];
      return folders.flatMap((folder) => replaced?.files.get(folder) ?? []).map((file) => join(path, file));
    };
    const inherited = restoredState.flatMap(({ partitions }) =>
      partitions && partitions.subtask % parallelism === subtask ? partitions.open : [],
    );
    const open = commit && new OpenPartitions(commit, inherited);
    if (this.target.partitions.length === 0) open?.add("");
    // Of the formats for files, only a changelog's may have to ask a schema registry.
    const write: typeof writer.write = this.target.format.changelog
      ? (row, timestamp) => afterWaits(context, () => writer.write(row, timestamp), same)
      : (row, timestamp) => writer.write(row, timestamp);
    let ended = false;
    return {
      write: (row, timestamp) => {
        open?.add(this.folders.getBucketId(row));
        return write(row, timestamp);
      },
      flush: (endOfInput) => writer.flush?.((ended = endOfInput)),
      prepareCommit: async () => [
        ...(await writer.prepareCommit!()).map((written) => ({ written })),
        ...(replaced ? [{ obsolete: obsolete() }] : []),
        ...(open ? [{ markers: open.takeMarkers(context.currentWatermark(), ended) }] : []),
      ],
      snapshotState: (id) =>
        writer.snapshotState!(id).map((state) =>
          open ? { ...state, partitions: { subtask, open: open.snapshot() } } : state,
        ),
      close: writer.close?.bind(writer),
    };
  }

  async createCommitter(context: SinkContext<unknown>): Promise<Committer<Committable>> {
    const committer = await this.files.createCommitter(context);
    const store = this.target.commit && (await openPartStore(this.target.path, context));
    return {
      async commit(committables) {
        await committer.commit(committables.flatMap((item) => ("written" in item ? [item.written] : [])));
        for (const item of committables)
          if ("obsolete" in item) for (const file of item.obsolete) rmSync(file, { force: true });
        for (const item of committables)
          if ("markers" in item) for (const marker of item.markers) await store?.mark(marker);
      },
      close: () => closeAll([() => store?.close?.(), () => committer.close?.()]),
    };
  }
}

/** Makes the format's writer in the worker, and gives it the stored columns only. */
export class DeferredWriter implements Encoder<SqlRow>, BulkWriter.Factory<SqlRow> {
  private writer!: Encoder<SqlRow> & BulkWriter.Factory<SqlRow>;

  constructor(private readonly target: FileTarget) {}

  async open(): Promise<void> {
    this.writer = (await this.target.format.fileWriter()) as typeof this.writer;
  }

  private stored(row: SqlRow): SqlRow {
    const { stored } = this.target;
    // Partition columns usually come last, where the format does not look.
    return stored.at(-1) === stored.length - 1 ? row : stored.map((index) => row[index]);
  }

  encodeHeader(first: SqlRow, stream: OutputStream): void {
    this.writer.encodeHeader?.(first, stream);
  }

  encode(row: SqlRow, stream: OutputStream): void {
    this.writer.encode(this.stored(row), stream);
  }

  create(stream: OutputStream): BulkWriter<SqlRow> {
    const file = this.writer.create(stream);
    return { addElement: (row) => file.addElement(this.stored(row)), finish: () => file.finish() };
  }
}

export class PartitionFolders {
  /** Noted only for INSERT OVERWRITE. */
  readonly used = new Set<string>();
  private namers: ((value: unknown) => string)[] | undefined;
  private lastRow: SqlRow | undefined;
  private lastFolder = "";

  constructor(private readonly target: FileTarget) {}

  getBucketId(row: SqlRow): string {
    const { partitions, defaultPartition, replaced } = this.target;
    const { lastRow } = this;
    if (lastRow && partitions.every(({ index }) => row[index] === lastRow[index])) return this.lastFolder;
    this.namers ??= partitions.map((field) => folderNamer(field, defaultPartition));
    this.lastFolder = this.namers.map((name, at) => name(row[partitions[at].index])).join("/");
    this.lastRow = row;
    if (replaced) this.used.add(this.lastFolder);
    return this.lastFolder;
  }
}
