import { expect } from "chai";
import * as flink from "flink-ts";
import { TestHarness } from "flink-ts/testing";
import { z } from "zod";
import { rejection } from "../support/rejection.js";
import { environment } from "../support/streams.js";

const errorOf = (action) => rejection((async () => action())());

describe("a misspelt option", () => {
  const Order = z.object({ id: z.number() });
  const dataSets = () => flink.ExecutionEnvironment.createLocalEnvironment(1);
  for (const [owner, written, meant, use] of [
    ["CsvFormat", "delimeter", "delimiter", (options) => new flink.CsvFormat(options)],
    ["CsvFormat", "headers", "header", (options) => new flink.CsvFormat(Order, options)],
    ["JsonFormat", "onBadRecords", "onBadRecord", (options) => new flink.JsonFormat(options)],
    ["AvroFormat", "compresion", "compression", (options) => new flink.AvroFormat(Order, options)],
    ["ParquetFormat", "column", "columns", (options) => new flink.ParquetFormat(options)],
    ["SimpleStringEncoder", "encodng", "encoding", (options) => new flink.SimpleStringEncoder(options)],
    ["TextLineInputFormat", "encodng", "encoding", (options) => new flink.TextLineInputFormat(options)],
    ["readTextFile", "encodng", "encoding", (options) => environment().readTextFile("in.txt", options)],
    ["readTextFile", "recursiv", "recursive", (options) => dataSets().readTextFile("in.txt", options)],
    ["mapAsync", "timeOut", "timeout", (options) => environment().fromData(1).mapAsync(String, options)],
    ["TestHarness", "restoreFom", "restoreFrom", (options) => TestHarness.of((input) => input, options)],
  ]) {
    it(`is refused by ${owner}: ${written}`, async () => {
      const { message, details } = await errorOf(() => use({ [written]: "x" }));
      expect(message).to.equal(`${owner} has no option "${written}".`);
      expect(details.hint).to.equal(`Did you mean "${meant}"?`);
    });
  }

  it("gets the list of options if it resembles none", async () => {
    const { details } = await errorOf(() => new flink.JsonFormat({ strict: true }));
    expect(details.hint).to.equal("It has dateFormat, encoding, onBadRecord.");
  });
});

describe("a connector in place of a function", () => {
  it("is sent from addSink to sinkTo", async () => {
    const sink = flink.FileSink.forRowFormat("out", new flink.SimpleStringEncoder()).build();
    expect((await errorOf(() => environment().fromData(1).addSink(sink))).details.hint).to.include("sinkTo()");
  });

  it("is sent from addSource to fromSource", async () => {
    const source = new flink.DataGeneratorSource(String, 1);
    expect((await errorOf(() => environment().addSource(source))).details.hint).to.include("fromSource()");
  });
});
