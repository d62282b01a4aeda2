import { isDeepStrictEqual } from "node:util";
import { FlinkError } from "../errors/flink-error.js";
import { copyValue } from "../values/codec/copy.js";
import { hashKey, retainKey } from "../values/keys/keys.js";
import { Fifo } from "./fifo.js";
import type { Awaitable, Emit, OperatorContext } from "./operator.js";
import type { HeldRecord } from "./record-failures.js";

/** Fewer results than this are no burden, and are emitted without a look at the backpressure. */
const RESULTS_PER_LOOK = 256;
/** More than any batch holds. So many come only from a function that emits in a loop, and gives the task no turn. */
const MOST_WAITING = 50_000;

interface Paused {
  readonly iterator: Iterator<unknown>;
  readonly timestamp: number;
  readonly key: unknown;
  readonly held: HeldRecord | undefined;
  /** The record that it came from, and a copy, until it first goes on. */
  input: { readonly value: unknown; readonly copy: unknown } | undefined;
}

/** Emits what a generator yields, and pauses it while the task has no room. Whatever comes meanwhile waits its turn. */
export class LazyResults {
  /** From a pause until all that has waited is done. */
  isBehind = false;
  private paused: Paused | undefined;
  private readonly waiting = new Fifo<() => void>();
  private caughtUp: { promise: Promise<void>; resolve(): void } | undefined;
  /** In BATCH, a key's state is dropped as soon as its last record has been given. */
  private readonly mayPause: boolean;

  constructor(private readonly context: OperatorContext) {
    this.mayPause = !(context.keyed && context.job.mode === "BATCH");
    context.signal.addEventListener("abort", () => this.caughtUp?.resolve(), { once: true });
  }

  emitAll(results: Iterable<unknown>, input: unknown, timestamp: number): void {
    const iterator = results[Symbol.iterator]();
    if (this.emitSome(iterator, timestamp)) return;
    const { context } = this;
    const key = context.keyed && retainKey(context.keyed.key);
    const held = context.failures?.hold();
    this.paused = { iterator, timestamp, key, held, input: { value: input, copy: copyValue(input) } };
    if (this.isBehind) return;
    this.isBehind = true;
    context.suspend(() => this.resume());
  }

  /** Keeps a record for `process`. */
  later(process: Emit, value: unknown, timestamp: number): void {
    const kept = copyValue(value);
    const key = this.context.keyed && retainKey(this.context.keyed.key);
    const held = this.context.failures?.hold();
    this.waiting.push(() => {
      this.selectKey(key);
      if (held) this.context.failures!.resume(held, () => process(kept, timestamp));
      else process(kept, timestamp);
    });
    if (this.waiting.length > MOST_WAITING) while (!this.resume());
    else if (!this.context.isCongested()) this.resume();
  }

  inTurn(action: () => void): void {
    if (this.isBehind) this.waiting.push(action);
    else action();
  }

  /** Runs `next` when nothing is paused any more: at once, if nothing is. */
  whenCaughtUp(next: () => Awaitable = () => {}): Awaitable {
    if (!this.isBehind) return next();
    if (!this.caughtUp) {
      let resolve!: () => void;
      this.caughtUp = { promise: new Promise((settle) => (resolve = settle)), resolve };
    }
    return this.caughtUp.promise.then(() => {
      this.context.signal.throwIfAborted();
      return this.whenCaughtUp(next);
    });
  }

  /** Returns whether the iterator has ended. As `for...of` would, it closes one that a failure cuts short. */
  private emitSome(iterator: Iterator<unknown>, timestamp: number): boolean {
    const { emit } = this.context.output;
    for (let count = 1; ; count++) {
      const result = iterator.next();
      if (result.done) return true;
      try {
        emit(result.value, timestamp);
      } catch (error) {
        iterator.return?.();
        throw error;
      }
      if (count % RESULTS_PER_LOOK === 0 && this.mayPause && this.context.isCongested()) return false;
    }
  }

  private resume(): boolean {
    for (;;) {
      if (this.paused && !this.goOn(this.paused)) return false;
      this.paused = undefined;
      const action = this.waiting.shift();
      if (!action) break;
      action();
      if (this.context.isCongested()) return false;
    }
    this.isBehind = false;
    this.caughtUp?.resolve();
    this.caughtUp = undefined;
    return true;
  }

  private goOn(paused: Paused): boolean {
    if (paused.input && !isDeepStrictEqual(copyValue(paused.input.value), paused.input.copy)) {
      throw new FlinkError(
        "An earlier operator changed this record while the generator of flatMap() was paused on it.",
        {
          hint: "Emit a new object for each record, or call startNewChain() on the flatMap.",
          permanent: true,
          blameless: true,
        },
      );
    }
    paused.input = undefined;
    this.selectKey(paused.key);
    const { iterator, timestamp, held } = paused;
    if (!held) return this.emitSome(iterator, timestamp);
    let hasEnded = true;
    this.context.failures!.resume(held, () => (hasEnded = this.emitSome(iterator, timestamp)));
    return hasEnded;
  }

  private selectKey(key: unknown): void {
    this.context.keyed?.setKey(key, key === undefined ? 0 : hashKey(key));
  }
}
