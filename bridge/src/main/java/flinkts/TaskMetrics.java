package flinkts;

import java.util.List;
import org.apache.flink.metrics.Counter;
import org.apache.flink.runtime.execution.Environment;
import org.apache.flink.shaded.jackson2.com.fasterxml.jackson.databind.JsonNode;
import org.apache.flink.streaming.api.operators.Output;
import org.apache.flink.streaming.api.watermark.Watermark;

/** Puts Node's figures in place of Flink's, which would count batches as records. */
final class TaskMetrics {
  private final Counter recordsIn;
  private final Counter recordsOut;
  private long reportedIn;
  private long reportedOut;
  private long watermark = Long.MIN_VALUE;

  TaskMetrics(Environment environment) {
    recordsIn = environment.getMetricGroup().getIOMetricGroup().getNumRecordsInCounter();
    recordsOut = environment.getMetricGroup().getIOMetricGroup().getNumRecordsOutCounter();
  }

  void batchReceived() {
    recordsIn.dec();
  }

  void batchSent() {
    recordsOut.dec();
  }

  /** The watermark goes to {@code output}, if there is one, only so that the web UI can show it. */
  void update(JsonNode report, List<PlanOperator> chain, Output<?> output) {
    recordsIn.inc(report.get("recordsIn").asLong() - reportedIn);
    recordsOut.inc(report.get("recordsOut").asLong() - reportedOut);
    reportedIn = report.get("recordsIn").asLong();
    reportedOut = report.get("recordsOut").asLong();
    long reported = report.path("watermark").asLong(Long.MIN_VALUE);
    if (output != null && reported > watermark) output.emitWatermark(new Watermark(watermark = reported));
    for (int position = 0; position < chain.size(); position++) {
      JsonNode metrics = report.get("operators").get(position);
      for (var names = metrics.fieldNames(); names.hasNext(); ) {
        String name = names.next();
        JsonNode value = metrics.get(name);
        chain.get(position).setGauge(name, value.isNumber() ? value.numberValue() : value.asText());
      }
    }
  }
}
