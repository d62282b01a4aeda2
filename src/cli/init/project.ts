import { constants, cpSync, existsSync, lstatSync, mkdirSync, readFileSync, symlinkSync, writeFileSync } from "node:fs";
import { createRequire } from "node:module";
import { basename, dirname, join, resolve } from "node:path";
import { FlinkError } from "../../errors/flink-error.js";
import { PACKAGE_ROOT } from "../package-root.js";
import { packedLibrary } from "./archive.js";
import { templateFiles } from "./templates.js";

/** A folder may well have these already. Its own are kept. */
const PROJECT_FILES = new Set(["package.json", "tsconfig.json", ".gitignore", "README.md"]);
/** The package is on no registry, where its name could be a stranger's, so each project carries it. */
const ARCHIVE = "vendor/flink-ts.tgz";
const TYPE_CHECKING = ["typescript", "@types/node"];

export interface Project {
  readonly job: string;
  readonly created: string[];
  readonly kept: string[];
  /** False if this installation has no TypeScript to link. */
  readonly canTypeCheck: boolean;
}

/** Writes nothing if one of the template's files is in the way. */
export function createProject(folder: string, template: string): Project {
  const files = templateFiles(template);
  const job = files.has("job.sql") ? "job.sql" : "job.ts";
  // Schemas are how records get their types, so zod comes with the templates that use it.
  const libraries = [...files.values()].some((content) => content.includes('from "zod"')) ? ["zod"] : [];
  files.set("package.json", manifest(folder, job, libraries));
  if (!isPresent(join(folder, "package.json"))) files.set(ARCHIVE, packedLibrary());

  const kept = [...files.keys()].filter((name) => isPresent(join(folder, name)));
  const conflicts = kept.filter((name) => !PROJECT_FILES.has(name));
  if (conflicts.length > 0) {
    throw new FlinkError(`${resolve(folder)} already has ${conflicts.sort().join(", ")}. Nothing was written.`, {
      hint: "Name a new folder, as in flink init my-job.",
    });
  }
  const created = [...files.keys()].filter((name) => !kept.includes(name)).sort();
  for (const name of created) {
    mkdirSync(dirname(join(folder, name)), { recursive: true });
    writeFileSync(join(folder, name), files.get(name)!, { flag: "wx" });
  }
  for (const name of ["flink-ts", ...libraries, ...TYPE_CHECKING]) addPackage(folder, name);
  const canTypeCheck = TYPE_CHECKING.every((name) => isPresent(join(folder, "node_modules", name)));
  return { job, created, kept, canTypeCheck };
}

function manifest(folder: string, job: string, libraries: string[]): string {
  const { dependencies, devDependencies } = readManifest(PACKAGE_ROOT);
  const versions = (names: string[]) =>
    Object.fromEntries(names.map((name) => [name, dependencies[name] ?? devDependencies[name]]));
  const content = {
    name:
      basename(resolve(folder))
        .toLowerCase()
        .replace(/[^a-z\d]+/g, "-")
        .replace(/^-|-$/g, "") || "flink-job",
    private: true,
    type: "module",
    scripts: { start: `flink run ${job}`, test: "node --test", ...(job === "job.ts" && { typecheck: "tsc" }) },
    dependencies: { "flink-ts": `file:${ARCHIVE}`, ...versions(libraries) },
    devDependencies: versions(TYPE_CHECKING),
  };
  return `${JSON.stringify(content, null, 2)}\n`;
}

/** Adds a package that this installation has, as npm would, so that the project works before any `npm install`. */
function addPackage(folder: string, name: string): void {
  const source = name === "flink-ts" ? PACKAGE_ROOT : findPackage(name);
  const target = join(folder, "node_modules", name);
  if (!source || isPresent(target)) return;
  // npm fails to replace a link while another one leads into its target.
  if (name !== "flink-ts" && source.startsWith(join(PACKAGE_ROOT, "/"))) copyPackage(folder, name, source);
  else link(source, target);
  // Windows needs scripts in place of these links, which `npm install` writes.
  if (process.platform === "win32") return;
  for (const [command, path] of Object.entries<string>(readManifest(source).bin ?? {})) {
    link(join("..", name, path), join(folder, "node_modules/.bin", command));
  }
}

function findPackage(name: string): string | undefined {
  const folders = createRequire(import.meta.url).resolve.paths(name)!;
  return folders.map((modules) => join(modules, name)).find((path) => existsSync(path));
}

/** With those that it depends on. */
function copyPackage(folder: string, name: string, source = findPackage(name)): void {
  const target = join(folder, "node_modules", name);
  if (!source || isPresent(target)) return;
  cpSync(source, target, { recursive: true, dereference: true, mode: constants.COPYFILE_FICLONE });
  const { dependencies, optionalDependencies } = readManifest(source);
  for (const needed of Object.keys({ ...dependencies, ...optionalDependencies })) copyPackage(folder, needed);
}

function link(source: string, target: string): void {
  mkdirSync(dirname(target), { recursive: true });
  if (!isPresent(target)) symlinkSync(source, target, "junction");
}

/** Also true for a link that leads nowhere. */
function isPresent(path: string): boolean {
  return lstatSync(path, { throwIfNoEntry: false }) !== undefined;
}

function readManifest(folder: string) {
  return JSON.parse(readFileSync(join(folder, "package.json"), "utf8"));
}
