import type { JobReport } from "../../job/report.js";
import { formatSpan } from "../units.js";
import type { Finding } from "../view.js";

const RECENT_FAILURE_MS = 60_000;
const CHECKPOINT_ADVICE = "Output that is committed with checkpoints waits for the next that succeeds.";
const CHECKPOINT_LOG = { topic: "checkpoints", recovery: "Checkpoints have recovered, and complete again." };

export function recentFailure({ failures, restarts, time }: JobReport, isReady: boolean): Finding | undefined {
  const last = failures.at(-1);
  if (!last || (isReady && time - last.time > RECENT_FAILURE_MS)) return undefined;
  const recovery = `The job has recovered, and runs steadily after restart ${restarts}.`;
  return {
    level: "error",
    text: `${last.details.operator ?? "The job"} failed: ${last.message.split("\n")[0]}`,
    advice: last.details.hint ?? `Restarts so far: ${restarts}.`,
    log: isReady ? undefined : { topic: "restarts", recovery, isAnnounced: true },
  };
}

/** A checkpoint that ended with an earlier attempt has failed for that reason alone. */
export function failingCheckpoints({ checkpoints, failures, time }: JobReport): Finding | undefined {
  const attemptStart = failures.at(-1)?.time ?? 0;
  const ended = checkpoints.filter(
    ({ kind, status, triggeredAt }) => kind === "checkpoint" && status !== "IN_PROGRESS" && triggeredAt > attemptStart,
  );
  const last = ended.findLast(({ status }) => status === "FAILED");
  // One that has just failed counts even if the next has succeeded, so that no sample misses it.
  if (!last || (last !== ended.at(-1) && time - last.triggeredAt - last.durationMs > 2000)) return undefined;
  return {
    level: "error",
    text: `Checkpoint ${last.id} failed: ${last.failure?.replace(/\.?$/, ".")}`,
    advice: CHECKPOINT_ADVICE,
    log: CHECKPOINT_LOG,
  };
}

export function slowCheckpoint({ checkpoints, time }: JobReport, limitMs: number): Finding | undefined {
  const slow = checkpoints.find(({ status, triggeredAt }) => status === "IN_PROGRESS" && time - triggeredAt >= limitMs);
  return (
    slow && {
      level: "warning",
      text: `Checkpoint ${slow.id} has been under way for ${formatSpan(time - slow.triggeredAt)}.`,
      advice: CHECKPOINT_ADVICE,
      log: CHECKPOINT_LOG,
    }
  );
}
