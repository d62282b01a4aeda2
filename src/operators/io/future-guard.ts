import { MonitoringOptions } from "../../config/options/monitoring.js";
import type { WatermarkGenerator } from "../../contracts/time/watermark.js";
import type { OperatorContext } from "../operator.js";

/** Whether a time is too far ahead to move the watermark. It counts those that are. */
export type FutureGuard = (time: number) => boolean;

/** Undefined unless `pipeline.watermark.max-ahead` is set. */
export function futureGuard({ configuration, metrics, clock }: OperatorContext): FutureGuard | undefined {
  const { maxAhead } = MonitoringOptions;
  const aheadMs = configuration.get(maxAhead);
  if (aheadMs === undefined) return undefined;
  const notice = `kept {n record} from moving the watermark, for lying further in the future than ${maxAhead.key} allows.`;
  const counter = metrics.counter("numRecordsInFuture", notice);
  let limit = -Infinity;
  return (time) => {
    // The clock is read only for a time beyond the last limit.
    if (time <= limit || time <= (limit = clock.now() + aheadMs)) return false;
    counter.count++;
    return true;
  };
}

/** The highest watermark that a restore brings back. One beyond it came from a wrong timestamp, and is forgotten. */
export function highestRestorable({ configuration, clock }: Pick<OperatorContext, "configuration" | "clock">): number {
  return clock.now() + (configuration.get(MonitoringOptions.maxAhead) ?? Infinity);
}

export function guardGenerator<T>(generator: WatermarkGenerator<T>, isTooFarAhead: FutureGuard): WatermarkGenerator<T> {
  return {
    onEvent: (event, time, output) => {
      if (!isTooFarAhead(time)) generator.onEvent(event, time, output);
    },
    onPeriodicEmit: (output) => generator.onPeriodicEmit(output),
  };
}
