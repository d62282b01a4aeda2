import { mkdirSync, readdirSync, renameSync, rmSync, statSync, writeFileSync } from "node:fs";
import { homedir } from "node:os";
import { dirname, join } from "node:path";
import { Script } from "node:vm";
import { threadId } from "node:worker_threads";
import { crc32 } from "node:zlib";
import { Archive } from "./archive.js";

const KEPT_FILES = 8;

/** One file for each installed copy and version of Node. Undefined for a user who has no home. */
function cacheFile(): string | undefined {
  if (process.env.NODE_DISABLE_COMPILE_CACHE) return undefined;
  const name = `code-${process.version}-${process.arch}-${crc32(import.meta.url).toString(16)}`;
  return attempt(() => join(process.env.XDG_CACHE_HOME || join(homedir(), ".cache"), "flink-ts", name));
}

/** The cache only saves time, so a failure to use it is none of the user's concern. */
function attempt<T>(action: () => T): T | undefined {
  try {
    return action();
  } catch {
    return undefined;
  }
}

const file = cacheFile();
const cache = file === undefined ? undefined : attempt(() => new Archive(file));
const uncached = new Map<string, Script>();

/** `key` must change with the source, of which V8 checks only the length. */
export function compile(key: string, source: string, filename: string): Script {
  const cachedData = attempt(() => cache?.read(key));
  const script = new Script(source, { filename, cachedData });
  if (!cachedData || script.cachedDataRejected) uncached.set(key, script);
  return script;
}

/** Adds what this thread has compiled, and drops what `isCurrent` denies. */
export function saveCodeCache(isCurrent: (key: string) => boolean): void {
  if (file === undefined || uncached.size === 0) return;
  attempt(() => {
    mkdirSync(dirname(file), { recursive: true, mode: 0o700 });
    const entries = new Map<string, Buffer>();
    // Another thread may have added to it since this one started.
    const latest = attempt(() => new Archive(file));
    for (const key of latest?.names().filter(isCurrent) ?? []) entries.set(key, latest!.read(key) ?? Buffer.alloc(0));
    latest?.close();
    for (const [key, script] of uncached) entries.set(key, script.createCachedData());
    uncached.clear();
    const draft = `${file}.${process.pid}-${threadId}`;
    writeFileSync(draft, Archive.encode(entries), { mode: 0o600 });
    renameSync(draft, file);
    dropOldFiles(dirname(file));
  });
}

function dropOldFiles(folder: string): void {
  const files = readdirSync(folder)
    .filter((name) => name.startsWith("code-"))
    .map((name) => ({ path: join(folder, name), writtenAt: statSync(join(folder, name)).mtimeMs }))
    .sort((a, b) => b.writtenAt - a.writtenAt);
  for (const { path } of files.slice(KEPT_FILES)) rmSync(path, { force: true });
}
