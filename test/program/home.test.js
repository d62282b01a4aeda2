import { expect } from "chai";
import { execaNode } from "execa";
import { join } from "node:path";
import { projectRoot, scratch } from "../support/cli.js";

const flink = (cwd, ...args) => execaNode(join(projectRoot, "bin/run.js"), args, { cwd, reject: false, ipc: false });
const job = (body) => `import { RichMapFunction, StreamExecutionEnvironment } from "flink-ts";
import { isMainThread } from "node:worker_threads";
const env = StreamExecutionEnvironment.getExecutionEnvironment();
${body}`;

describe("the program's own thread", () => {
  const collecting = job(`const seen: string[] = [];
class Tag extends RichMapFunction<string, void> {
  subtask = -1;
  open() { this.subtask = this.getRuntimeContext().getTaskInfo().getIndexOfThisSubtask(); }
  map = (text: string) => void seen.push(text + " " + isMainThread + " " + this.subtask);
}
env.fromData(1, 2).map((n) => n + " " + isMainThread).forward().map(new Tag()).startNewChain().name("Tag");
await env.execute();
console.log(JSON.stringify(seen.map((line) => line.slice(2)).sort()));`);

  it("runs only the chain that shares a variable with the program, with a function object for each subtask", async () => {
    const { stdout, stderr } = await flink(scratch({ "job.ts": collecting }), "run", "-p", "2", "job.ts");
    expect(stdout, stderr).to.include('["false true 0","false true 1"]');
    expect(stderr).to.match(/"Tag" shares "seen", which changes at job\.ts:8.* on the program's own thread/);
  });

  it("is an error in flink info if shipping is required, and for a cluster", async () => {
    const folder = scratch({ "job.ts": collecting });
    const info = await flink(folder, "info", "-Dpipeline.shipping.required=true", "job.ts");
    expect([info.exitCode, info.stderr]).to.satisfy(([code, text]) => code === 1 && text.includes("required forbids"));
    expect((await flink(folder, "package", "-p", "1", "job.ts")).stderr).to.include("which a cluster cannot do");
  });

  it("is not needed for set-up in a file that runs first, or for a counter in each subtask", async () => {
    const folder = scratch({
      "package.json": "{}",
      "node_modules/words/index.js":
        "let word = process.env.WORD; const api = { add(more) { word += more; }, get: () => word }; module.exports = api;",
      "env.ts": 'process.env.WORD = "a";',
      "rules/b.ts": 'import { add } from "words"; import "../env"; add("b"); export const suffix = () => "c";',
      "job.ts": `import "./env"; import { get } from "words";\n${job(`export async function main() {
        const { suffix } = await import(__dirname + "/rules/b.js");
        let count = 0;
        env.fromData(1, 2, 3).map(() => get() + suffix() + ++count + isMainThread).print();
        await env.execute();
      }
      if (require.main === module) main();`)}`,
    });
    const { stdout, stderr } = await flink(folder, "run", "-p", "3", "-Dlocal.threads=1", "job.ts");
    expect(stdout.match(/abc\w+/g), stderr).to.deep.equal(["abc1false", "abc1false", "abc1false"]);
  });

  it("is not needed for a package that is used only by a change to a built-in", async () => {
    const folder = scratch({
      "package.json": "{}",
      "node_modules/reader/index.js": `let unit = "";
        exports.setUnit = (name) => { unit = name; };
        exports.create = (factor) => ({ read: (text) => factor * text + unit });`,
      "job.ts": job(`import { create, setUnit } from "reader";
        setUnit("kg");
        const { parse } = JSON;
        const reader = create(10);
        JSON.parse = (text) => (/^\\d$/.test(text) ? reader.read(text) : parse(text));
        env.fromData("4").map((text) => JSON.parse(text) + isMainThread).print();
        await env.execute();`),
    });
    const { stdout, stderr } = await flink(folder, "run", "-p", "1", "job.ts");
    expect(stdout, stderr).to.include("40kgfalse");
  });

  it("is not needed for a time zone that changes between jobs", async () => {
    const source = job(`for (const zone of ["Asia/Tokyo", "Europe/Berlin"]) {
      process.env.TZ = zone;
      env.fromData(0).map((time) => "hour " + new Date(time).getHours()).print();
      await env.execute();
    }`);
    const { stdout, stderr } = await flink(scratch({ "job.ts": source }), "run", "-p", "1", "job.ts");
    expect(stdout.match(/hour \d+/g), stderr).to.deep.equal(["hour 9", "hour 1"]);
  });

  it("runs what a helper's job counts for the program, with the build of a package that was required", async () => {
    const folder = scratch({
      "package.json": "{}",
      "node_modules/dual/package.json": '{ "exports": { "import": "./a.mjs", "require": "./a.js" } }',
      "node_modules/dual/a.mjs": "export const settings = { step: 1 };",
      "node_modules/dual/a.js": "exports.settings = { step: 1 };",
      "set-up.js": 'require("dual").settings.step = 5;',
      "job.ts": `import "./set-up.js"; import { settings } from "dual";\n${job(`let total = 0;
        const stats = { read: () => total };
        async function count() { env.fromData(1, 2).map(() => (total += settings.step)); await env.execute(); }
        async function main() { await count(); console.log("total", stats.read()); }
        main();`)}`,
    });
    const { stdout, stderr } = await flink(folder, "run", "job.ts");
    expect(stdout, stderr).to.include("total 10");
  });

  it("runs function objects whose fields the program or another operator relies on, and no others", async () => {
    const source =
      job(`class Into { constructor(private out: number[]) {} invoke(n: number) { if (!this.out.includes(n)) this.out.push(n); } }
      class Count { #n = 0; label = "counted"; map(n: number) { this.#n++; return n; } get n() { return this.#n; } }
      class Tally { constructor(private seen: Set<number>) {} map(n: number) { return this.seen.add(n).size; } }
      class Own { seen: number[] = []; label = "own"; map(n: number) { this.seen.push(n); return "own " + isMainThread; } }
      export async function main() {
        const [results, seen] = [[], new Set<number>()];
        const count = new Count();
        const own = new Own();
        env.fromData(1, 2).addSink(new Into(results));
        env.fromData(1, 2, 3).map(count);
        env.fromData(1).map(new Tally(seen)).map((n) => n + 1).map(new Tally(seen)).map((n) => "tally " + n).print();
        env.fromData(1).map(own).print();
        await env.execute();
        console.log("results " + results.sort(), count.n, own.label);
      }`);
    const { stdout, stderr } = await flink(scratch({ "job.ts": source }), "run", "-p", "2", "job.ts");
    for (const line of ["results 1,2 3 own", "tally 2", "own false"]) expect(stdout, stderr).to.include(line);
    expect(stderr).to.match(/shares "this.out", which changes at job\.ts:4, with the main program/);
  });

  it("runs a function that uses a member of Node's which the program replaced", async () => {
    const source = job(`import os from "node:os";
      os.hostname = () => "stub";
      env.fromData(1).map(() => "host " + os.hostname()).print();
      env.fromData(1).map(() => "other " + typeof os.arch() + isMainThread).print();
      await env.execute();`);
    const { stdout, stderr } = await flink(scratch({ "job.ts": source }), "run", "-p", "1", "job.ts");
    expect(stdout, stderr).to.include("host stub").and.include("other stringfalse");
  });

  it("is not needed for files and packages that are loaded by computed names, each of which runs once", async () => {
    const folder = scratch({
      "package.json": '{ "type": "module" }',
      "node_modules/dual/package.json": '{ "exports": { "import": "./a.mjs", "require": "./a.js" } }',
      "node_modules/dual/a.mjs": 'export const build = "esm";',
      "node_modules/dual/a.js": 'exports.build = "cjs";',
      "settings.ts": "export const settings = { factor: 1 };",
      "scale.ts": `import { format } from "node:util"; import { settings } from "./settings";
        export default (n: number) => format("%d", n * settings.factor);`,
      "job.ts": job(`import { createRequire } from "node:module";
        import { settings } from "./settings";
        settings.factor = 7;
        const load = createRequire(import.meta.url);
        const scale = load("./scale").default;
        const isSame = load("./settings.js").settings === settings;
        const { build } = await import(["du", "al"].join(""));
        env.fromData(2).map((n) => [scale(n), isSame, build, isMainThread].join()).print();
        await env.execute();`),
    });
    const { stdout, stderr } = await flink(folder, "run", "-p", "1", "job.ts");
    expect(stdout, stderr).to.include("14,true,esm,false");
  });

  it("is not needed for a package that keeps one of Node's modules, and whose set-up leaves scratch data", async () => {
    const folder = scratch({
      "package.json": "{}",
      "node_modules/wire/index.js": `class Writer { scratch = Math.random(); finish() { return "bytes"; } }
        module.exports = { fs: require("fs"), encode: () => new Writer(), decode: (text) => "read " + text };`,
      "job.ts": job(`import wire from "wire";
        env.fromData(wire.encode().finish()).map((text) => wire.decode(text) + isMainThread).print();
        env.execute();`),
    });
    const { stdout, stderr } = await flink(folder, "run", "-p", "1", "job.ts");
    expect(stdout, stderr).to.include("read bytesfalse");
  });

  it("is named as the remedy when a change that no text shows fails the job", async () => {
    const source = job(`const rows = [{ n: 0 }];
      env.fromData(0).map((index) => rows[index]).map((row) => row.n++).print();
      await env.execute();
      console.log(rows[0].n);`);
    const { exitCode, stderr } = await flink(scratch({ "job.ts": source }), "run", "job.ts");
    expect(stderr).to.include('A function has changed "rows"');
    expect(exitCode).to.equal(1);
  });
});
