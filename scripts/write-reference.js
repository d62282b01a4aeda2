// Brings the generated parts of docs/ up to date with the build.
import { readFileSync, writeFileSync } from "node:fs";
import { REFERENCE_PAGES, refreshPage } from "#src/cli/reference.js";

for (const name of Object.keys(REFERENCE_PAGES)) {
  const file = new URL(`../docs/${name}`, import.meta.url);
  writeFileSync(file, await refreshPage(name, readFileSync(file, "utf8")));
}
