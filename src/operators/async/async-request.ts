import { LONGEST_TIMEOUT_MS } from "../../config/duration.js";
import { FlinkError } from "../../errors/flink-error.js";
import type { ResultFuture } from "../../contracts/functions/async-functions.js";
import { isThenable } from "../../contracts/functions/method-of.js";
import { previewValue } from "../../values/codec/format.js";
import type { AsyncRetryStrategy } from "./retry-strategies.js";

export type Invoke = (value: unknown, future: ResultFuture<unknown>, attempt: number) => unknown;

/** What all requests of one operator subtask share. */
export interface RequestPolicy {
  readonly invoke: Invoke;
  readonly onTimeout: Invoke | undefined;
  /** For all attempts together. */
  readonly timeoutMs: number | undefined;
  readonly retry: AsyncRetryStrategy<unknown> | undefined;
  readonly jobSignal: AbortSignal;
  /** Runs an action of the operator from a callback. */
  run(action: () => void): void;
}

/**
 * One record's attempts, until one succeeds or time runs out. It uses real timers and not the task's clock, which
 * stands still while the operator waits for its requests.
 */
export class AsyncRequest {
  private attempts = 0;
  /** The one future that may still answer. */
  private awaited: Future | undefined;
  private timedOut = false;
  private done = false;
  private controller: AbortController | undefined;
  private deadline: NodeJS.Timeout | undefined;
  private backoff: NodeJS.Timeout | undefined;

  constructor(
    private readonly policy: RequestPolicy,
    private readonly value: unknown,
    private readonly onResults: (results: readonly unknown[]) => void,
    private readonly onFailure: (error: unknown) => void,
  ) {}

  /** Made on first use, since most functions never ask and a controller costs more than the rest of a request. */
  signalFor(future: Future): AbortSignal {
    if (this.timedOut && future === this.awaited) return this.policy.jobSignal; // a fallback may make its own request
    return (this.controller ??= new AbortController()).signal;
  }

  start(): void {
    const { timeoutMs } = this.policy;
    // After a long stretch of work, answers that are waiting in their sockets get their turn first.
    if (timeoutMs)
      this.deadline = setTimeout(() => setImmediate(() => this.timeOut()), Math.min(timeoutMs, LONGEST_TIMEOUT_MS));
    this.attempt();
  }

  cancel(): void {
    this.end();
    this.abort(new DOMException("The job has ended.", "AbortError"));
  }

  succeed(future: Future, results: unknown): void {
    if (future !== this.awaited) return;
    this.awaited = undefined;
    this.guarded(() => {
      const list = toList(results);
      if (this.retries(this.policy.retry?.getRetryPredicate().resultPredicate, list)) return;
      this.end();
      this.policy.run(() => this.onResults(list));
    });
  }

  reject(future: Future, error: unknown): void {
    if (future !== this.awaited) return;
    this.awaited = undefined;
    this.guarded(() => {
      if (!this.retries(this.policy.retry?.getRetryPredicate().exceptionPredicate, error)) throw error;
    });
  }

  private attempt(): void {
    this.attempts++;
    this.call(this.policy.invoke);
  }

  private call(invoke: Invoke): void {
    const future = (this.awaited = new Future(this));
    try {
      const returned = invoke(this.value, future, this.attempts);
      if (isThenable(returned)) returned.then(undefined, future.completeExceptionally);
    } catch (error) {
      future.completeExceptionally(error);
    }
  }

  private retries<T>(wanted: ((outcome: T) => boolean) | undefined, outcome: T): boolean {
    const { retry } = this.policy;
    if (this.timedOut || !wanted?.(outcome) || !retry!.canRetry(this.attempts)) return false;
    this.backoff = setTimeout(
      () => this.attempt(),
      Math.min(retry!.getBackoffTimeMillis(this.attempts), LONGEST_TIMEOUT_MS),
    );
    return true;
  }

  private timeOut(): void {
    if (this.done) return;
    const { onTimeout, timeoutMs } = this.policy;
    this.timedOut = true;
    this.awaited = undefined;
    clearTimeout(this.backoff);
    this.abort(new DOMException("The request timed out.", "TimeoutError"));
    if (onTimeout) return this.call(onTimeout);
    const tries = this.attempts > 1 ? ` and ${this.attempts} attempts` : "";
    this.giveUp(
      new FlinkError(`Async function call has timed out after ${timeoutMs} ms${tries}.`, {
        hint: "Raise the timeout, or give a fallback: mapAsync's onTimeout, or an AsyncFunction's timeout method.",
        blameless: true,
      }),
    );
  }

  private abort(reason: DOMException): void {
    (this.controller ??= new AbortController()).abort(reason);
  }

  private guarded(action: () => void): void {
    try {
      action();
    } catch (error) {
      this.giveUp(error);
    }
  }

  private giveUp(error: unknown): void {
    this.end();
    this.policy.run(() => this.onFailure(error));
  }

  private end(): void {
    this.done = true;
    this.awaited = undefined;
    clearTimeout(this.deadline);
    clearTimeout(this.backoff);
  }
}

/** Its methods also work detached, as in `.then(future.complete, future.completeExceptionally)`. */
class Future implements ResultFuture<unknown> {
  readonly complete = (results: unknown) => this.request.succeed(this, results);
  readonly completeExceptionally = (error: unknown) => this.request.reject(this, error);

  constructor(private readonly request: AsyncRequest) {}

  get signal(): AbortSignal {
    return this.request.signalFor(this);
  }
}

function toList(results: unknown): readonly unknown[] {
  if (Array.isArray(results) || results instanceof Set) return [...results];
  throw new FlinkError(`complete() takes an array of results, but got ${previewValue(results)}.`, {
    hint: "Write complete([result]), or complete([]) for none.",
  });
}
