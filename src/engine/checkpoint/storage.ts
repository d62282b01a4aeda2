import { basename, dirname, join, posix, resolve } from "node:path";
import type { Configuration } from "../../config/configuration.js";
import { isS3, pathOfFileUri } from "../../connectors/file/paths.js";
import type { RetryContext } from "../../connectors/outage.js";
import { FlinkError } from "../../errors/flink-error.js";
import { LocalStorage } from "./local-storage.js";

/** Where checkpoints and savepoints are kept. Locations are absolute. Files are written once, and never renamed. */
export interface CheckpointStorage {
  /** Makes a folder ready for `put`. Rejects if it cannot be used. */
  prepare(folder: string): Promise<void>;
  /**
   * The file is durable once this resolves. Bytes given in one piece appear whole or not at all, which is how a
   * checkpoint is committed. A stream that fails may leave a part behind.
   */
  put(file: string, content: Uint8Array | AsyncIterable<Uint8Array>): Promise<void>;
  /** Does nothing if the file is there, however many try at once. Reading it tells who has won. */
  create(file: string, content: Uint8Array): Promise<void>;
  /**
   * Leaves `file + PENDING` in place of the file, until the next `put` of it. Where this is cheap and atomic, it tells a
   * checkpoint that is being written or removed from one that has lost its metadata.
   */
  markPending?(file: string): Promise<void>;
  /** Undefined if there is no such file. A range is cut off at the file's end. */
  get(file: string, range?: { offset: number; length: number }): Promise<Buffer | undefined>;
  /** The names of the files and folders directly in a folder. None if there is no such folder. */
  list(folder: string): Promise<string[]>;
  /** Durably. It is no error if the file is not there. */
  delete(file: string): Promise<void>;
  /** With all that is in it, or only if there is nothing. */
  deleteFolder(folder: string, when: "always" | "if empty"): Promise<void>;
  /** Frees what killed writers have sent of files under a folder, where `list` does not show that. */
  abortUploads?(folder: string): Promise<void>;
}

/** For a command, which has no job whose end would end the waiting. */
const UNATTENDED: RetryContext = { attempt: 0, signal: new AbortController().signal, warn() {} };
const S3_SCHEME = "s3://";

/** By the signal of a context, and by options. Idle connections keep no process alive, so none is ever closed. */
const connections = new WeakMap<AbortSignal, Map<string, Promise<CheckpointStorage>>>();

/** Any thread may ask, so it depends on nothing but the location and the job's options. */
export async function storageFor(
  location: string,
  configuration: Configuration,
  context = UNATTENDED,
): Promise<CheckpointStorage> {
  if (!isS3(location)) return new LocalStorage();
  const known = connections.get(context.signal) ?? connections.set(context.signal, new Map()).get(context.signal)!;
  const key = JSON.stringify([...configuration.toMap()].filter(([name]) => name.includes("s3")));
  if (!known.has(key))
    known.set(
      key,
      import("./s3-storage.js").then(({ S3Storage }) => S3Storage.open(configuration, context)),
    );
  return known.get(key)!;
}

/** The absolute form of what a user gave. */
export function resolveLocation(location: string): string {
  if (location.startsWith("file:")) return pathOfFileUri(location);
  // s3a and s3p name the two file systems that Flink has for S3.
  const [, inS3] = /^s3[ap]?:\/\/(.*?)\/*$/is.exec(location) ?? [];
  if (inS3 !== undefined && /^[^/]/.test(inS3)) return S3_SCHEME + posix.normalize(inS3);
  if (!/^[a-z][a-z0-9+]+:\/\//i.test(location)) return resolve(location);
  throw new FlinkError(`The local engine keeps checkpoints and savepoints in folders, and ${location} is not one.`, {
    hint: "Name a folder on disk, or s3://bucket/folder.",
  });
}

/** `name` may have slashes, and start with `../`. */
export function within(folder: string, name: string): string {
  return isS3(folder) ? S3_SCHEME + posix.join(folder.slice(S3_SCHEME.length), name) : join(folder, name);
}

export function parentOf(location: string): string {
  return isS3(location) ? posix.dirname(location) : dirname(location);
}

export function nameOf(location: string): string {
  return basename(location);
}
