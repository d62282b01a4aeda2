import { appendFileSync, writeFileSync } from "node:fs";
import { basename, join } from "node:path";
import { expect } from "chai";
import { CsvFormat, FileSource, TextLineInputFormat } from "#src/exports/files.js";
import { flink, scratch } from "../../support/cli.js";
import { readAll, sourceContext } from "../../support/connectors.js";
import { rejection } from "../../support/rejection.js";

describe("FileSource", () => {
  it("reads each file by its own header, and a file named twice once", async () => {
    const folder = scratch({ "a.csv": "x,y\n1,2\n", "more/b.csv": "Y;X\n4;3\n", "empty.csv": "" });
    const source = FileSource.forRecordStreamFormat(
      new CsvFormat({ columns: ["x", "y"] }),
      folder,
      `${folder}/*.csv`,
    ).build();
    expect(await readAll(source, { parallelism: 2 })).to.eql([
      { x: "1", y: "2" },
      { x: "3", y: "4" },
    ]);
  });

  it("takes a watched file only when it has stopped growing, and warns if it grows after that", async () => {
    const folder = scratch();
    const source = FileSource.forRecordStreamFormat(new TextLineInputFormat(), folder)
      .monitorContinuously("1s")
      .build();
    const context = sourceContext();
    const listed = async () => (await source.listSplits(context)).map(({ id }) => basename(id));
    expect(await listed()).to.eql([]);
    writeFileSync(join(folder, "a"), "half");
    expect(await listed()).to.eql([]);
    appendFileSync(join(folder, "a"), " a line\n");
    expect([await listed(), await listed(), context.warnings]).to.eql([[], ["a"], []]);
    appendFileSync(join(folder, "a"), "late\n");
    await listed();
    expect(context.warnings.join()).to.include("read only once");
  });

  it("does not let the files that are already there wait for a long interval", async () => {
    const source = FileSource.forRecordStreamFormat(new TextLineInputFormat(), scratch({ a: "x" }))
      .monitorContinuously("1h")
      .build();
    expect(await readAll(source)).to.eql(["x"]);
  });

  it("refuses standard input where the job was not started", async () => {
    const source = FileSource.forRecordStreamFormat(new TextLineInputFormat(), "-").build();
    expect((await rejection(readAll(source))).message).to.include("Only a local job");
  });

  it("reads standard input in a worker, with a schema and a side output", async () => {
    const job = `
      import { type BadRecord, CsvFormat, FileSource, OutputTag, StreamExecutionEnvironment, WatermarkStrategy } from "flink-ts";
      import { z } from "${import.meta.resolve("zod")}";
      const env = StreamExecutionEnvironment.getExecutionEnvironment();
      const bad = new OutputTag<BadRecord>("bad");
      const format = new CsvFormat(z.object({ n: z.number() }), { onBadRecord: bad });
      const rows = env.fromSource(FileSource.forRecordStreamFormat(format, "-").build(), WatermarkStrategy.noWatermarks(), "rows");
      rows.map((row) => row.n + 1).print().setParallelism(1);
      rows.getSideOutput(bad).map((record) => record.input).print().setParallelism(1);
      await env.execute();`;
    const { stdout, stderr } = await flink(["run", "-p", "2", "job.ts"], {
      cwd: scratch({ "job.ts": job }),
      input: "m;N\n0;1,5\n0;x\n",
    });
    expect(stdout.split("\n"), stderr).to.include.members(["2.5", "standard input, line 3"]);
  });
});
