import { expect } from "chai";
import { DataGeneratorSource, RateLimiterStrategy } from "#src/exports/files.js";
import { readAll, readResuming, sourceContext } from "../../support/connectors.js";

describe("DataGeneratorSource", () => {
  it("makes each index once, at any parallelism and wherever it resumes", async () => {
    for (const count of [0, 2, 10]) {
      const source = new DataGeneratorSource((index) => `#${index}`, count);
      expect(await readResuming(source, { parallelism: 3, batchSize: 2 })).to.eql(
        Array.from({ length: count }, (_, index) => `#${index}`),
      );
    }
  });

  it("takes turns when it has no end", async () => {
    const source = new DataGeneratorSource({ map: (index) => index }, Infinity);
    const context = sourceContext({ parallelism: 2, batchSize: 3 });
    const { value } = await source.read(source.listSplits(context)[1], undefined, context).next();
    expect([source.getBoundedness(), value.records]).to.eql(["CONTINUOUS_UNBOUNDED", [1, 3, 5]]);
  });

  it("is never ahead of its rate", async () => {
    const start = performance.now();
    const times = await readAll(
      new DataGeneratorSource(() => performance.now(), 50, RateLimiterStrategy.perSecond(500)),
    );
    expect(times.filter((time, index) => time - start < 2 * index)).to.eql([]);
    expect(times).to.have.length(50);
  });
});
