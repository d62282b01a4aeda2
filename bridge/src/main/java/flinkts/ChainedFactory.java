package flinkts;

import org.apache.flink.streaming.api.operators.AbstractStreamOperatorFactory;
import org.apache.flink.streaming.api.operators.ChainingStrategy;
import org.apache.flink.streaming.api.operators.OneInputStreamOperatorFactory;
import org.apache.flink.streaming.api.operators.StreamOperator;
import org.apache.flink.streaming.api.operators.StreamOperatorParameters;

/** Makes an operator that runs on the thread of the one before it. */
abstract class ChainedFactory extends AbstractStreamOperatorFactory<byte[]>
    implements OneInputStreamOperatorFactory<byte[], byte[]> {
  private static final long serialVersionUID = 1;

  private final Class<? extends StreamOperator<byte[]>> type;

  ChainedFactory(Class<? extends StreamOperator<byte[]>> type) {
    this.type = type;
    setChainingStrategy(ChainingStrategy.ALWAYS);
  }

  abstract StreamOperator<byte[]> create(StreamOperatorParameters<byte[]> parameters);

  @Override
  @SuppressWarnings("unchecked")
  public <T extends StreamOperator<byte[]>> T createStreamOperator(StreamOperatorParameters<byte[]> parameters) {
    return (T) create(parameters);
  }

  @Override
  public Class<? extends StreamOperator<byte[]>> getStreamOperatorClass(ClassLoader loader) {
    return type;
  }
}
