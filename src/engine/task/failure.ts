import { type ErrorDetails, FlinkError, messageOf } from "../../errors/flink-error.js";
import { maskAll } from "../../errors/masking.js";
import type { FailureReport } from "../job/report.js";
import type { PlanNode } from "../../plan/plan.js";
import { previewValue } from "../../values/codec/format.js";

/** A failure whose operator is known, so that those upstream of it in the call stack leave it alone. */
export class OperatorError extends FlinkError {}

export function blameOperator(error: unknown, node: PlanNode, subtask: number, more?: ErrorDetails): OperatorError {
  if (error instanceof OperatorError) return error;
  const message = error instanceof Error && !(error instanceof FlinkError) ? describe(error) : messageOf(error);
  const blamed = new OperatorError(message, {
    site: node.site,
    ...more,
    ...(error instanceof FlinkError && JSON.parse(JSON.stringify(error.details))),
    operator: node.name,
    subtask: `${subtask + 1}/${node.parallelism}`,
    cause: error,
  });
  if (error instanceof Error) blamed.stack = error.stack;
  return blamed;
}

/** Some errors say nothing without their cause, as `fetch failed` does. */
function describe({ name, message, cause }: Error): string {
  const reason = cause instanceof Error && !message.includes(cause.message) ? ` (${cause.message})` : "";
  return `${name}: ${message}${reason}`;
}

export function blameRecord(
  node: PlanNode,
  subtask: number,
  site = node.site,
): (error: unknown, value: unknown) => OperatorError {
  return (error, value) =>
    error instanceof OperatorError ? error : blameOperator(error, node, subtask, { site, record: previewValue(value) });
}

/** A failure as data that can leave its thread or process. Only here is it known what of its record is private. */
export function toFailureReport(error: unknown, restoreStack: (stack: string) => string): FailureReport {
  const stacks: string[] = [];
  for (let level = error; level instanceof Error && stacks.length < 8; level = level.cause) {
    if (level.stack && level.stack !== stacks.at(-1)) stacks.push(level.stack);
  }
  return maskAll({
    time: Date.now(),
    message: messageOf(error),
    stack: restoreStack(stacks.join("\nCaused by: ")),
    details: error instanceof FlinkError ? error.details : {},
  });
}

export function fromFailureReport({ message, stack, details }: FailureReport, cause?: unknown): FlinkError {
  const error = new FlinkError(message, { ...details, cause });
  if (stack) error.stack = stack;
  return error;
}
