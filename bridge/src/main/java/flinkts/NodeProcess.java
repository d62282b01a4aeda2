package flinkts;

import static java.nio.charset.StandardCharsets.UTF_8;

import java.io.BufferedInputStream;
import java.io.BufferedReader;
import java.io.DataInputStream;
import java.io.DataOutputStream;
import java.io.IOException;
import java.io.InputStream;
import java.io.InputStreamReader;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayDeque;
import java.util.ArrayList;
import java.util.List;
import java.util.concurrent.TimeUnit;
import org.apache.flink.runtime.execution.Environment;
import org.apache.flink.runtime.execution.SuppressRestartsException;
import org.apache.flink.util.FileUtils;
import org.apache.flink.util.function.ThrowingRunnable;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/**
 * A Node process, its folder and its pipes. A thread serves each pipe, and two bounded queues share one monitor, so the
 * task can wait for "room to send, or something received".
 */
final class NodeProcess implements AutoCloseable {
  private static final Logger LOG = LoggerFactory.getLogger("flink-ts");
  private static final int CAPACITY = 8;
  private static final int KEPT_LOG_LINES = 40;
  /** The exit codes of sh for a command that is missing or cannot run, and of start.cjs for an old Node. */
  private static final List<Integer> NO_NODE = List.of(126, 127, 86);
  /** Java cannot pass more descriptors, so sh moves the frames to 3 and 4, where console.log cannot corrupt them. */
  private static final String LAUNCH = "exec \"$0\" \"$@\" 3<&0 4>&1 </dev/null >&2";

  private final ArrayDeque<Frame> outbox = new ArrayDeque<>();
  private final ArrayDeque<Frame> inbox = new ArrayDeque<>();
  private final ArrayDeque<String> lastLogLines = new ArrayDeque<>();
  private final List<Thread> threads = new ArrayList<>();
  private final String taskName;
  private final String nodePath;
  private final Path folder;
  private final Process process;

  NodeProcess(JobSpec job, Environment environment, Runnable onFrame) throws IOException {
    taskName = environment.getTaskInfo().getTaskNameWithSubtasks();
    nodePath = job.nodePath;
    folder = Files.createTempDirectory(environment.getIOManager().getSpillingDirectories()[0].toPath(), "flink-ts-");
    try {
      process = start(job);
    } catch (IOException failure) {
      FileUtils.deleteDirectoryQuietly(folder.toFile());
      throw failure;
    }
    spawn("log", this::logLines);
    spawn("writer", this::writeFrames);
    spawn("reader", () -> readFrames(onFrame));
  }

  private Process start(JobSpec job) throws IOException {
    Path workingFolder = Files.createDirectory(folder.resolve("files"));
    for (String file : job.files) {
      Files.createDirectories(folder.resolve(file).getParent());
      try (InputStream in = JobSpec.open(file)) {
        Files.copy(in, folder.resolve(file));
      }
    }
    if (job.nodeModules != null) Files.createSymbolicLink(folder.resolve("node_modules"), Path.of(job.nodeModules));
    List<String> command = new ArrayList<>(List.of("sh", "-c", LAUNCH, job.nodePath));
    command.addAll(job.nodeOptions);
    command.add(folder.resolve("start.cjs").toString());
    return new ProcessBuilder(command).directory(workingFolder.toFile()).start();
  }

  /** Queues the frame and returns null. While there is no room, returns a received frame to be handled first. */
  synchronized Frame offer(Frame frame) throws InterruptedException {
    while (outbox.size() >= CAPACITY) {
      if (!inbox.isEmpty()) return next();
      wait();
    }
    outbox.add(frame);
    notifyAll();
    return null;
  }

  synchronized Frame next() throws InterruptedException {
    while (inbox.isEmpty()) wait();
    notifyAll();
    // The last frame stays, so that nobody waits for a process that has gone.
    return inbox.peek().type == Frame.EXITED ? inbox.peek() : inbox.remove();
  }

  /** Returns null at the deadline, which is by {@link System#nanoTime}. */
  synchronized Frame next(long deadline) throws InterruptedException {
    while (inbox.isEmpty() && System.nanoTime() < deadline) {
      TimeUnit.NANOSECONDS.timedWait(this, deadline - System.nanoTime());
    }
    return System.nanoTime() < deadline ? next() : null;
  }

  synchronized int received() {
    return inbox.size();
  }

  /** SIGTERM reaches Node while it is not reading, and the file while it does not even return to its event loop. */
  void askToExit() throws IOException {
    Files.createFile(folder.resolve("closing"));
    process.toHandle().destroy();
  }

  Exception exitFailure() throws InterruptedException {
    int code = process.waitFor();
    threads.get(0).join(1000);
    String log;
    synchronized (lastLogLines) {
      log = String.join("\n", lastLogLines);
    }
    if (NO_NODE.contains(code)) {
      return new SuppressRestartsException(new NodeException("A TaskManager cannot run \"" + nodePath + "\": " + log));
    }
    String cause = log.contains("heap out of memory") ? "ran out of memory" : "exited with code " + code;
    return new NodeException("The Node process of " + taskName + " " + cause + ".");
  }

  @Override
  public void close() throws Exception {
    process.descendants().forEach(ProcessHandle::destroyForcibly);
    process.toHandle().destroyForcibly();
    for (Thread thread : threads) thread.interrupt();
    process.onExit().join();
    FileUtils.deleteDirectoryQuietly(folder.toFile());
  }

  private void writeFrames() throws Exception {
    try (DataOutputStream out = new DataOutputStream(process.getOutputStream())) {
      for (; ; ) {
        Frame frame;
        synchronized (this) {
          while (outbox.isEmpty()) wait();
          frame = outbox.remove();
          notifyAll();
        }
        out.writeInt(frame.payload.length);
        out.write(frame.type);
        out.write(frame.payload);
        out.flush();
      }
    }
  }

  private void readFrames(Runnable onFrame) throws Exception {
    try (DataInputStream in = new DataInputStream(new BufferedInputStream(process.getInputStream(), 1 << 16))) {
      for (Frame frame = null; frame == null || frame.type != Frame.EXITED; onFrame.run()) {
        frame = readFrame(in);
        synchronized (this) {
          while (inbox.size() >= CAPACITY) wait();
          inbox.add(frame);
          notifyAll();
        }
      }
    }
  }

  private static Frame readFrame(DataInputStream in) {
    try {
      byte[] payload = new byte[in.readInt()];
      int type = in.readByte();
      in.readFully(payload);
      return new Frame(type, payload);
    } catch (IOException closed) {
      return Frame.of(Frame.EXITED);
    } catch (OutOfMemoryError tooLarge) {
      return new Frame(Frame.ERROR, "\0A record or state is too large for the TaskManager's heap.".getBytes(UTF_8));
    }
  }

  private void logLines() throws IOException {
    try (BufferedReader in = new BufferedReader(new InputStreamReader(process.getErrorStream(), UTF_8))) {
      for (String line; (line = in.readLine()) != null; ) {
        LOG.info("{}: {}", taskName, line);
        synchronized (lastLogLines) {
          lastLogLines.add(line);
          if (lastLogLines.size() > KEPT_LOG_LINES) lastLogLines.remove();
        }
      }
    }
  }

  private void spawn(String role, ThrowingRunnable<Exception> loop) {
    Runnable untilClosed =
        () -> {
          try {
            loop.run();
          } catch (Exception closed) {
            // The reader reports the end of the process, which is what breaks a pipe.
            LOG.debug("The Node {} of {} has stopped.", role, taskName, closed);
          }
        };
    Thread thread = new Thread(untilClosed, "Node " + role + " of " + taskName);
    thread.setDaemon(true);
    thread.start();
    threads.add(thread);
  }
}
