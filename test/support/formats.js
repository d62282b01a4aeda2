import { readdirSync, readFileSync, statSync } from "node:fs";
import { basename, join } from "node:path";
import { FileSink, FileSource } from "#src/exports/files.js";
import { scratch } from "./cli.js";
import { writeAll } from "./connectors.js";

export function sourceOf(format, content) {
  return FileSource.forRecordStreamFormat(format, join(scratch({ input: content }), "input")).build();
}

/** The paths of the files below `folder` that readers would see. */
export function visibleFiles(folder) {
  return readdirSync(folder, { recursive: true })
    .map((name) => join(folder, name))
    .filter((path) => !basename(path).startsWith(".") && statSync(path).isFile())
    .sort();
}

/** The one file that a FileSink makes of `records`. */
export async function written(format, records) {
  const folder = scratch();
  const builder = format.create ? FileSink.forBulkFormat(folder, format) : FileSink.forRowFormat(folder, format);
  await writeAll(builder.withBucketAssigner(() => "").build(), records);
  return readFileSync(visibleFiles(folder)[0]);
}
