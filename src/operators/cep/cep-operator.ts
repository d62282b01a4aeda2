import type { Collector } from "../../contracts/functions/functions.js";
import { isThenable, methodOf, unexpectedPromise } from "../../contracts/functions/method-of.js";
import type { PatternProcessFunction } from "../../contracts/functions/pattern-functions.js";
import { FlinkError } from "../../errors/flink-error.js";
import { Either } from "../../values/records/either.js";
import { FunctionOperator, TimestampedCollector } from "../function-operator.js";
import { type Emit, NO_TIMESTAMP, type OperatorContext } from "../operator.js";
import { checkCollected } from "../process/collected.js";
import { sideOutputs } from "../process/side-outputs.js";
import { resultsOf } from "../transforms.js";
import { lateRecords } from "../windows/late-records.js";
import { compilePattern } from "./compile.js";
import { type Condition, functionsOf, rejecting, testsOf } from "./conditions.js";
import { KeyedMatcher } from "./keyed-matcher.js";
import type { PatternSpec } from "./pattern-spec.js";
import type { Trail } from "./progress.js";

export interface CepConfig {
  readonly pattern: PatternSpec<Condition>;
  readonly eventTime: boolean;
  readonly comparator: unknown;
  readonly lateTag: string | undefined;
  readonly method: "select" | "flatSelect" | "processMatch";
  readonly fn: unknown;
  /** Without a tag, timeouts are Left and matches Right of one stream of Eithers. */
  readonly timeouts?: { readonly fn: unknown; readonly tag: string | undefined };
}

type Handler = (match: Map<string, unknown[]>, time: number) => void;

/** Runs a pattern of the DataStream API, and hands its matches and timeouts to the user's functions. */
export class CepOperator extends FunctionOperator {
  static readonly isolatesRecords = true;
  readonly inputs: readonly Emit[];
  private readonly matcher: KeyedMatcher;
  private readonly out: TimestampedCollector<unknown>;
  private time = 0;

  constructor(context: OperatorContext, config: CepConfig) {
    const { eventTime, comparator, lateTag, fn, timeouts } = config;
    const automaton = compilePattern(config.pattern);
    const { conditions, stepNames } = automaton;
    super(context, ...conditions.flatMap(functionsOf), fn, timeouts?.fn, comparator);
    this.out = new TimestampedCollector(context.output.emit);
    const [onMatch, onTimeout] = config.method === "processMatch" ? this.processing(fn) : this.selecting(config);
    const { failures } = context;
    const calling = (handler: Handler) => (trail: Trail) => {
      this.time = trail.time;
      this.out.timestamp = eventTime ? trail.time : NO_TIMESTAMP;
      try {
        handler(trail.toMap(stepNames), trail.time);
      } catch (error) {
        if (!failures) throw error;
        failures.rejectCall(error, trail.time, trail.toMap(stepNames));
      }
    };
    const matcher = (this.matcher = new KeyedMatcher(context, {
      automaton,
      tests: testsOf(conditions, stepNames, context.clock).map(failures ? rejecting(failures) : (test) => test),
      eventTime,
      presorted: context.job.mode === "BATCH",
      compare: comparator === undefined ? undefined : methodOf(comparator, "compare"),
      within: "within()",
      late: lateRecords(context, lateTag, "use sideOutputLateData"),
      onMatch: calling(onMatch),
      onTimeout: onTimeout && calling(onTimeout),
    }));
    this.inputs = [
      eventTime
        ? (event, time) => matcher.addInEventTime(event, time === NO_TIMESTAMP ? refuseUntimed() : time)
        : (event) => matcher.addInProcessingTime(event),
    ];
  }

  override async open(): Promise<void> {
    await super.open();
    this.matcher.open();
  }

  prefetch(slots: Int32Array, _timestamps: Float64Array, count: number): void {
    this.matcher.prefetch(slots, count);
  }

  processWatermark(watermark: number): void {
    this.matcher.processWatermark(watermark);
  }

  finish(): void {
    this.matcher.finish();
  }

  private processing(fn: unknown): [Handler, Handler | undefined] {
    const { out, context } = this;
    const ctx: PatternProcessFunction.Context = {
      timestamp: () => this.time,
      currentProcessingTime: () => context.clock.now(),
      output: sideOutputs(context.output, out),
    };
    const processMatch = methodOf(fn, "processMatch");
    const timedOut = "processTimedOutMatch" in (fn as object) ? methodOf(fn, "processTimedOutMatch") : undefined;
    return [
      (match) => checkCollected("processMatch", processMatch(match, ctx, out)),
      timedOut && ((match) => checkCollected("processTimedOutMatch", timedOut(match, ctx))),
    ];
  }

  private selecting({ method, fn, timeouts }: CepConfig): [Handler, Handler | undefined] {
    const { out, context } = this;
    const handler = method === "select" ? emittingOne : emittingAny;
    if (!timeouts) return [handler(fn, method, 1, out), undefined];
    if (timeouts.tag === undefined) {
      const wrapped = (wrap: (value: unknown) => unknown) => ({
        collect: (value: unknown) => out.collect(wrap(value)),
      });
      return [handler(fn, method, 1, wrapped(Either.Right)), handler(timeouts.fn, "timeout", 2, wrapped(Either.Left))];
    }
    const side = context.output.side(timeouts.tag);
    return [
      handler(fn, method, 1, out),
      handler(timeouts.fn, "timeout", 2, { collect: (value) => side(value, out.timestamp) }),
    ];
  }
}

/** `arity` is 1 for a function of the match, and 2 for one of the match and its time. */
function emittingOne(fn: unknown, method: string, arity: number, out: Collector<unknown>): Handler {
  const call = methodOf(fn, method);
  return (match, time) => {
    const result = arity === 1 ? call(match) : call(match, time);
    if (isThenable(result)) throw unexpectedPromise(method, result);
    out.collect(result);
  };
}

/** As with flatMap, a function that takes no collector returns its results. */
function emittingAny(fn: unknown, method: string, arity: number, out: Collector<unknown>): Handler {
  const call = methodOf(fn, method);
  return (match, time) => {
    const results = arity === 1 ? call(match, out) : call(match, time, out);
    if (results !== undefined)
      for (const result of resultsOf(method, results, call.length > arity)) out.collect(result);
  };
}

function refuseUntimed(): never {
  throw new FlinkError("A pattern in event time got a record that has no timestamp.", {
    hint: "Call assignTimestampsAndWatermarks() before CEP.pattern(), or inProcessingTime() after it.",
    permanent: true,
  });
}
