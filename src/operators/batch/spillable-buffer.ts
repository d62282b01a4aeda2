import { appendBytes } from "../../values/codec/append-bytes.js";
import { ByteReader, ByteWriter } from "../../values/codec/bytes.js";
import type { Shape } from "../../values/codec/shapes.js";
import { NO_TIMESTAMP, type OperatorContext } from "../operator.js";
import { beginEntry, endEntry, EntryCursor, entrySize, MAX_BUFFER_BYTES, reserve, RunCursor } from "./entries.js";
import { SpillFile } from "./spill-file.js";

/** A list of any number of records that can be read again and again. What exceeds the budget goes to disk. */
export class SpillableBuffer {
  size = 0;
  private shapes: Shape[] = [];
  private writer = new ByteWriter(1024, this.shapes);
  private reader: ByteReader | undefined;
  private file: SpillFile | undefined;
  private readonly limit: number;

  constructor(
    private readonly context: Pick<OperatorContext, "tempDirectory">,
    budgetBytes: number,
  ) {
    this.limit = Math.min(budgetBytes, MAX_BUFFER_BYTES);
  }

  add(value: unknown, timestamp = NO_TIMESTAMP, input = 0): void {
    const start = beginEntry(this.writer);
    endEntry(this.writer, start, this.writer.position, value, timestamp, input);
    this.added();
  }

  /** Adds a record without decoding it. All of a buffer's records must then come from the same sorter. */
  addEntry({ reader, start }: EntryCursor): void {
    this.shapes = reader.shapes!;
    appendBytes(this.writer, reader.view, start, entrySize(reader.view, start));
    this.added();
  }

  /** Walks over the records in order. Nothing may be added meanwhile. */
  cursor(): EntryCursor {
    const { writer, shapes, file } = this;
    if (file !== undefined) {
      this.spill();
      return new RunCursor(file, { start: 0, end: file.size }, shapes);
    }
    if (this.reader?.buffer !== writer.buffer) this.reader = new ByteReader(writer.buffer);
    this.reader.shapes = shapes;
    return new SequenceCursor(this.reader, writer.position);
  }

  /** Empties the buffer and removes its file, but keeps its memory for more records. */
  clear(): void {
    this.size = 0;
    this.writer.reset();
    this.file?.delete();
    this.file = undefined;
  }

  close(): void {
    this.clear();
    this.writer = new ByteWriter(0, this.shapes);
    this.reader = undefined;
  }

  private added(): void {
    this.size++;
    if (this.writer.position > this.limit) this.spill();
    else reserve(this.writer, this.limit);
  }

  private spill(): void {
    (this.file ??= new SpillFile(this.context.tempDirectory())).append(this.writer.bytes());
    this.writer.reset();
  }
}

class SequenceCursor extends EntryCursor {
  private nextStart = 0;

  constructor(
    reader: ByteReader,
    private readonly end: number,
  ) {
    super(reader);
  }

  next(): boolean {
    if (this.nextStart === this.end) return false;
    this.start = this.nextStart;
    this.nextStart += entrySize(this.reader.view, this.start);
    return true;
  }
}
