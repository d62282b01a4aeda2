import { readFileSync } from "node:fs";
import { join } from "node:path";
import { expect } from "chai";
import { REFERENCE_PAGES, refreshPage } from "#src/cli/reference.js";
import { projectRoot } from "../support/cli.js";

describe("the generated reference", () => {
  for (const name of Object.keys(REFERENCE_PAGES)) {
    it(`docs/${name} is current`, async () => {
      const page = readFileSync(join(projectRoot, "docs", name), "utf8");
      expect(page, "run npm run docs").to.equal(await refreshPage(name, page));
    });
  }
});
