package flinkts;

import java.nio.ByteBuffer;
import org.apache.flink.runtime.io.network.api.writer.SubtaskStateMapper;
import org.apache.flink.runtime.plugable.SerializationDelegate;
import org.apache.flink.streaming.runtime.partitioner.StreamPartitioner;
import org.apache.flink.streaming.runtime.streamrecord.StreamRecord;

/** Sends a batch to the subtask that Node filled it for, which is its first word. */
final class BatchPartitioner extends StreamPartitioner<byte[]> {
  private static final long serialVersionUID = 1;

  private final String strategy;

  BatchPartitioner(String strategy) {
    this.strategy = strategy;
  }

  @Override
  public int selectChannel(SerializationDelegate<StreamRecord<byte[]>> record) {
    return ByteBuffer.wrap(record.getInstance().getValue()).getInt();
  }

  @Override
  public StreamPartitioner<byte[]> copy() {
    return new BatchPartitioner(strategy);
  }

  @Override
  public SubtaskStateMapper getDownstreamSubtaskStateMapper() {
    return SubtaskStateMapper.UNSUPPORTED;
  }

  @Override
  public boolean isPointwise() {
    return false;
  }

  /** What Flink's web UI writes on the edge. */
  @Override
  public String toString() {
    return strategy;
  }
}
