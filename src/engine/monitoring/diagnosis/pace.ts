import { countOf } from "../../../errors/count-of.js";
import type { Plan } from "../../../plan/plan.js";
import type { JobReport } from "../../job/report.js";
import { pace, sum } from "../measure.js";
import { formatCount, formatShare, formatWatermark } from "../units.js";
import type { Finding, OperatorView } from "../view.js";

/** Silence is worth a word only once the job has had time to start. */
const SETTLE_MS = 4000;

/**
 * The operator that limits the job, if any does. Operators share threads, so the busiest counts once it alone
 * takes half of the time, or its thread is full, or producers wait.
 */
export function findBottleneck(operators: readonly OperatorView[]): OperatorView | undefined {
  const [busiest] = operators.filter(({ finished }) => !finished).sort((left, right) => right.busy - left.busy);
  if (!busiest || busiest.busy < 0.15) return undefined;
  const slot = busiest.subtasks.findIndex(({ busy }) => busy === busiest.busy);
  const threadLoad = sum(operators, ({ subtasks }) => subtasks[slot]?.busy ?? 0);
  const holdsBack = operators.some(({ backpressured }) => backpressured >= 0.5);
  return busiest.busy >= 0.5 || threadLoad >= 0.8 || holdsBack ? busiest : undefined;
}

/** Why a job that has nothing wrong with it is slow or silent. */
export function paceFindings(plan: Plan, operators: readonly OperatorView[], report: JobReport): Finding[] {
  const bottleneck = findBottleneck(operators);
  const settled = report.time - report.startedAt >= SETTLE_MS ? operators.filter(({ finished }) => !finished) : [];
  return [
    ...(bottleneck ? [slowness(plan, bottleneck)] : []),
    ...settled.flatMap((operator) => silence(plan, operator, operators) ?? []),
  ];
}

function slowness(plan: Plan, { id, name, role, busy, skew, subtasks, parallelism }: OperatorView): Finding {
  const text = `${name} is the bottleneck: busy ${formatShare(busy)} of the time.`;
  let advice = "Do less for each record. If it waits for a service, make more calls at once (mapAsync, capacity).";
  if (role === "source") advice = "Reading takes the most time; the other operators keep up.";
  else if (parallelism === 1) advice = `It has a single subtask. ${advice}`;
  else if (skew >= 1.5) {
    const [fullest] = subtasks.toSorted((left, right) => pace(role, right) - pace(role, left));
    const isKeyed = plan.nodes.some((node) => node.id === id && node.keyed);
    const remedy = isKeyed ? "A finer key would spread them." : "rebalance() before it would spread them.";
    advice = `Subtask ${fullest.index + 1} gets ${formatShare(skew / parallelism)} of its records. ${remedy}`;
  }
  return { level: role === "source" ? "info" : "warning", operator: id, text, advice };
}

function silence(plan: Plan, operator: OperatorView, operators: readonly OperatorView[]): Finding | undefined {
  const { id, name, role, recordsIn, recordsOut } = operator;
  const finding = (text: string, advice: string): Finding => ({ level: "info", operator: id, text, advice });
  if (role === "source") {
    if (operator.outRate > 0 || operator.backpressured > 0.1 || findBottleneck(operators)) return undefined;
    return finding(`${name} has had no ${recordsOut > 0 ? "new " : ""}input.`, "The job is waiting for data.");
  }
  const hasConsumer = plan.edges.some((edge) => edge.from === id);
  const holdsAll = plan.settings.mode === "BATCH" || plan.nodes.some((node) => node.id === id && node.blocking);
  if (!hasConsumer || holdsAll || recordsIn === 0 || recordsOut > 0) return undefined;
  const watermark =
    operator.watermark === "none"
      ? "It has no watermark yet"
      : `Its watermark is ${formatWatermark(operator.watermark)}`;
  return finding(
    `${name} has taken ${countOf(recordsIn, "record", formatCount)} and emitted none.`,
    operator.usesEventTime
      ? `It waits for event time to pass. ${watermark}.`
      : "It drops them, or holds them back for later.",
  );
}
