import { expect } from "chai";
import { execa } from "execa";
import { projectRoot } from "../support/cli.js";

describe("the types of time, windows, joins and async calls", () => {
  it("are inferred, and refuse mistakes", async () => {
    const options = { cwd: projectRoot, preferLocal: true, reject: false };
    const { stdout, exitCode } = await execa("tsc", ["-p", "test/fixtures/time-types"], options);
    expect({ stdout, exitCode }).to.deep.equal({ stdout: "", exitCode: 0 });
  });
});
