package flinkts;

import org.apache.flink.streaming.api.operators.OneInputStreamOperator;
import org.apache.flink.streaming.api.operators.StreamOperator;
import org.apache.flink.streaming.api.operators.StreamOperatorParameters;
import org.apache.flink.streaming.runtime.streamrecord.StreamRecord;

/** An operator behind the head of its chain. Its records stay inside Node. */
final class StandIn extends PlanOperator implements OneInputStreamOperator<byte[], byte[]> {
  private static final long serialVersionUID = 1;

  static class Factory extends ChainedFactory {
    private static final long serialVersionUID = 1;

    private final int position;

    Factory(int position) {
      super(StandIn.class);
      this.position = position;
    }

    @Override
    StreamOperator<byte[]> create(StreamOperatorParameters<byte[]> parameters) {
      return new StandIn(position, parameters);
    }
  }

  private StandIn(int position, StreamOperatorParameters<byte[]> parameters) {
    super(position, parameters);
  }

  @Override
  public void processElement(StreamRecord<byte[]> record) {
    throw new IllegalStateException("Batches leave a host by its side outputs only.");
  }
}
