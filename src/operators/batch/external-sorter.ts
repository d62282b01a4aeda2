import { appendBytes } from "../../values/codec/append-bytes.js";
import { ByteReader, ByteWriter } from "../../values/codec/bytes.js";
import type { Shape } from "../../values/codec/shapes.js";
import { NO_TIMESTAMP, type OperatorContext } from "../operator.js";
import {
  beginEntry,
  compareBytes,
  compareKeys,
  endEntry,
  type EntryCursor,
  entrySize,
  groupLength,
  HEADER,
  MAX_BUFFER_BYTES,
  OffsetCursor,
  READ_BUFFER_BYTES,
  reserve,
  type Run,
  RunCursor,
} from "./entries.js";
import type { GroupKeys } from "./group-keys.js";
import { MergeCursor } from "./merge-cursor.js";
import { EntrySorter, SORT_BYTES_PER_ENTRY } from "./sort-entries.js";
import type { RecordOrder } from "./sort-keys.js";
import { SpillFile } from "./spill-file.js";

export type SpillContext = Pick<OperatorContext, "tempDirectory" | "shouldYield" | "yield">;

export interface SorterOptions {
  readonly budgetBytes: number;
  /** Brings together the records that were added with the same key. */
  readonly groups?: GroupKeys;
  /** Without it, and among equals, records stay in the order in which they were added. */
  readonly order?: RecordOrder;
}

/** How many times larger a record is taken to be once it has been decoded for a tie-break. */
const DECODED_EXPANSION = 4;

/** A stable sort of any amount of data. Records are held serialized; what exceeds the budget goes to disk in sorted runs. */
export class ExternalSorter {
  private readonly shapes: Shape[] = [];
  private writer = new ByteWriter(4096, this.shapes);
  private offsets = new Uint32Array(256);
  private count = 0;
  private limit: number;
  private sorter = new EntrySorter();
  private hasTies = false;
  private file: SpillFile | undefined;
  private runs: Run[] = [];

  constructor(
    private readonly context: SpillContext,
    private readonly options: SorterOptions,
  ) {
    this.limit = Math.min(options.budgetBytes, MAX_BUFFER_BYTES);
  }

  /** `key` matters only with `groups`. The timestamp and input come back with the record. */
  add(value: unknown, key?: unknown, timestamp = NO_TIMESTAMP, input = 0): void {
    const { writer } = this;
    const { groups, order } = this.options;
    const start = beginEntry(writer);
    groups?.write(writer, key);
    const groupEnd = writer.position;
    if (order !== undefined && !order.write(writer, value, timestamp, input) && !this.hasTies) {
      this.hasTies = true;
      this.limit /= DECODED_EXPANSION;
    }
    endEntry(writer, start, groupEnd, value, timestamp, input);
    if (this.count === this.offsets.length) {
      const larger = new Uint32Array(this.count * 2);
      larger.set(this.offsets);
      this.offsets = larger;
    }
    this.offsets[this.count++] = start;
    if (writer.position + this.count * SORT_BYTES_PER_ENTRY > this.limit) this.spill();
    else reserve(writer, this.limit);
  }

  /** Call once, after the last `add`. */
  async sorted(): Promise<SortedRecords> {
    if (this.file === undefined) return new SortedRecords(this.sortMemory());
    if (this.count > 0) this.spill();
    this.releaseMemory();
    const fanIn = Math.max(4, Math.floor(this.options.budgetBytes / READ_BUFFER_BYTES));
    while (this.runs.length > fanIn) await this.mergePass(fanIn);
    return new SortedRecords(this.merge(this.file, this.runs));
  }

  /** Frees the memory and removes the files. It may be called at any time, and again. */
  close(): void {
    this.releaseMemory();
    this.file?.delete();
    this.file = undefined;
  }

  private releaseMemory(): void {
    this.writer = new ByteWriter(0, this.shapes);
    this.offsets = new Uint32Array(1);
    this.sorter = new EntrySorter();
    this.count = 0;
  }

  private sortMemory(): EntryCursor {
    const offsets = this.offsets.subarray(0, this.count);
    const reader = new ByteReader(this.writer.bytes(), this.shapes);
    this.sorter.sort(reader.view, offsets);
    if (this.hasTies) this.breakTies(reader, offsets);
    return new OffsetCursor(reader, offsets);
  }

  private breakTies(reader: ByteReader, offsets: Uint32Array): void {
    const tieBreak = this.options.order!.tieBreak!;
    for (let first = 0, end = 1; first < offsets.length; first = end++) {
      while (end < offsets.length && compareKeys(reader.view, offsets[first], reader.view, offsets[end], 0) === 0)
        end++;
      if (end - first === 1) continue;
      const cursor = new OffsetCursor(reader, offsets.subarray(first, end));
      const tied = [];
      while (cursor.next()) tied.push({ start: cursor.start, value: cursor.value() });
      const { input } = cursor;
      tied.sort((a, b) => tieBreak(a.value, b.value, input));
      for (let index = 0; index < tied.length; index++) offsets[first + index] = tied[index].start;
    }
  }

  private spill(): void {
    const run = new RunWriter((this.file ??= new SpillFile(this.context.tempDirectory())));
    for (const cursor = this.sortMemory(); cursor.next();) run.add(cursor);
    this.runs.push(run.end());
    this.writer.reset();
    this.count = 0;
  }

  private merge(file: SpillFile, runs: readonly Run[]): EntryCursor {
    const cursors = runs.map((run) => new RunCursor(file, run, this.shapes));
    return new MergeCursor(cursors, this.hasTies ? this.options.order!.tieBreak : undefined);
  }

  private async mergePass(fanIn: number): Promise<void> {
    const { context, runs } = this;
    const source = this.file!;
    this.file = new SpillFile(context.tempDirectory());
    this.runs = [];
    try {
      for (let first = 0; first < runs.length; first += fanIn) {
        const run = new RunWriter(this.file);
        for (const cursor = this.merge(source, runs.slice(first, first + fanIn)); cursor.next();) {
          run.add(cursor);
          if (context.shouldYield()) await context.yield();
        }
        this.runs.push(run.end());
      }
    } finally {
      source.delete();
    }
  }
}

class RunWriter {
  private readonly pending = new ByteWriter();
  private readonly start: number;

  constructor(private readonly file: SpillFile) {
    this.start = file.size;
  }

  add({ reader, start }: EntryCursor): void {
    appendBytes(this.pending, reader.view, start, entrySize(reader.view, start));
    if (this.pending.position >= READ_BUFFER_BYTES) this.flush();
  }

  end(): Run {
    this.flush();
    return { start: this.start, end: this.file.size };
  }

  private flush(): void {
    this.file.append(this.pending.bytes());
    this.pending.reset();
  }
}

/** A sorter's result. It starts on the first record: `for (; !records.done; records.advance()) records.value()`. */
export class SortedRecords {
  done = false;
  /** Whether the current record is the first with its key. Also true at the end, which closes the last group. */
  startsGroup = true;
  private readonly group = new ByteWriter();

  constructor(private readonly cursor: EntryCursor) {
    this.advance();
    this.startsGroup = true;
  }

  advance(): void {
    const { cursor, group } = this;
    if (!cursor.next()) {
      this.done = this.startsGroup = true;
      return;
    }
    const { reader, start } = cursor;
    const length = groupLength(reader.view, start);
    this.startsGroup =
      length !== group.position || compareBytes(reader.view, start + HEADER, group.view, 0, length) !== 0;
    if (!this.startsGroup) return;
    group.reset();
    appendBytes(group, reader.view, start + HEADER, length);
  }

  /** A new copy of the current record with each call. */
  value(): any {
    return this.cursor.value();
  }

  get timestamp(): number {
    return this.cursor.timestamp;
  }

  get input(): number {
    return this.cursor.input;
  }

  /** The current record in serialized form, for `SpillableBuffer.addEntry`. */
  get entry(): EntryCursor {
    return this.cursor;
  }
}
