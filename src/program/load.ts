import { existsSync, realpathSync } from "node:fs";
import { resolve } from "node:path";
import { FlinkError } from "../errors/flink-error.js";
import { libraryUrl } from "../errors/library.js";
import { setPackageExports } from "../values/codec/known-values.js";
import "../values/types/library-classes.js";
import { bundleJob } from "./module/bundle.js";
import { type JobModule, missingExport } from "./module/job-module.js";
import { identifierOf, importOf, isPackageUrl } from "./module/syntax.js";
import { UserProgram } from "./module/user-program.js";
import { nodeLoader } from "./runtime.js";
import { canShip, currentProgram, enableShipping, hasShipped } from "./shipping.js";

export interface RunOptions {
  /** The export to call. */
  readonly entry?: string;
  /** Whether the program has begun to execute a job. */
  readonly hasStarted?: () => boolean;
}

/**
 * Runs a job file: its top level, then the export named `entry`. Without one, that is its default export or `main`,
 * unless the top level has called it or has started a job.
 */
export async function runJobModule(
  file: string,
  args: readonly string[],
  { entry, hasStarted = hasShipped }: RunOptions = {},
): Promise<void> {
  const bundle = await bundleJob(file);
  const program = startProgram(realpathSync(file));
  const module = program.add(bundle);
  process.argv = [process.argv[0], program.mainFile, ...args];
  const exports = await module.run().catch(async (error) => {
    throw (await missingExportError(error, module)) ?? error;
  });

  const main = entry ? exports[entry] : [exports.default, exports.main].find((value) => typeof value === "function");
  if (typeof main === "function") {
    if (entry || !(hasStarted() || callsItself(module, main))) await callEntry(main, [...args]);
  } else if (entry) {
    const names = Object.keys(exports).filter((name) => typeof exports[name] === "function");
    throw new FlinkError(`${file} exports no function named "${entry}".`, {
      hint: names.length > 0 ? `It exports ${names.join(", ")}.` : "Export the function, or leave out -c.",
      site: program.mainFile,
    });
  }
}

/** For an application that embeds the library. Loading a file must not move its jobs to other threads. */
let unshipped: UserProgram | undefined;

/** Runs one more of the user's files, once, and resolves to its exports. They ship as any other function does. */
export async function importUserModule(file: string): Promise<Record<string, unknown>> {
  const path = resolve(file);
  const program = canShip() ? (currentProgram() ?? startProgram(path)) : (unshipped ??= new UserProgram(path));
  return program.loadFile(existsSync(path) ? realpathSync(path) : path);
}

/** The job file and the local files that it imports. */
export async function jobSourceFiles(file: string): Promise<string[]> {
  return [...(await bundleJob(file)).files];
}

function startProgram(file: string): UserProgram {
  const program = new UserProgram(file);
  enableShipping(program);
  setPackageExports(() => [
    ...program.loaded.filter(({ url }) => isPackageUrl(url)).map(({ exports }) => exports),
    ...libraryModules(program),
  ]);
  return program;
}

/** The library's own classes may be in records too. */
function libraryModules({ modules }: UserProgram): unknown[] {
  const urls = modules.flatMap(({ syntax }) =>
    syntax.topLevel.variables.map((variable) => importOf(variable)?.url ?? ""),
  );
  return [...new Set(urls)].filter((url) => url.startsWith(libraryUrl)).map((url) => nodeLoader.require(url));
}

/** A call that is yet to come counts too, as in `connect().then(() => main())`. */
function callsItself({ syntax, usedEntries, readTopLevel }: JobModule, main: Function): boolean {
  const uses = syntax.topLevel.variables
    .filter(({ name }) => readTopLevel(name) === main)
    .flatMap(({ references }) => references);
  const isPending = uses.map(identifierOf).some((use) => {
    const outermost = [...syntax.ancestors(use)].at(-2)!;
    return (
      outermost.type === "ExpressionStatement" &&
      syntax.enclosingFunction(use) &&
      !syntax.textOf(outermost).startsWith("__export")
    );
  });
  return isPending || usedEntries.has(main);
}

/** As in Java, the entry may be a class with a static `main`. */
function callEntry(entry: Function & { main?: unknown }, args: string[]): unknown {
  return typeof entry.main === "function" ? entry.main(args) : entry(args);
}

async function missingExportError(error: unknown, { syntax }: JobModule): Promise<FlinkError | undefined> {
  if (!(error instanceof SyntaxError)) return undefined;
  const [, url, name] = /module '(.+?)' does not provide an export named '(.+)'/.exec(error.message) ?? [];
  if (!url) return undefined;
  const specifier = syntax.nodes.find(
    (node) => node.type === "ImportSpecifier" && node.imported.type === "Identifier" && node.imported.name === name,
  );
  const source = url.startsWith(libraryUrl) ? "flink-ts" : url;
  return missingExport(source, name, Object.keys(await import(url)), specifier && syntax.siteOf(specifier));
}
