import { expect } from "chai";
import { execa } from "execa";
import { projectRoot } from "../support/cli.js";

describe("the types of streams", () => {
  it("are inferred with no annotation, and refuse wrong positions and field names", async () => {
    const options = { cwd: projectRoot, preferLocal: true, reject: false };
    const { stdout, exitCode } = await execa("tsc", ["-p", "test/fixtures/stream-types"], options);
    expect({ stdout, exitCode }).to.deep.equal({ stdout: "", exitCode: 0 });
  });
});
