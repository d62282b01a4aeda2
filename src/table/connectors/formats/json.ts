import { RecordError } from "../../../connectors/formats/bad-records.js";
import type { FileRead } from "../../../connectors/formats/format.js";
import { type BlockParser, readJsonLines } from "../../../connectors/formats/json/json-lines.js";
import { candidatePlaces } from "../../../connectors/formats/names.js";
import { FlinkError } from "../../../errors/flink-error.js";
import { loadBlock, LONGEST_BLOCK } from "../../../values/text/json-bytes.js";
import { Malformed, readJson, type Json } from "../../functions/json/json-tree.js";
import { type JsonStyle, jsonWriter } from "../../functions/json/json-writer.js";
import { fromUtf8 } from "../../types/characters.js";
import { rowType, type Field } from "../../types/sql-type.js";
import type { SqlRow } from "../../types/sql-value.js";
import { refuseOtherKeys } from "./inferred.js";
import { lineScanner, type LineScanner } from "./json-scanner.js";
import { declaredOrder, jsonShape, orderOf, type JsonShape } from "./json-shape.js";
import { leniencyOption, objectConverter, type JsonReadSettings } from "./json-values.js";
import { lineWriter } from "./line-bytes.js";
import { lineEncoder, type Batches, type MessageCodec, type Projection, type TableFormat } from "./table-format.js";

export interface JsonSettings extends JsonReadSettings {
  readonly omitNullFields: boolean;
  readonly exponents?: boolean;
  readonly nullKeyMode: "FAIL" | "DROP" | "LITERAL";
  readonly nullKeyLiteral: string;
}

const MOST_SHAPES = 4;
const MOST_LESSONS = 16;
const MOST_STRICT_MISSES = 100;
/** The regular expression engine has a limited stack, so longer text always goes to the general parser. */
const LONGEST_SHAPED = 1 << 18;
const MOST_SCANNERS = 8;
/** A scanner is slow until V8 has compiled it, which a small file does not repay. */
const SCANNED_FROM = 1 << 15;
const LINE_END = /\r\n?|\n|$/g;

type OnBad = Parameters<BlockParser<SqlRow>>[1];

/**
 * Tries a file's scanner, then the shapes that it knows, and otherwise parses in full and learns the shape for next
 * time. `JsonFormat` has no use for either: it gives whole objects, where a query wants a few typed columns.
 */
class JsonRowReader {
  private shapes: JsonShape[] = [];
  private lessons = 0;
  /** Set if no other key may occur. */
  private readonly keys: ReadonlySet<string> | undefined;
  /** Tried first, until it has missed clearly more lines than it has fitted. */
  private strict: JsonShape | undefined;
  private strictLead = 0;
  /** Made anew from a line that it missed, whenever it misses most of a block. */
  private scanner: LineScanner | undefined;
  private scanners = 0;
  private readonly wanted: (Field | undefined)[];
  private readonly convert: (json: Json) => SqlRow | undefined;
  /** The shape that `match` last succeeded with. */
  shape!: JsonShape;
  warn: ((message: string) => void) | undefined;

  constructor(
    private readonly fields: readonly Field[],
    projection: Projection,
    private readonly settings: JsonReadSettings,
  ) {
    this.wanted = projection.map((index) => fields[index]);
    if (settings.inferred && !settings.lenient) this.keys = new Set(fields.map(({ name }) => name));
    this.convert = objectConverter(this.wanted, settings);
    this.remember(jsonShape(declaredOrder(fields), this.wanted, settings));
    if (!settings.failOnMissingField) this.strict = jsonShape(declaredOrder(fields), this.wanted, settings, true);
  }

  private remember(shape: JsonShape | undefined): void {
    if (shape && !this.settings.failOnMissingField) this.shapes = [shape, ...this.shapes.slice(0, MOST_SHAPES - 1)];
  }

  match(text: string, start: number): RegExpExecArray | null {
    if (text.length > LONGEST_SHAPED) return null;
    if (this.strict) {
      const match = this.tryShape(this.strict, text, start);
      this.strictLead = Math.min(this.strictLead + (match ? 1 : -1), MOST_STRICT_MISSES);
      if (match) return match;
      if (this.strictLead < -MOST_STRICT_MISSES) this.strict = undefined;
    }
    for (const shape of this.shapes) {
      const match = this.tryShape(shape, text, start);
      if (match) return match;
    }
    return null;
  }

  private tryShape(shape: JsonShape, text: string, start: number): RegExpExecArray | null {
    this.shape = shape;
    shape.regex.lastIndex = start;
    return shape.regex.exec(text);
  }

  /** As in Flink, an array of objects is that many rows. */
  parse(text: string): SqlRow[] {
    if (text.trim() === "") return [];
    const json = readJson(text, !this.settings.lenient);
    const hint = `Each line must be a whole JSON object. To skip those that are not, set '${leniencyOption(this.settings)}' = 'true'.`;
    if (json instanceof Malformed)
      throw new RecordError(`not valid JSON at character ${json.position + 1}`, undefined, hint);
    const objects = Array.isArray(json) ? json : [json];
    if (this.keys) for (const object of objects) if (object instanceof Map) refuseOtherKeys(object, this.keys, "");
    const rows = objects.map(this.convert);
    if (rows.includes(undefined)) throw new RecordError("not a JSON object", undefined, hint);
    if (json instanceof Map && this.lessons++ < MOST_LESSONS) {
      this.warnOfNearMiss([...json.keys()]);
      const shape = jsonShape(orderOf(json), this.wanted, this.settings);
      if (text.length <= LONGEST_SHAPED && shape?.regex.test(text)) this.remember(shape);
    }
    return rows as SqlRow[];
  }

  /** As in Flink, keys must match exactly. */
  private warnOfNearMiss(keys: string[]): void {
    const places = candidatePlaces(
      this.fields.map(({ name }) => name),
      keys,
    ).map(([first = -1]) => first);
    const at = this.fields.findIndex(
      (field, index) => places[index] >= 0 && keys[places[index]] !== field.name && this.wanted.includes(field),
    );
    if (at < 0) return;
    this.warn?.(
      `has the key "${keys[places[at]]}", which is not the column '${this.fields[at].name}': keys must match exactly.`,
    );
    this.warn = undefined;
  }

  /** Returns the rows of whole lines, the line that each came from, and the number of lines. */
  readBlock(text: string, onBad: OnBad) {
    const records: SqlRow[] = [];
    const origins: number[] = [];
    const learns = text.length >= SCANNED_FROM && this.scanners < MOST_SCANNERS;
    const isLoaded = text.length <= LONGEST_BLOCK && (learns || this.scanner !== undefined);
    if (isLoaded) loadBlock(text);
    const scanner = isLoaded ? this.scanner : undefined;
    let [line, misses, sample] = [0, 0, -1];
    for (let start = 0, end = 0; start < text.length; start = end, line++) {
      if (scanner === undefined || (end = scanner(text, start, records)) < 0) {
        misses++;
        const before = records.length;
        end = this.readLine(text, start, records, line, onBad);
        if (records.length > before) sample = start;
      }
      while (origins.length < records.length) origins.push(line);
    }
    if (isLoaded && text.length >= SCANNED_FROM && misses * 2 > line && sample >= 0) {
      this.scanner = learns ? lineScanner(text, sample, this.wanted, this.settings) : undefined;
      this.scanners++;
    }
    return { records, origins, lines: line };
  }

  /** Gives the start of the next line. */
  private readLine(text: string, start: number, records: SqlRow[], line: number, onBad: OnBad): number {
    let end = start;
    try {
      const match = this.match(text, start);
      if (match) {
        end = this.shape.regex.lastIndex;
        records.push(this.shape.toRow(match));
      } else {
        LINE_END.lastIndex = start;
        const { index } = LINE_END.exec(text)!;
        end = LINE_END.lastIndex;
        for (const row of this.parse(text.slice(start, index))) records.push(row);
      }
    } catch (error) {
      onBad(error, line, text.slice(start, end).trimEnd());
    }
    return end;
  }
}

export class JsonTableFormat implements TableFormat {
  readonly lenient: boolean;
  /** Kept from file to file, with what they have learnt and their compiled code. */
  private readers: Map<Projection, JsonRowReader> | undefined;

  constructor(
    private readonly fields: readonly Field[],
    private readonly settings: JsonSettings,
  ) {
    this.lenient = settings.lenient;
  }

  private rowReader(projection: Projection): JsonRowReader {
    this.readers ??= new Map();
    if (!this.readers.has(projection))
      this.readers.set(projection, new JsonRowReader(this.fields, projection, this.settings));
    return this.readers.get(projection)!;
  }

  readFile(request: FileRead<any>, projection: Projection): Batches {
    const rows = this.rowReader(projection);
    rows.warn = (message) => request.context.warn(`${request.file.name} ${message}`);
    const onBadRecord = this.lenient ? "skip" : "fail";
    return readJsonLines(request, { onBadRecord }, (text, onBad) => rows.readBlock(text, onBad));
  }

  fileWriter() {
    const { fields, settings } = this;
    if (settings.omitNullFields || fields.length === 0) return lineEncoder(jsonRowWriter(fields, settings));
    const parts = fields.map(({ name, type }, at) => ({
      type,
      before: `${at === 0 ? "{" : ","}${JSON.stringify(name)}:`,
      write: jsonWriter(type, styleOf(settings)),
      isUsual: true,
    }));
    return { encode: lineWriter(parts, "}\n", settings.separator) };
  }

  messageCodec(projection: Projection): MessageCodec {
    const rows = this.rowReader(projection);
    const decode = (message: Uint8Array) => {
      const text = fromUtf8(message);
      const match = rows.match(text, 0);
      return match?.[0].length === text.length ? [rows.shape.toRow(match)] : rows.parse(text);
    };
    return { decode, encode: jsonRowWriter(this.fields, this.settings) };
  }
}

export function jsonRowWriter(fields: readonly Field[], settings: JsonSettings): (row: SqlRow) => string {
  return jsonWriter(rowType(fields), styleOf(settings));
}

function styleOf(settings: JsonSettings): JsonStyle {
  const { separator, omitNullFields, exponents, nullKeyMode, nullKeyLiteral, format = "json" } = settings;
  const nullKey = () => {
    if (nullKeyMode !== "FAIL") return nullKeyMode === "LITERAL" ? nullKeyLiteral : undefined;
    throw new FlinkError("Cannot write a map with a NULL key as JSON.", {
      hint: `Set '${format}.map-null-key.mode' to 'DROP' or 'LITERAL'.`,
    });
  };
  return { separator, omitNullFields, exponents, nullKey };
}
