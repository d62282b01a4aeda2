import type { Awaitable, Emit, Operator } from "../operator.js";

/** An operator that decides when another one gets its input, and passes on the rest of the life cycle. */
export abstract class WrappingOperator implements Operator {
  abstract readonly inputs: readonly Emit[];
  protected abstract readonly inner: Operator;

  open(): Awaitable {
    return this.inner.open?.();
  }

  finish(): Awaitable {
    return this.inner.finish?.();
  }

  prepareSnapshot(checkpointId: number): Awaitable {
    return this.inner.prepareSnapshot?.(checkpointId);
  }

  notifyCheckpointComplete(checkpointId: number): Awaitable {
    return this.inner.notifyCheckpointComplete?.(checkpointId);
  }

  close(): Awaitable {
    return this.inner.close?.();
  }
}
