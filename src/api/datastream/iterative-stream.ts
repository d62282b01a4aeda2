import { type DurationLike, toMillis } from "../../config/duration.js";
import { FlinkError } from "../../errors/flink-error.js";
import { FeedbackSink, FeedbackSource } from "../../operators/feedback.js";
import { defineOperator } from "../../operators/operator.js";
import type { Transformation } from "../../plan/transformation.js";
import { DataStream } from "./data-stream.js";

/** The start of a loop: its input, and whatever `closeWith` feeds back. */
export class IterativeStream<T> extends DataStream<T> {
  private readonly loop: number;
  private readonly head: Transformation;
  private closed = false;

  /** @internal */
  constructor(input: DataStream<T>, maxWait: DurationLike) {
    const { env } = input;
    const loop = env.graph.nextId();
    const head = env.graph.add(
      {
        name: "Iteration Source",
        role: "source",
        operator: defineOperator(FeedbackSource, { loop, maxWaitMs: toMillis(maxWait) }),
        type: input.getType(),
        parallelism: input.ownParallelism(),
        unbounded: true,
        localOnly: "Flink has no stream iterations since 2.0",
        unsaveable: "the records in the loop of iterate() would be lost",
        prepare: async () => this.checkRunnable(),
      },
      [],
    );
    super(env, [...input.feeds, { from: head }]);
    this.loop = loop;
    this.head = head;
  }

  /** Sends `feedback` round the loop again, and returns it. */
  closeWith(feedback: DataStream<T>): DataStream<T> {
    const operator = defineOperator(FeedbackSink, { loop: this.loop });
    this.checkSameEnvironment(feedback).sink({ name: "Iteration Sink", operator, parallelism: this.head.parallelism });
    this.closed = true;
    return feedback;
  }

  private checkRunnable(): void {
    if (!this.closed) throw new FlinkError("The iteration has no feedback.", { hint: "Call closeWith() on it." });
  }
}
