import {
  closeSync,
  fdatasyncSync,
  fstatSync,
  mkdirSync,
  openSync,
  readdirSync,
  rmSync,
  statSync,
  truncateSync,
  unlinkSync,
} from "node:fs";
import { dirname, join } from "node:path";
import { FileOptions } from "../../config/options/files.js";
import { FlinkError } from "../../errors/flink-error.js";
import { writeFully } from "../../state/file-bytes.js";
import { formatValue } from "../../values/codec/format.js";
import type { Sink, SinkContext, SinkWriter } from "../../contracts/sink.js";
import { OutputBuffer } from "./output-buffer.js";
import { displayPath, errorCode, holdsWorkingFolder, isS3, resolvePath, writing } from "./paths.js";
import { PREPARE } from "../../contracts/hooks.js";

/** What `writeAsText` and `writeAsCsv` do when their file exists. */
export const WriteMode = { NO_OVERWRITE: "NO_OVERWRITE", OVERWRITE: "OVERWRITE" } as const;
export type WriteMode = keyof typeof WriteMode;

/** How long a file was at a checkpoint. `subtask` is undefined for the single file of parallelism 1. */
interface SavedFile {
  readonly subtask: number | undefined;
  readonly length: number;
  readonly savedAt: number;
}

interface CsvLayout {
  readonly rowDelimiter: string;
  readonly fieldDelimiter: string;
}

const FLUSH_MILLISECONDS = 200;

/** The sink behind `writeAsText`. */
export function textFileSink<T>(path: string, mode?: WriteMode): Sink<T, never, unknown> {
  return new PlainFileSink(path, mode);
}

/** The sink behind `writeAsCsv`. As in Flink, it takes tuples and quotes nothing. */
export function csvFileSink<T>(
  path: string,
  mode?: WriteMode,
  rowDelimiter = "\n",
  fieldDelimiter = ",",
): Sink<T, never, unknown> {
  return new PlainFileSink(path, mode, { rowDelimiter, fieldDelimiter });
}

/** One file at parallelism 1, else a folder of files `1`..`p`. A restored job cuts them back to their checkpoint. */
export class PlainFileSink<T> implements Sink<T, never, SavedFile> {
  private readonly path: string;
  private startedAt = Date.now();

  constructor(
    path: string,
    private readonly mode: WriteMode | undefined,
    private readonly csv?: CsvLayout,
  ) {
    this.path = resolvePath(path);
    if (isS3(this.path))
      throw new FlinkError("writeAsText and writeAsCsv write local files", { hint: "Use FileSink for S3." });
    if (mode !== undefined && !Object.hasOwn(WriteMode, mode)) {
      throw new FlinkError(`Unknown write mode ${JSON.stringify(mode)}`, {
        hint: "Use WriteMode.OVERWRITE or NO_OVERWRITE.",
      });
    }
  }

  async [PREPARE](): Promise<void> {
    this.startedAt = Date.now();
  }

  createWriter(context: SinkContext<SavedFile>): SinkWriter<T, never, SavedFile> {
    const { parallelism, restoredState } = context;
    const wantsFolder = parallelism > 1 || context.configuration.get(FileOptions.alwaysCreateDirectory);
    const inFolder = restoredState.length > 0 ? restoredState[0].subtask !== undefined : wantsFolder;
    if (!inFolder && parallelism > 1) {
      const hint = "Resume this sink with setParallelism(1), or use FileSink.";
      throw new FlinkError(`${displayPath(this.path)} is one file, which ${parallelism} subtasks cannot continue`, {
        hint,
      });
    }
    const subtask = inFolder ? context.subtask : undefined;
    const inherited = restoredState.filter((saved) => (saved.subtask ?? 0) % parallelism === context.subtask);
    const path = this.pathOf(subtask);
    const own = inherited.find((saved) => saved.subtask === subtask);
    const descriptor = writing(this.path, () => {
      for (const saved of inherited) this.cutBack(saved);
      if (inFolder && restoredState.length > 0) this.removeUnsaved(context);
      return own ? openSync(path, "a") : this.create(path, context);
    });
    const file = new OutputBuffer(
      (bytes) => writing(path, () => writeFully(descriptor, bytes)),
      context.countBytes,
      own?.length,
    );
    // /dev/stdout may lead to a file that was never in a folder.
    const wasLinked = fstatSync(descriptor).nlink > 0;

    const { csv } = this;
    const { format } = context;
    context.every(FLUSH_MILLISECONDS, () => file.flush());
    return {
      write: csv ? (value) => file.write(csvRow(value, csv)) : (value) => file.write(format(value) + "\n"),
      flush() {
        file.flush();
        const stats = fstatSync(descriptor);
        if (!stats.isFile()) return;
        if (wasLinked && (stats.nlink === 0 || stats.size < file.size)) {
          throw new FlinkError(`${displayPath(path)} was removed or cut while the job was writing it`, {
            hint: "Nothing else may change the file until the job has ended.",
          });
        }
        if (context.checkpointing) writing(path, () => fdatasyncSync(descriptor));
      },
      snapshotState: () => [
        { subtask, length: file.size, savedAt: Date.now() },
        ...inherited.filter((saved) => saved.subtask !== subtask),
      ],
      close() {
        try {
          file.flush();
        } finally {
          closeSync(descriptor);
        }
      },
    };
  }

  private pathOf(subtask: number | undefined): string {
    return subtask === undefined ? this.path : join(this.path, String(subtask + 1));
  }

  private cutBack({ subtask, length }: SavedFile): void {
    const path = this.pathOf(subtask);
    const stats = statSync(path, { throwIfNoEntry: false });
    if (stats && !stats.isFile()) return;
    if ((stats?.size ?? -1) < length) {
      const hint = "Put the file back, or start the job without the checkpoint.";
      throw new FlinkError(`${displayPath(path)} is missing, or shorter than it was at the checkpoint`, { hint });
    }
    truncateSync(path, length);
  }

  /** A run at a higher parallelism may have added files after the checkpoint. Their records will come again. */
  private removeUnsaved({ subtask, parallelism, restoredState }: SinkContext<SavedFile>): void {
    const savedAt = Math.max(...restoredState.map((saved) => saved.savedAt));
    for (const name of readdirSync(this.path)) {
      const index = /^[1-9]\d*$/.test(name) ? Number(name) - 1 : NaN;
      if (index % parallelism !== subtask || restoredState.some((saved) => saved.subtask === index)) continue;
      if (statSync(this.pathOf(index)).mtimeMs > savedAt) rmSync(this.pathOf(index));
    }
  }

  private create(path: string, { attempt, configuration }: SinkContext<SavedFile>): number {
    const overwrite = this.mode ? this.mode === WriteMode.OVERWRITE : configuration.get(FileOptions.overwriteFiles);
    if (path !== this.path && statSync(this.path, { throwIfNoEntry: false })?.isFile()) {
      if (!overwrite) throw inTheWay(this.path);
      removeUnlessReplaced(this.path);
    }
    mkdirSync(dirname(path), { recursive: true });
    const existing = statSync(path, { throwIfNoEntry: false });
    if (existing?.isFile() || existing?.isDirectory()) {
      // An earlier attempt may have failed precisely because someone else's file was here.
      const writtenByThisJob = existing.isFile() && attempt > 0 && existing.mtimeMs > this.startedAt + 1;
      if (!overwrite && !writtenByThisJob) throw inTheWay(path);
      if (existing.isDirectory()) removeFolder(path);
    }
    return openSync(path, "w");
  }
}

/** Another subtask may have removed the file, and put the folder in its place. */
function removeUnlessReplaced(path: string): void {
  try {
    unlinkSync(path);
  } catch (error) {
    if (errorCode(error) !== "ENOENT" && statSync(path, { throwIfNoEntry: false })?.isFile()) throw error;
  }
}

function removeFolder(path: string): void {
  if (holdsWorkingFolder(path)) {
    throw new FlinkError(`Overwriting ${path} would delete the folder that the job runs in`, {
      hint: "Name a file to write.",
    });
  }
  rmSync(path, { recursive: true });
}

function inTheWay(path: string): FlinkError {
  return new FlinkError(`File or directory ${displayPath(path)} already exists`, {
    hint: "Remove it, or pass WriteMode.OVERWRITE to replace it.",
    permanent: true,
  });
}

function csvRow(value: unknown, { rowDelimiter, fieldDelimiter }: CsvLayout): string {
  if (!Array.isArray(value)) {
    throw new FlinkError("writeAsCsv takes tuples only", {
      hint: "Map records to arrays, or use FileSink with CsvFormat.",
    });
  }
  let row = "";
  for (let position = 0; position < value.length; position++) {
    const field: unknown = value[position];
    if (field === null || field === undefined) {
      const hint = `Replace it with "", or use FileSink with CsvFormat.`;
      throw new FlinkError(`Cannot write tuple with <null> value at position: ${position}`, { hint });
    }
    row += (position > 0 ? fieldDelimiter : "") + formatValue(field);
  }
  return row + rowDelimiter;
}
