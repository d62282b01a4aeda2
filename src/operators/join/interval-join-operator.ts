import { methodOf } from "../../contracts/functions/method-of.js";
import type { ProcessJoinFunction } from "../../contracts/functions/process-functions.js";
import type { KeyedStore, Timers } from "../../state/stores.js";
import { requireEventTime } from "../../contracts/time/timestamps.js";
import { FunctionOperator, TimestampedCollector } from "../function-operator.js";
import { type Emit, type OperatorContext, slotsOf } from "../operator.js";
import { checkCollected } from "../process/collected.js";
import { sideOutputs } from "../process/side-outputs.js";
import { lateRecords } from "../windows/late-records.js";
import { JoinBuffer } from "./join-buffer.js";

export interface IntervalJoinConfig {
  readonly fn: unknown;
  /** A pair matches if `left + lower <= right <= left + upper`. */
  readonly lower: number;
  readonly upper: number;
  readonly leftLateTag?: string;
  readonly rightLateTag?: string;
}

type SideName = "left" | "right";

interface Side {
  readonly name: SideName;
  readonly buffer: JoinBuffer;
  /** The partners of a record lie between these two distances from it. */
  readonly from: number;
  readonly to: number;
  readonly emitLate: Emit;
}

/**
 * Keeps each record until the watermark has passed its last possible partner. A buffer needs a timer only for its
 * oldest record: that one removes all that are due, and sets the next.
 */
export class IntervalJoinOperator extends FunctionOperator {
  static readonly isolatesRecords = true;
  readonly inputs: readonly Emit[];
  private readonly keyed: KeyedStore;
  private readonly sides: Record<SideName, Side>;
  private readonly emitPair: (left: unknown, leftTime: number, right: unknown, rightTime: number) => void;
  private timers!: Timers<SideName>;

  constructor(context: OperatorContext, config: IntervalJoinConfig) {
    super(context, config.fn);
    this.keyed = context.keyed!;
    this.emitPair = pairEmitter(context, config.fn);
    const side = (name: SideName, from: number, to: number, lateTag: string | undefined): Side => ({
      name,
      from,
      to,
      buffer: new JoinBuffer(this.keyed, name, slotsOf(context)),
      emitLate: lateRecords(context, lateTag, "call sideOutputLeftLateData() and sideOutputRightLateData()"),
    });
    const left = side("left", config.lower, config.upper, config.leftLateTag);
    const right = side("right", -config.upper, -config.lower, config.rightLateTag);
    this.sides = { left, right };
    this.inputs = [
      (value, timestamp) => this.process(left, right, value, timestamp),
      (value, timestamp) => this.process(right, left, value, timestamp),
    ];
  }

  override async open(): Promise<void> {
    await super.open();
    this.timers = this.keyed.timers<SideName>({
      onEventTime: (_time, name) => this.expire(this.sides[name]),
      onProcessingTime() {},
    });
  }

  private process(own: Side, other: Side, value: unknown, timestamp: number): void {
    if (requireEventTime(timestamp, value) < this.keyed.watermark) return own.emitLate(value, timestamp);
    other.buffer.forEachBetween(timestamp + own.from, timestamp + own.to, (partner, partnerTime) => {
      if (own.name === "left") this.emitPair(value, timestamp, partner, partnerTime);
      else this.emitPair(partner, partnerTime, value, timestamp);
    });
    // The record is kept last, with whatever the function has changed in it.
    if (timestamp < own.buffer.oldest()) this.expireFrom(own, timestamp);
    own.buffer.add(timestamp, value);
  }

  private expireFrom(side: Side, oldest: number): void {
    this.timers.registerEventTime(oldest + Math.max(side.to, 0), side.name);
  }

  private expire(side: Side): void {
    side.buffer.removeThrough(this.keyed.watermark - Math.max(side.to, 0));
    const oldest = side.buffer.oldest();
    if (oldest < Infinity) this.expireFrom(side, oldest);
  }
}

function pairEmitter(context: OperatorContext, fn: unknown) {
  const process = methodOf(fn, "processElement");
  const out = new TimestampedCollector(context.output.emit);
  const times = { left: 0, right: 0 };
  const ctx: ProcessJoinFunction.Context = {
    getLeftTimestamp: () => times.left,
    getRightTimestamp: () => times.right,
    getTimestamp: () => out.timestamp,
    output: sideOutputs(context.output, out),
  };
  return (left: unknown, leftTime: number, right: unknown, rightTime: number) => {
    times.left = leftTime;
    times.right = rightTime;
    out.timestamp = Math.max(leftTime, rightTime);
    try {
      checkCollected("processElement", process(left, right, ctx, out));
    } catch (error) {
      if (!context.failures) throw error;
      context.failures.reject(error, { ...context.failures.hold(), record: [left, right] });
    }
  };
}
