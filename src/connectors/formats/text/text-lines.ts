import { checkOptionNames } from "../../../errors/argument-checks.js";
import { FlinkError } from "../../../errors/flink-error.js";
import type { SourceBatch } from "../../../contracts/source.js";
import { recentLines } from "../../../values/text/recent-lines.js";
import type { FileRead, StreamFormat } from "../format.js";
import { delimiterFraming, lineFraming, splitLines, withoutEmptyEnd } from "./framing.js";
import { type TextPosition, TextReader } from "./text-reader.js";

export interface TextOptions {
  /** Such as `latin1` or `shift_jis`. The default is UTF-8, and a byte order mark overrules either. */
  encoding?: string;
}

/** The encoding of a text file, and what ends its lines. */
export interface TextLineOptions extends TextOptions {
  /** The text that ends a record. By default LF, CRLF and CR all do. */
  delimiter?: string;
}

/** Reads text as lines, or as records that end in any delimiter. Empty lines are records too. */
export class TextLineInputFormat implements StreamFormat<string, TextPosition> {
  readonly splittable = true;
  private readonly options: TextLineOptions;

  constructor(optionsOrEncoding: TextLineOptions | string = {}) {
    this.options = typeof optionsOrEncoding === "string" ? { encoding: optionsOrEncoding } : optionsOrEncoding;
    checkOptionNames(this.options, ["encoding", "delimiter"], "TextLineInputFormat");
    if (this.options.delimiter === "") {
      throw new FlinkError("The delimiter is empty", { hint: "Leave it out to read lines." });
    }
  }

  async *read(request: FileRead<TextPosition>): AsyncIterable<SourceBatch<string, TextPosition>> {
    const { encoding, delimiter } = this.options;
    const framing = () => (delimiter === undefined ? lineFraming : delimiterFraming(delimiter));
    const reader = new TextReader(request, { encoding, framing });
    for await (const text of reader.blocks()) {
      const records = delimiter === undefined ? splitLines(text) : withoutEmptyEnd(text.split(delimiter));
      if (delimiter === undefined) recentLines.offer(text, records);
      yield { records, ...reader.advance(records.length) };
    }
  }
}
