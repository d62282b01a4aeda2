package flinkts;

import java.nio.ByteBuffer;
import java.util.ArrayDeque;
import java.util.ArrayList;
import java.util.List;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.ThreadLocalRandom;
import java.util.concurrent.TimeUnit;
import java.util.function.Supplier;

/** Numbered messages on their way to the client. Each stays until the client confirms it, so a poll can be repeated. */
final class OutputQueue {
  private static final int CAPACITY_BYTES = 8 << 20;
  private static final int RESPONSE_BYTES = 2 << 20;
  /** A client polls all the time, even when it cannot take more. After this much silence it counts as gone. */
  private static final long CLIENT_TIMEOUT_SECONDS = 30;

  /** Tells the client that a new JobManager has started counting again. */
  private final long epoch = ThreadLocalRandom.current().nextLong();
  private final ArrayDeque<byte[]> messages = new ArrayDeque<>();
  private final List<CompletableFuture<Void>> waiting = new ArrayList<>();
  private long delivered;
  private long bytes;
  private long lastPoll = System.nanoTime();

  synchronized CompletableFuture<Long> offer(byte[] message) {
    if (clientIsGone() && ClientLink.canBePrinted(message)) return answer(Coordinator.NO_CLIENT);
    if (bytes >= CAPACITY_BYTES) return afterChange(() -> Coordinator.NOT_YET);
    messages.add(message);
    bytes += message.length;
    long number = delivered + messages.size() - 1;
    signalChange();
    return answer(number);
  }

  synchronized CompletableFuture<Long> delivery(long number) {
    if (number < delivered) return answer(0);
    if (!clientIsGone() || !messages.stream().allMatch(ClientLink::canBePrinted)) {
      return afterChange(() -> Coordinator.NOT_YET);
    }
    while (!messages.isEmpty()) ClientLink.print(removeFirst());
    return answer(0);
  }

  /**
   * A request is the epoch, the number of messages received in it, and whether the client wants more. A response is the
   * epoch, the number of its first message, and each message after its length.
   */
  synchronized CompletableFuture<byte[]> poll(byte[] request) {
    lastPoll = System.nanoTime();
    ByteBuffer fields = ByteBuffer.wrap(request);
    long received = fields.getLong() == epoch ? fields.getLong() : 0;
    boolean wantsMore = request[2 * Long.BYTES] != 0;
    if (delivered < received) {
      while (delivered < received) removeFirst();
      signalChange();
    }
    if (wantsMore && messages.isEmpty()) return afterChange(() -> response(RESPONSE_BYTES));
    return CompletableFuture.completedFuture(response(wantsMore ? RESPONSE_BYTES : 0));
  }

  private synchronized byte[] response(int limit) {
    List<byte[]> chosen = new ArrayList<>();
    int size = 0;
    for (byte[] message : messages) {
      if (size >= limit) break;
      chosen.add(message);
      size += Integer.BYTES + message.length;
    }
    ByteBuffer response = ByteBuffer.allocate(2 * Long.BYTES + size).putLong(epoch).putLong(delivered);
    for (byte[] message : chosen) response.putInt(message.length).put(message);
    return response.array();
  }

  private byte[] removeFirst() {
    delivered++;
    bytes -= messages.element().length;
    return messages.remove();
  }

  private boolean clientIsGone() {
    return System.nanoTime() - lastPoll > TimeUnit.SECONDS.toNanos(CLIENT_TIMEOUT_SECONDS);
  }

  private <T> CompletableFuture<T> afterChange(Supplier<T> result) {
    CompletableFuture<Void> change = new CompletableFuture<>();
    waiting.removeIf(CompletableFuture::isDone);
    waiting.add(change);
    return change.completeOnTimeout(null, Coordinator.HOLD_MS, TimeUnit.MILLISECONDS).thenApply(none -> result.get());
  }

  private void signalChange() {
    for (CompletableFuture<Void> change : waiting) change.complete(null);
    waiting.clear();
  }

  private static CompletableFuture<Long> answer(long number) {
    return CompletableFuture.completedFuture(number);
  }
}
