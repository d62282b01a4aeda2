package flinkts;

import java.util.HashMap;
import java.util.List;
import java.util.Map;
import org.apache.flink.api.common.state.ListState;
import org.apache.flink.api.common.state.ListStateDescriptor;
import org.apache.flink.runtime.state.StateInitializationContext;
import org.apache.flink.streaming.api.operators.AbstractStreamOperator;
import org.apache.flink.streaming.api.operators.StreamOperatorParameters;
import org.apache.flink.streaming.api.watermark.Watermark;

/**
 * Stands for one operator of the plan: it has its name, metrics and uid, and holds its operator state. So a savepoint
 * still fits when a change of parallelism or code has changed the chains.
 */
abstract class PlanOperator extends AbstractStreamOperator<byte[]> {
  private static final long serialVersionUID = 1;
  /** The operators of a task find each other through its thread, by their position in the chain. */
  static final ThreadLocal<Map<Integer, PlanOperator>> CHAIN = ThreadLocal.withInitial(HashMap::new);

  private final Map<String, Object> gauges = new HashMap<>();
  /** Each subtask restores what all of them saved, and Node takes its share. */
  private ListState<byte[]> lists;

  PlanOperator(int position, StreamOperatorParameters<byte[]> parameters) {
    processingTimeService = parameters.getProcessingTimeService();
    setup(parameters.getContainingTask(), parameters.getStreamConfig(), parameters.getOutput());
    CHAIN.get().put(position, this);
  }

  @Override
  public void initializeState(StateInitializationContext context) throws Exception {
    lists = context.getOperatorStateStore().getUnionListState(new ListStateDescriptor<>("lists", Main.BYTES));
  }

  Iterable<byte[]> savedLists() throws Exception {
    return lists.get();
  }

  /** An empty item tells a restored job that the operator was there, even if it had no state. */
  void beginSnapshot() throws Exception {
    boolean first = getRuntimeContext().getTaskInfo().getIndexOfThisSubtask() == 0;
    lists.update(first ? List.of(new byte[0]) : List.of());
  }

  void saveLists(byte[] bytes) throws Exception {
    lists.add(bytes);
  }

  void setGauge(String name, Object value) {
    boolean isNew;
    synchronized (gauges) {
      isNew = gauges.put(name, value) == null;
    }
    if (isNew) getMetricGroup().addGroup("node").gauge(name, () -> gauge(name));
  }

  private Object gauge(String name) {
    synchronized (gauges) {
      return gauges.get(name);
    }
  }

  /** Real watermarks travel inside the batches, as each edge of a chain has its own. */
  @Override
  public void processWatermark(Watermark mark) {}
}
