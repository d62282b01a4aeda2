import type { Configuration } from "../../config/configuration.js";
import { closeAll } from "../../errors/close-all.js";
import { FlinkError } from "../../errors/flink-error.js";
import { isThenable } from "../../contracts/functions/method-of.js";
import type { Awaitable, OperatorContext } from "../../operators/operator.js";
import { SourceOperator } from "../../operators/io/source-operator.js";
import { SubtaskContext } from "../../operators/subtask-context.js";
import { copyValue } from "../../values/codec/copy.js";
import { listLocal } from "../file/listing.js";
import { resolvePath } from "../file/paths.js";
import type { FileRead, StreamFormat } from "../formats/format.js";
import { readLines } from "../formats/text/lines.js";
import {
  Boundedness,
  type Source,
  type SourceBatch,
  type SourceContext,
  type SourceSplit,
} from "../../contracts/source.js";
import { RichFormat } from "./rich-format.js";

/** A source for `createInput`. Each subtask has its own copy. Every method may be async. */
export interface InputFormat<T, Split = any> {
  /** Receives what was passed to `withParameters`. */
  configure?(parameters: Configuration): Awaitable;
  /** Must give every subtask the same list. Without it, one subtask reads a single split, which is undefined. */
  createInputSplits?(minNumSplits: number): Awaitable<readonly Split[]>;
  /** Called once in each subtask, before its first split. */
  openInputFormat?(): Awaitable;
  open?(split: Split): Awaitable;
  reachedEnd(): Awaitable<boolean>;
  /** Null and undefined are passed over. */
  nextRecord(): Awaitable<T | null | undefined>;
  /** Called after each split, also after a failure. */
  close?(): Awaitable;
  closeInputFormat?(): Awaitable;
}

/** An `InputFormat` with `getRuntimeContext()`. */
export abstract class RichInputFormat<T, Split = any> extends RichFormat implements InputFormat<T, Split> {
  abstract reachedEnd(): Awaitable<boolean>;
  abstract nextRecord(): Awaitable<T | null | undefined>;
}

/** One whole file. */
export interface FileInputSplit {
  readonly path: string;
}

/** An `InputFormat` for `readFile`, whose `open` gets each local file of a folder or glob in turn. */
export abstract class FileInputFormat<T> extends RichInputFormat<T, FileInputSplit> {
  private filePath: string | undefined;

  constructor(filePath?: string) {
    super();
    if (filePath !== undefined) this.setFilePath(filePath);
  }

  abstract open(split: FileInputSplit): Awaitable;

  setFilePath(path: string): void {
    this.filePath = resolvePath(path);
  }

  async createInputSplits(): Promise<FileInputSplit[]> {
    if (this.filePath === undefined) throw new FlinkError("File path was not specified in the input format.");
    const files = await listLocal(this.filePath, { recursive: false, watching: false, warn: console.warn });
    return files.map(({ path }) => ({ path })).sort((a, b) => (a.path < b.path ? -1 : 1));
  }
}

/** A format for `readFile` that makes a record of each line. Big files are read by all subtasks. */
export abstract class DelimitedInputFormat<T> implements StreamFormat<T> {
  readonly splittable = true;
  private delimiter: string | undefined;

  /** Null and undefined are passed over. */
  abstract readRecord(text: string): T | null | undefined;

  /** What ends a record, in place of a line break. */
  setDelimiter(delimiter: string): void {
    this.delimiter = delimiter;
  }

  read(request: FileRead<any>): AsyncIterable<SourceBatch<T, unknown>> {
    return readLines(request, { delimiter: this.delimiter }, (text) => this.readRecord(text) ?? undefined);
  }
}

export class InputFormatSource<T> implements Source<T> {
  readonly sequential = true;
  readonly parallel: boolean;
  private splits: readonly unknown[] = [undefined];
  private splitOpen = false;

  constructor(
    readonly format: InputFormat<T>,
    private readonly parameters: Configuration,
  ) {
    if (typeof format?.nextRecord !== "function" || typeof format.reachedEnd !== "function") {
      throw new FlinkError("An InputFormat needs the methods reachedEnd and nextRecord.");
    }
    this.parallel = format.createInputSplits !== undefined;
  }

  getBoundedness(): Boundedness {
    return Boundedness.BOUNDED;
  }

  async open({ parallelism }: SourceContext): Promise<void> {
    await this.format.configure?.(this.parameters);
    this.splits = (await this.format.createInputSplits?.(parallelism)) ?? this.splits;
    await this.format.openInputFormat?.();
  }

  listSplits(): SourceSplit[] {
    // A folder may change between two subtasks' listings. Other formats' splits need not be plain data, and stay here.
    const travels = this.format.createInputSplits === FileInputFormat.prototype.createInputSplits;
    return this.splits.map((file, ordinal) => ({ id: String(ordinal), ordinal, ...(travels && { file }) }));
  }

  async *read(
    { ordinal, file }: SourceSplit & { file?: unknown },
    _position: unknown,
    context: SourceContext,
  ): AsyncIterable<SourceBatch<T, unknown>> {
    const { format } = this;
    this.splitOpen = true;
    await format.open?.(file ?? this.splits[ordinal!]);
    let records: T[] = [];
    for (let calls = 1; ; calls++) {
      const ended = format.reachedEnd();
      if (isThenable(ended) ? await ended : ended) break;
      const next = format.nextRecord();
      const record = isThenable(next) ? await next : next;
      // A format may fill the same object again for its next record.
      if (record !== null && record !== undefined) records.push(copyValue(record as T));
      if (calls < context.batchSize) continue;
      yield { records, position: null };
      [records, calls] = [[], 0];
    }
    yield { records, position: null };
    await this.closeSplit();
  }

  async close(): Promise<void> {
    await closeAll([() => this.closeSplit(), () => this.format.closeInputFormat?.()]);
  }

  private async closeSplit(): Promise<void> {
    if (!this.splitOpen) return;
    this.splitOpen = false;
    await this.format.close?.();
  }
}

export class InputFormatOperator extends SourceOperator {
  constructor(context: OperatorContext, config: { source: InputFormatSource<unknown>; strategy: undefined }) {
    super(context, config);
    if (config.source.format instanceof RichFormat) config.source.format.setRuntimeContext(new SubtaskContext(context));
  }
}
