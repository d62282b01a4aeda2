import type { Configuration } from "../../config/configuration.js";
import { closeAll } from "../../errors/close-all.js";
import { FlinkError } from "../../errors/flink-error.js";
import { isThenable } from "../../contracts/functions/method-of.js";
import type { Awaitable, OperatorContext } from "../../operators/operator.js";
import { SinkOperator } from "../../operators/io/sink-operator.js";
import { SubtaskContext } from "../../operators/subtask-context.js";
import type { Sink, SinkContext, SinkWriter } from "../../contracts/sink.js";
import { RichFormat } from "./rich-format.js";

/** A sink for `output`. Each subtask has its own copy. Every method may be async. */
export interface OutputFormat<T> {
  /** Receives what was passed to `withParameters`. */
  configure?(parameters: Configuration): Awaitable;
  /** `taskNumber` is counted from 0. */
  open?(taskNumber: number, numTasks: number): Awaitable;
  /** A pending promise is backpressure. */
  writeRecord(record: T): unknown;
  /** Also called after a failure. */
  close?(): Awaitable;
  /** Called once in the program, before the job starts. */
  initializeGlobal?(parallelism: number): Awaitable;
  /** Called once in the program, after the job has finished. */
  finalizeGlobal?(parallelism: number): Awaitable;
}

/** An `OutputFormat` with `getRuntimeContext()`. */
export abstract class RichOutputFormat<T> extends RichFormat implements OutputFormat<T> {
  abstract writeRecord(record: T): unknown;
}

/** Drops every record. */
export class DiscardingOutputFormat<T> implements OutputFormat<T> {
  writeRecord(_record: T): void {}
}

export class OutputFormatSink<T> implements Sink<T> {
  private opened = false;

  constructor(
    readonly format: OutputFormat<T>,
    private readonly parameters: Configuration,
  ) {
    if (typeof format?.writeRecord !== "function")
      throw new FlinkError("An OutputFormat needs the method writeRecord.");
  }

  async createWriter({ subtask, parallelism }: SinkContext): Promise<SinkWriter<T>> {
    const { format } = this;
    await format.configure?.(this.parameters);
    this.opened = true;
    await format.open?.(subtask, parallelism);
    return {
      write(record) {
        const result = format.writeRecord(record);
        if (isThenable(result)) return Promise.resolve(result).then(() => {});
      },
      // Formats write their last buffer when they close, which must be able to fail the job.
      flush: () => this.closeFormat(),
    };
  }

  async closeFormat(): Promise<void> {
    if (!this.opened) return;
    this.opened = false;
    await this.format.close?.();
  }
}

export class OutputFormatOperator extends SinkOperator {
  private readonly sink: OutputFormatSink<unknown>;

  constructor(context: OperatorContext, config: { sink: OutputFormatSink<any>; type: undefined }) {
    super(context, config);
    this.sink = config.sink;
    if (this.sink.format instanceof RichFormat) this.sink.format.setRuntimeContext(new SubtaskContext(context));
  }

  override async close(): Promise<void> {
    await closeAll([() => super.close(), () => this.sink.closeFormat()]);
  }
}
