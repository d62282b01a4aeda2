export { AsyncDataStream, type MapAsyncOptions, type RetryOptions } from "../api/async-data-stream.js";
export type { BroadcastConnectedStream, BroadcastStream } from "../api/datastream/broadcast-stream.js";
export type { IntervalJoin, IntervalJoined } from "../api/windowing/interval-join.js";
export type { CoGroupedStreams, JoinedStreams } from "../api/windowing/joined-streams.js";
export type { AllWindowedStream, WindowedStream } from "../api/windowing/windowed-stream.js";
export {
  type AsyncFunction,
  type AsyncMapContext,
  type AsyncMapFunction,
  type ResultFuture,
  RichAsyncFunction,
} from "../functions/async-functions.js";
export {
  BroadcastProcessFunction,
  KeyedBroadcastProcessFunction,
  type KeyedStateFunction,
} from "../functions/broadcast-functions.js";
export {
  type CoGroupFunction,
  type FlatJoinFunction,
  type JoinFunction,
  RichCoGroupFunction,
  RichFlatJoinFunction,
  RichJoinFunction,
} from "../functions/join-functions.js";
export { OutputTag } from "../functions/output-tag.js";
export {
  CoProcessFunction,
  KeyedCoProcessFunction,
  KeyedProcessFunction,
  ProcessFunction,
  ProcessJoinFunction,
  TimeDomain,
  type TimerService,
} from "../functions/process-functions.js";
export {
  type AllWindowFunction,
  ProcessAllWindowFunction,
  ProcessWindowFunction,
  RichAllWindowFunction,
  RichWindowFunction,
  type WindowFunction,
} from "../functions/window-functions.js";
export {
  type AsyncRetryPredicate,
  AsyncRetryStrategies,
  type AsyncRetryStrategy,
  RetryPredicates,
} from "../operators/async/retry-strategies.js";
export type { TaggedUnion } from "../operators/join/window-join.js";
export { BoundedOutOfOrdernessWatermarks } from "../time/generators.js";
export {
  AscendingTimestampExtractor,
  type AssignerWithPeriodicWatermarks,
  type AssignerWithPunctuatedWatermarks,
  BoundedOutOfOrdernessTimestampExtractor,
} from "../time/legacy-assigners.js";
export { TimeCharacteristic } from "../time/time-characteristic.js";
export type { TimestampAssigner } from "../time/timestamps.js";
export { type WatermarkGeneratorSupplier, WatermarkStrategy } from "../time/watermark-strategy.js";
export {
  Watermark,
  type WatermarkGenerator,
  type WatermarkGeneratorContext,
  type WatermarkOutput,
} from "../time/watermark.js";
export {
  SlidingEventTimeWindows,
  SlidingProcessingTimeWindows,
  TumblingEventTimeWindows,
  TumblingProcessingTimeWindows,
} from "../time/windowing/aligned-windows.js";
export {
  CountEvictor,
  DeltaEvictor,
  type Evictor,
  type EvictorContext,
  TimeEvictor,
  TimestampedValue,
} from "../time/windowing/evictors.js";
export { GlobalWindows } from "../time/windowing/global-windows.js";
export { CountTrigger, type DeltaFunction, DeltaTrigger } from "../time/windowing/record-triggers.js";
export {
  DynamicEventTimeSessionWindows,
  DynamicProcessingTimeSessionWindows,
  EventTimeSessionWindows,
  ProcessingTimeSessionWindows,
  type SessionWindowTimeGapExtractor,
} from "../time/windowing/session-windows.js";
export {
  ContinuousEventTimeTrigger,
  ContinuousProcessingTimeTrigger,
  EventTimeTrigger,
  ProcessingTimeTrigger,
} from "../time/windowing/time-triggers.js";
export { type OnMergeContext, Trigger, type TriggerContext, TriggerResult } from "../time/windowing/trigger.js";
export {
  MergingWindowAssigner,
  WindowAssigner,
  type WindowAssignerContext,
} from "../time/windowing/window-assigner.js";
export { GlobalWindow, type MergeCallback, TimeWindow, Window } from "../time/windowing/windows.js";
export { ProcessingTimeoutTrigger, PurgingTrigger } from "../time/windowing/wrapping-triggers.js";
