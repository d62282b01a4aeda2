import { SplitWatermarks } from "../time/split-watermarks.js";
import type { WatermarkStrategyLike } from "../time/watermark-strategy.js";
import type { Emit, Operator, OperatorContext } from "./operator.js";

/** `assignTimestampsAndWatermarks`. Its own watermarks and idleness replace those that come in, up to the end of time. */
export class TimestampsOperator implements Operator {
  readonly inputs: readonly Emit[];
  private readonly watermarks: SplitWatermarks;

  constructor(context: OperatorContext, { strategy }: { strategy: WatermarkStrategyLike<any> }) {
    this.watermarks = new SplitWatermarks(context, strategy);
    this.inputs = [this.watermarks.addSplit("input")];
  }

  processWatermark(watermark: number): void {
    if (watermark === Infinity) this.watermarks.endOfTime();
  }

  processIdleness(): void {}

  finish(): void {
    this.watermarks.finish();
  }
}
