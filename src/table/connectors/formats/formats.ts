import type { CsvDialectOptions } from "../../../connectors/formats/csv/csv-parser.js";
import { nearest } from "../../../errors/nearest.js";
import { nameOf } from "../../expressions/cast.js";
import { isInterval, type SqlType } from "../../types/sql-type.js";
import type { OptionReader } from "../options.js";
import type { StoredColumn } from "../table-connector.js";
import { BinaryTableFormat } from "./binary.js";
import { CHANGELOG_FORMATS } from "./changelog/changelog-options.js";
import { CsvTableFormat } from "./csv.js";
import { JsonTableFormat } from "./json.js";
import { RAW_LAYOUTS, RawTableFormat } from "./raw.js";
import { readRowJsonSettings } from "./json-options.js";
import { debeziumAvro, REGISTRY_FORMATS } from "./registry/registry-options.js";
import type { FormatReader, FormatSite, MessageFormat } from "./table-format.js";

/** SQL has no escapes in its strings, so `'\t'` and `'\u0001'` are read here. */
function character(options: OptionReader, key: string): string | undefined {
  const text = options.text(key);
  const unescaped = text && /^\\(?:[tnr\\]|u[\dA-Fa-f]{4})$/.test(text) ? (JSON.parse(`"${text}"`) as string) : text;
  if (unescaped !== undefined && unescaped.length !== 1)
    throw options.invalid(key, `must be one character, but is '${text}'`);
  return unescaped;
}

const isSimple = (type: SqlType) =>
  !("element" in type || type.kind === "MAP" || type.kind === "ROW" || isInterval(type));

function fitsCsv(type: SqlType): boolean {
  if (type.kind === "ROW") return type.fields.every((field) => isSimple(field.type));
  return isSimple(type.kind === "ARRAY" ? type.element : type);
}

export function csvDialectOptions(options: OptionReader): CsvDialectOptions {
  const quote = character(options, "quote-character");
  const unquoted = options.flag("disable-quote-character");
  if (unquoted && quote) throw options.invalid("quote-character", "is set although quotes are disabled");
  return {
    delimiter: character(options, "field-delimiter"),
    quote: unquoted ? false : quote,
    escape: character(options, "escape-character"),
    comment: options.flag("allow-comments") ? "#" : undefined,
  };
}

const csv: FormatReader = (options, fields, refuse) => {
  const misfit = fields.find((field) => !fitsCsv(field.type));
  if (misfit) throw refuse(`cannot hold the column '${misfit.name}' of type ${nameOf(misfit.type)}`);
  return new CsvTableFormat(fields, {
    ...csvDialectOptions(options),
    delimiter: character(options, "field-delimiter") ?? ",",
    inferred: options.flag("inferred"),
    lenient: options.flag("ignore-parse-errors"),
    header: [options.flag("header"), options.flag("ignore-first-line")].includes(true),
    skipsTitle: options.flag("skip-title"),
    encoding: options.text("encoding"),
    arrayDelimiter: options.text("array-element-delimiter") || ";",
    nullLiteral: options.text("null-literal"),
    fullScale: !options.flag("write-bigdecimal-in-scientific-notation", true),
    trimSpaces: options.flag("trim-spaces"),
    emptyIsNull: options.flag("empty-string-as-null"),
    allowsTrailingDelimiter: options.flag("allow-trailing-comma", true),
    ignoresExtraFields: options.flag("ignore-trailing-unmappable"),
    refusesShortRows: options.flag("fail-on-missing-columns"),
  });
};

const json: FormatReader = (options, fields) =>
  new JsonTableFormat(fields, { ...readRowJsonSettings(options, "json"), inferred: options.flag("inferred") });

const raw: FormatReader = (options, fields, refuse) => {
  if (fields.length !== 1) throw refuse(`needs exactly one column, but there are ${fields.length}`);
  const [{ type }] = fields;
  if (!("length" in type) && !RAW_LAYOUTS[type.kind]) throw refuse(`cannot hold ${nameOf(type)}`);
  const littleEndian = options.choice("endianness", ["big-endian", "little-endian"]) === "little-endian";
  return new RawTableFormat(type, options.text("charset") ?? "UTF-8", littleEndian);
};

const avro: FormatReader = (options, fields) => {
  const style = { format: "Avro", timestampsAreInstants: options.flag("timestamp_mapping.legacy", true) } as const;
  return new BinaryTableFormat(
    fields,
    style,
    options.choice("codec", ["deflate", "snappy", "null"])?.replace("null", "none"),
  );
};

const parquet: FormatReader = (options, fields) => {
  const compression = options.choice("compression", ["snappy", "gzip", "uncompressed"]);
  return new BinaryTableFormat(
    fields,
    { format: "Parquet", timestampsAreInstants: false },
    compression?.replace("uncompressed", "none"),
  );
};

const COMMON_FORMATS = { csv, json, raw, avro, ...CHANGELOG_FORMATS, "debezium-avro-confluent": debeziumAvro };
const FILE_FORMATS = new Map<string, FormatReader>(Object.entries({ ...COMMON_FORMATS, parquet }));
const MESSAGE_FORMATS = new Map<string, FormatReader<MessageFormat>>(
  Object.entries({ ...COMMON_FORMATS, ...REGISTRY_FORMATS }),
);

const PLAIN_SITE: FormatSite = { primaryKey: [], zone: "UTC" };

function readFormat<Format>(
  formats: ReadonlyMap<string, FormatReader<Format>>,
  use: string,
  ...[options, key, fields, site = PLAIN_SITE]: FormatRequest
): Format {
  const name = options.required(key);
  const read = formats.get(name);
  if (read) {
    const own = options.within(`${key.replace(/format$/, "")}${name}.`);
    return read(own, fields, (problem) => options.invalid(key, `is '${name}', which ${problem}`), site);
  }
  const meant = MESSAGE_FORMATS.has(name) ? undefined : nearest(name, formats.keys());
  const hint = meant ? `Did you mean '${meant}'?` : `The formats for ${use} are ${[...formats.keys()].join(", ")}.`;
  throw options.invalid(key, `names the unsupported format '${name}'`, hint);
}

/** The option `key`, such as `format` or `value.format`, names the format. Its own options are read too. */
type FormatRequest = [options: OptionReader, key: string, fields: readonly StoredColumn[], site?: FormatSite];

export const readFileFormat = (...request: FormatRequest) => readFormat(FILE_FORMATS, "files", ...request);
export const readMessageFormat = (...request: FormatRequest) => readFormat(MESSAGE_FORMATS, "messages", ...request);
