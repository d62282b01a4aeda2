import { readFile } from "node:fs/promises";
import { basename, join } from "node:path";
import type { Configuration } from "../../config/configuration.js";
import { CheckpointingOptions } from "../../config/options/checkpointing.js";
import { pathOfFileUri } from "../../connectors/file/paths.js";
import type { SavedOperator } from "../../plan/operator-ids.js";
import { asUri } from "./cluster-options.js";

/** Flink 2 writes each uid as Java's `writeUTF` does, after its length. The bridge adds "/pull" to a source's. */
// oxlint-disable-next-line no-control-regex
const GENERATED_UID = /\0 ([0-9a-f]{32})|\0%([0-9a-f]{32})\/pull/g;

/**
 * The operators without a `uid` in the savepoint that a job is about to start from. Undefined if this machine cannot
 * read it, or if Flink 1 wrote it.
 */
export async function savedOperators(configuration: Configuration): Promise<SavedOperator[] | undefined> {
  const uri = asUri(configuration.get(CheckpointingOptions.restorePath)!);
  try {
    const path = pathOfFileUri(uri);
    const text = await readFile(basename(path) === "_metadata" ? path : join(path, "_metadata"), "latin1");
    const matches = [...text.matchAll(GENERATED_UID)];
    const sources = new Set(matches.map(([, , source]) => source));
    const ids = new Set(matches.map(([, other, source]) => other ?? source));
    return ids.size > 0 ? [...ids].map((id) => ({ id, name: sources.has(id) ? "Source: " : "" })) : undefined;
  } catch {
    return undefined;
  }
}
