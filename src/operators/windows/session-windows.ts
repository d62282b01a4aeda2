import type { DurationLike } from "../../config/duration.js";
import { FlinkError } from "../../errors/flink-error.js";
import { positiveMillis } from "../../contracts/time/durations.js";
import { requireEventTime } from "../../contracts/time/timestamps.js";
import { EventTimeTrigger, ProcessingTimeTrigger } from "./time-triggers.js";
import type { Trigger } from "./trigger.js";
import { MergingWindowAssigner, type WindowAssignerContext } from "./window-assigner.js";
import { type MergeCallback, TimeWindow } from "./windows.js";

/** Chooses the session gap that follows each record. */
export interface SessionWindowTimeGapExtractor<T> {
  /** How long the session stays open after this record. */
  extract(element: T): DurationLike;
}

type GapExtractorLike<T> = SessionWindowTimeGapExtractor<T> | ((element: T) => DurationLike);

const GAP = "A session's gap";

/** Each record opens a window as long as the gap, and windows that overlap or touch become one. */
export abstract class SessionWindows<T> extends MergingWindowAssigner<T, TimeWindow> {
  protected constructor(
    private readonly eventTime: boolean,
    private readonly gap: number | GapExtractorLike<T>,
  ) {
    super();
  }

  assignWindows(element: T, timestamp: number, context: WindowAssignerContext): TimeWindow[] {
    const start = this.startOf(element, timestamp, context);
    return [new TimeWindow(start, start + this.gapAfter(element))];
  }

  mergeWindows(windows: readonly TimeWindow[], callback: MergeCallback<TimeWindow>): void {
    TimeWindow.mergeWindows(windows, callback);
  }

  getDefaultTrigger(): Trigger<T, TimeWindow> {
    return this.eventTime ? EventTimeTrigger.create() : ProcessingTimeTrigger.create();
  }

  isEventTime(): boolean {
    return this.eventTime;
  }

  /** @internal */
  startOf(element: T, timestamp: number, context: WindowAssignerContext): number {
    return this.eventTime ? requireEventTime(timestamp, element) : context.getCurrentProcessingTime();
  }

  /** @internal */
  gapAfter(element: T): number {
    const { gap } = this;
    if (typeof gap === "number") return gap;
    return positiveMillis(typeof gap === "function" ? gap(element) : gap.extract(element), GAP);
  }
}

/** Spells of activity that end with a pause in the records' timestamps. */
export class EventTimeSessionWindows<T = unknown> extends SessionWindows<T> {
  static withGap(gap: DurationLike): EventTimeSessionWindows {
    return new EventTimeSessionWindows(true, positiveMillis(gap, GAP));
  }

  /** Each record says how long its session stays open. */
  static withDynamicGap<T>(extractor: GapExtractorLike<T>): EventTimeSessionWindows<T> {
    return new EventTimeSessionWindows(true, checkExtractor(extractor));
  }
}

/** Spells of activity that end with a pause by the machine's clock. */
export class ProcessingTimeSessionWindows<T = unknown> extends SessionWindows<T> {
  static withGap(gap: DurationLike): ProcessingTimeSessionWindows {
    return new ProcessingTimeSessionWindows(false, positiveMillis(gap, GAP));
  }

  /** Each record says how long its session stays open. */
  static withDynamicGap<T>(extractor: GapExtractorLike<T>): ProcessingTimeSessionWindows<T> {
    return new ProcessingTimeSessionWindows(false, checkExtractor(extractor));
  }
}

/** Java's second name for `EventTimeSessionWindows.withDynamicGap`. */
export const DynamicEventTimeSessionWindows = { withDynamicGap: EventTimeSessionWindows.withDynamicGap };

/** Java's second name for `ProcessingTimeSessionWindows.withDynamicGap`. */
export const DynamicProcessingTimeSessionWindows = { withDynamicGap: ProcessingTimeSessionWindows.withDynamicGap };

function checkExtractor<T>(extractor: GapExtractorLike<T>): GapExtractorLike<T> {
  if (typeof extractor === "function" || typeof extractor?.extract === "function") return extractor;
  throw new FlinkError("withDynamicGap takes a function from a record to its gap.", {
    hint: "For a fixed gap, use withGap.",
  });
}
