import { expect } from "chai";
import { flink, projectRoot } from "../support/cli.js";
import { checkRandomPipeline } from "../support/random-pipelines.js";

describe("random pipelines, at random parallelism and with tiny buffers", () => {
  it("equal a plain-array model on the calling thread", async () => {
    for (let seed = 0; seed < 60; seed++) await checkRandomPipeline(seed);
  });

  it("equal it on worker threads", async () => {
    const { stdout, stderr } = await flink(["run", "test/fixtures/jobs/random-pipelines.js", "100", "130"], {
      cwd: projectRoot,
    });
    expect(stdout, stderr).to.include("checked 30");
  });
});
