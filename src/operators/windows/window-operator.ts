import { FlinkError } from "../../errors/flink-error.js";
import { packerFor } from "../../state/heap/packed-values.js";
import type { KeyedStore, StateSchema } from "../../state/stores.js";
import { UNSAVED } from "../../state/timer-queue.js";
import { AlignedWindows } from "./aligned-windows.js";
import type { Evictor } from "./evictors.js";
import { GlobalWindows } from "./global-windows.js";
import { SessionWindows } from "./session-windows.js";
import { isFire, isPurge, type Trigger, type TriggerResult } from "./trigger.js";
import { MergingWindowAssigner, type WindowAssigner } from "./window-assigner.js";
import type { TimeWindow, Window } from "./windows.js";
import { previewValue } from "../../values/codec/format.js";
import { FunctionOperator } from "../function-operator.js";
import { TaggedUnion } from "./window-join.js";
import { type Emit, type OperatorContext, slotsOf } from "../operator.js";
import { AlignedPath, keepColumns } from "./aligned-path.js";
import { lateRecords } from "./late-records.js";
import { namespaceOf, type OpenWindow, type Pane, Panes, type WindowNamespace, windowOfTimer } from "./panes.js";
import { isBuiltInSession, sessionPath } from "./session-path.js";
import type { ShortPath, ShortPathHost } from "./short-path.js";
import { WindowTriggerContext } from "./trigger-context.js";
import { evictedContents, type Fold, foldedContents, type WindowContents } from "./window-contents.js";
import { WindowEvaluator, type WindowFunctionSpec } from "./window-evaluator.js";
import { WindowMerger } from "./window-merger.js";

export interface WindowConfig {
  readonly assigner: WindowAssigner<any, any>;
  /** Unset: the assigner's. */
  readonly trigger?: Trigger<any, any>;
  readonly evictor?: Evictor<any, any>;
  readonly allowedLateness: number;
  readonly lateTag?: string;
  readonly fold?: Fold;
  readonly function?: WindowFunctionSpec;
}

/** The namespace of a short path's own timers, which it sets anew after a restore. */
const SHORT_PATH = UNSAVED as unknown as WindowNamespace;

/** Every kind of window, keyed or not. With a join or coGroup function it has two inputs. */
export class WindowOperator extends FunctionOperator {
  static readonly isolatesRecords = true;
  readonly inputs: readonly Emit[];
  private readonly keyed: KeyedStore;
  private readonly assigner: WindowAssigner<unknown, Window>;
  private readonly trigger: Trigger<unknown, Window>;
  private readonly eventTime: boolean;
  private readonly lateness: number;
  private readonly contents: WindowContents;
  private readonly panes: Panes;
  private readonly merger: WindowMerger | undefined;
  private readonly triggerContext: WindowTriggerContext;
  private readonly evaluator: WindowEvaluator;
  private readonly emitLate: Emit;
  /** Never inside a window that has closed, even in the millisecond in which it did, or if the clock is set back. */
  private readonly assignerContext = {
    getCurrentProcessingTime: () => Math.max(this.context.clock.now(), this.closedThrough + 1),
  };
  private shortPath: ShortPath | undefined;
  private closedThrough = -Infinity;

  constructor(context: OperatorContext, config: WindowConfig) {
    super(context, config.function?.fn);
    const { assigner, evictor, fold } = config;
    this.keyed = context.keyed!;
    this.assigner = assigner;
    this.trigger = config.trigger ?? assigner.getDefaultTrigger();
    this.eventTime = assigner.isEventTime();
    this.lateness = this.eventTime ? config.allowedLateness : 0;
    this.triggerContext = new WindowTriggerContext(this.keyed, context.clock);
    this.contents = evictor
      ? evictedContents(fold, evictor, this.triggerContext)
      : foldedContents(fold, mayOverlap(assigner));
    this.panes = new Panes(this.keyed, layoutSchema(this.contents.kind));
    if (assigner instanceof MergingWindowAssigner)
      this.merger = new WindowMerger(assigner, this.panes, (sources, result) => this.merge(sources, result));
    this.evaluator = new WindowEvaluator(context, config.function, this.merger !== undefined);

    const joins = config.function?.method === "join" || config.function?.method === "coGroup";
    const remedies = joins ? "call allowedLateness()" : "call allowedLateness() or sideOutputLateData()";
    this.emitLate = this.eventTime ? lateRecords(context, config.lateTag, remedies) : () => {};
    const input = this.compileInput(config);
    this.inputs = joins
      ? [TaggedUnion.one, TaggedUnion.two].map((tag) => (value, timestamp) => input(tag(value), timestamp))
      : [input];
  }

  override async open(): Promise<void> {
    await super.open();
    this.triggerContext.timers = this.keyed.timers<WindowNamespace>({
      onEventTime: (time, namespace) => this.onTimer(true, time, namespace),
      onProcessingTime: (time, namespace) => this.onTimer(false, time, namespace),
    });
    const aligned = this.shortPath instanceof AlignedPath ? this.shortPath : undefined;
    keepColumns(this.keyed, layoutSchema(this.contents.kind), aligned, (window, contents) =>
      this.openPane(window, contents),
    );
  }

  prefetch(slots: Int32Array, timestamps: Float64Array, count: number): void {
    this.shortPath?.prefetch?.(slots, timestamps, count);
  }

  /** As in Flink, processing-time windows do not fire at the end of the input; but here that is said. */
  finish(): void {
    if (this.eventTime || this.assigner instanceof GlobalWindows) return;
    this.shortPath?.moveToPanes();
    const notice =
      "left the windows of {n key} unfired, as processing time does not jump at the end of the input. Use event time, or BATCH.";
    const unfired = this.context.metrics.counter("numKeysWithUnfiredWindows", notice);
    this.keyed.forEachKey(() => (unfired.count += Number(this.panes.any())));
  }

  private compileInput({ assigner, trigger }: WindowConfig): Emit {
    const processRecord: Emit = (value, timestamp) => this.processRecord(value, timestamp);
    // The short paths cannot be left half way.
    if (this.context.failures?.hasPolicy) return processRecord;
    if (trigger) return processRecord;
    const host = this.shortPathHost(processRecord);
    if (isBuiltInSession(assigner)) this.shortPath = sessionPath(assigner, this.assignerContext, host);
    else if (isBuiltInAligned(assigner)) this.shortPath = new AlignedPath(assigner, host);
    return this.shortPath?.input ?? processRecord;
  }

  private shortPathHost(processRecord: Emit): ShortPathHost {
    const { kind, add } = this.contents;
    return {
      panes: this.panes,
      keyed: this.keyed,
      slots: slotsOf(this.context),
      add,
      packer: packerFor(kind === "aggregate" || kind === "reduce" ? "accumulators" : "lists"),
      keepsRecords: kind === "records",
      lateness: this.lateness,
      now: this.eventTime ? undefined : this.assignerContext.getCurrentProcessingTime,
      processRecord,
      addToWindow: (window, value, timestamp) => this.addToWindow(window, value, timestamp),
      merge: (window) => this.merger!.add(window) as TimeWindow,
      leaveOut: (value, timestamp) => this.leaveOut(value, timestamp),
      setTimer: (time, namespace, set) => this.setTimer(time, namespace, set),
      setUnsavedTimer: (time, set) => this.setTimer(time, SHORT_PATH, set),
      openPane: (window, contents) => this.openPane(window, contents),
      removePane: (window, pane) => {
        for (const time of [window.maxTimestamp(), this.closingTime(window)])
          this.setTimer(time, namespaceOf(time, window, pane.id), false);
        this.panes.remove(window, pane);
      },
    };
  }

  private processRecord(value: unknown, timestamp: number): void {
    let taken = false;
    for (const assigned of this.assigner.assignWindows(value, timestamp, this.assignerContext)) {
      const window = this.merger ? this.merger.add(assigned) : assigned;
      if (this.addToWindow(window, value, timestamp)) taken = true;
    }
    if (!taken) this.leaveOut(value, timestamp);
  }

  private leaveOut(value: unknown, timestamp: number): void {
    if (timestamp + this.lateness <= this.keyed.watermark) this.emitLate(value, timestamp);
  }

  /** False if the window is late. */
  private addToWindow(window: Window, value: unknown, timestamp: number): boolean {
    if (this.isLate(window)) return false;
    const pane = this.panes.findOrCreate(window);
    const ctx = this.triggerContext.of(window, pane);
    try {
      pane.contents = this.contents.add(pane.contents, value, timestamp);
      this.obey(this.trigger.onElement(value, timestamp, window, ctx), window, pane);
    } finally {
      if (!pane.armed) this.arm(window, pane);
      this.dropIfEmpty(window, pane);
    }
    return true;
  }

  /** For an entry of the short path: a pane as the default trigger would have left it. */
  private openPane(window: Window, contents: unknown): void {
    const pane = this.panes.findOrCreate(window);
    pane.contents = contents;
    this.setTimer(window.maxTimestamp(), pane.id, true);
    this.arm(window, pane);
  }

  private setTimer(time: number, namespace: WindowNamespace, set: boolean): void {
    const { timers } = this.triggerContext;
    if (set && this.eventTime) timers.registerEventTime(time, namespace);
    else if (set) timers.registerProcessingTime(time, namespace);
    else if (this.eventTime) timers.deleteEventTime(time, namespace);
    else timers.deleteProcessingTime(time, namespace);
  }

  /** A window that outlives its firing goes on as panes, whose timers fire in this same round. */
  private readonly endShortWindow = (window: Window, contents: unknown): void => {
    if (this.lateness > 0) return this.openPane(window, contents);
    const pane: Pane = { id: null, contents, armed: false, state: undefined };
    this.obey("FIRE", window, pane);
    this.evaluator.clear(window, pane);
    if (!this.eventTime) this.closedThrough = Math.max(this.closedThrough, window.maxTimestamp());
  };

  private onTimer(eventTime: boolean, time: number, namespace: WindowNamespace): void {
    if (namespace === SHORT_PATH) return this.shortPath!.onTimer(time, this.endShortWindow);
    const window = windowOfTimer(time, namespace);
    // A session's old timer has lost its window; any other window exists for as long as it has a timer.
    const pane = this.merger ? this.panes.find(window) : this.panes.findOrCreate(window);
    if (!pane) return;
    pane.armed = false;
    const ctx = this.triggerContext.of(window, pane);
    const { trigger } = this;
    this.obey(
      eventTime ? trigger.onEventTime(time, window, ctx) : trigger.onProcessingTime(time, window, ctx),
      window,
      pane,
    );
    if (eventTime !== this.eventTime || time < this.closingTime(window)) return this.dropIfEmpty(window, pane);
    trigger.clear(window, ctx);
    this.evaluator.clear(window, pane);
    this.panes.remove(window, pane);
    if (!eventTime && this.context.job.mode === "STREAMING")
      this.closedThrough = Math.max(this.closedThrough, window.maxTimestamp());
  }

  private obey(result: TriggerResult, window: Window, pane: Pane): void {
    if (result === "CONTINUE") return;
    if (!isFire(result) && !isPurge(result))
      throw new FlinkError(`The trigger returned ${previewValue(result)} in place of a TriggerResult.`, {
        hint: "Return TriggerResult.CONTINUE, FIRE, PURGE or FIRE_AND_PURGE from each of its methods.",
      });
    if (isFire(result) && pane.contents !== undefined) {
      this.evaluator.select(window, pane);
      this.contents.fire(pane, window, this.evaluator.evaluate);
    }
    if (isPurge(result)) pane.contents = undefined;
  }

  private merge(sources: readonly OpenWindow[], result: Window): void {
    if (this.isLate(result))
      throw new FlinkError(`Merging made ${result}, which ends before the watermark (${this.keyed.watermark}).`);
    const target = this.panes.findOrCreate(result);
    const absorbed = sources.filter(({ pane }) => pane !== target);
    const { triggerContext } = this;
    triggerContext.merging = absorbed.map(({ pane }) => pane);
    this.trigger.onMerge(result, triggerContext.of(result, target));
    triggerContext.merging = undefined;
    for (const { window, pane } of absorbed) {
      this.trigger.clear(window, triggerContext.of(window, pane));
      if (this.eventTime) triggerContext.deleteEventTimeTimer(this.closingTime(window));
      else triggerContext.deleteProcessingTimeTimer(this.closingTime(window));
      if (pane.contents !== undefined)
        target.contents =
          target.contents === undefined ? pane.contents : this.contents.merge(target.contents, pane.contents);
      this.panes.remove(window, pane);
    }
    this.arm(result, target);
  }

  private arm(window: Window, pane: Pane): void {
    const time = this.closingTime(window);
    const ctx = this.triggerContext.of(window, pane);
    if (time < Infinity && this.eventTime) ctx.registerEventTimeTimer(time);
    else if (time < Infinity) ctx.registerProcessingTimeTimer(time);
    // A window that is due has no timer to fire it, and would need one if a restore set the watermark back.
    pane.armed = !this.eventTime || window.maxTimestamp() > this.keyed.watermark;
  }

  /** Nothing else would free a purged global window. A session stays, since later records may merge with it. */
  private dropIfEmpty(window: Window, pane: Pane): void {
    if (pane.contents === undefined && !pane.state && !this.merger) this.panes.remove(window, pane);
  }

  private closingTime(window: Window): number {
    return window.maxTimestamp() + this.lateness;
  }

  private isLate(window: Window): boolean {
    return this.eventTime && this.closingTime(window) <= this.keyed.watermark;
  }
}

/** False for a subclass that assigns or triggers in its own way. */
function isBuiltInAligned(assigner: WindowAssigner<any, any>): assigner is AlignedWindows {
  const { assignWindows, getDefaultTrigger } = AlignedWindows.prototype;
  return assigner.assignWindows === assignWindows && assigner.getDefaultTrigger === getDefaultTrigger;
}

/** Whether one record may be in several windows. */
function mayOverlap(assigner: WindowAssigner<any, any>): boolean {
  if (isBuiltInAligned(assigner)) return assigner.size > assigner.slide;
  return !(assigner instanceof SessionWindows || assigner instanceof GlobalWindows);
}

function layoutSchema(kind: WindowContents["kind"]): StateSchema {
  return {
    description: kind,
    migrate(saved) {
      throw new FlinkError(`The saved windows hold the state of "${saved}", but this job's need that of "${kind}".`, {
        hint: "To start with empty windows, give the operator a new uid and allow non-restored state.",
      });
    },
  };
}
