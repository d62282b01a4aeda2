import { mask } from "../../../errors/masking.js";
import type { OperatorMetrics } from "../../../contracts/metrics/operator-metrics.js";

const NAME = "numRecordsInErrors";
/** A reason may name a file or a record, so there is no end to them. */
const MOST_REASONS = 10;

/** Counts the records that a source leaves out: by reason for the log, under one fixed name for metrics. */
export function skipCounter(metrics: OperatorMetrics): (reason: string, count?: number) => void {
  const others = metrics.counter(NAME, "skipped {n more record}, for other reasons or in other places");
  const byReason = new Map<string, { count: number }>();
  return (reason, count = 1) => {
    if (!byReason.has(reason) && byReason.size < MOST_REASONS) {
      const [counter, notice] = [{ count: 0 }, `skipped {n record}: ${mask(reason)}`];
      byReason.set(reason, counter);
      metrics.register(`${NAME} ${reason}`, () => ({ kind: "counter", name: NAME, value: counter.count, notice }));
    }
    (byReason.get(reason) ?? others).count += count;
  };
}
