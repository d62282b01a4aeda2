import { existsSync } from "node:fs";
import { dirname } from "node:path";
import { fileURLToPath } from "node:url";
import { getEnvironmentData, setEnvironmentData } from "node:worker_threads";
import { Archive } from "./archive.js";
import { compile, saveCodeCache } from "./code-cache.js";

// Node takes longer to find, read and compile the library's hundreds of small modules than a small job takes to run. So
// the build (scripts/link.js) turns each into a function in one archive, and leaves a stub in its place that calls `link`.

type Exports = Record<string, unknown>;

export const ARCHIVE_URL = new URL("modules.bin", import.meta.url);
/** Before a module's path, it names the entry with the text that the compiler wrote. */
export const ORIGINAL = "original:";

const libraryUrl = new URL("..", import.meta.url).href;
/** By a path in the library, or by the specifier of a package. */
const modules = new Map<string, Exports>();
let archive: Archive | undefined;

/** `imported` has what only Node can load, of all that the module needs directly or through others. */
export function link(path: string, imported: Record<string, Exports> = {}): Exports {
  for (const [specifier, exports] of Object.entries(imported)) modules.set(specifier, exports);
  return need(path);
}

/** The text that a stub stands for, for a bundler. Undefined for any other file. */
export function originalText(url: string): string | undefined {
  if (!url.startsWith(libraryUrl) || !existsSync(ARCHIVE_URL)) return undefined;
  return (archive ??= new Archive(ARCHIVE_URL)).read(ORIGINAL + url.slice(libraryUrl.length))?.toString();
}

const KEEPS_CODE = "flink-ts.keeps-compiled-code";

/** Has this process leave its compiled code for the next. */
export function keepCompiledCode(): void {
  setEnvironmentData(KEEPS_CODE, true);
  process.once("exit", saveCompiledCode);
}

/** A worker has modules that the main thread never loads, and gets no warning of the exit. */
export function saveCompiledCode(): void {
  if (getEnvironmentData(KEEPS_CODE)) saveCodeCache((key) => key === keyOf(key.split(" ")[0]));
}

const keyOf = (path: string) => `${path} ${archive?.checksumOf(path)}`;

function need(path: string): Exports {
  if (path.startsWith("node:")) return process.getBuiltinModule(path) as Exports;
  if (!modules.has(path)) modules.set(path, evaluate(path));
  return modules.get(path)!;
}

function evaluate(path: string): Exports {
  const url = libraryUrl + path;
  const source = (archive ??= new Archive(ARCHIVE_URL)).read(path);
  if (!source) throw new Error(`${fileURLToPath(ARCHIVE_URL)} is damaged at ${path}. Install flink-ts again.`);
  const meta = {
    url,
    get dirname() {
      return dirname(fileURLToPath(url));
    },
  };
  const importLater = (specifier: string, options?: ImportCallOptions) =>
    import(specifier.startsWith(".") ? new URL(specifier, url).href : specifier, options);
  return compile(keyOf(path), source.toString(), url).runInThisContext()(need, meta, importLater);
}
