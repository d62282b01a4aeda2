package flinkts;

import java.util.BitSet;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.TimeUnit;
import org.apache.flink.runtime.operators.coordination.CoordinationRequest;
import org.apache.flink.runtime.operators.coordination.CoordinationRequestHandler;
import org.apache.flink.runtime.operators.coordination.CoordinationResponse;
import org.apache.flink.runtime.operators.coordination.OperatorCoordinator;
import org.apache.flink.runtime.operators.coordination.OperatorEvent;
import org.apache.flink.streaming.api.operators.collect.CollectCoordinationResponse;

/** Lives in the JobManager. It relays the tasks' output to the client, and lets a source's subtasks end together. */
final class Coordinator implements OperatorCoordinator, CoordinationRequestHandler {
  /** How long an answer may be held back in the hope of a better one. Well below Flink's RPC timeout. */
  static final long HOLD_MS = 2000;

  /** An answer to a task is a number, of which these are special. */
  static final long NOT_YET = -1;
  static final long NO_CLIENT = -2;

  /** From a task. The answer is the message's number. */
  static final class Offer implements CoordinationRequest {
    private static final long serialVersionUID = 1;

    byte[] message;
  }

  /** From a task. The answer is 0 once the client has the message of this number. */
  static final class AwaitDelivery implements CoordinationRequest {
    private static final long serialVersionUID = 1;

    long number;
  }

  /** From a subtask of a source. The answer is 0 once all of them have sent this. */
  static final class Exhausted implements CoordinationRequest {
    private static final long serialVersionUID = 1;

    int vertex;
    int subtask;
    int parallelism;
  }

  /** From and to the client. Serialized, it is a fixed prefix, a length and the bytes, which Node can write. */
  static final class Bytes implements CoordinationRequest, CoordinationResponse {
    private static final long serialVersionUID = 1;

    byte[] bytes;
  }

  private final OutputQueue queue = new OutputQueue();
  /** Not reset by a failure: a subtask that ran out of input once will do so again. */
  private final Map<Integer, BitSet> exhausted = new HashMap<>();
  private final Map<Integer, CompletableFuture<Long>> allExhausted = new HashMap<>();

  @Override
  public CompletableFuture<CoordinationResponse> handleCoordinationRequest(CoordinationRequest request) {
    if (request instanceof Bytes) return queue.poll(((Bytes) request).bytes).thenApply(Coordinator::toClient);
    CompletableFuture<Long> answer;
    if (request instanceof Offer) answer = queue.offer(((Offer) request).message);
    else if (request instanceof AwaitDelivery) answer = queue.delivery(((AwaitDelivery) request).number);
    else answer = noteExhausted((Exhausted) request);
    // Flink's RPC cannot see this jar's classes, so an answer to a task has to be one of its own.
    return answer.thenApply(number -> new CollectCoordinationResponse("", number, List.of()));
  }

  private static CoordinationResponse toClient(byte[] bytes) {
    Bytes response = new Bytes();
    response.bytes = bytes;
    return response;
  }

  private CompletableFuture<Long> noteExhausted(Exhausted source) {
    BitSet subtasks = exhausted.computeIfAbsent(source.vertex, vertex -> new BitSet());
    CompletableFuture<Long> all =
        allExhausted.compute(source.vertex, (vertex, old) -> old == null || old.isDone() ? new CompletableFuture<>() : old);
    subtasks.set(source.subtask);
    if (subtasks.nextClearBit(0) >= source.parallelism) all.complete(0L);
    return all.completeOnTimeout(NOT_YET, HOLD_MS, TimeUnit.MILLISECONDS);
  }

  @Override
  public void checkpointCoordinator(long checkpointId, CompletableFuture<byte[]> state) {
    state.complete(new byte[0]);
  }

  @Override
  public void start() {}

  @Override
  public void close() {}

  @Override
  public void handleEventFromOperator(int subtask, int attempt, OperatorEvent event) {}

  @Override
  public void notifyCheckpointComplete(long checkpointId) {}

  @Override
  public void resetToCheckpoint(long checkpointId, byte[] state) {}

  @Override
  public void subtaskReset(int subtask, long checkpointId) {}

  @Override
  public void executionAttemptFailed(int subtask, int attempt, Throwable cause) {}

  @Override
  public void executionAttemptReady(int subtask, int attempt, SubtaskGateway gateway) {}
}
