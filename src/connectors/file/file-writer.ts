import { FileOptions } from "../../config/options/files.js";
import { closeAll } from "../../errors/close-all.js";
import { FlinkError } from "../../errors/flink-error.js";
import type { BulkWriter, Encoder } from "../formats/format.js";
import type { SinkContext, SinkWriter } from "../../contracts/sink.js";
import type { BucketAssigner } from "./bucket-assigners.js";
import { OutputBuffer } from "./output-buffer.js";
import type { OutputFileConfig } from "./output-file-config.js";
import { shortHash, WriterId } from "./part-names.js";
import { lost, type PartFile, type PartStore, type StagedPart, vanished } from "./part-store.js";
import { displayPath } from "./paths.js";
import type { PartFileInfo, RollingPolicy } from "./rolling-policies.js";

export interface FileSinkSettings<T> {
  readonly path: string;
  readonly format: { readonly rows: Encoder<T> } | { readonly bulk: BulkWriter.Factory<T> };
  readonly assigner: BucketAssigner<T>;
  readonly policy: RollingPolicy<T>;
  readonly names: OutputFileConfig;
  readonly checkInterval: number;
}

export interface FileWriterState {
  readonly lineage: string;
  /** Files that were still growing, with their length at the checkpoint. */
  readonly inProgress: readonly StagedPart[];
  /** Finished files that were not yet committed. The committers see to them; here they are only kept from the sweep. */
  readonly pending: readonly StagedPart[];
}

/** After this long without checkpoints, the job is probably one that never ends. */
const PATIENCE_MILLISECONDS = 60_000;

class OpenPart<T> implements PartFileInfo {
  readonly buffer: OutputBuffer;
  readonly writer: BulkWriter<T>;
  updated: number;

  constructor(
    readonly file: PartFile,
    format: FileSinkSettings<T>["format"],
    first: T,
    private readonly bucket: string,
    private readonly created: number,
    countBytes: SinkContext["countBytes"],
  ) {
    const buffer = (this.buffer = new OutputBuffer(file.append, countBytes));
    this.updated = created;
    if ("rows" in format) format.rows.encodeHeader?.(first, buffer);
    this.writer =
      "bulk" in format
        ? format.bulk.create(buffer)
        : { addElement: (value) => format.rows.encode(value, buffer), finish() {} };
  }

  getBucketId(): string {
    return this.bucket;
  }

  getCreationTime(): number {
    return this.created;
  }

  getLastUpdateTime(): number {
    return this.updated;
  }

  getSize(): number {
    return this.buffer.size;
  }
}

/**
 * A file is written hidden, saved at each checkpoint, finished when it rolls, and committed once a later checkpoint is
 * complete. No run appends to another's files, so any parallelism can follow any other.
 */
export class FileWriter<T> implements SinkWriter<T, StagedPart, FileWriterState> {
  private readonly id: WriterId;
  private readonly open = new Map<string, OpenPart<T>>();
  private finished: PartFile[] = [];
  private readonly pending = new Map<string, StagedPart>();
  private inProgress: StagedPart[] = [];
  private readonly started = Date.now();
  private count = 0;
  private now = 0;
  private timestamp = -Infinity;
  private warned = false;
  private readonly assignerContext: BucketAssigner.Context = {
    currentProcessingTime: () => this.now,
    timestamp: () => (this.timestamp === -Infinity ? undefined : this.timestamp),
  };

  /** `run` is the same for all subtasks and attempts of one submission. */
  constructor(
    private readonly settings: FileSinkSettings<T>,
    private readonly store: PartStore,
    private readonly context: SinkContext<FileWriterState>,
    run: string,
  ) {
    const lineage = context.restoredState[0]?.lineage ?? shortHash(run + context.operatorId);
    this.id = new WriterId(lineage, `${run}/${context.attempt}`);
    context.every(settings.checkInterval, () => this.rollOnTime());
  }

  /**
   * What the restored checkpoint holds of unfinished files will not be written again, so it is committed as it is.
   * Whatever else earlier runs of this sink staged will be, so it goes. A crash at any point leaves this repeatable.
   */
  async recover(): Promise<void> {
    const { subtask, restoredState } = this.context;
    if (subtask !== 0) return;
    for (const part of await this.store.commit(restoredState.flatMap((state) => state.inProgress))) {
      const option = FileOptions.allowMissingParts;
      const hint = `Put the output folder back with its hidden files. If a later run has delivered them, set ${option.key} to true.`;
      if (!this.context.configuration.get(option)) throw lost(part, hint);
      this.context.warn(vanished(part));
    }
    await this.store.sweep(
      (name) => this.id.isPredecessor(name),
      restoredState.flatMap((state) => state.pending),
    );
  }

  write(value: T, timestamp: number): void | Promise<void> {
    const { assigner, policy } = this.settings;
    this.now = Date.now();
    this.timestamp = timestamp;
    const id = assigner.getBucketId(value, this.assignerContext);
    const bucket = typeof id === "number" ? String(id) : id;
    let part = this.open.get(bucket);
    const rolled = part && policy.shouldRollOnEvent(part, value) ? this.roll(part) : undefined;
    if (!part || rolled) part = this.startPart(bucket, value);
    part.updated = this.now;
    part.writer.addElement(value);
    return rolled?.drain?.(true) ?? part.file.drain?.(false);
  }

  flush(endOfInput: boolean): void {
    const { format, policy } = this.settings;
    const mustRoll = endOfInput || "bulk" in format || !this.store.appendable;
    for (const part of this.open.values()) {
      if (mustRoll || policy.shouldRollOnCheckpoint(part)) this.roll(part);
      else part.buffer.flush();
    }
  }

  async prepareCommit(): Promise<StagedPart[]> {
    const prepared = await saveAll(this.finished);
    this.finished = [];
    for (const part of prepared) this.pending.set(part.target, part);
    this.inProgress = await saveAll(Array.from(this.open.values(), (part) => part.file));
    return prepared;
  }

  snapshotState(): FileWriterState[] {
    return [{ lineage: this.id.lineage, inProgress: this.inProgress, pending: [...this.pending.values()] }];
  }

  /** Whether this writer made the part, and has not yet seen it committed. */
  awaitsCommit({ target }: StagedPart): boolean {
    return this.pending.has(target);
  }

  forget(committed: readonly StagedPart[]): void {
    for (const { target } of committed) this.pending.delete(target);
  }

  async close(): Promise<void> {
    const files = [...this.finished, ...Array.from(this.open.values(), (part) => part.file)];
    await closeAll([...files.map((file) => () => file.discard()), () => this.store.close?.()]);
  }

  private startPart(bucket: string, first: T): OpenPart<T> {
    if (typeof bucket !== "string" || bucket.split(/[/\\]/).includes("..") || bucket.includes("\0")) {
      throw new FlinkError(`The bucket ${JSON.stringify(bucket)} is not a folder inside the output`, {
        hint: `A bucket assigner returns a relative path with no "..".`,
      });
    }
    const { names, format } = this.settings;
    const name = `${names.partPrefix}-${this.id.text}-${this.count++}${names.partSuffix}`;
    const file = this.store.create([...bucket.split("/").filter(Boolean), name].join("/"));
    const part = new OpenPart(file, format, first, bucket, this.now, this.context.countBytes);
    this.open.set(bucket, part);
    return part;
  }

  private roll(part: OpenPart<T>): PartFile {
    part.writer.finish();
    part.buffer.flush();
    this.open.delete(part.getBucketId());
    this.finished.push(part.file);
    return part.file;
  }

  private async rollOnTime(): Promise<void> {
    const now = Date.now();
    for (const part of this.open.values()) {
      if (this.settings.policy.shouldRollOnProcessingTime(part, now)) await this.roll(part).drain?.(true);
    }
    if (
      !this.context.checkpointing &&
      this.context.subtask === 0 &&
      !this.warned &&
      now - this.started >= PATIENCE_MILLISECONDS
    ) {
      this.warned = true;
      this.context.warn(
        `Checkpointing is off, so the files in ${displayPath(this.settings.path)} appear only when the job ends.`,
      );
    }
  }
}

async function saveAll(files: readonly PartFile[]): Promise<StagedPart[]> {
  const parts: StagedPart[] = [];
  for (const file of files) parts.push(await file.save());
  return parts;
}
