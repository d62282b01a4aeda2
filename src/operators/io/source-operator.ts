import { byteCounter } from "../../contracts/metrics/connector-metrics.js";
import type { SourceContext, SourceSplit } from "../../contracts/source.js";
import { type AnySource, isEnumerated, type ListedSplit } from "../../contracts/split-enumerator.js";
import { alignmentOf, type WatermarkStrategyLike } from "../../contracts/time/watermark-strategy.js";
import { closeAll } from "../../errors/close-all.js";
import type { Awaitable, Operator, OperatorContext } from "../operator.js";
import { EmitPace } from "./source/emit-pace.js";
import { Mailbox } from "./source/mailbox.js";
import type { SavedEnumerator, SavedReader, ToEnumerator, ToReader } from "./source/protocol.js";
import { skipCounter } from "./source/skipped-records.js";
import { type SavedSource, SourceCoordinator } from "./source/source-coordinator.js";
import { SourceLag } from "./source/source-lag.js";
import { ENUMERATOR, type SourceLink } from "./source/source-link.js";
import { SourceWatermark } from "./source/source-watermark.js";
import { SplitQueue } from "./source/split-queue.js";
import type { SplitReader } from "./source/split-reader.js";
import { AlignmentGroup } from "./source/watermark-alignment.js";
import { SplitWatermarks, toSave } from "./split-watermarks.js";

export interface SourceConfig {
  readonly source: AnySource;
  readonly strategy: WatermarkStrategyLike<any> | undefined;
}

type Positions = (readonly [SourceSplit, unknown])[];

/** How long a barrier waits for the end of a batch that it may cut. Saving the rest costs about as much. */
const BATCH_PATIENCE_MS = 20;

/** Reads the splits that the source's enumerator hands to this subtask. One subtask also runs that enumerator. */
export class SourceOperator implements Operator {
  static readonly isolatesRecords = true;
  readonly inputs = [];
  private readonly source: AnySource;
  private readonly sourceContext: SourceContext;
  private readonly pace: EmitPace;
  private readonly link: SourceLink;
  private readonly mail: Mailbox<ToReader, ToEnumerator>;
  private readonly watermark: SourceWatermark;
  private readonly watermarks: SplitWatermarks | undefined;
  private readonly group: AlignmentGroup | undefined;
  private readonly splits: SplitQueue;
  private readonly savedReaders: { items: SavedReader[] };
  private readonly savedEnumerator: { items: SavedEnumerator[] };
  private coordinator: SourceCoordinator | undefined;
  private leads = false;
  private isOpen = false;
  private phase: "waiting" | "reading" | "last splits" = "waiting";
  private reportsFinished = false;
  private splitsChanged = false;
  /** The reader whose batch is partly emitted. */
  private current: SplitReader | undefined;
  /** Finished splits whose last position the outside system has not been told. */
  private finished: Positions = [];
  private readonly uncommitted = new Map<number, Positions>();

  constructor(
    private readonly context: OperatorContext,
    { source, strategy }: SourceConfig,
  ) {
    this.source = source;
    this.savedReaders = context.store.list("readers", "union");
    this.savedEnumerator = context.store.list("enumerator", "union");
    this.pace = new EmitPace(context);
    this.sourceContext = createSourceContext(context, this.pace, new SourceLag(context, () => this.splits));
    this.link = context.sourceLink({
      receive: (to, message) =>
        context.run(() => (to === ENUMERATOR ? this.coordinator?.mail : this.mail)?.accept(message)),
      hear: (announcement) => context.run(() => this.group?.hear(announcement)),
      lead: () => {
        this.leads = true;
        if (this.isOpen) this.startEnumerator().catch((error) => context.fail(error));
      },
    });
    this.mail = new Mailbox(context.task.subtask, this.link, (body) => body && this.receive(body));
    this.watermark = new SourceWatermark(
      context,
      (progress) => this.mail.sendNote(ENUMERATOR, { type: "progress", progress }),
      () => this.reportsFinished && !(this.mail.isSettled(ENUMERATOR) && (this.coordinator?.isSettled ?? true)),
    );
    const watermarks = (this.watermarks = strategy && new SplitWatermarks(context, strategy, this.watermark.advance));
    const alignment = context.job.mode === "STREAMING" ? alignmentOf(strategy) : undefined;
    const group = (this.group = alignment && new AlignmentGroup(context, alignment, this.link));
    const { sourceContext } = this;
    const onFinished = (split: SourceSplit, position: unknown) => this.noteFinished(split, position);
    this.splits = new SplitQueue({ context, source, sourceContext, watermarks, group, onFinished });
  }

  async open(): Promise<void> {
    const { source, context } = this;
    if (context.job.checkpointing && source.replayable === false) warnCannotRewind(context);
    const readers = this.savedReaders.items;
    const own = readers.length === context.task.parallelism ? [readers[context.task.subtask]] : readers;
    if (own.length > 0 && this.watermarks)
      this.watermarks.finishedWatermark = this.watermarks.restorable(
        Math.min(...own.map((saved) => saved.finishedWatermark)),
      );
    await source.open?.(this.sourceContext);
    this.isOpen = true;
    this.group?.advance(-Infinity, false);
    if (this.leads) await this.startEnumerator();
    this.savedReaders.items = [];
    this.savedEnumerator.items = [];
    this.listedSplits().items = [];
    if (this.group) this.keepAligning();
  }

  poll(): "more" | "wait" | "end" {
    if (this.phase === "waiting") return "wait";
    this.watermark.flush();
    if (this.splitsChanged) {
      this.splitsChanged = false;
      this.splits.openSplits();
      this.watermarks?.publish();
    }
    this.current ??= this.splits.take();
    if (this.current) {
      this.emitSome(this.current);
      return "more";
    }
    this.splits.align();
    return this.phase === "last splits" && this.splits.isEmpty ? "end" : "wait";
  }

  stopReading(): void {
    this.coordinator?.stop();
  }

  async finish(): Promise<void> {
    await this.completeBatch(Infinity); // a drained job ends in the middle of one
    this.watermarks?.finish();
    this.group?.advance(Infinity, false);
  }

  async prepareSnapshot(checkpointId: number): Promise<void> {
    await this.completeBatch(this.source.divisibleBatches ? BATCH_PATIENCE_MS : Infinity);
    if (this.current && !this.current.keepRest()) await this.completeBatch(Infinity);
    const { mail, coordinator } = this;
    const finishedWatermark = toSave(this.watermarks?.finishedWatermark);
    this.savedReaders.items = [{ ...this.splits.save(), finishedWatermark, mail: mail.snapshot(checkpointId) }];
    this.savedEnumerator.items = coordinator ? [coordinator.snapshot(checkpointId)] : [];
    if (this.source.commit) this.uncommitted.set(checkpointId, this.positions());
    this.pass(checkpointId);
  }

  notifyCheckpointComplete(checkpointId: number): Awaitable {
    this.coordinator?.notifyCheckpointComplete(checkpointId);
    const positions = checkpointId === Infinity ? this.positions() : this.uncommitted.get(checkpointId);
    for (const id of this.uncommitted.keys()) if (id <= checkpointId) this.uncommitted.delete(id);
    if (!positions || !this.source.commit) return;
    const told = new Set(positions);
    this.finished = this.finished.filter((entry) => !told.has(entry));
    return this.source.commit(positions, this.sourceContext);
  }

  notifyCheckpointAborted(checkpointId: number): void {
    this.uncommitted.delete(checkpointId);
    this.pass(checkpointId);
  }

  async close(): Promise<void> {
    this.coordinator?.stop();
    await closeAll([() => this.splits.close(), () => this.source.close?.()]);
  }

  private listedSplits(): { items: ListedSplit[] } {
    return this.context.store.list("splits", "union");
  }

  private startEnumerator(): Promise<void> {
    const saved: SavedSource = {
      enumerator: this.savedEnumerator.items[0],
      readers: this.savedReaders.items,
      listed: this.listedSplits().items,
    };
    this.coordinator = new SourceCoordinator(this.context, this.source, this.link);
    return this.coordinator.start(this.sourceContext, saved);
  }

  /** May run at any time, so it must not emit. */
  private receive(body: ToReader): void {
    const { job, task } = this.context;
    switch (body.type) {
      case "start": {
        this.phase = "reading";
        this.reportsFinished = body.reports;
        const shares = body.reports && task.parallelism > 1 && job.mode === "STREAMING";
        this.watermark.setMode(shares ? "shared" : "own");
        return this.receive({ type: "splits", splits: body.splits });
      }
      case "splits":
        this.splits.add(body.splits);
        this.splitsChanged = true;
        return this.watermark.retreat();
      case "event":
        return isEnumerated(this.source) ? this.source.handleSourceEvent?.(body.event) : undefined;
      case "watermark":
        return this.watermark.follow(body);
      case "end":
        this.phase = "last splits";
        this.reportsFinished = false;
        return this.watermark.setMode("own");
    }
  }

  private noteFinished(split: SourceSplit, position: unknown): void {
    if (this.source.commit) this.finished.push([split, position]);
    if (!this.reportsFinished) return;
    this.mail.sendLetter(ENUMERATOR, { type: "finished", split, position });
    this.splitsChanged = true;
  }

  private pass(checkpointId: number): void {
    this.mail.pass(checkpointId);
    this.coordinator?.mail.pass(checkpointId);
  }

  private positions(): Positions {
    return [...this.finished, ...this.splits.positions()].filter(([, position]) => position !== undefined);
  }

  /** A split can go idle, or stay silent for too long, while nothing else wakes the task. */
  private keepAligning(): void {
    const { clock } = this.context;
    clock.schedule(clock.now() + this.group!.alignment.updateIntervalMs, () => this.keepAligning());
  }

  private async completeBatch(patienceMs: number): Promise<void> {
    const deadline = performance.now() + patienceMs;
    while (this.current && performance.now() < deadline) {
      this.emitSome(this.current);
      if (this.context.shouldYield()) await this.context.yield();
    }
  }

  private emitSome(reader: SplitReader): void {
    this.pace.begin();
    this.pace.end(reader.emit(this.pace.size));
    if (reader.batch) return;
    this.current = undefined;
    this.splits.putBack(reader);
  }
}

function createSourceContext(context: OperatorContext, pace: EmitPace, lag: SourceLag): SourceContext {
  const { subtask, parallelism, attempt } = context.task;
  return {
    ...context.services,
    subtask,
    parallelism,
    attempt,
    restored: context.store.restored,
    mode: context.job.mode,
    configuration: context.configuration,
    signal: context.signal,
    maxRecordBytes: context.job.maxRecordBytes,
    get batchSize() {
      return pace.size;
    },
    countSkipped: skipCounter(context.metrics),
    countBytes: byteCounter(context.metrics, "numBytesIn"),
    measureLag: (meter) => lag.measureWith(meter),
    toleratesFailures: context.failures?.hasPolicy,
    warn: (message) => context.warn(message),
  };
}

export function warnCannotRewind(context: OperatorContext): void {
  context.warn(
    `"${context.task.name}" cannot rewind, so checkpoints do not cover it: a restart may lose or repeat its records.`,
  );
}
