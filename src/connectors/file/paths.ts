import { isAbsolute, join, relative, resolve } from "node:path";
import { fileURLToPath } from "node:url";
import { FlinkError, messageOf } from "../../errors/flink-error.js";

export function isS3(path: string): boolean {
  return path.startsWith("s3://");
}

/** An absolute local path or an `s3://` URL, so that it means the same in every process. */
export function resolvePath(path: string): string {
  if (typeof path !== "string" || path === "") {
    throw new FlinkError(`Expected a path, but got ${JSON.stringify(path)}`, { hint: "Is a job argument missing?" });
  }
  if (path.startsWith("file:")) return pathOfFileUri(path);
  const scheme = /^([a-z][a-z\d+.-]+):\/\//i.exec(path)?.[1];
  if (scheme === undefined) return resolve(path);
  if (/^s3[ap]?$/.test(scheme)) return `s3${path.slice(scheme.length)}`;
  throw new FlinkError(`There is no file system for ${scheme}://`, { hint: "Use a local path, file:// or s3://." });
}

/** As in Flink, "?", "#" and a lone "%" are part of the path, which in a URL they would end or spoil. */
export function pathOfFileUri(uri: string): string {
  return resolve(fileURLToPath(uri.replace(/[?#]|%(?![\da-f]{2})/gi, encodeURIComponent)));
}

/** The short form of a path, for messages. */
export function displayPath(path: string): string {
  const short = isAbsolute(path) ? relative(process.cwd(), path) : path;
  return short === "" || short.startsWith("..") ? path : short;
}

/** Whether emptying this absolute path would remove the folder that the job runs in. */
export function holdsWorkingFolder(path: string): boolean {
  return join(process.cwd(), "/").startsWith(join(path, "/"));
}

/** As in Flink, these are unfinished files and markers, which the reader of a folder leaves out. A name such as `_day=1` is a partition. */
export function isHidden(name: string): boolean {
  return name.startsWith(".") || (name.startsWith("_") && !name.includes("="));
}

export function errorCode(error: unknown): string | undefined {
  return (error as NodeJS.ErrnoException | undefined)?.code;
}

const REASONS: Record<string, readonly [reason: string, hint: string]> = {
  ENOENT: [
    "no such file or directory",
    "Check the path. A relative one starts at the folder where the job was started.",
  ],
  EACCES: ["permission denied", "Check its permissions, and those of the folders above it."],
  ENOSPC: ["the disk is full", "Free some space and run the job again."],
  ENOTDIR: ["a part of the path is a file, not a folder", "Check the path."],
  EEXIST: ["a file is in the way", "Move it, or choose another path."],
};

export function fileError(action: "read" | "write", path: string, cause: unknown): FlinkError {
  if (cause instanceof FlinkError) return cause;
  const permanent = errorCode(cause) === "EACCES" || (errorCode(cause) === "ENOENT" && action === "read");
  const [reason, hint] = REASONS[errorCode(cause) ?? ""] ?? [messageOf(cause)];
  return new FlinkError(`Cannot ${action} ${displayPath(path)}: ${reason}`, {
    hint,
    cause: hint ? undefined : cause,
    permanent,
    blameless: true,
  });
}

/** Runs `action`, and words its failure as one to write `path`. */
export function writing<Result>(path: string, action: () => Result): Result {
  try {
    return action();
  } catch (error) {
    throw fileError("write", path, error);
  }
}
