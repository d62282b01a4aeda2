import type { Emit, JobSettings, Output } from "../../operators/operator.js";
import { copyRecord } from "../../values/codec/copy.js";
import { type Copy, edgeCopier } from "../../values/codec/edge-copier.js";
import { assertNotGeneric, genericTypeError } from "../../values/types/generic-types.js";
import { ownCopy } from "../../values/v8/own-copy.js";
import type { TypeInformation } from "../../values/types/type-information.js";
import type { ChannelEvents } from "./channel-codec.js";

/** One edge out of an operator: to the next operator of the chain, or to outlets. */
export interface Consumer {
  readonly sideOutput: string | undefined;
  readonly emit: Emit;
  /** Replaces `emit` where the consumer can put off the copy until it passes the record on. */
  readonly sharing?: (copy: Copy) => Emit;
  readonly events: readonly ChannelEvents[];
  readonly sent: { readonly count: number };
  /** "always": one of the two operators keeps records. "never": the edge makes its own copies. */
  readonly copies: "always" | "if shared" | "never";
}

/** Fans an operator's records and watermarks out to its consumers. */
export class OperatorOutput implements Output {
  readonly emit: Emit;
  currentWatermark = -Infinity;
  /** The highest but for the final one. */
  reached = -Infinity;
  isIdle = false;
  private readonly sides = new Map<string, Emit>();
  private readonly events: readonly ChannelEvents[];
  /** One for the main output and for each side output. */
  private readonly counters: { readonly count: number }[] = [];

  constructor(
    private readonly consumers: readonly Consumer[],
    type: TypeInformation<unknown> | undefined,
    private readonly settings: JobSettings,
  ) {
    // BATCH has no watermarks but the last, which the chain gives to each operator itself.
    this.events = settings.mode === "BATCH" ? [] : consumers.flatMap((consumer) => consumer.events);
    const emit = this.fanOut(undefined);
    if (type && !settings.genericTypes && type.containsGeneric()) throw genericTypeError(String(type));
    const check = type ? type.check.bind(type) : settings.genericTypes ? undefined : assertNotGeneric;
    this.emit = check ? ownCopy(checking)(check, emit) : emit;
  }

  get recordsOut(): number {
    return this.counters.reduce((sum, { count }) => sum + count, 0);
  }

  /** Whether no consumer changes or keeps what is emitted. */
  get leavesRecords(): boolean {
    return this.consumers.every(({ copies }) => copies === "never");
  }

  side(tag: string): Emit {
    let emit = this.sides.get(tag);
    if (!emit) this.sides.set(tag, (emit = this.fanOut(tag)));
    return emit;
  }

  watermark(watermark: number): void {
    if (!(watermark > this.currentWatermark)) return;
    this.idle(false);
    this.currentWatermark = watermark;
    if (watermark < Infinity) this.reached = watermark;
    for (const events of this.events) events.watermark(watermark);
  }

  idle(idle: boolean): void {
    if (idle === this.isIdle) return;
    this.isIdle = idle;
    for (const events of this.events) events.idle(idle);
  }

  private fanOut(sideOutput: string | undefined): Emit {
    const consumers = this.consumers.filter((consumer) => consumer.sideOutput === sideOutput);
    if (consumers.length === 0) {
      const dropped = { count: 0 };
      this.counters.push(dropped);
      return () => {
        dropped.count++;
      };
    }
    this.counters.push(consumers[0].sent);
    // The last consumer can have the original, as nobody sees it afterwards: unless it may go to another output too.
    const hasOtherOutputs = consumers.length < this.consumers.length;
    const emits = consumers.map(({ emit, sharing, copies }, index) => {
      const needsCopy =
        copies === "always" || (copies === "if shared" && (hasOtherOutputs || index < consumers.length - 1));
      if (!needsCopy || this.settings.objectReuse) return emit;
      const copy = edgeCopier(copyRecord);
      return sharing?.(copy) ?? ownCopy(copying)(copy, emit);
    });
    return emits.length === 1 ? emits[0] : ownCopy(toEach)(emits);
  }
}

const checking =
  (check: (value: unknown) => void, emit: Emit): Emit =>
  (value, timestamp) => {
    check(value);
    emit(value, timestamp);
  };

const copying =
  (copy: Copy, emit: Emit): Emit =>
  (value, timestamp) =>
    emit(copy(value), timestamp);

const toEach =
  (emits: readonly Emit[]): Emit =>
  (value, timestamp) => {
    for (let index = 0; index < emits.length; index++) emits[index](value, timestamp);
  };
