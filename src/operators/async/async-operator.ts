import type { ResultFuture } from "../../contracts/functions/async-functions.js";
import { methodOf } from "../../contracts/functions/method-of.js";
import { FunctionOperator } from "../function-operator.js";
import type { Awaitable, Emit, OperatorContext } from "../operator.js";
import type { HeldRecord } from "../record-failures.js";
import { AsyncRequest, type Invoke, type RequestPolicy } from "./async-request.js";
import { Fifo } from "../fifo.js";
import { ResultQueue, type Segment } from "./result-queue.js";
import type { AsyncRetryStrategy } from "./retry-strategies.js";

export interface AsyncConfig {
  /** "map" returns its one result, and "asyncInvoke" completes a future. */
  readonly method: "map" | "asyncInvoke";
  readonly fn: unknown;
  /** For "map": gives the result of a record that timed out. */
  readonly fallback?: (value: any) => unknown;
  readonly ordered: boolean;
  readonly capacity: number;
  readonly timeoutMs?: number;
  readonly retry?: AsyncRetryStrategy<any>;
}

interface Answer {
  readonly results: readonly unknown[];
  readonly held: HeldRecord;
}

/** Has up to `capacity` records under way at once. Nothing is in flight at a snapshot, so it has no state. */
export class AsyncOperator extends FunctionOperator {
  static readonly isolatesRecords = true;
  static readonly looksUp = true;
  readonly inputs: readonly Emit[] = [(value) => this.accept(value)];
  private readonly failures = this.context.failures!;
  private readonly policy: RequestPolicy;
  private readonly capacity: number;
  private readonly results: ResultQueue<Answer>;
  /** Records that came in the batch that used up the capacity. */
  private readonly waiting = new Fifo<{ value: unknown; held: HeldRecord; place: Segment<Answer> }>();
  private readonly inFlight = new Set<AsyncRequest>();
  /** Records that were started, and whose results have not left. */
  private underWay = 0;
  private busy = false;
  private advancing = false;
  private drained: { resolve(): void; reject(error: unknown): void } | undefined;

  constructor(context: OperatorContext, config: AsyncConfig) {
    super(context, config.fn);
    this.capacity = config.capacity;
    this.results = new ResultQueue(config.ordered);
    this.policy = {
      ...invocations(config),
      timeoutMs: config.timeoutMs,
      retry: config.retry,
      jobSignal: context.signal,
      run: (action) => context.run(action),
    };
    context.signal.addEventListener("abort", () => this.cancel(), { once: true });
  }

  processWatermark(watermark: number): void {
    this.results.afterAll(() => this.context.output.watermark(watermark));
  }

  processIdleness(idle: boolean): void {
    this.results.afterAll(() => this.context.output.idle(idle));
  }

  override prepareSnapshot(checkpointId: number): Awaitable {
    if (this.results.isEmpty) return super.prepareSnapshot(checkpointId);
    return this.finish().then(() => super.prepareSnapshot(checkpointId));
  }

  async finish(): Promise<void> {
    this.context.signal.throwIfAborted();
    if (!this.results.isEmpty) await new Promise<void>((resolve, reject) => (this.drained = { resolve, reject }));
  }

  private accept(value: unknown): void {
    this.waiting.push({ value, held: this.failures.hold(), place: this.results.reserve() });
    this.advance();
  }

  /** Emits what may leave and starts what fits. A request that is answered at once does not recurse. */
  private advance(): void {
    if (this.advancing) return;
    this.advancing = true;
    do this.results.release(this.emit);
    while (this.startNext());
    this.advancing = false;
    if (this.busy !== this.underWay >= this.capacity) this.context.setBusy((this.busy = !this.busy));
    if (this.results.isEmpty) this.drained?.resolve();
  }

  private readonly emit = ({ results, held }: Answer): void => {
    this.underWay--;
    this.failures.resume(held, () => {
      for (const result of results) this.context.output.emit(result, held.timestamp);
    });
  };

  private startNext(): boolean {
    if (this.underWay >= this.capacity || this.waiting.length === 0 || this.context.signal.aborted) return false;
    const { value, held, place } = this.waiting.shift()!;
    const answer = (results: readonly unknown[]) => {
      this.inFlight.delete(request);
      this.results.answer(place, { results, held });
      this.advance();
    };
    const request = new AsyncRequest(this.policy, value, answer, (error) => {
      this.failures.reject(error, held);
      answer([]);
    });
    this.underWay++;
    this.inFlight.add(request);
    request.start();
    return true;
  }

  private cancel(): void {
    for (const request of this.inFlight) request.cancel();
    this.drained?.reject(this.context.signal.reason);
  }
}

function invocations({ method, fn, fallback }: AsyncConfig): Pick<RequestPolicy, "invoke" | "onTimeout"> {
  const call = methodOf(fn, method);
  if (method === "map") return { invoke: completing(call), onTimeout: fallback && completing(fallback) };
  const timeout = (fn as { timeout?: unknown }).timeout;
  const onTimeout = typeof timeout === "function" ? methodOf(fn, "timeout") : undefined;
  return {
    invoke: (value, future) => call(value, future),
    onTimeout: onTimeout && ((value, future) => onTimeout(value, future)),
  };
}

function completing(map: (value: unknown, context: MapContext) => unknown): Invoke {
  return async (value, future, attempt) => future.complete([await map(value, new MapContext(future, attempt))]);
}

class MapContext {
  constructor(
    private readonly future: ResultFuture<unknown>,
    readonly attempt: number,
  ) {}

  get signal(): AbortSignal {
    return this.future.signal;
  }
}
