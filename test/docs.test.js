import { mkdirSync, readdirSync, readFileSync, symlinkSync, existsSync } from "node:fs";
import { dirname, join } from "node:path";
import { expect } from "chai";
import { execa } from "execa";
import { flink, projectRoot, scratch } from "./support/cli.js";

const pages = [
  "README.md",
  ...readdirSync(join(projectRoot, "docs"))
    .filter((name) => name.endsWith(".md"))
    .map((name) => `docs/${name}`),
];
const textOf = (page) => readFileSync(join(projectRoot, page), "utf8");

// A `ts` block is a whole program. `ts no-run` needs a service or never ends, and `ts fragment` is not checked.
const samples = pages.flatMap((page) =>
  Array.from(textOf(page).matchAll(/^```ts( no-run)?\n([^]*?)^```/gm), ([, noRun, code], index) => ({
    file: `${page.replace(/^docs\/|\.md$/g, "")}-${index + 1}.ts`,
    runs: !noRun,
    code,
  })),
);

function projectWithSamples(more) {
  const folder = scratch({
    ...Object.fromEntries(samples.map(({ file, code }) => [file, code])),
    "package.json": '{"type":"module"}',
    ...more,
  });
  mkdirSync(join(folder, "node_modules"));
  symlinkSync(projectRoot, join(folder, "node_modules/flink-ts"), "junction");
  for (const name of ["@types", "zod", "avsc"])
    symlinkSync(join(projectRoot, "node_modules", name), join(folder, "node_modules", name), "junction");
  return folder;
}

describe("the manual", () => {
  it("has samples that compile", async () => {
    const folder = projectWithSamples({ "tsconfig.json": textOf("templates/_common/tsconfig.json") });
    const { stdout } = await execa("tsc", ["-p", folder], { cwd: projectRoot, preferLocal: true, reject: false });
    expect(stdout).to.equal("");
  });

  it("has samples that run", async function () {
    this.timeout(180_000);
    // One process for all: each sample is a module that is imported in turn, in a folder of its own.
    const runnable = samples.filter(({ runs }) => runs).map(({ file }) => file);
    const steps = runnable.map((file) => `enter("${file}"); await import("./${file}");`);
    const enter = `import { mkdtempSync } from "node:fs";
      const home = process.cwd();
      const enter = (file) => (console.error("running", file), process.chdir(mkdtempSync(home + "/run-")));`;
    const folder = projectWithSamples({ "all.ts": [enter, ...steps, 'console.log("all ran");'].join("\n") });
    const { stdout, stderr } = await flink(["run", "all.ts"], { cwd: folder, timeout: 170_000 });
    expect(runnable.length).to.be.above(20);
    expect(stdout.endsWith("all ran"), stderr.slice(-2000)).to.equal(true);
  });

  it("has no broken links, and the README links to every page", () => {
    const anchorsOf = (page) =>
      Array.from(textOf(page).matchAll(/^#+ (.+)$/gm), ([, title]) =>
        title
          .toLowerCase()
          .replace(/[^\w -]/g, "")
          .replaceAll(" ", "-"),
      );
    for (const page of pages) {
      const prose = textOf(page).replace(/```[^]*?```|`[^`\n]*`/g, "");
      for (const [link, file, anchor] of prose.matchAll(/\]\((?!https?:)([^)#]*)(?:#([^)]+))?\)/g)) {
        const target = file ? join(dirname(page), file) : page;
        expect(existsSync(join(projectRoot, target)), `${page}: ${link}`).to.equal(true);
        if (anchor) expect(anchorsOf(target), `${page}: ${link}`).to.include(anchor);
      }
    }
    for (const page of pages.slice(1)) expect(textOf("README.md")).to.include(`(${page})`);
  });
});
