import { cpSync, existsSync } from "node:fs";
import { join } from "node:path";
import { pathToFileURL } from "node:url";
import { expect } from "chai";
import { execa } from "execa";
import { projectRoot, scratch } from "../support/cli.js";

/** As in a user's terminal: without what `npm run` adds to the environment. */
const env = Object.fromEntries(
  Object.entries(process.env).filter(([name]) => !/^npm_(package|lifecycle|config_(local_)?prefix)/.test(name)),
);
env.PATH = env.PATH.split(":")
  .filter((folder) => !folder.includes("node_modules"))
  .join(":");
const run = async (cwd, command, ...args) => (await execa(command, args, { cwd, env, extendEnv: false })).stdout;

/** The working tree as a repository of its own, with nothing installed or built. */
async function freshClone() {
  const clone = scratch();
  const files = await run(projectRoot, "git", "ls-files", "--cached", "--others", "--exclude-standard");
  for (const file of files.split("\n")) {
    if (existsSync(join(projectRoot, file))) cpSync(join(projectRoot, file), join(clone, file));
  }
  await run(clone, "git", "init", "--quiet");
  await run(clone, "git", "add", ".");
  await run(clone, "git", "-c", "user.name=test", "-c", "user.email=test@localhost", "commit", "--quiet", "-m", "Test");
  return clone;
}

async function expectToRunLoneJob(command) {
  const folder = scratch();
  cpSync(join(projectRoot, "templates/wordcount/job.ts"), join(folder, "job.ts"));
  expect(await run(folder, command, "run", "-p", "2", "job.ts")).to.include("(whenever,3)");
}

describe("installing", () => {
  let clone;
  before(async () => (clone = await freshClone()));

  it("npm start works in a fresh clone", async () => {
    expect(await run(clone, "npm", "start")).to.include("(whenever,3)");
  });

  it("the packed file runs a lone job, and makes a project that installs, type-checks and passes its test", async () => {
    const folder = scratch({ "package.json": "{}" });
    const [{ filename }] = JSON.parse(await run(clone, "npm", "pack", "--json", "--pack-destination", folder));
    await run(folder, "npm", "install", `./${filename}`);
    const command = join(folder, "node_modules/.bin/flink");
    await expectToRunLoneJob(command);
    expect(existsSync(join(folder, "node_modules/flink-ts/dist/dashboard/main.js"))).to.equal(true);

    const project = scratch();
    await run(project, command, "init");
    expect(await run(project, "npm", "test")).to.match(/pass 1/);
    await run(project, "npm", "install");
    await run(project, "npm", "run", "typecheck");
    expect(await run(project, "npm", "start")).to.include("(whenever,3)");
  });

  it("a project that is made by a checkout installs, though the checkout has its packages", async () => {
    const project = scratch();
    await run(project, process.execPath, join(clone, "bin/run.js"), "init", "--template", "csv-report");
    await run(project, "npm", "run", "typecheck");
    await run(project, "npm", "install");
    expect(await run(project, "npm", "test")).to.match(/pass 1/);
  });

  it("a git URL gives a command that runs a lone job", async () => {
    const folder = scratch({ "package.json": "{}" });
    await run(folder, "npm", "install", `git+${pathToFileURL(clone)}`);
    await expectToRunLoneJob(join(folder, "node_modules/.bin/flink"));
  });
});
