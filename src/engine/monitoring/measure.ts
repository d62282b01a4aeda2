import { countOf } from "../../errors/count-of.js";
import type { JobReport, SubtaskReport } from "../job/report.js";
import type { MetricReading } from "../../contracts/metrics/operator-metrics.js";
import type { Plan, PlanNode } from "../../plan/plan.js";
import {
  EVENT_TIMERS_METRIC,
  HIGHEST_WATERMARK_METRIC,
  LOWEST_WATERMARK_METRIC,
  SLOWEST_SPLIT_METRIC,
  WAITS_FOR_EVENT_TIME_METRIC,
} from "../../contracts/time/metric-names.js";
import { formatRate } from "./units.js";
import type { OperatorView, SubtaskView, WatermarkView } from "./view.js";

export const LATE_METRIC = "numLateRecordsDropped";
/** Readings that have a field of their own in the view. */
const SHOWN_ELSEWHERE = new Set([
  LATE_METRIC,
  "sourceProgress",
  "sourceSize",
  "pendingRecords",
  "pendingBytes",
  "pendingTime",
  LOWEST_WATERMARK_METRIC,
  HIGHEST_WATERMARK_METRIC,
  EVENT_TIMERS_METRIC,
  SLOWEST_SPLIT_METRIC,
  WAITS_FOR_EVENT_TIME_METRIC,
]);

/** What each operator did between two reports of one attempt. Without `before`, since the job began. */
export function measureOperators(plan: Plan, now: JobReport, before?: JobReport): OperatorView[] {
  const elapsedMs = Math.max(1, now.time - (before?.time ?? now.startedAt));
  const earlier = new Map(before?.subtasks.map((report) => [`${report.node}/${report.subtask}`, report]));
  return plan.nodes.map((node) => {
    const reports = now.subtasks.filter((report) => report.node === node.id).sort((a, b) => a.subtask - b.subtask);
    const subtasks = reports.map((report) =>
      measureSubtask(node, report, earlier.get(`${node.id}/${report.subtask}`), elapsedMs),
    );
    return combine(node, subtasks, reports);
  });
}

export function sum<T>(items: readonly T[], valueOf: (item: T) => number): number {
  return items.reduce((total, item) => total + valueOf(item), 0);
}

/** The rate at which a subtask or operator handles records: a source has only output. */
export function pace(role: PlanNode["role"], figures: { inRate: number; outRate: number }): number {
  return role === "source" ? figures.outRate : figures.inRate;
}

function measureSubtask(
  node: PlanNode,
  now: SubtaskReport,
  before: SubtaskReport | undefined,
  elapsedMs: number,
): SubtaskView {
  const perMs = (field: "recordsIn" | "recordsOut" | "busyMs" | "backpressuredMs") =>
    Math.max(0, now[field] - (before?.[field] ?? 0)) / elapsedMs;
  const { recordsIn, recordsOut, keys, stateBytes, finished, idle } = now;
  const counter = (name: string) => Number(now.metrics.find((metric) => metric.name === name)?.value ?? 0);
  return {
    index: now.subtask,
    recordsIn,
    recordsOut,
    bytesIn: counter("numBytesIn"),
    bytesOut: counter("numBytesOut"),
    inRate: 1000 * perMs("recordsIn"),
    outRate: 1000 * perMs("recordsOut"),
    busy: Math.min(1, perMs("busyMs")),
    backpressured: Math.min(1, perMs("backpressuredMs")),
    watermark: watermarkView(watermarkOf(node, now)),
    keys,
    stateBytes,
    finished,
    idle,
  };
}

function combine(node: PlanNode, subtasks: SubtaskView[], reports: SubtaskReport[]): OperatorView {
  const total = (
    field: "recordsIn" | "recordsOut" | "bytesIn" | "bytesOut" | "inRate" | "outRate" | "keys" | "stateBytes",
  ) => sum(subtasks, (subtask) => subtask[field]);
  const readings = reports.flatMap((report) => report.metrics);
  const reading = (name: string, merge = (values: number[]) => sum(values, Number)) => {
    const values = readings.filter((metric) => metric.name === name).map(({ value }) => Number(value));
    // A subtask that does not know its figure reports NaN, and then nobody knows the total.
    return values.length > 0 && values.every(Number.isFinite) ? merge(values) : undefined;
  };
  const paces = subtasks.map((subtask) => pace(node.role, subtask));
  const finished = subtasks.length > 0 && subtasks.every((subtask) => subtask.finished);
  const size = reading("sourceSize");
  const progress = finished ? 1 : size ? Math.min(1, (reading("sourceProgress") ?? 0) / size) : undefined;
  const active = reports.some((report) => !report.idle) ? reports.filter((report) => !report.idle) : reports;
  return {
    id: node.id,
    name: node.name,
    role: node.role,
    site: node.site,
    parallelism: node.parallelism,
    subtasks,
    recordsIn: total("recordsIn"),
    recordsOut: total("recordsOut"),
    bytesIn: total("bytesIn"),
    bytesOut: total("bytesOut"),
    inRate: total("inRate"),
    outRate: total("outRate"),
    keys: total("keys"),
    stateBytes: total("stateBytes"),
    busy: Math.max(0, ...subtasks.map((subtask) => subtask.busy)),
    backpressured: Math.max(0, ...subtasks.map((subtask) => subtask.backpressured)),
    watermark:
      active.length > 0 ? watermarkView(Math.min(...active.map((report) => watermarkOf(node, report)))) : "none",
    finished,
    skew: (Math.max(0, ...paces) * paces.length) / sum(paces, Number) || 1,
    lateRecords: reading(LATE_METRIC) ?? 0,
    progress: node.role === "source" && !node.unbounded ? progress : undefined,
    pendingRecords: reading("pendingRecords"),
    pendingBytes: reading("pendingBytes"),
    pendingMs: reading("pendingTime", (values) => Math.max(...values)),
    usesEventTime: node.eventTime === "needs" || reports.some(({ hasEventTimers }) => hasEventTimers),
    metrics: summarize(readings.filter((metric) => !SHOWN_ELSEWHERE.has(metric.name) && !isUnusedNotice(metric))),
  };
}

function isUnusedNotice(reading: MetricReading): boolean {
  return reading.kind === "counter" && reading.notice !== undefined && reading.value === 0;
}

function watermarkOf(node: PlanNode, report: SubtaskReport): number {
  return node.role === "source" || node.eventTime === "assigns" ? report.outputWatermark : report.inputWatermark;
}

function watermarkView(watermark: number): WatermarkView {
  return Number.isFinite(watermark) ? watermark : watermark > 0 ? "end" : "none";
}

/** One line for each metric, over all subtasks. */
function summarize(readings: MetricReading[]): OperatorView["metrics"] {
  const groups = new Map<string, MetricReading[]>();
  for (const reading of readings) {
    const labels = Object.values(reading.labels ?? {});
    const name = labels.length > 0 ? `${reading.name} (${labels.join(", ")})` : reading.name;
    groups.set(name, [...(groups.get(name) ?? []), reading]);
  }
  return [...groups].map(([name, group]) => ({ name, text: describe(group) }));
}

function describe(group: MetricReading[]): string {
  const short = (value: number | string) =>
    typeof value === "number" ? value.toLocaleString("en-US", { maximumFractionDigits: 3 }) : value;
  const total = sum(group, ({ value }) => Number(value));
  if (group[0].kind === "counter") return short(total);
  if (group[0].kind === "meter") return formatRate(total);
  // Gauges cannot be added up in general, nor can quantiles.
  if (group[0].kind === "gauge") return group.map(({ value }) => short(value)).join(" | ");
  const filled = group.filter((reading) => reading.kind === "histogram").filter(({ count }) => count > 0);
  const count = sum(filled, (histogram) => histogram.count);
  if (count === 0) return "no values";
  const mean = sum(filled, (histogram) => histogram.mean * histogram.count) / count;
  const [min, max] = [Math.min(...filled.map(({ min }) => min)), Math.max(...filled.map(({ max }) => max))];
  return `${countOf(count, "value", short)}, mean ${short(mean)}, ${short(min)} to ${short(max)}`;
}
