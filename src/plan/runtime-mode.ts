import { FlinkError } from "../errors/flink-error.js";
import type { Transformation } from "./transformation.js";

/** STREAMING emits every update; BATCH needs bounded input and emits final results; AUTOMATIC picks by the sources. */
export const RuntimeExecutionMode = { STREAMING: "STREAMING", BATCH: "BATCH", AUTOMATIC: "AUTOMATIC" } as const;
export type RuntimeExecutionMode = keyof typeof RuntimeExecutionMode;

export function resolveMode(
  wanted: RuntimeExecutionMode,
  transformations: readonly Transformation[],
): "STREAMING" | "BATCH" {
  if (wanted === "AUTOMATIC") return transformations.some(({ unbounded }) => unbounded) ? "STREAMING" : "BATCH";
  const endless = transformations.find(({ unbounded }) => unbounded === true);
  if (wanted === "STREAMING" || !endless) return wanted;
  throw new FlinkError("Detected an UNBOUNDED source with the 'execution.runtime-mode' set to 'BATCH'.", {
    operator: endless.name,
    site: endless.site,
    hint: "Set 'execution.runtime-mode' to STREAMING or AUTOMATIC, or read from a source that ends.",
  });
}
