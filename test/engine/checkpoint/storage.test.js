import { expect } from "chai";
import { resolveLocation } from "#src/engine/checkpoint/storage.js";

describe("the location of checkpoints", () => {
  it("is the same folder as a path and as a file URI, whatever characters it has", () => {
    for (const path of ["/data/job#1", "/data/why?", "/data/100%", "/data/two words/"])
      expect(resolveLocation(`file://${path}`)).to.equal(resolveLocation(path));
    expect(resolveLocation("file:/data/two%20words")).to.equal("/data/two words");
  });
});
