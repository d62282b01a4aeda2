import { MonitoringOptions } from "../../../config/options/monitoring.js";
import type { Plan, PlanNode } from "../../../plan/plan.js";
import { type Notice, noticesOfNode } from "../../job/notices.js";
import type { JobReport } from "../../job/report.js";
import { LATE_METRIC, sum } from "../measure.js";
import { formatSpan, formatWatermark } from "../units.js";
import type { Finding } from "../view.js";

/** No time zone is this far ahead. */
const FUTURE_MS = 24 * 3_600_000;
/** Reports come once a second, so a shorter calm cannot be seen. */
const LEAST_CALM_MS = 3000;
const SHOWN_REASONS = 3;

/** Follows the counters that have a notice, such as those of late and of bad records. */
export class DropWatch {
  private readonly counts = new Map<string, { total: number; grewAt: number }>();

  constructor(
    private readonly plan: Plan,
    private readonly thresholdMs: number,
  ) {}

  observe(report: JobReport): Finding[] {
    return this.plan.nodes.flatMap((node) => {
      const notices = noticesOfNode(node, report.subtasks);
      return [...new Set(notices.map(({ metric }) => metric))].map((name) =>
        this.examine(
          node,
          notices.filter(({ metric }) => metric === name),
          report,
        ),
      );
    });
  }

  private examine(node: PlanNode, notices: readonly Notice[], report: JobReport): Finding {
    const [{ metric }] = notices;
    const topic = `${metric} ${node.id}`;
    const total = sum(notices, (notice) => notice.total);
    if (this.counts.get(topic)?.total !== total) this.counts.set(topic, { total, grewAt: report.time });
    const calmMs = report.time - this.counts.get(topic)!.grewAt;
    const isGrowing = calmMs < Math.max(2 * this.thresholdMs, LEAST_CALM_MS);

    const largest = notices.toSorted((a, b) => b.total - a.total).slice(0, SHOWN_REASONS);
    const [text, ...remedies] = largest
      .map((notice) => notice.text.replace(/\.?$/, "."))
      .join(" ")
      .split(/ (?=To keep late)/);
    const advice = (metric === LATE_METRIC && futureAdvice(node, report)) || remedies.join(" ");
    if (!isGrowing)
      return { level: "info", operator: node.id, text, advice: `None for ${formatSpan(calmMs)}. ${advice}` };
    // A short job says it all at its end.
    const isLogged = report.time - report.startedAt >= this.thresholdMs;
    const recovery = `"${node.name}" has recovered: ${metric} has stopped growing, at ${total}.`;
    return { level: "warning", operator: node.id, text, advice, log: isLogged ? { topic, recovery } : undefined };
  }
}

function futureAdvice({ id }: PlanNode, { subtasks, time }: JobReport): string | undefined {
  const ahead = subtasks.find(
    ({ node, inputWatermark }) => node === id && inputWatermark > time + FUTURE_MS && inputWatermark < Infinity,
  );
  return (
    ahead &&
    `Its watermark is in the future, at ${formatWatermark(ahead.inputWatermark)}, where one wrong timestamp can put it. ` +
      `Set ${MonitoringOptions.maxAhead.key} and resume the job, which resets it.`
  );
}
