import { readFileSync } from "node:fs";
import { expect } from "chai";
import {
  Configuration,
  DelimitedInputFormat,
  ExecutionEnvironment,
  FileInputFormat,
  FlinkError,
  RichInputFormat,
  Types,
} from "flink-ts";
import { z } from "zod";
import { scratch } from "../../support/cli.js";
import { rejection } from "../../support/rejection.js";

describe("DataSet sources and sinks", () => {
  const folder = scratch({
    "people.csv": '\ufeffname;age;town\r\n# none\r\n"Doe; J";41;Ely\r\nann;;Rye\r\nbob;7\r\n',
    "local.csv": "1,200;01/02/2024\n",
    "pairs.csv": "a,1\nb,3000000000\n",
    "tree/top.txt": "1|2",
    "tree/deep/low.txt": "3",
  });
  let env;
  beforeEach(() => (env = ExecutionEnvironment.createLocalEnvironment(1)));
  const people = () =>
    env
      .readCsvFile(`${folder}/people.csv`)
      .fieldDelimiter(";")
      .parseQuotedStrings('"')
      .ignoreComments("#")
      .ignoreFirstLine();

  it("reads CSV as tuples, rows and objects", async () => {
    class Person {
      name = "";
      age = 0;
    }
    const { STRING, INT } = Types;
    expect(await people().ignoreInvalidLines().includeFields("101").types(STRING, STRING).collect()).to.deep.equal([
      ["Doe; J", "Ely"],
      ["ann", "Rye"],
    ]);
    expect((await people().rowType(STRING, INT).collect()).join()).to.equal("+I[Doe; J, 41],+I[ann, null],+I[bob, 7]");
    const [first] = await people().ignoreInvalidLines().pojoType(Person, "name", "age").collect();
    expect(first).to.be.instanceOf(Person).and.include({ name: "Doe; J", age: 41 });
    const ages = await people()
      .includeFields(false, true)
      .pojoType(z.object({ age: z.number().optional() }))
      .collect();
    expect(ages).to.deep.equal([{ age: 41 }, { age: undefined }, { age: 7 }]);
  });

  it("reads ambiguous numbers and dates only when told how", async () => {
    const local = () => env.readCsvFile(`${folder}/local.csv`).fieldDelimiter(";");
    expect((await rejection(local().types(Types.DOUBLE).count())).message).to.include("ambiguous");
    const read = local().decimal(",").dateFormat("dd/MM/yyyy").types(Types.DOUBLE, Types.DATE);
    expect(await read.collect()).to.deep.equal([[1.2, new Date("2024-02-01")]]);
  });

  it("names the line and column of bad CSV", async () => {
    const failure = async (...types) =>
      (
        await rejection(
          env
            .readCsvFile(`${folder}/pairs.csv`)
            .types(...types)
            .count(),
        )
      ).message;
    expect(await failure(Types.STRING, Types.INT)).to.match(/pairs.csv, line 2.*column 2.*3000000000/);
    expect(await failure(Types.STRING, Types.LONG, Types.INT)).to.match(/line 1.*Row too short/);
    expect(() => people().includeFields("11").types(Types.INT)).to.throw(FlinkError, "picks 2 columns");
  });

  it("reads files with formats of the user's, and subfolders on request", async () => {
    class Numbers extends DelimitedInputFormat {
      readRecord(text) {
        return Number(text);
      }
    }
    class Sizes extends FileInputFormat {
      open({ path }) {
        this.left = [readFileSync(path).length];
      }
      reachedEnd() {
        return this.left.length === 0;
      }
      nextRecord() {
        return this.left.pop();
      }
    }
    const numbers = new Numbers();
    numbers.setDelimiter("|");
    const recursive = Configuration.fromMap({ "recursive.file.enumeration": "true" });
    expect(await env.readFile(numbers, `${folder}/tree`).withParameters(recursive).collect()).to.have.members([
      1, 2, 3,
    ]);
    expect(await env.readFile(new Sizes(), `${folder}/tree/deep`).collect()).to.deep.equal([1]);
  });

  it("calls an InputFormat and an OutputFormat in order", async () => {
    const calls = [];
    const log = (call) => void calls.push(call);
    class Letters extends RichInputFormat {
      configure(parameters) {
        this.suffix = parameters.getString("suffix", "") + this.getRuntimeContext().getIndexOfThisSubtask();
      }
      createInputSplits() {
        return ["ab", "c"];
      }
      async open(split) {
        this.left = split.split("");
      }
      reachedEnd() {
        return this.left.length === 0;
      }
      async nextRecord() {
        return this.left.shift() + this.suffix;
      }
    }
    env
      .createInput(new Letters())
      .withParameters(Configuration.fromMap({ suffix: "!" }))
      .output({
        initializeGlobal: () => log("before"),
        open: (task, tasks) => log(`open ${task}/${tasks}`),
        writeRecord: async (record) => log(record),
        close: () => log("close"),
        finalizeGlobal: () => log("after"),
      });
    expect(calls).to.deep.equal([]);
    await env.execute();
    expect(calls).to.deep.equal(["before", "open 0/1", "a!0", "b!0", "c!0", "close", "after"]);
  });

  it("fails the job if an OutputFormat cannot close", async () => {
    env.fromElements(1).output({ writeRecord() {}, close: () => Promise.reject(new Error("lost")) });
    expect((await rejection(env.execute())).message).to.include("lost");
  });

  it("writes files with the next job, and only then", async () => {
    const pairs = env.fromElements(["a", 1]);
    pairs.writeAsCsv(`${folder}/out.csv`, "|", ";");
    pairs.writeAsFormattedText(`${folder}/out.txt`, ([name]) => name.toUpperCase());
    expect(await pairs.count()).to.equal(1);
    expect(["csv", "txt"].map((kind) => readFileSync(`${folder}/out.${kind}`, "utf8"))).to.deep.equal(["a;1|", "A\n"]);
    expect((await rejection(env.execute())).message).to.include("No new data sinks");
  });
});
