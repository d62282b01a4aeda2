import { readdirSync, readFileSync } from "node:fs";
import { join, relative } from "node:path";
import { FlinkError } from "../../errors/flink-error.js";
import { PACKAGE_ROOT } from "../package-root.js";

const TEMPLATES = join(PACKAGE_ROOT, "templates");
/** Files that every project gets, unless its template has one of the same name. */
const COMMON = "_common";

export interface Template {
  readonly name: string;
  /** The paragraph below the title of its README. */
  readonly description: string;
}

export function listTemplates(): Template[] {
  const names = readdirSync(TEMPLATES).filter((name) => name !== COMMON);
  return names.map((name) => {
    const [, paragraph] = readFileSync(join(TEMPLATES, name, "README.md"), "utf8").split(/\r?\n\r?\n/);
    return { name, description: paragraph.replace(/\s+/g, " ").trim() };
  });
}

/** Contents by relative path. */
export function templateFiles(name: string): Map<string, string | Buffer> {
  const names = listTemplates().map((template) => template.name);
  if (!names.includes(name)) {
    throw new FlinkError(`There is no template ${JSON.stringify(name)}.`, {
      hint: `Choose one of ${names.join(", ")}.`,
    });
  }
  const files = new Map<string, Buffer>();
  for (const folder of [join(TEMPLATES, COMMON), join(TEMPLATES, name)]) {
    for (const entry of readdirSync(folder, { recursive: true, withFileTypes: true })) {
      const path = join(entry.parentPath, entry.name);
      // npm does not pack a file named .gitignore.
      if (entry.isFile()) files.set(relative(folder, path).replace(/^gitignore$/, ".gitignore"), readFileSync(path));
    }
  }
  return files;
}
