import type { Emit, OperatorContext } from "../operator.js";

/** Where late records go: to a side output, or into a count that the user sees, with `remedies`, when the job ends. */
export function lateRecords(context: OperatorContext, tag: string | undefined, remedies: string): Emit {
  if (tag !== undefined) return context.output.side(tag);
  const dropped = context.metrics.counter(
    "numLateRecordsDropped",
    `dropped {n record} that came after the watermark had passed. ` +
      `To keep late records, allow more out-of-orderness in the WatermarkStrategy, or ${remedies}.`,
  );
  return () => {
    dropped.count++;
  };
}
