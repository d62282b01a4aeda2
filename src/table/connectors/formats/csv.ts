import { RecordError } from "../../../connectors/formats/bad-records.js";
import {
  csvDialect,
  type CsvDialect,
  CsvRows,
  parseCsvRecord,
  UNCLOSED_QUOTE,
  type CsvDialectOptions,
} from "../../../connectors/formats/csv/csv-parser.js";
import { announcedDelimiter, findHeader, titleWarning } from "../../../connectors/formats/csv/csv-header.js";
import {
  type CsvLayout,
  type LayoutFinder,
  preambleOf,
  readCsvWithHeader,
  readRows,
} from "../../../connectors/formats/csv/csv-reader.js";
import { fieldWriter, unlessBlank } from "../../../connectors/formats/csv/csv-writer.js";
import { candidatePlaces, columnKey, matchNames } from "../../../connectors/formats/names.js";
import { type FileRead, warnOfFile } from "../../../connectors/formats/format.js";
import { countOf } from "../../../errors/count-of.js";
import { FlinkError } from "../../../errors/flink-error.js";
import { wireFormatter } from "../../functions/json/json-writer.js";
import { fromUtf8 } from "../../types/characters.js";
import { formatDecimal, formatShortDecimal } from "../../types/decimal.js";
import { isNumeric, isString, type Field, type SqlType } from "../../types/sql-type.js";
import type { SqlRow, SqlValue } from "../../types/sql-value.js";
import { textFormatter, type Formatter } from "../../types/value-text.js";
import { lossTest, misfit } from "./inferred.js";
import { type LineField, lineWriter } from "./line-bytes.js";
import { lineEncoder, type MessageCodec, type Projection, type TableFormat } from "./table-format.js";
import { badValue, foreignParser, wireParser } from "./wire-text.js";

export interface CsvSettings extends CsvDialectOptions {
  readonly lenient: boolean;
  readonly header: boolean;
  /** Files may have lines above their header, or start with `sep=;`. */
  readonly skipsTitle: boolean;
  readonly inferred: boolean;
  /** Of files that are read. */
  readonly encoding: string | undefined;
  readonly arrayDelimiter: string;
  readonly nullLiteral: string | undefined;
  readonly fullScale: boolean;
  readonly trimSpaces: boolean;
  readonly emptyIsNull: boolean;
  readonly allowsTrailingDelimiter: boolean;
  readonly ignoresExtraFields: boolean;
  /** Otherwise a lenient table fills a short row with NULLs. */
  readonly refusesShortRows: boolean;
}

/** Flink quotes longer text without looking at it. */
const LONGEST_UNQUOTED = 24;
const OPTION = "csv.ignore-parse-errors";
const DELIMITER_HINT = "Check 'csv.field-delimiter'.";
const TITLE_HINT = "If the file has a title above its header, set 'csv.skip-title' = 'true'.";

interface RowLayout {
  /** Where a file has each of the table's fields. By default, it has them in order. */
  readonly places?: readonly number[];
  readonly width?: number;
  /** For a row of another width. */
  readonly advice?: string;
}

export class CsvTableFormat implements TableFormat {
  readonly lenient: boolean;

  constructor(
    private readonly fields: readonly Field[],
    private readonly settings: CsvSettings,
  ) {
    this.lenient = settings.lenient;
    csvDialect(settings);
  }

  readFile(request: FileRead<any>, projection: Projection) {
    const { header, lenient } = this.settings;
    const options = { ...this.settings, onBadRecord: lenient ? "skip" : "fail" } as const;
    if (this.settings.skipsTitle) return readCsvWithHeader(request, options, this.belowTitle(request, projection));
    if (!header)
      return readRows(request, options, {
        dialect: this.dialect(this.fields.length),
        convert: this.rowParser(projection),
      });
    const dialect = this.dialect();
    return readCsvWithHeader(request, options, (start, isAll) => {
      const rows = new CsvRows(start, dialect);
      const names = rows.next();
      if (!names) return undefined;
      // Read as a row, a header whose quote never closes is reported with its place.
      if (rows.problem === UNCLOSED_QUOTE) return isAll ? { dialect, convert: this.rowParser(projection) } : undefined;
      return this.layoutBelow(names, preambleOf(start, rows), request, projection);
    });
  }

  private layoutBelow(
    names: readonly string[],
    preamble: CsvLayout<SqlRow>["preamble"],
    request: FileRead<any>,
    projection: Projection,
  ): CsvLayout<SqlRow> {
    const places = this.placesIn(names, request);
    const convert = places
      ? this.rowParser(projection, { places, width: names.length })
      : this.rowParser(projection, { advice: this.adviceOn(names) });
    return { dialect: this.dialect(names.length), preamble, convert };
  }

  /** Titles differ in length, so each file's header is found by the names of the columns. */
  private belowTitle(request: FileRead<any>, projection: Projection): LayoutFinder<SqlRow> {
    const { file } = request;
    const wanted = this.fields.map(({ name }) => ({ name, required: false }));
    return (start, isAll) => {
      if (!this.settings.header) {
        const rows = new CsvRows(start, this.dialect());
        const preamble = announcedDelimiter(start) && rows.next() ? preambleOf(start, rows) : undefined;
        return { dialect: this.dialect(this.fields.length), preamble, convert: this.rowParser(projection) };
      }
      const header = findHeader(start, isAll, { fileName: file.name, options: this.settings, wanted, live: false });
      if (!header) return undefined;
      if (this.settings.inferred && header.title.length > 0) warnOfFile(request, titleWarning(file.name, header));
      return this.layoutBelow(header.row.fields, preambleOf(start, header.row), request, projection);
    };
  }

  /** `width` is the number of fields in a row of a file. */
  private dialect(width?: number): CsvDialect {
    return { ...csvDialect(this.settings), trimsUnquoted: this.settings.trimSpaces, keepsBlankLines: width === 1 };
  }

  /** Where each field is, if the header names them all. Otherwise they are taken by position. */
  private placesIn(header: readonly string[], request: FileRead<any>): number[] | undefined {
    const file = request.file.name;
    const names = this.fields.map(({ name }) => name);
    const candidates = candidatePlaces(names, header);
    const isInOrder = candidates.every((places, at) => places.length === 0 || places.includes(at));
    if (isInOrder && header.length === names.length) return undefined;
    // The export of a join has some names twice.
    const passedOver = new Set(candidates.flatMap((places) => places.slice(1)));
    const places = matchNames(
      names,
      header.map((name, place) => (passedOver.has(place) ? "" : name)),
      (problem, hint) => new FlinkError(`In the header of ${file}, ${problem}.`, { hint }),
    );
    candidates.forEach(({ length }, at) => {
      if (length > 1)
        warnOfFile(request, `${length} columns of ${file} fit the name '${names[at]}'. The first of them is read.`);
    });
    if (!places.includes(-1)) return places;
    if (isInOrder) return undefined;
    const missing = names[places.indexOf(-1)];
    throw new FlinkError(`The header of ${file} has no column '${missing}', and its order is not the table's.`, {
      hint: `It names ${header.join(", ")}.`,
    });
  }

  /** What a header that is not as wide as the table says about rows that are not either. */
  private adviceOn(header: readonly string[]): string | undefined {
    if (header.length === this.fields.length) return undefined;
    const keys = new Set(header.map(columnKey));
    const missing = this.fields.filter(({ name }) => !keys.has(columnKey(name)));
    if (missing.length === this.fields.length) return `${DELIMITER_HINT} ${TITLE_HINT}`;
    return missing[0] && `The header has no column '${missing[0].name}'.`;
  }

  fileWriter() {
    const quote = this.quoter();
    const header = this.fields.map((field) => quote(field.name)).join(this.settings.delimiter);
    const encoder = lineEncoder(this.rowWriter(), this.settings.header ? header : undefined);
    // The line of a single column may be blank, which `rowWriter` sees to.
    return this.fields.length < 2 ? encoder : { ...encoder, encode: lineWriter(this.lineFields(), "\n", " ") };
  }

  messageCodec(projection: Projection): MessageCodec {
    const [dialect, parse] = [this.dialect(), this.rowParser(projection)];
    return { decode: (message) => [parse(parseCsvRecord(fromUtf8(message), dialect))], encode: this.rowWriter() };
  }

  private rowParser(
    projection: Projection,
    { places, width = this.fields.length, advice = DELIMITER_HINT }: RowLayout = {},
  ): (texts: string[]) => SqlRow {
    const { fields, lenient } = this;
    const parsers = projection.map((index) =>
      index < 0 ? undefined : this.valueParser(fields[index].name, fields[index].type),
    );
    const sources = projection.map((index) => places?.[index] ?? index);
    const { allowsTrailingDelimiter, ignoresExtraFields, refusesShortRows } = this.settings;
    const isTolerated = (texts: string[]) =>
      texts.length < width
        ? lenient && !refusesShortRows
        : ignoresExtraFields || (allowsTrailingDelimiter && texts.length === width + 1 && texts[width].trim() === "");
    return (texts) => {
      if (texts.length !== width && !isTolerated(texts)) {
        const hint = `${advice} To go on after such rows, set '${OPTION}' = 'true'.`;
        throw new RecordError(
          `the row has ${countOf(texts.length, "field")}, but the ${places ? "header" : "table"} has ${width}`,
          undefined,
          hint,
        );
      }
      return parsers.map((parse, at) => (parse && sources[at] < texts.length ? parse(texts[sources[at]]) : null));
    };
  }

  private valueParser(name: string, type: SqlType): (text: string) => SqlValue {
    const { nullLiteral, arrayDelimiter, lenient, header, skipsTitle, emptyIsNull, inferred } = this.settings;
    const loses = inferred ? lossTest(type) : undefined;
    const parseForeign = foreignParser(type);
    let parse = wireParser(type, " ")!;
    if (type.kind === "ARRAY") {
      const element = this.valueParser(name, type.element);
      parse = (text) => (text === "" ? [] : text.split(arrayDelimiter).map(element));
    } else if (type.kind === "ROW") {
      const parts = type.fields.map((field) => this.valueParser(`${name}.${field.name}`, field.type));
      parse = (text) => {
        const texts = text.split(arrayDelimiter);
        return texts.length === parts.length ? parts.map((part, at) => part(texts[at])) : undefined;
      };
    }
    return (text) => {
      if (text === nullLiteral || (emptyIsNull && text === "")) return null;
      if (loses?.(text) && !lenient) throw misfit(name, `"${text}"`, type);
      const value = parse(text);
      if (value !== undefined) return value;
      if (lenient || text === "") return null;
      const foreign = parseForeign(text);
      if (foreign !== undefined) return foreign;
      if (inferred) throw misfit(name, `"${text}"`, type);
      if (columnKey(text) !== columnKey(name) || (header && skipsTitle))
        throw badValue(name, `"${text}"`, type, OPTION);
      const hint = header ? TITLE_HINT : "To leave out the first line, set 'csv.header' = 'true'.";
      throw new RecordError("this looks like a header", name, hint);
    };
  }

  /** Like Flink, and unlike `CsvFormat`, it quotes text with any character up to the delimiter and the quote in code order. */
  private quoter(): (text: string) => string {
    const dialect = csvDialect(this.settings);
    const { delimiter, quote, escape, comment } = dialect;
    const highestUnsafe = Math.max(delimiter.charCodeAt(0), quote?.charCodeAt(0) ?? 0, comment?.charCodeAt(0) ?? 0, 13);
    const escapeCode = escape?.charCodeAt(0);
    const needsQuotes = (text: string) => {
      if (quote === undefined) return text.includes(delimiter) || /[\r\n]/.test(text);
      let safe = text.length <= LONGEST_UNQUOTED;
      for (let at = 0; safe && at < text.length; at++)
        safe = text.charCodeAt(at) > highestUnsafe && text.charCodeAt(at) !== escapeCode;
      return !safe;
    };
    return fieldWriter(dialect, needsQuotes, "Leave out 'csv.disable-quote-character', or choose another delimiter.");
  }

  private valueWriter(type: SqlType): Formatter {
    const { nullLiteral = "", arrayDelimiter, fullScale } = this.settings;
    const part = (partType: SqlType): Formatter => {
      const write = this.valueWriter(partType);
      return (value) => (value === null ? nullLiteral : write(value));
    };
    if (type.kind === "ARRAY") {
      const element = part(type.element);
      return (items) => items.map(element).join(arrayDelimiter);
    }
    if (type.kind === "ROW") {
      const parts = type.fields.map((field) => part(field.type));
      return (row) => parts.map((write, at) => write(row[at])).join(arrayDelimiter);
    }
    if (type.kind === "DECIMAL") return (value) => (fullScale ? formatDecimal : formatShortDecimal)(value, type.scale);
    return isString(type) || type.kind === "BOOLEAN"
      ? String
      : (wireFormatter(type, " ") ?? textFormatter(type, "UTC"));
  }

  private lineFields(): LineField[] {
    if (this.settings.encoding !== undefined) {
      throw new FlinkError("The option 'csv.encoding' is only for reading files.", {
        hint: "Without it, CSV is UTF-8.",
      });
    }
    const { nullLiteral = "", delimiter = "," } = this.settings;
    const { quote, escape } = csvDialect(this.settings);
    const quoted = this.quoter();
    return this.fields.map(({ type }, at) => {
      const text = this.valueWriter(type);
      const bare = (isNumeric(type) || type.kind === "BOOLEAN") && !/[\w.+-]/.test(delimiter);
      return {
        type,
        before: at === 0 ? "" : delimiter,
        write: (value) => (value === null ? nullLiteral : bare ? text(value) : quoted(text(value))),
        // The space in a timestamp always gets it quotes.
        isUsual: isNumeric(type) ? bare : quote === '"' && escape === undefined,
      };
    });
  }

  private rowWriter(): (row: SqlRow) => string {
    const [fields, dialect] = [this.lineFields(), csvDialect(this.settings)];
    return (row) => {
      let line = "";
      for (let at = 0; at < fields.length; at++) line += fields[at].before + fields[at].write(row[at]);
      return unlessBlank(line, dialect);
    };
  }
}
