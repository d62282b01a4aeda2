import { readdirSync, readFileSync } from "node:fs";
import { join, posix } from "node:path";
import { expect } from "chai";
import { projectRoot } from "./support/cli.js";

const HOSTS = ["engine/local/", "engine/cluster/"];
const SPECIFIER = /(?:\bfrom |\bimport ?\(?|\)\()["'](\.\.?\/[^"']+)\.js["']/g;

/** The lines of the list in the manual, top first, each as the paths that it names. */
function readLayers() {
  const page = readFileSync(join(projectRoot, "docs/architecture.md"), "utf8");
  const [, list] = /## Folders[^]*?```text\n([^]*?)\n```/.exec(page);
  return list.split("\n").map((line) => line.split(/ {2,}/)[0].split(" "));
}

function readSources() {
  const root = join(projectRoot, "src");
  const files = readdirSync(root, { recursive: true }).filter((file) => file.endsWith(".ts"));
  return new Map(files.map((file) => [file.replaceAll("\\", "/"), readFileSync(join(root, file), "utf8")]));
}

function breaches(layers, sources) {
  const rank = (file) => layers.findIndex((paths) => paths.some((path) => file.startsWith(path)));
  const isHost = (file) => HOSTS.some((host) => file.startsWith(host));
  return Array.from(sources).flatMap(([file, text]) => {
    if (rank(file) < 0) return [`${file} is under no line`];
    return Array.from(text.matchAll(SPECIFIER), ([, path]) => posix.join(posix.dirname(file), `${path}.ts`))
      .filter((target) => rank(target) < rank(file) || (rank(target) > rank(file) && isHost(file) && isHost(target)))
      .map((target) => `${file} -> ${target}`);
  });
}

describe("the order of folders", () => {
  const layers = readLayers();

  it("holds for every import", () => {
    expect(breaches(layers, readSources())).to.deep.equal([]);
  });

  // Zod 4 completes its classes as they are used. A program shares them, and its threads would then differ.
  it("leaves zod 4 to programs", () => {
    const users = [...readSources()].filter(([, text]) =>
      /^import (?!type ).* from "zod(\/(v4|mini).*)?";/m.test(text),
    );
    expect(users.map(([file]) => file)).to.deep.equal([]);
  });

  it("names only paths that exist", () => {
    const files = [...readSources().keys()];
    expect(layers.flat().filter((path) => !files.some((file) => file.startsWith(path)))).to.deep.equal([]);
  });

  it("is broken by each kind of upward import, by a stray file, and by one host using the other", () => {
    const sources = new Map([
      ["state/a.ts", 'import type { A } from "../plan/a.js";\nimport { b } from "../errors/b.js";'],
      ["state/b.ts", 'export { b } from "../api/b.js";\nawait import("../cli/c.js");\nimport "../plan/d.js";'],
      ["engine/cluster/a.ts", 'import { a } from "../local/a.js";'],
      ["stray/a.ts", ""],
    ]);
    expect(breaches(layers, sources)).to.deep.equal([
      "state/a.ts -> plan/a.ts",
      "state/b.ts -> api/b.ts",
      "state/b.ts -> cli/c.ts",
      "state/b.ts -> plan/d.ts",
      "engine/cluster/a.ts -> engine/local/a.ts",
      "stray/a.ts is under no line",
    ]);
  });
});
