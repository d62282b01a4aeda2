import { LONGEST_TIMEOUT_MS } from "../../../config/duration.js";
import type { SourceContext, SourceSplit } from "../../../contracts/source.js";
import type {
  AnySource,
  ListedSplit,
  SplitEnumerator,
  SplitEnumeratorContext,
} from "../../../contracts/split-enumerator.js";
import { FlinkError } from "../../../errors/flink-error.js";
import { decodeValue, encodeValue } from "../../../values/codec/value-codec.js";
import { seededHash } from "../../../values/keys/keys.js";
import type { OperatorContext } from "../../operator.js";
import { createEnumerator, migrateSplits } from "./listing-enumerator.js";
import { inFlight, Mailbox } from "./mailbox.js";
import type { Progress, SavedEnumerator, SavedReader, SavedSplit, ToEnumerator, ToReader } from "./protocol.js";
import { ENUMERATOR, type SourceLink } from "./source-link.js";
import { restoreBacklog } from "./split-backlog.js";

export interface SavedSource {
  readonly enumerator: SavedEnumerator | undefined;
  readonly readers: readonly SavedReader[];
  /** All that a checkpoint without an enumerator has. */
  readonly listed: readonly ListedSplit[];
}

/**
 * Runs a source's enumerator, and hands out its splits, those of a checkpoint too. Where one split may lead to
 * another, it also sets the watermark of all subtasks, for only it knows that none is on its way.
 */
export class SourceCoordinator {
  readonly mail: Mailbox<ToEnumerator, ToReader>;
  private enumerator: SplitEnumerator<SourceSplit> | undefined;
  /** What the enumerator does while it starts. Readers hear of it together. */
  private starting: { splits: SavedSplit[]; events: unknown[] } | undefined = { splits: [], events: [] };
  private saved: { state: unknown; bytes: Uint8Array } | undefined;
  private ended = false;
  private pendingCalls = 0;
  private readonly timers = new Set<NodeJS.Timeout>();
  private stopped = false;
  private readonly progress = new Map<number, Progress>();
  private shared = { watermark: -Infinity, idle: false };

  constructor(
    private readonly context: OperatorContext,
    private readonly source: AnySource,
    private readonly link: SourceLink,
  ) {
    this.mail = new Mailbox(ENUMERATOR, link, (body, from) => this.receive(body, from));
  }

  /** Whether no split is on its way to a reader, or being looked for. */
  get isSettled(): boolean {
    return this.pendingCalls === 0 && this.subtasks().every((subtask) => this.mail.isSettled(subtask));
  }

  async start(sourceContext: SourceContext, saved: SavedSource): Promise<void> {
    const { state, unfinished, reports } = this.restore(saved);
    const starting = this.starting!;
    starting.splits = unfinished;
    const enumerator = createEnumerator(this.source, this.enumeratorContext(sourceContext), state);
    await enumerator.start();
    this.enumerator = enumerator;
    for (const report of reports) this.receive(report, ENUMERATOR);
    this.starting = undefined;
    for (const event of starting.events) this.sendToAll({ type: "event", event });
    const wantsReports = enumerator.handleFinishedSplit !== undefined && !this.ended;
    this.bySubtask(starting.splits).forEach((splits, subtask) =>
      this.mail.sendLetter(subtask, { type: "start", reports: wantsReports, splits }),
    );
    if (this.ended) this.sendEnd();
  }

  snapshot(checkpointId: number): SavedEnumerator {
    const state = this.enumerator!.snapshotState(checkpointId);
    if (!this.saved || !isUnchanged(state, this.saved.state)) this.saved = { state, bytes: encodeValue(state) };
    return { state: this.saved.bytes, mail: this.mail.snapshot(checkpointId) };
  }

  notifyCheckpointComplete(checkpointId: number): void {
    if (!this.stopped) this.enumerator?.notifyCheckpointComplete?.(checkpointId);
  }

  /** Looks for no more splits. */
  stop(): void {
    this.stopped = true;
    for (const timer of this.timers) clearTimeout(timer);
  }

  private restore({ enumerator, readers, listed }: SavedSource) {
    if (!enumerator) {
      const { state, unfinished } = migrateSplits(this.source, listed);
      const splits = unfinished.map(({ split, position }): SavedSplit => ({ split, position }));
      return { state: listed.length > 0 ? state : undefined, unfinished: splits, reports: [] };
    }
    const unfinished = readers.flatMap(({ splits, backlog = [], mail }) => [
      ...splits,
      ...restoreBacklog(backlog),
      ...inFlight(enumerator.mail, mail).flatMap((letter) => ("splits" in letter ? letter.splits : [])),
    ]);
    const reports = readers.flatMap(({ mail }) => inFlight(mail, enumerator.mail));
    return { state: decodeValue(enumerator.state), unfinished, reports };
  }

  private enumeratorContext(sourceContext: SourceContext): SplitEnumeratorContext {
    return {
      ...sourceContext,
      checkpointing: this.context.job.checkpointing,
      assignSplits: (splits) => this.assign(splits),
      signalNoMoreSplits: () => {
        if (!this.ended && !this.starting) this.sendEnd();
        this.ended = true;
      },
      callAsync: (callable, handler, period) =>
        period === undefined ? this.callOnce(callable, handler) : this.callEvery(period, callable, handler),
      sendEventToSourceReaders: (event) =>
        this.starting ? void this.starting.events.push(event) : this.sendToAll({ type: "event", event }),
    };
  }

  private assign(splits: readonly SourceSplit[]): void {
    if (this.ended && splits.length > 0)
      throw new FlinkError("An enumerator cannot assign splits after signalNoMoreSplits().", { permanent: true });
    const fresh = splits.map((split): SavedSplit => ({ split: checkSplit(split), position: undefined }));
    if (this.starting) return fresh.forEach((saved) => this.starting!.splits.push(saved));
    this.bySubtask(fresh).forEach((own, subtask) => {
      if (own.length > 0) this.mail.sendLetter(subtask, { type: "splits", splits: own });
    });
  }

  private sendEnd(): void {
    this.sendToAll({ type: "end" });
    this.link.seal();
  }

  private callOnce<R>(callable: () => R | Promise<R>, handler: (result: R) => void): void {
    this.pendingCalls++;
    this.call(callable, (result) => {
      this.pendingCalls--;
      handler(result);
      this.shareWatermark();
    });
  }

  /** Not on the task's clock, which stands still while this one subtask is backpressured. */
  private callEvery<R>(period: number, callable: () => R | Promise<R>, handler: (result: R) => void): void {
    if (this.stopped || this.ended) return;
    const again = (result: R) => {
      handler(result);
      this.callEvery(period, callable, handler);
    };
    const due = () => {
      this.timers.delete(timer);
      if (!this.ended) this.call(callable, again);
    };
    const timer = setTimeout(due, Math.min(period, LONGEST_TIMEOUT_MS));
    this.timers.add(timer);
  }

  private call<R>(callable: () => R | Promise<R>, handler: (result: R) => void): void {
    new Promise<R>((resolve) => resolve(callable())).then(
      (result) => this.stopped || this.context.run(() => handler(result)),
      (error) => this.stopped || this.context.fail(error),
    );
  }

  private receive(body: ToEnumerator | undefined, from: number): void {
    if (body?.type === "finished") this.enumerator!.handleFinishedSplit?.(body.split, body.position);
    if (body?.type === "progress") this.progress.set(from, body.progress);
    this.shareWatermark();
  }

  /** A reader reports its progress before it confirms a letter, so once all are confirmed no split is overlooked. */
  private shareWatermark(): void {
    if (this.ended || this.progress.size < this.context.task.parallelism || !this.isSettled) return;
    const all = [...this.progress.values()];
    const active = all.filter(({ idle, vacant }) => !idle && !vacant).map(({ watermark }) => watermark);
    const reached = active.length > 0 ? Math.min(...active) : Math.max(...all.map(({ watermark }) => watermark));
    const watermark = Math.max(reached, this.shared.watermark);
    const idle = active.length === 0 && all.every((progress) => progress.idle);
    if (watermark === this.shared.watermark && idle === this.shared.idle) return;
    this.shared = { watermark, idle };
    for (const subtask of this.subtasks()) this.mail.sendNote(subtask, { type: "watermark", watermark, idle });
  }

  private sendToAll(letter: ToReader): void {
    for (const subtask of this.subtasks()) this.mail.sendLetter(subtask, letter);
  }

  private bySubtask(splits: readonly SavedSplit[]): SavedSplit[][] {
    const shares = this.subtasks().map((): SavedSplit[] => []);
    for (const saved of splits) {
      const { ordinal, id } = saved.split;
      shares.at((ordinal ?? seededHash(id, 1) >>> 0) % shares.length)!.push(saved);
    }
    return shares;
  }

  private subtasks(): number[] {
    return Array.from({ length: this.context.task.parallelism }, (_, subtask) => subtask);
  }
}

/** The built-in enumerators, whose state can be long, give the same frozen lists until they have something new. */
function isUnchanged(state: unknown, before: unknown): boolean {
  const isFrozenText = (list: unknown) => Array.isArray(list) && Object.isFrozen(list) && typeof list[0] === "string";
  return state === before && Object.isFrozen(state) && Object.values(state ?? {}).every(isFrozenText);
}

function checkSplit(split: SourceSplit): SourceSplit {
  if (typeof split?.id !== "string") throw new FlinkError("Each split of a source needs a string as its id.");
  if (split.ordinal !== undefined && !Number.isInteger(split.ordinal))
    throw new FlinkError(`The ordinal of the split "${split.id}" must be a whole number, but is ${split.ordinal}.`);
  return split;
}
