import { formatDuration } from "../../config/duration.js";
import type { DeadLetter } from "../../contracts/dead-letter.js";
import type { Counter } from "../../contracts/metrics/operator-metrics.js";
import { isBlameless } from "../../errors/blame.js";
import { countOf } from "../../errors/count-of.js";
import { FlinkError, messageOf } from "../../errors/flink-error.js";
import { mask } from "../../errors/masking.js";
import type { Emit, OperatorContext } from "../../operators/operator.js";
import {
  DEAD_LETTERS,
  type ErrorPolicy,
  type HeldRecord,
  type RecordFailures,
} from "../../operators/record-failures.js";
import type { PlanNode } from "../../plan/plan.js";
import { copyRecord } from "../../values/codec/copy.js";
import { previewValue } from "../../values/codec/format.js";
import { protectRecord } from "../../values/codec/private-values.js";
import { retainKey } from "../../values/keys/keys.js";
import { ownCopy } from "../../values/v8/own-copy.js";
import { blameOperator, OperatorError } from "./failure.js";
import { positionOf, type Trace } from "./trace.js";

const EXAMPLE_LENGTH = 300;

type Context = Pick<OperatorContext, "output" | "keyed" | "metrics" | "clock" | "signal" | "task">;

/** One operator subtask's `RecordFailures`. */
export class StepFailures implements RecordFailures {
  readonly hasPolicy: boolean;
  record: unknown;
  timestamp = -Infinity;
  private readonly counter: Counter | undefined;
  private recent = { since: -Infinity, count: 0 };

  constructor(
    private readonly node: PlanNode,
    private readonly policy: ErrorPolicy | undefined,
    readonly trace: Trace,
    private readonly context: Context,
  ) {
    this.hasPolicy = policy !== undefined;
    if (policy?.action === "skip")
      this.counter = context.metrics.counter("numRecordsSkipped", "skipped {n record} that failed");
    else if (policy)
      this.counter = context.metrics.counter("numDeadLetters", "made dead letters of {n record} that failed");
  }

  guard(input: Emit): Emit {
    // A function may change its record before it throws, and a letter is there to be replayed.
    return ownCopy(guarding)(this, input, this.policy?.action === "send" ? copyRecord : undefined);
  }

  hold(): HeldRecord {
    const { record, timestamp, trace } = this;
    return { record, timestamp, key: this.currentKey(), source: trace.source, index: trace.index };
  }

  resume(held: HeldRecord, action: () => void): void {
    const { record, timestamp } = this;
    this.record = held.record;
    this.timestamp = held.timestamp;
    try {
      this.trace.during(held, action);
    } catch (error) {
      this.reject(error, held);
    } finally {
      this.record = record;
      this.timestamp = timestamp;
    }
  }

  rejectCall(error: unknown, timestamp: number, record?: unknown): void {
    this.reject(error, { record, timestamp, key: this.currentKey(), source: undefined, index: 0 });
  }

  reject(error: unknown, held: HeldRecord): void {
    const { policy, context } = this;
    // What another operator has thrown is for that one's policy, which has had its turn.
    if (!policy || error instanceof OperatorError || context.signal.aborted || isBlameless(error))
      throw this.blame(error, held);
    if (policy.when && !policy.when(error)) throw this.blame(error, held);
    this.checkLimit(error, held);

    protectRecord(held.record);
    const [text, sourcePosition] = [mask(describe(error)), positionOf(held)];
    this.counter!.count++;
    this.counter!.example = exampleOf(text, sourcePosition);
    if (policy.action === "skip") return;
    const { record, key, timestamp } = held;
    const letter: DeadLetter = {
      record,
      error: text,
      operator: this.node.name,
      ...(sourcePosition !== undefined && { sourcePosition }),
      ...(key !== undefined && { key }),
      ...(Number.isFinite(timestamp) && { timestamp }),
      failedAt: context.clock.now(),
    };
    this.trace.during(held, () => {
      try {
        context.output.side(DEAD_LETTERS)(policy.form ? policy.form.of(letter) : letter, timestamp);
      } catch (failure) {
        throw this.blame(failure, held);
      }
    });
  }

  private checkLimit(error: unknown, held: HeldRecord): void {
    const { limit, intervalMs } = this.node.onError!;
    const now = this.context.clock.now();
    if (now - this.recent.since >= intervalMs) this.recent = { since: now, count: 0 };
    if (++this.recent.count <= limit) return;
    const flood = new FlinkError(
      `More than ${countOf(limit, "record")} failed within ${formatDuration(intervalMs)}. The last: ${describe(error)}`,
      {
        hint: "So many point to a fault in the job or its input. To allow more, raise the policy's limit, or pipeline.errors.limit.",
        cause: error,
      },
    );
    throw this.blame(flood, held);
  }

  private currentKey(): unknown {
    const key = this.context.keyed?.key;
    return key === undefined ? undefined : retainKey(key);
  }

  private blame(error: unknown, held: HeldRecord): OperatorError {
    if (error instanceof OperatorError) return error;
    const record = held.record === undefined ? undefined : previewValue(held.record);
    return blameOperator(error, this.node, this.context.task.subtask, { record, input: positionOf(held) });
  }
}

/** One short line for the log, as a validator's message may have hundreds. */
function exampleOf(error: string, position: string | undefined): string {
  const whole = error.replace(/\s+/g, " ");
  const line = whole.length > EXAMPLE_LENGTH ? `${whole.slice(0, EXAMPLE_LENGTH)}…` : whole;
  return position ? `${position}: ${line}` : line;
}

function describe(error: unknown): string {
  const isNamed = error instanceof Error && !(error instanceof FlinkError) && !/^(Flink)?Error$/.test(error.name);
  if (isNamed) return `${error.name}: ${error.message}`;
  return typeof error === "object" && !(error instanceof Error) ? previewValue(error) : messageOf(error);
}

const guarding =
  (failures: StepFailures, input: Emit, copy: typeof copyRecord | undefined): Emit =>
  (value, timestamp) => {
    failures.record = copy === undefined ? value : copy(value);
    failures.timestamp = timestamp;
    try {
      input(value, timestamp);
    } catch (error) {
      failures.reject(error, failures.hold());
    }
  };
