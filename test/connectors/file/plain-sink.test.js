import { readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { expect } from "chai";
import { Configuration } from "#src/config/configuration.js";
import { csvFileSink, textFileSink, WriteMode } from "#src/connectors/file/plain-sink.js";
import { scratch } from "../../support/cli.js";
import { sinkContext, writeAll } from "../../support/connectors.js";
import { rejection } from "../../support/rejection.js";

const text = (path) => readFileSync(path, "utf8");

describe("writeAsText and writeAsCsv", () => {
  it("write one file at parallelism 1, else a folder", async () => {
    const folder = scratch({ many: "in the way" });
    await writeAll(csvFileSink(join(folder, "new/one"), undefined, "|", ";"), [
      ["a,b", 1],
      ["c", [2, 3]],
    ]);
    expect(text(join(folder, "new/one"))).to.equal("a,b;1|c;(2,3)|");
    for (const subtask of [0, 1])
      await writeAll(textFileSink(join(folder, "many"), WriteMode.OVERWRITE), subtask ? ["x"] : [], {
        subtask,
        parallelism: 2,
      });
    expect(readdirSync(join(folder, "many")).map((name) => [name, text(join(folder, "many", name))])).to.eql([
      ["1", ""],
      ["2", "x\n"],
    ]);
  });

  it("follow Flink's options", async () => {
    const path = join(scratch({ out: "old" }), "out");
    const configuration = Configuration.fromMap({
      "fs.overwrite-files": "true",
      "fs.output.always-create-directory": "true",
    });
    await writeAll(textFileSink(path), ["x"], { configuration });
    expect(text(join(path, "1"))).to.equal("x\n");
  });

  it("keep someone else's file, also after a restart", async () => {
    const path = join(scratch({ report: "precious" }), "report");
    const sink = textFileSink(path);
    for (const attempt of [0, 1])
      expect((await rejection(writeAll(sink, ["x"], { attempt }))).message).to.include("already exists");
    expect(text(path)).to.equal("precious");
  });

  it("start their own file again after a restart with no checkpoint", async () => {
    const path = join(scratch(), "out");
    const sink = textFileSink(path);
    await new Promise((resolve) => setTimeout(resolve, 30));
    for (const attempt of [0, 1]) await writeAll(sink, [attempt], { attempt });
    expect(text(path)).to.equal("1\n");
  });

  it("cut files back to a checkpoint, at a lower parallelism too", async () => {
    const path = join(scratch(), "out");
    const restoredState = [0, 1].flatMap((subtask) => {
      const writer = textFileSink(path).createWriter(sinkContext({ subtask, parallelism: 2 }));
      writer.write("é");
      writer.flush(false);
      const state = writer.snapshotState(1);
      writer.write("lost");
      writer.close();
      return state;
    });
    await new Promise((resolve) => setTimeout(resolve, 30));
    await writeAll(textFileSink(path), ["lost"], { restoredState, subtask: 2, parallelism: 3 });
    await writeAll(textFileSink(path), ["again"], { restoredState });
    expect(readdirSync(path)).to.eql(["1", "2"]);
    expect([text(join(path, "1")), text(join(path, "2"))]).to.eql(["é\nagain\n", "é\n"]);
  });

  it("refuse what CSV cannot hold", async () => {
    expect((await rejection(writeAll(csvFileSink(join(scratch(), "a")), [["a", null]]))).message).to.include(
      "<null> value at position: 1",
    );
    expect((await rejection(writeAll(csvFileSink(join(scratch(), "a")), ["a"]))).message).to.include("tuples only");
  });
});
