import { countOf } from "../../errors/count-of.js";
import type { Plan, PlanNode } from "../../plan/plan.js";
import type { SubtaskReport } from "./report.js";

type Readings = readonly Pick<SubtaskReport, "node" | "metrics">[];

/** A counter that the user must hear of, over all subtasks of its operator. */
export interface Notice {
  readonly metric: string;
  readonly total: number;
  readonly text: string;
}

/** What the user must hear at the end of a job. */
export function noticesOf(plan: Plan, subtasks: Readings): string[] {
  return plan.nodes.flatMap((node) => noticesOfNode(node, subtasks).map(({ text }) => text));
}

/** Each counter that has a notice, if its total is not zero. */
export function noticesOfNode({ id, name }: PlanNode, subtasks: Readings): Notice[] {
  const sums = new Map<string, { metric: string; total: number; example?: string }>();
  for (const reading of subtasks.flatMap(({ node, metrics }) => (node === id ? metrics : []))) {
    if (reading.kind !== "counter" || !reading.notice || reading.value === 0) continue;
    const { total = 0, example = reading.example } = sums.get(reading.notice) ?? {};
    sums.set(reading.notice, { metric: reading.name, total: total + reading.value, example });
  }
  return Array.from(sums, ([notice, { metric, total, example }]) => {
    const text = `"${name}" ${notice.replace(/\{n ([a-z ]+)\}/, (_, noun) => countOf(total, noun))}`;
    return { metric, total, text: example ? `${text.replace(/\.$/, "")}. For example: ${example}` : text };
  });
}
