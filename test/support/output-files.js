import { existsSync, readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";

/** The paths of the files below `folder` that readers would see. */
export function visibleFiles(folder) {
  return (existsSync(folder) ? readdirSync(folder, { recursive: true, withFileTypes: true }) : [])
    .filter((entry) => entry.isFile() && !entry.name.startsWith("."))
    .map((entry) => join(entry.parentPath, entry.name))
    .sort();
}

export function committedLines(folder) {
  return visibleFiles(folder).flatMap((path) => readFileSync(path, "utf8").split("\n").filter(Boolean));
}
