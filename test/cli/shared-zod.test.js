import { expect } from "chai";
import { flink, scratch } from "../support/cli.js";

describe("a job with a zod schema", () => {
  it("runs on worker threads beside a config.yaml and the dashboard's server, which use zod too", async () => {
    const cwd = scratch({
      "conf/config.yaml": "parallelism.default: 1\nrest.port: 0",
      "job.ts": `
        import { StreamExecutionEnvironment } from "flink-ts";
        import { z } from "zod";
        const Sale = z.object({ shop: z.string() });
        const env = StreamExecutionEnvironment.getExecutionEnvironment();
        env.fromData({ shop: "north" }).map((sale) => Sale.parse(sale).shop).print();
        await env.execute();`,
    });
    const { stdout, stderr } = await flink(["run", "--ui", "job.ts"], { cwd });
    expect(stdout, stderr).to.include("north");
    expect(stderr).to.not.include("own thread");
  });
});
