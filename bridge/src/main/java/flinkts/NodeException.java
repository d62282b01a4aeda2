package flinkts;

/** A failure in Node. Its message holds the JavaScript stack, so the Java stack would only be noise. */
final class NodeException extends Exception {
  private static final long serialVersionUID = 1;

  NodeException(String message) {
    super(message, null, true, false);
  }
}
