import { readdirSync, realpathSync } from "node:fs";
import { join } from "node:path";
import { expect } from "chai";
import { execa } from "execa";
import { jobSourceFiles } from "#src/program/load.js";
import { projectRoot, runJob, scratch } from "../support/cli.js";

const register = join(projectRoot, "dist/src/register.js");
const run = (cwd, ...args) => execa(process.execPath, ["--import", register, ...args], { cwd, reject: false });
const failureOf = (file) =>
  jobSourceFiles(file).then(
    () => expect.fail("it compiled"),
    (error) => error,
  );

describe("a function of a program that imports packages", () => {
  it("still works when a package runs its text elsewhere, as a pool of workers does", async () => {
    const { lines, stderr } = await runJob(
      `import { runText } from "pool";
       import { StreamExecutionEnvironment } from "flink-ts";
       async function count(text: string) {
         const env = (all: string) => all.split(",");
         function results() { return new Set(env(text)); }
         const seen = results();
         await Promise.resolve();
         return new Intl.NumberFormat("en").format(seen.size);
       }
       const results: string[] = [await runText(count, "a,b,a"), runText((text: string) => text.toUpperCase(), "c")];
       const env = StreamExecutionEnvironment.getExecutionEnvironment();
       env.fromData(results.join()).print();
       await env.execute();`,
      {
        flags: ["-p", "1"],
        files: {
          "node_modules/pool/index.js": "exports.runText = (fn, value) => new Function(`return ${fn}`)()(value);",
        },
      },
    );
    expect(lines, stderr).to.deep.equal(["2,C"]);
  });
});

describe("loading a job", () => {
  it("lists the local files that it imports", async () => {
    const folder = realpathSync(
      scratch({ "job.ts": 'import "./a b/lib"; import "flink-ts";', "a b/lib.ts": "console.log(1)" }),
    );
    expect(await jobSourceFiles(join(folder, "job.ts"))).to.have.members([
      join(folder, "job.ts"),
      join(folder, "a b/lib.ts"),
    ]);
  });

  it("names a missing file", async () => {
    expect((await failureOf("nothing.ts")).message).to.equal("The job file nothing.ts does not exist.");
  });

  it("gives the place of a syntax error", async () => {
    const error = await failureOf(join(scratch({ "job.ts": "const a = 1;\nconst b = ;" }), "job.ts"));
    expect(error.message).to.include('Unexpected ";"');
    expect(error.details.site).to.match(/job\.ts:2:11$/);
  });

  it("finds zod for a job that has no project", async () => {
    expect(await jobSourceFiles(join(scratch({ "job.ts": 'import "zod";' }), "job.ts"))).to.have.length(1);
  });

  it("says which package to install", async () => {
    const error = await failureOf(join(scratch({ "job.ts": 'import "@some/package/part";' }), "job.ts"));
    expect(error.details.hint).to.include("@some/package in");
  });

  it("runs the top level, then main, and leaves no files", async () => {
    const source = `#!/usr/bin/env node
      import { Duration } from "flink-ts";
      import twice from "twice";
      console.log(twice(Duration.ofSeconds(1).toMillis()), import.meta.url.endsWith("/100%25/job.ts"));
      export function main(args: string[]) { console.log(args, process.argv.slice(2)); }`;
    const folder = scratch({ "100%/job.ts": source, "node_modules/twice/index.js": "module.exports = (x) => 2 * x;" });
    const { stdout, stderr } = await run(folder, "100%/job.ts", "a");
    expect(stdout, stderr).to.equal("2000 true\n[ 'a' ] [ 'a' ]");
    expect(readdirSync(join(folder, "100%"))).to.deep.equal(["job.ts"]);
  });

  it("runs a file once, though one with a computed name imports it too, and leaves a main that was called", async () => {
    const folder = scratch({
      "shared.ts": 'console.log("shared"); export function same() {}',
      "late.ts": 'export { same } from "./shared";',
      "job.ts": `import { same as first } from "./shared";
        function same() {}
        export async function main() {
          const late = await import(new URL("late.js", import.meta.url).href);
          console.log(late.same === first, same.name, first.name, /job\\.ts:5:/.test(new Error().stack!));
        }
        main();`,
    });
    const { stdout, stderr } = await run(folder, "job.ts");
    expect(stdout, stderr).to.equal("shared\ntrue same same true");
  });

  it("suggests the export that was meant", async () => {
    const { stderr } = await run(scratch({ "job.ts": 'import { Duraton } from "flink-ts";\nDuraton.x();' }), "job.ts");
    expect(stderr).to.include('flink-ts has no export named "Duraton"').and.to.include("Did you mean Duration?");
  });
});
