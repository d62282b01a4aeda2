export type { MetricGroup } from "../functions/metric-group.js";
export {
  type Counter,
  DescriptiveStatisticsHistogram,
  type Gauge,
  type HistogramStatistics,
  type Meter,
  MeterView,
  type MetricHistogram,
  SimpleCounter,
} from "../functions/metric-types.js";
