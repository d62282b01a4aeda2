import type { SourceContext, SourceSplit } from "../../../contracts/source.js";
import type { AnySource } from "../../../contracts/split-enumerator.js";
import { Fifo } from "../../fifo.js";
import type { OperatorContext } from "../../operator.js";
import { type SplitWatermarks, toSave } from "../split-watermarks.js";
import type { SavedReader, SavedSplit } from "./protocol.js";
import type { UnreadInput } from "./source-lag.js";
import { SplitBacklog } from "./split-backlog.js";
import { SplitReader } from "./split-reader.js";
import type { AlignmentGroup } from "./watermark-alignment.js";

/** Each holds a file descriptor and a buffer. */
const MOST_INTERLEAVED = 64;

export interface SplitQueueOptions {
  readonly context: OperatorContext;
  readonly source: AnySource;
  readonly sourceContext: SourceContext;
  readonly watermarks: SplitWatermarks | undefined;
  readonly group: AlignmentGroup | undefined;
  onFinished(split: SourceSplit, position: unknown): void;
}

/** The unfinished splits of one subtask, and whose turn it is. No step costs more because more splits are waiting. */
export class SplitQueue implements UnreadInput {
  private readonly backlog = new SplitBacklog();
  readonly readers = new Set<SplitReader>();
  /** Open splits, except those that wait for a batch or are paused. */
  private readonly due = new Fifo<SplitReader>();
  /** Too far ahead of their alignment group. */
  private readonly paused = new Set<SplitReader>();
  private totalSize = 0;
  private finishedSize = 0;

  constructor(private readonly options: SplitQueueOptions) {
    const { metrics } = options.context;
    metrics.gauge("sourceSize", () => this.totalSize);
    metrics.gauge("sourceProgress", () => this.totalSize - this.unreadSize);
  }

  get unreadSize(): number {
    return [...this.readers].reduce((rest, { progress }) => rest - progress, this.totalSize - this.finishedSize);
  }

  get backlogSince(): number | undefined {
    return this.backlog.since;
  }

  get isEmpty(): boolean {
    return this.readers.size === 0 && !this.hasUnopened;
  }

  add(splits: readonly SavedSplit[]): void {
    this.backlog.add(splits);
    for (const { split } of splits) this.totalSize += split.size ?? NaN;
    if (splits.length === 0) return;
    const lowest = splits.reduce((low, { watermark = -Infinity }) => Math.min(low, watermark), Infinity);
    this.options.watermarks?.addBacklog(splits[0].split.id, lowest);
  }

  /** Starts as many splits as may be read side by side. */
  openSplits(): void {
    if (!this.hasUnopened) return;
    const { context, source, sourceContext, watermarks, group } = this.options;
    const most = !source.sequential ? Infinity : group && source.interleaves ? MOST_INTERLEAVED : 1;
    while (this.hasUnopened && this.readers.size < most) {
      const assignedAt = this.backlog.since!;
      const saved = this.backlog.take();
      const reader: SplitReader = new SplitReader(saved, context, {
        read: () => source.read(saved.split, saved.position, sourceContext),
        emit: watermarks?.addSplit(saved.split.id, saved.watermark) ?? context.output.emit,
        assignedAt,
        arrived: () => this.due.push(reader),
      });
      this.readers.add(reader);
      this.due.push(reader);
    }
    if (this.backlog.first) watermarks?.renameBacklog(this.backlog.first.split.id);
    else watermarks?.clearBacklog();
  }

  /** The next split that has a batch. Pass it to `putBack` when that is emitted. */
  take(): SplitReader | undefined {
    this.resumeAligned();
    for (let reader; (reader = this.due.shift());) {
      if (this.isAhead(reader)) {
        this.paused.add(reader);
        this.options.watermarks!.setPaused(reader.split.id, true);
        continue;
      }
      reader.request();
      if (reader.batch) return reader;
      if (reader.finished) this.finish(reader);
    }
    return undefined;
  }

  putBack(reader: SplitReader): void {
    if (reader.idle) this.options.watermarks?.markIdle(reader.split.id);
    if (this.options.group) this.options.watermarks!.refresh(reader.split.id);
    this.due.push(reader);
  }

  /** Tells the alignment group how far this subtask has come. */
  align(): void {
    const { group, watermarks } = this.options;
    if (!group) return;
    const lowest = watermarks!.lowestRead(group.alignment.updateIntervalMs);
    group.advance(lowest, this.paused.size > 0 && this.due.length === 0);
  }

  save(): Pick<SavedReader, "splits" | "backlog"> {
    const { watermarks } = this.options;
    const splits = Array.from(this.readers, (reader) => ({
      ...reader.save(),
      watermark: toSave(watermarks?.pending(reader.split.id)),
    }));
    return { splits, backlog: this.backlog.save() };
  }

  positions(): (readonly [SourceSplit, unknown])[] {
    return [...this.readers, ...this.backlog.all()].map(({ split, position }) => [split, position]);
  }

  async close(): Promise<void> {
    await Promise.all(Array.from(this.readers, (reader) => reader.close()));
  }

  private get hasUnopened(): boolean {
    return this.backlog.first !== undefined;
  }

  private isAhead({ split }: SplitReader): boolean {
    const { group, watermarks } = this.options;
    return group !== undefined && watermarks!.watermarkOf(split.id) > group.limit;
  }

  private resumeAligned(): void {
    this.align();
    for (const reader of this.paused) {
      if (this.isAhead(reader)) continue;
      this.paused.delete(reader);
      this.options.watermarks!.setPaused(reader.split.id, false);
      this.due.push(reader);
    }
  }

  private finish(reader: SplitReader): void {
    this.readers.delete(reader);
    this.finishedSize += reader.split.size ?? 0;
    this.options.watermarks?.finishSplit(reader.split.id);
    this.options.onFinished(reader.split, reader.position);
    this.openSplits();
    this.resumeAligned();
  }
}
