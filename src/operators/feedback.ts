import { copyValue } from "../values/codec/copy.js";
import type { Emit, Operator, OperatorContext } from "./operator.js";

/** Records on their way from the end of a loop to its start. It is unbounded, or a full loop would wait for itself. */
class Feedback {
  records: [value: unknown, timestamp: number][] = [];
  wake: (() => void) | undefined;
  closed = false;
}

// Both ends have the same subtask index, so they are on the same thread.
const loops = new Map<string, Feedback>();

function feedbackOf(context: OperatorContext, loop: number): Feedback {
  const name = `${context.job.jobId}/${context.task.attempt}/${loop}/${context.task.subtask}`;
  if (!loops.has(name)) loops.set(name, new Feedback());
  context.signal.addEventListener("abort", () => loops.delete(name), { once: true });
  return loops.get(name)!;
}

const RECORDS_PER_POLL = 1024;

/** The source that brings fed-back records into a loop. It ends after `maxWaitMs` without one; with 0, never. */
export class FeedbackSource implements Operator {
  readonly inputs = [];
  private readonly feedback: Feedback;
  private taken: Feedback["records"] = [];
  private cancelTimeout: (() => void) | undefined;

  constructor(
    private readonly context: OperatorContext,
    private readonly config: { loop: number; maxWaitMs: number },
  ) {
    this.feedback = feedbackOf(context, config.loop);
    this.feedback.wake = () => context.run(() => {});
  }

  poll(): "more" | "wait" | "end" {
    const { feedback, context } = this;
    context.output.watermark(Infinity); // as in Flink, the loop does not hold event time back
    if (this.taken.length === 0) this.taken = feedback.records.splice(0).reverse();
    if (this.taken.length > 0) {
      this.cancelTimeout?.();
      this.cancelTimeout = undefined;
      for (const [value, timestamp] of this.taken.splice(-RECORDS_PER_POLL).reverse())
        context.output.emit(value, timestamp);
      return "more";
    }
    if (feedback.closed) return "end";
    if (this.config.maxWaitMs > 0) {
      this.cancelTimeout ??= context.clock.schedule(context.clock.now() + this.config.maxWaitMs, () => {
        feedback.closed = feedback.records.length === 0 && this.taken.length === 0;
        feedback.wake!();
      });
    }
    return "wait";
  }
}

export class FeedbackSink implements Operator {
  readonly inputs: Emit[];

  constructor(context: OperatorContext, { loop }: { loop: number }) {
    const feedback = feedbackOf(context, loop);
    const notice = "dropped {n record} fed back after the loop had ended. Give iterate() a longer wait.";
    const dropped = context.metrics.counter("numFeedbackRecordsDropped", notice);
    this.inputs = [
      (value, timestamp) => {
        if (feedback.closed) dropped.count++;
        else if (feedback.records.push([copyValue(value), timestamp]) === 1) feedback.wake?.();
      },
    ];
  }
}
