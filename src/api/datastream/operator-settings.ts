import { FlinkError } from "../../errors/flink-error.js";
import type { Transformation } from "../../plan/transformation.js";

const HIGHEST_PARALLELISM = 32768;

export function setParallelism(transformation: Transformation, parallelism: number): void {
  transformation.parallelism = checked(transformation, "parallelism", parallelism);
}

export function setMaxParallelism(transformation: Transformation, maxParallelism: number): void {
  transformation.maxParallelism = checked(transformation, "maximum parallelism", maxParallelism);
}

/** Flink puts the operator's role into its name. */
export function setName(transformation: Transformation, name: string): void {
  const { role, writer } = transformation;
  transformation.name = writer
    ? `${name}: Writer`
    : role === "source"
      ? `Source: ${name}`
      : role === "sink"
        ? `Sink: ${name}`
        : name;
}

function checked({ name, nonParallel }: Transformation, what: string, value: number): number {
  if (!Number.isInteger(value) || value < 1 || value > HIGHEST_PARALLELISM) {
    throw new FlinkError(`The ${what} must be a whole number from 1 to ${HIGHEST_PARALLELISM}, not ${value}.`, {
      operator: name,
    });
  }
  if (nonParallel && value !== 1)
    throw new FlinkError(`The ${what} of non parallel operator must be 1.`, { operator: name });
  return value;
}
