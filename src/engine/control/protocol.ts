import { z } from "zod/v3";
import type { ErrorDetails } from "../../errors/flink-error.js";

/** A connection carries one request and one reply, each a line of JSON. */
export const controlRequest = z.discriminatedUnion("action", [
  z.object({ action: z.enum(["status", "cancel"]) }),
  z.object({ action: z.literal("checkpoint"), full: z.boolean().optional() }),
  z.object({ action: z.literal("savepoint"), directory: z.string().optional() }),
  z.object({ action: z.literal("stop"), directory: z.string().optional(), drain: z.boolean() }),
]);

export type ControlRequest = z.infer<typeof controlRequest>;

export type ControlReply = { result?: unknown } | { error: string; details?: ErrorDetails };
