import { readFileSync } from "node:fs";
import { join } from "node:path";
import { FileSink, FileSource } from "#src/exports/files.js";
import { scratch } from "./cli.js";
import { sinkContext, writeAll } from "./connectors.js";
import { visibleFiles } from "./output-files.js";

export function sourceOf(format, content) {
  return FileSource.forRecordStreamFormat(format, join(scratch({ input: content }), "input")).build();
}

/** The one file that a FileSink makes of `records`. */
export async function written(format, records) {
  const folder = scratch();
  const builder = format.create ? FileSink.forBulkFormat(folder, format) : FileSink.forRowFormat(folder, format);
  await writeAll(builder.withBucketAssigner(() => "").build(), records);
  return readFileSync(visibleFiles(folder)[0]);
}

/** One run of a two-phase sink, stepped by hand. To crash it, drop it. */
export class SinkRun {
  contexts = [];
  writers = [];
  committers = [];
  uncommitted = [];
  written = 0;

  /** Subtasks start one after another, so the first is writing before the last has committed its share. */
  static async start(sink, parallelism, checkpoint, overrides) {
    const run = new SinkRun();
    for (let subtask = 0; subtask < parallelism; subtask++) {
      const context = sinkContext({
        subtask,
        parallelism,
        ...(checkpoint && { restoredState: checkpoint.state }),
        ...overrides,
      });
      run.contexts.push(context);
      run.committers.push(await sink.createCommitter(context));
      await run.committers[subtask].commit(
        checkpoint?.committables.filter((_, index) => index % parallelism === subtask) ?? [],
      );
      run.writers.push(await sink.createWriter(context));
    }
    return run;
  }

  async write(record) {
    await this.writers[this.written++ % this.writers.length].write(record, -Infinity);
  }

  async snapshot(position, endOfInput = false) {
    for (const writer of this.writers) {
      await writer.flush(endOfInput);
      this.uncommitted.push(...(await writer.prepareCommit()));
    }
    return structuredClone({
      position,
      committables: this.uncommitted,
      state: this.writers.flatMap((writer) => writer.snapshotState()),
    });
  }

  async commit(share = 1) {
    await this.committers[0].commit(this.uncommitted.splice(0, Math.ceil(share * this.uncommitted.length)));
  }

  async finish() {
    await this.snapshot(undefined, true);
    await this.commit();
    for (const part of [...this.writers, ...this.committers]) await part.close?.();
  }
}
