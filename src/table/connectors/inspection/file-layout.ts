import { extname } from "node:path";
import { Configuration } from "../../../config/configuration.js";
import { CoreOptions } from "../../../config/options/core.js";
import { FileSource, resolveInput } from "../../../connectors/file/file-source.js";
import type { FileRead, StreamFormat } from "../../../connectors/formats/format.js";
import type { SourceContext } from "../../../contracts/source.js";
import { FlinkError } from "../../../errors/flink-error.js";
import type { Field } from "../../types/sql-type.js";
import { OptionReader } from "../options.js";
import { splitFolderName } from "../partitions.js";
import { csvColumns } from "./csv-columns.js";
import { jsonColumns } from "./json-columns.js";
import { storedColumns } from "./stored-columns.js";
import { commonType, concrete, typeOfText } from "./value-types.js";

export type Options = Readonly<Record<string, string>>;

export interface FileQuestion {
  readonly options: Options;
  readonly configuration: Map<string, string>;
}

export interface FileColumns {
  readonly fields: readonly Field[];
  /** The options that reading them takes. */
  readonly options: Options;
}

const SAMPLED_FILES = 8;
const FORMATS = new Map(
  Object.entries({
    csv: "csv",
    tsv: "csv",
    json: "json",
    jsonl: "json",
    ndjson: "json",
    parquet: "parquet",
    avro: "avro",
  }),
);
const READERS = new Map<string, (files: readonly FileRead<any>[], options: Options) => Promise<FileColumns>>([
  ["csv", csvColumns],
  ["json", jsonColumns],
  ["parquet", (files) => storedColumns("Parquet", files)],
  ["avro", (files) => storedColumns("Avro", files)],
]);

/** Gives the opened file instead of its records. */
const OPENING: StreamFormat<FileRead> = {
  splittable: false,
  async *read(request) {
    yield { records: [request], position: 0 };
  },
};

/** The format, columns and partitions of the files at the option `path`, judged by a sample of them. */
export async function fileLayout({
  options,
  configuration,
}: FileQuestion): Promise<FileColumns & { partitionedBy: string[] }> {
  const path = new OptionReader("a file table", options).required("path");
  const source = FileSource.forRecordStreamFormat(OPENING, path).build();
  const context = sampleContext(Configuration.fromMap(configuration));
  try {
    const splits = await source.listSplits(context);
    const step = Math.max(1, (splits.length - 1) / (SAMPLED_FILES - 1));
    const files: FileRead[] = [];
    for (let at = 0; Math.round(at) < splits.length; at += step)
      for await (const { records } of source.read(splits[Math.round(at)], undefined, context)) files.push(...records);
    // A pipe can be read only once.
    const filled = files.filter(({ file }) => file.size);
    if (filled.length === 0) throw cannotInfer(path, "it holds no file with data");

    const format =
      options.format ?? FORMATS.get(extname(filled[0].file.path.replace(/\.gz$/, "")).slice(1).toLowerCase());
    const read = READERS.get(format);
    if (!read && format !== undefined) throw cannotInfer(path, `the format '${format}' does not name them`);
    if (!read) {
      throw new FlinkError(`The name of ${filled[0].file.name} does not tell its format.`, {
        hint: "Name it in a hint, as in FROM 'file' /*+ OPTIONS('format' = 'csv') */. The others are json, parquet and avro.",
      });
    }
    const stored = await read(filled, options);
    if (stored.fields.length === 0) throw cannotInfer(path, "it has no columns");
    const partitions = partitionColumns(
      resolveInput(path),
      splits.map((split) => (split as { path?: string }).path!),
    ).filter(({ name }) => !stored.fields.some((field) => field.name === name));
    return {
      fields: [...stored.fields, ...partitions],
      options: { format, ...stored.options, ...options },
      partitionedBy: partitions.map(({ name }) => name),
    };
  } finally {
    await source.close();
  }
}

/** Folders such as `day=2024-03-01` that lie below the named path, and that every file has. */
function partitionColumns(root: string, paths: readonly string[]): Field[] {
  const depth = root.replace(/[/\\]?[^/\\]*[*?[{].*|[/\\]$/s, "").split(/[/\\]/).length;
  const folders = paths.map(
    (path) =>
      new Map(
        path
          .split(/[/\\]/)
          .slice(depth, -1)
          .map(splitFolderName)
          .filter((pair) => pair !== undefined),
      ),
  );
  return [...folders[0].keys()]
    .filter((name) => folders.every((values) => values.has(name)))
    .map((name) => {
      const texts = new Set(folders.map((values) => values.get(name)!.replace(/^__(HIVE_)?DEFAULT_PARTITION__$/, "")));
      return { name, type: concrete(Array.from(texts, typeOfText).reduce(commonType)) };
    });
}

function cannotInfer(path: string, reason: string): FlinkError {
  return new FlinkError(`The columns of ${path} cannot be inferred, as ${reason}.`, {
    hint: "Declare them: CREATE TABLE name (column TYPE, ...) WITH (...).",
  });
}

function sampleContext(configuration: Configuration): SourceContext {
  return {
    configuration,
    subtask: 0,
    parallelism: 1,
    attempt: 0,
    restored: false,
    mode: "BATCH",
    signal: new AbortController().signal,
    maxRecordBytes: configuration.get(CoreOptions.maxRecordSize),
    batchSize: 1000,
    // The query itself will say these.
    countSkipped() {},
    warn() {},
  };
}
