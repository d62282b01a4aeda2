import { setMaxListeners } from "node:events";
import { setTimeout as sleep } from "node:timers/promises";

/** What retrying needs of a source's or a sink's context. */
export interface RetryContext {
  readonly attempt: number;
  readonly signal: AbortSignal;
  warn(message: string): void;
}

const WARN_AFTER_MS = 5000;

/** One run of failures in a row: spaces out the retries, tells the user if it lasts, and knows when to give up. */
export class Outage {
  private readonly since = Date.now();
  private failures = 0;
  private warned = false;

  constructor(private readonly context: RetryContext) {}

  /** Waits until the next try is due. False once `patienceMs` have passed, or the job has ended. */
  async retry(problem: string, patienceMs: number): Promise<boolean> {
    const { signal } = this.context;
    const elapsed = Date.now() - this.since;
    if (signal.aborted || elapsed >= patienceMs) return false;
    if (elapsed >= WARN_AFTER_MS && !this.warned) {
      this.warned = true;
      this.context.warn(`${problem}. Retrying for up to ${Math.round(patienceMs / 1000)} s.`);
    }
    const backoff = Math.min(1000, 20 * 2 ** this.failures++);
    return pause(backoff * (0.5 + Math.random() / 2), signal);
  }
}

/** False if `signal` cut it short. */
export function pause(milliseconds: number, signal: AbortSignal): Promise<boolean> {
  // Every partition or shard may be waiting on the one signal, which is no leak.
  setMaxListeners(0, signal);
  return sleep(milliseconds, true, { signal }).catch(() => false);
}
