import { expect } from "chai";
import { execaNode } from "execa";
import { projectRoot, scratch } from "../support/cli.js";

describe("importing flink-ts", () => {
  it("loads no client of Kafka, Kinesis or Postgres", async () => {
    const folder = scratch({
      "probe.mjs": `
        import { Session } from "node:inspector";
        const session = new Session();
        session.connect();
        session.on("Debugger.scriptParsed", ({ params }) => console.log(params.url));
        await import(process.argv[2]);
        session.post("Debugger.enable");`,
    });
    const { stdout } = await execaNode(`${folder}/probe.mjs`, [import.meta.resolve("flink-ts")], { cwd: projectRoot });
    expect(stdout)
      .to.include("dist/src/index.js")
      .and.not.match(/kafka\/protocol|node_modules\/(pg|fzstd|@aws-sdk|@platformatic)/);
  });
});
