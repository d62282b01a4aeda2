import { readFileSync } from "node:fs";
import { join } from "node:path";
import { expect } from "chai";
import { execaNode } from "execa";
import { projectRoot } from "../support/cli.js";

const fixtures = join(projectRoot, "test/fixtures/shipping");

async function shipCases(file) {
  const { stdout } = await execaNode(join(projectRoot, "test/program/harness.js"), [file], {
    cwd: fixtures,
    ipc: false,
  });
  return JSON.parse(stdout);
}

/** The number of the first line of a fixture that holds `text`. */
function lineOf(file, text) {
  return (
    readFileSync(join(fixtures, file), "utf8")
      .split("\n")
      .findIndex((line) => line.includes(text)) + 1
  );
}

describe("built-ins in shipped functions", () => {
  let results;
  before(async () => (results = await shipCases("built-ins.ts")));

  it("give what they give in the main program", () => {
    const { "the stand-ins in use": _, ...alike } = results;
    expect(Object.keys(alike).length).to.be.above(10);
    for (const [name, result] of Object.entries(alike)) {
      expect(result, name).to.deep.equal({ main: result.main, copies: [result.main, result.main] });
      expect(result.main, name).not.to.match(/^throws/);
    }
  });

  it("are stand-ins in a copy", () => {
    const { main, copies } = results["the stand-ins in use"];
    expect([main, copies[0]]).to.deep.equal(["[ false, false, false ]", "[ true, true, true ]"]);
  });
});

describe("shipped functions", () => {
  let results;
  before(async () => (results = await shipCases("faithful.ts")));

  it("give in each copy what they give in the main program", () => {
    expect(Object.keys(results).length).to.be.above(30);
    for (const [name, result] of Object.entries(results)) {
      expect(result, name).to.deep.equal({ main: result.main, copies: [result.main, result.main] });
      if (name !== "the line of an error") expect(result.main, name).not.to.match(/^throws/);
    }
  });

  it("keep the names that classes have in the source", () => {
    expect(results["classes of one name"].copies[0]).to.equal("[ 'other', 'Point', 'Point', 'Point3' ]");
  });

  it("see the job's arguments and their own file", () => {
    expect(results["the arguments"].copies[0]).to.equal("[ 'an-argument' ]");
    expect(results["local imports"].copies[0]).to.equal("[ 3, 6, 6, 'other.ts' ]");
    expect(results.CommonJS.copies[0]).to.equal("[ 'legacy.cjs', '2', { a: 1 } ]");
  });

  it("throw with the line of the TypeScript source", () => {
    expect(results["the line of an error"].copies[0]).to.include(`faithful.ts:${lineOf("faithful.ts", "at line")}:`);
  });
});

describe("what cannot be shipped as it is", () => {
  let results;
  before(async () => (results = await shipCases("refused.ts")));

  const reasons = {
    promise: ['uses "pending", which is a Promise', "const pending"],
    server: ['uses "services.all[0]", which is a Server', "const services"],
    super: ['with "super"', "super.name()"],
    arguments: ['with "arguments"', "arguments[0]"],
    field: ['uses "Derived.aborter", which is an AbortController', "class Derived"],
    results: ['shares "results", which changes at', "results.push(1)"],
    static: ['shares "Sink.values", which changes at', "Sink.values.push"],
    "by a method": ['shares "stats", which changes at', "this.count +="],
    "by a helper": ['shares "log", which changes at', "list.push"],
    "handed over": ['shares "out", which changes at', "out.push"],
    refreshed: ['uses "limit", which the main program changes', "setTimeout"],
    "a hash that was fed": ['uses "salted", which is a Hash that', "const salted"],
    "a WeakMap with entries": ['uses "tags", which is a WeakMap', "const tags"],
    "a random value of a package": ['uses "roll", which another thread cannot make', "roll()"],
    "set-up by an alias": ["another thread cannot make as the program has it", "greeter.greet"],
  };
  for (const [name, [message, line]] of Object.entries(reasons))
    it(`stays at home, by operator, name and line: ${name}`, () => {
      const { reason } = results[name];
      expect(reason.message).to.include('The operator "Map"').and.to.include(message);
      expect(reason.site).to.include(`refused.ts:${lineOf("refused.ts", line)}:`);
    });

  it("does not keep a cache that the main program only fills", () => {
    expect(results.cache).to.deep.equal({ main: "2", copies: ["2", "2"] });
  });
});
