import { setMaxListeners } from "node:events";
import { setTimeout as sleep } from "node:timers/promises";
import type { ServiceListener } from "../contracts/metrics/connector-metrics.js";
import { FlinkError } from "../errors/flink-error.js";
import type { OperatorContext } from "../operators/operator.js";

/** How long a service may be away or throttle before the job fails, and its restart strategy applies. */
export const PATIENCE_MS = 120_000;
/** A job that cannot reach a service as it first starts is more likely misconfigured than unlucky. */
const FIRST_CONTACT_MS = 1500;
const START_MS = 15_000;
const WARN_AFTER_MS = 5000;

/** What retrying needs of a source's, a sink's or an operator's context. */
export interface RetryContext extends ServiceListener {
  readonly attempt: number;
  readonly signal: AbortSignal;
  warn(message: string): void;
}

export function retryContextOf(operator: OperatorContext): RetryContext {
  const { task, signal, services } = operator;
  return { ...services, attempt: task.attempt, signal, warn: (message) => operator.warn(message) };
}

/** A failure that waiting may mend, and that is no record's fault. */
export interface Trouble {
  /** Completes "Could not". */
  readonly task: string;
  readonly reason: string;
  readonly hint?: string;
  /** The service said so itself, as when it throttles, so its address is right. */
  readonly answered?: boolean;
}

export interface Patience {
  readonly patienceMs?: number;
  /** The user's limit on tries after the first. They are then spaced by whole seconds, as in Flink. */
  readonly retries?: number;
}

/** Whether `error` comes of a service that is away. No policy for bad records may swallow such an error. */
export function isOutage(error: unknown): error is FlinkError {
  return error instanceof FlinkError && error.details.outage !== undefined;
}

/** By a subtask's signal, which its splits, its writer and its committer share. */
const contacts = new WeakMap<AbortSignal, { readonly since: number; readonly reached: Set<string> }>();

/** An outside system as one subtask sees it. Every call to one goes through `call`, or through an `Outage`. */
export class Service {
  private readonly contact;

  constructor(
    /** As messages call it, such as "Kafka". */
    readonly name: string,
    readonly context: RetryContext,
    readonly patience: Patience = {},
  ) {
    this.contact = contacts.get(context.signal) ?? { since: Date.now(), reached: new Set<string>() };
    contacts.set(context.signal, this.contact);
  }

  /** Whether a failure now would be put down to a wrong address. */
  get unproven(): boolean {
    const { since, reached } = this.contact;
    return this.context.attempt === 0 && !reached.has(this.name) && Date.now() - since < START_MS;
  }

  markReached(): void {
    this.contact.reached.add(this.name);
  }

  /** Repeats `action` for as long as `diagnose` finds its errors passing. For others it throws, or gives undefined. */
  async call<T>(action: () => Promise<T>, diagnose: (error: unknown) => Trouble | undefined): Promise<T> {
    const outage = new Outage(this);
    for (;;) {
      const answered = this.context.onCall?.(this.name);
      try {
        const result = await action();
        answered?.();
        outage.end();
        return result;
      } catch (error) {
        answered?.();
        const trouble = isOutage(error) ? undefined : diagnose(error);
        if (!trouble) throw error;
        await outage.wait(trouble);
      }
    }
  }
}

/** A run of failures in a row: spaces out the tries, tells the user if it lasts, and knows when to give up. */
export class Outage {
  private backoff: Backoff | undefined;
  private problem = "";
  private warned = false;
  private unproven: boolean;

  constructor(private readonly service: Service) {
    this.unproven = service.unproven;
  }

  /** Resolves when the next try is due. When patience is used up or the job has ended, it throws an `isOutage` error. */
  async wait({ task, reason, hint, answered }: Trouble): Promise<void> {
    const { name, context, patience } = this.service;
    if (answered) this.service.markReached();
    this.unproven &&= !answered;
    const backoff = (this.backoff ??= new Backoff(context.signal));
    const patienceMs = Math.min(patience.patienceMs ?? PATIENCE_MS, this.unproven ? FIRST_CONTACT_MS : Infinity);
    if (backoff.elapsedMs < patienceMs && backoff.tries < (patience.retries ?? Infinity) && !context.signal.aborted) {
      this.problem = reason;
      context.onOutage?.({ state: "waiting", service: name, problem: reason, waitedMs: backoff.elapsedMs });
      if (backoff.elapsedMs >= WARN_AFTER_MS && !this.warned) {
        this.warned = true;
        context.warn(`Waiting for ${name}: ${reason}. Retrying for up to ${Math.round(patienceMs / 1000)} s.`);
      }
      if (await backoff.wait(patience.retries === undefined || this.unproven ? 0 : 1000 * backoff.tries)) return;
    }
    throw new FlinkError(`Could not ${task}: ${reason}`, { hint, outage: name, permanent: this.unproven });
  }

  /** A try has succeeded. The next failure begins a new run. */
  end(): void {
    const { service, backoff, problem } = this;
    service.markReached();
    this.unproven = false;
    if (!backoff) return;
    service.context.onOutage?.({ state: "over", service: service.name, problem, waitedMs: backoff.elapsedMs });
    this.backoff = undefined;
    this.warned = false;
  }
}

/** Pauses that double up to a second, with jitter so that subtasks do not return all at once. */
export class Backoff {
  tries = 0;
  private readonly since = Date.now();

  constructor(private readonly signal: AbortSignal = new AbortController().signal) {}

  get elapsedMs(): number {
    return Date.now() - this.since;
  }

  /** False if the job has ended. */
  wait(leastMs = 0): Promise<boolean> {
    const full = Math.min(1000, 20 * 2 ** this.tries++);
    return pause(Math.max(leastMs, full * (0.5 + Math.random() / 2)), this.signal);
  }
}

/** False if `signal` cut it short. */
export function pause(milliseconds: number, signal: AbortSignal): Promise<boolean> {
  // Every partition or shard may be waiting on the one signal, which is no leak.
  setMaxListeners(0, signal);
  return sleep(milliseconds, true, { signal }).catch(() => false);
}
