import { FileSource } from "../../connectors/file/file-source.js";
import { holdsWorkingFolder, isS3, resolvePath } from "../../connectors/file/paths.js";
import { FlinkError } from "../../errors/flink-error.js";
import { and, columnsOf, isDeterministic, contains, type Expr } from "../expressions/expr.js";
import { textParser } from "../types/text-parsers.js";
import { columnIndexes, physicalIndexes, tableSink, type Connector } from "./connector.js";
import { fileBytes } from "./file-bytes.js";
import { FILE_METADATA, TableFileReader } from "./filesystem-reader.js";
import { TableFileSink, type FileTarget } from "./filesystem-writer.js";
import { wholeMatchOption } from "./formats/changelog/changelog-options.js";
import { readFileFormat } from "./formats/formats.js";
import { changelogOf, checkWritable, formatColumns, withFormat, writtenColumns } from "./formatted.js";
import { checkMetadata } from "./metadata.js";
import { OptionReader } from "./options.js";
import { readPartitionCommit } from "./partition-commit.js";
import { folderNamer, listPartitions } from "./partitions.js";
import type { ConnectorTable } from "./table-connector.js";

function replacedBy(target: FileTarget, fixed: Readonly<Record<string, string>>): FileTarget["replaced"] {
  const { path, partitions, defaultPartition } = target;
  if (isS3(path)) throw new FlinkError("INSERT OVERWRITE is not supported on S3.");
  if (holdsWorkingFolder(path)) {
    throw new FlinkError(`INSERT OVERWRITE on ${path} would empty the folder that the job runs in.`, {
      hint: "Give the table a folder of its own.",
    });
  }
  const folders = partitions.map((field) =>
    Object.hasOwn(fixed, field.name)
      ? folderNamer(field, defaultPartition)(textParser(field.type, "UTC")?.(fixed[field.name]) ?? null)
      : undefined,
  );
  return {
    files: listPartitions(path, partitions, defaultPartition),
    always: folders.includes(undefined) ? undefined : folders.join("/"),
  };
}

/**
 * Flink compacts by merging the files that a checkpoint's subtasks wrote to a partition. The same files come of sending
 * each partition to one subtask, which then also knows alone when it is complete.
 */
function readSinkOptions(options: OptionReader) {
  options.ignore("source.report-statistics");
  const policy = options.within("sink.rolling-policy.");
  const limits = {
    maxPartSize: policy.size("file-size") ?? 128 << 20,
    rolloverInterval: policy.duration("rollover-interval") ?? 1_800_000,
    inactivityInterval: policy.duration("inactivity-interval") ?? 1_800_000,
  };
  const compacts = options.flag("auto-compaction");
  const maxPartSize = options.size("compaction.file-size") ?? limits.maxPartSize;
  const { commit, warning } = readPartitionCommit(options);
  return {
    oneWriterEach: compacts || commit !== undefined,
    shuffles: options.flag("sink.shuffle-by-partition.enable"),
    limits: compacts ? { maxPartSize, rolloverInterval: Infinity, inactivityInterval: Infinity } : limits,
    checkInterval: policy.duration("check-interval"),
    commit,
    warning,
  };
}

const defaultPartitionOf = (options: OptionReader) => options.text("partition.default-name") ?? "__DEFAULT_PARTITION__";

/** The names of the partitions that hold files, such as `city=Oslo/day=2024-03-01`. */
export function partitionsOf(table: ConnectorTable): string[] {
  const options = new OptionReader(`table ${table.name}`, table.options);
  if (options.text("connector") !== "filesystem" || isS3(options.required("path")))
    throw new FlinkError("Only the partitions of a table of local files can be listed.");
  const keys = columnIndexes(table, table.partitionKeys).map((index) => table.columns[index]);
  return [...listPartitions(resolvePath(options.required("path")), keys, defaultPartitionOf(options)).keys()];
}

export const filesystem: Connector = (context) => {
  const { table, options, timeZone: zone, batch } = context;
  const path = options.required("path");
  const partitions = columnIndexes(table, table.partitionKeys).map((index) => ({ ...table.columns[index], index }));
  const physical = physicalIndexes(table).filter((index) => !partitions.some((partition) => partition.index === index));
  const { columns: stored, fields, metadata, site } = formatColumns(context, "format", physical);
  const format = readFileFormat(options, "format", fields, site);
  const defaultPartition = defaultPartitionOf(options);
  const interval = options.duration("source.monitor-interval");
  const pathPattern = wholeMatchOption(options, "source.path.regex-pattern");
  const parallelism = options.integer("sink.parallelism", 1);
  const { oneWriterEach, shuffles, ...writing } = readSinkOptions(options);
  const hidden = partitions.find(({ name }) => name.startsWith("."));
  if (hidden)
    throw new FlinkError(
      `The partition column '${hidden.name}' of table ${table.name} would make hidden folders, since it starts with a dot.`,
    );

  const scan = (wanted: readonly number[], filters: readonly Expr[]) => {
    const projection = wanted.map((index) => stored.indexOf(index));
    const decidedByFile = (filter: Expr) =>
      isDeterministic(filter) &&
      !contains(filter, (part) => part.kind === "call" && part.user !== undefined) &&
      [...columnsOf(filter)].every((at) => projection[at] < 0);
    const columns = wanted.map((index) => table.columns[index]);
    const fileFilter = and(filters.filter(decidedByFile));
    const reader = new TableFileReader({
      format,
      columns,
      projection,
      fileFilter,
      pathPattern,
      defaultPartition,
      zone,
    });
    const builder = FileSource.forRecordStreamFormat(reader, path);
    if (format.changelog) builder.inChangeOrder();
    return (interval === undefined ? builder : builder.monitorContinuously(interval)).build();
  };

  return {
    source: () => {
      checkMetadata(table, { ...FILE_METADATA, ...metadata }, "read");
      return {
        changelog: changelogOf(format),
        bounded: interval === undefined,
        // Any file may hold a later change of a row in any other.
        parallelism: format.changelog ? 1 : undefined,
        scan,
        bytes: () => fileBytes(resolvePath(path)),
      };
    },
    canOverwrite: true,
    sink: ({ overwrite, staticPartition = {} }) => {
      checkMetadata(table, { ...FILE_METADATA, ...metadata }, "written");
      checkWritable(format);
      if (overwrite && !batch) {
        throw new FlinkError("INSERT OVERWRITE needs batch mode.", { hint: "SET 'execution.runtime-mode' = 'batch';" });
      }
      const target: FileTarget = {
        path: resolvePath(path),
        format,
        stored: writtenColumns(table, format, stored),
        partitions,
        defaultPartition,
        ...writing,
      };
      const sink = new TableFileSink(overwrite ? { ...target, replaced: replacedBy(target, staticPartition) } : target);
      if (partitions.length === 0)
        return withFormat(tableSink(table, "insert", oneWriterEach ? 1 : parallelism, sink), format);
      const groupedBy = oneWriterEach || shuffles ? partitions.map(({ index }) => index) : undefined;
      return withFormat({ ...tableSink(table, "insert", parallelism, sink), groupedBy }, format);
    },
  };
};
