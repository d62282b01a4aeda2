package flinkts;

import java.util.ArrayList;
import java.util.List;
import java.util.concurrent.RejectedExecutionException;
import java.util.concurrent.atomic.AtomicBoolean;
import org.apache.flink.api.common.operators.MailboxExecutor;
import org.apache.flink.streaming.api.operators.AbstractStreamOperatorFactory;
import org.apache.flink.streaming.api.operators.BoundedMultiInput;
import org.apache.flink.streaming.api.operators.ChainingStrategy;
import org.apache.flink.streaming.api.operators.Input;
import org.apache.flink.streaming.api.operators.MultipleInputStreamOperator;
import org.apache.flink.streaming.api.operators.StreamOperator;
import org.apache.flink.streaming.api.operators.StreamOperatorParameters;
import org.apache.flink.streaming.api.watermark.Watermark;
import org.apache.flink.streaming.runtime.streamrecord.LatencyMarker;
import org.apache.flink.streaming.runtime.streamrecord.StreamRecord;
import org.apache.flink.streaming.runtime.watermarkstatus.WatermarkStatus;

/** Hosts a chain that other tasks feed. Each edge is an input of its own, so that Flink tells when each has ended. */
final class InputHost extends NodeHost implements MultipleInputStreamOperator<byte[]>, BoundedMultiInput {
  private static final long serialVersionUID = 1;

  static final class Factory extends AbstractStreamOperatorFactory<byte[]> {
    private static final long serialVersionUID = 1;

    private final TaskSpec task;

    Factory(TaskSpec task) {
      this.task = task;
      setChainingStrategy(ChainingStrategy.HEAD);
    }

    @Override
    @SuppressWarnings("unchecked")
    public <T extends StreamOperator<byte[]>> T createStreamOperator(StreamOperatorParameters<byte[]> parameters) {
      return (T) new InputHost(task, parameters);
    }

    @Override
    public Class<InputHost> getStreamOperatorClass(ClassLoader loader) {
      return InputHost.class;
    }
  }

  private final MailboxExecutor mailbox;
  private final AtomicBoolean mailPending = new AtomicBoolean();

  private InputHost(TaskSpec task, StreamOperatorParameters<byte[]> parameters) {
    super(task, parameters);
    mailbox = parameters.getMailboxExecutor();
  }

  @Override
  @SuppressWarnings("rawtypes")
  public List<Input> getInputs() {
    List<Input> inputs = new ArrayList<>();
    while (inputs.size() < task.vertex.inputs.size()) inputs.add(new Batches());
    return inputs;
  }

  @Override
  public void endInput(int inputFromOne) throws Exception {
    send(Frame.of(Frame.END_OF_EDGE, task.vertex.inputs.get(inputFromOne - 1).id));
  }

  @Override
  void onFrame() {
    if (mailPending.getAndSet(true)) return;
    try {
      mailbox.execute(this::readMail, "Node's output");
    } catch (RejectedExecutionException closing) {
      // From here on, the task fetches frames itself.
    }
  }

  private void readMail() throws Exception {
    mailPending.set(false);
    handleReceived();
  }

  private final class Batches implements Input<byte[]> {
    @Override
    public void processElement(StreamRecord<byte[]> batch) throws Exception {
      counts.batchReceived();
      send(new Frame(Frame.DATA, batch.getValue()));
    }

    @Override
    public void processWatermark(Watermark mark) {}

    @Override
    public void processWatermarkStatus(WatermarkStatus status) {}

    @Override
    public void processLatencyMarker(LatencyMarker marker) {}

    @Override
    public void setKeyContextElement(StreamRecord<byte[]> batch) {}
  }
}
