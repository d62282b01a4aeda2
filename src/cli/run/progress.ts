import { fstatSync } from "node:fs";
import ora, { type Ora } from "ora";
import type { Job, JobHandle } from "../../engine/job/executor.js";
import { type Monitor, monitorOf } from "../../engine/monitoring/monitor.js";
import { formatCount, formatRate, formatShare, formatSpan, truncate } from "../../engine/monitoring/units.js";
import type { JobView } from "../../engine/monitoring/view.js";
import { countOf } from "../../errors/count-of.js";
import { colors, printable } from "../terminal.js";

const REFRESH_MS = 250;
const BAR_WIDTH = 24;

/** Jobs that run side by side share the spinner, which steps aside for whatever else is written. */
const shown = new Set<Monitor>();
let spinner: Ora | undefined;

/** Keeps a status at the foot of the terminal until the job ends. */
export async function showProgress(job: Job, handle: JobHandle): Promise<void> {
  // The reader of a pipe, such as grep, may print on this terminal at any moment, in the middle of the status.
  if (fstatSync(1).isFIFO() || fstatSync(1).isSocket()) return;
  const monitor = monitorOf(job, handle);
  shown.add(monitor);
  const timer = setInterval(refresh, REFRESH_MS).unref();
  await handle.outcome;
  clearInterval(timer);
  shown.delete(monitor);
  refresh();
}

function refresh(): void {
  if (shown.size === 0) {
    spinner?.stop();
    spinner = undefined;
    return;
  }
  const width = (process.stderr.columns || 80) - 3;
  const text = [...shown].flatMap(({ view }) => statusLines(view, width)).join("\n  ");
  spinner ??= ora({ text, isEnabled: true, hideCursor: false, discardStdin: false, interval: REFRESH_MS }).start();
  spinner.text = text;
}

export function statusLines(view: JobView, width: number): string[] {
  const { cyan, dim, red, yellow } = colors();
  const fit = (text: string, room = width) => truncate(printable(text).replace(/\s+/g, " "), Math.max(room, 1));
  const { progress, remainingMs, checkpointCounts, restarts } = view;
  const elapsed = formatSpan(Math.max(1000, view.time - view.startedAt));
  const extras = [
    view.status !== "RUNNING" && view.status.toLowerCase(),
    checkpointCounts.completed > 0 && countOf(checkpointCounts.completed, "checkpoint"),
    restarts > 0 && countOf(restarts, "restart"),
  ];
  const join = (...parts: (string | false)[]) => [...parts, ...extras].filter(Boolean).join(" · ");

  let status;
  if (progress === undefined || progress === 1) {
    const flow = (rate: number, count: number) => `${formatRate(rate)} (${formatCount(count)})`;
    status = fit(
      join(
        `in ${flow(view.inRate, view.recordsIn)}`,
        `out ${flow(view.outRate, view.recordsOut)}`,
        elapsed,
        progress === 1 && "all input read",
      ),
    );
  } else {
    const length = Math.min(BAR_WIDTH, Math.floor(width / 3));
    const filled = Math.floor(progress * length);
    const left = remainingMs === undefined ? elapsed : `${formatSpan(Math.max(1000, remainingMs))} left`;
    const figures = join(formatShare(Math.min(progress, 0.99)), `${formatCount(view.inRate)} records/s`, left);
    status = `${cyan("━".repeat(filled))}${dim("─".repeat(length - filled))} ${fit(figures, width - length - 1)}`;
  }
  const [finding] = view.findings;
  if (!finding) return [status];
  return [
    status,
    { info: dim, warning: yellow, error: red }[finding.level](fit(finding.text)),
    dim(fit(finding.advice)),
  ];
}
