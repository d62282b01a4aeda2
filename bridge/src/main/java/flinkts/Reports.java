package flinkts;

import org.apache.flink.api.common.accumulators.Accumulator;

/** Carries each subtask's encoded accumulators to the client, which merges them. Merging here only joins the texts. */
final class Reports implements Accumulator<String, String> {
  private static final long serialVersionUID = 1;
  static final String NAME = "flink-ts";

  private volatile String text = "";

  /** Replaces this subtask's earlier report. */
  @Override
  public void add(String report) {
    text = report;
  }

  @Override
  public String getLocalValue() {
    return text;
  }

  @Override
  public void resetLocal() {
    text = "";
  }

  @Override
  public void merge(Accumulator<String, String> other) {
    text += other.getLocalValue();
  }

  @Override
  public Reports clone() {
    Reports copy = new Reports();
    copy.text = text;
    return copy;
  }
}
