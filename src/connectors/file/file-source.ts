import type { StreamFormat } from "../formats/format.js";
import { Boundedness, type Source, type SourceBatch, type SourceContext } from "../source.js";
import { type ListedFile, listLocal } from "./listing.js";
import { localFile, localPipe } from "./local-input.js";
import { cutFiles, type FileSplit } from "./splits.js";

export interface FileSourceSettings<T> {
  readonly format: StreamFormat<T>;
  /** Resolved. */
  readonly paths: readonly string[];
  readonly recursive: boolean;
}

interface Listing {
  readonly files: readonly ListedFile[];
  readonly warnings: readonly string[];
}

export class FileSource<T> implements Source<T, FileSplit> {
  readonly sequential = true;

  /** @internal */
  constructor(
    private readonly settings: FileSourceSettings<T>,
    private readonly listing?: Listing,
  ) {}

  getBoundedness(): Boundedness {
    return Boundedness.BOUNDED;
  }

  /** @internal Lists once, so that all subtasks agree on the files even if the folder changes. */
  async prepare(): Promise<FileSource<T>> {
    return new FileSource(this.settings, await this.list());
  }

  async listSplits(context: SourceContext): Promise<FileSplit[]> {
    const { files, warnings } = this.listing ?? (await this.list());
    if (context.subtask === 0 && warnings.length > 0) context.warn(warnings[0]);
    return cutFiles(files, context.parallelism, this.settings.format.splittable);
  }

  read(split: FileSplit, position: unknown, context: SourceContext): AsyncIterable<SourceBatch<T, unknown>> {
    const { path, fileSize } = split;
    const file = fileSize === undefined ? localPipe(path, context.signal) : localFile(path, fileSize);
    return this.settings.format.read(file, split, position, context);
  }

  private async list(): Promise<Listing> {
    const { paths, recursive } = this.settings;
    const warnings: string[] = [];
    const files: ListedFile[] = [];
    for (const path of paths) {
      const found = await listLocal(path, { recursive, watching: false, warn: (message) => warnings.push(message) });
      for (const file of found.sort((a, b) => (a.path < b.path ? -1 : 1))) files.push(file);
    }
    return { files, warnings };
  }
}
