import { readFileSync } from "node:fs";
import { join } from "node:path";
import { expect } from "chai";
import { execa, execaNode } from "execa";
import { projectRoot } from "./support/cli.js";

describe("the public API", () => {
  let current;
  before(async () => (current = (await execaNode(join(projectRoot, "scripts/public-api.js"))).stdout));

  // Programs written against a release must keep working: add to the snapshot, and never take away or narrow.
  it("equals its snapshot", () => {
    expect(current).to.equal(readFileSync(join(projectRoot, "test/fixtures/public-api.txt"), "utf8").trimEnd());
  });

  it("has a doc comment on every name", () => {
    expect(current.split("\n").filter((line) => line.endsWith("(undocumented)"))).to.deep.equal([]);
  });

  // The declarations are checked too, as leaving out an internal member can break them.
  it("lets the compiler infer the types of valid calls, and refuse mistakes", async () => {
    const options = { cwd: projectRoot, preferLocal: true, reject: false };
    const { stdout, exitCode } = await execa("tsc", ["-p", "test/fixtures/typed-calls"], options);
    expect({ stdout, exitCode }).to.deep.equal({ stdout: "", exitCode: 0 });
  });
});
