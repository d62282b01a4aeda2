import { expect } from "chai";
import fc from "fast-check";
import { Configuration, Duration, MemorySize, Time } from "flink-ts";
import { toMillis } from "#src/config/duration.js";
import { toBytes } from "#src/config/memory-size.js";
import { listType, mapType } from "#src/config/option.js";
import { CheckpointingOptions } from "#src/config/options/checkpointing.js";
import { CoreOptions } from "#src/config/options/core.js";
import { OPTION_GROUPS, OPTIONS_BY_KEY } from "#src/config/options/index.js";

describe("durations and sizes", () => {
  it("reads every way to write a duration", () => {
    const written = [Duration.ofSeconds(90), Time.minutes(1.5), 90_000, "90000", "90 S", "90seconds", "PT1M30S"];
    expect(written.map(toMillis)).to.eql(written.map(() => 90_000));
    expect(["1m", "2 hours", "1d", "1500µs"].map(toMillis)).to.eql([60_000, 7_200_000, 86_400_000, 1.5]);
    expect([Duration.ofSeconds(1.1), Duration.ofHours(-8)].map(toMillis)).to.eql([1100, -28_800_000]);
  });

  it("refuses what is no duration", () => {
    for (const bad of ["", "5 mins", "1.5s", "-1s", "s", "P", "PT", NaN, undefined]) {
      expect(() => toMillis(bad), String(bad)).to.throw("is not a duration");
    }
  });

  it("reads sizes in powers of 1024", () => {
    expect(["12", "1k", "64 MB", MemorySize.ofMebiBytes(2)].map(toBytes)).to.eql([12, 1024, 2 ** 26, 2 ** 21]);
    for (const bad of ["1.5g", "mb", -1, 0.5]) expect(() => toBytes(bad)).to.throw("is not a memory size");
  });

  it("prints them so that they read back", () => {
    const readsBack = (n) => toMillis(String(Duration.ofMillis(n))) === n && toBytes(String(new MemorySize(n))) === n;
    const amounts = fc.tuple(fc.nat(5000), fc.constantFrom(1, 1000, 1024, 60_000, 2 ** 30)).map(([a, b]) => a * b);
    fc.assert(fc.property(amounts, readsBack), { seed: 1 });
  });
});

describe("lists and maps", () => {
  it("reads Flink's and YAML's notation", () => {
    for (const text of ["a;b c", "[a, b c]", '["a", "b c"]']) expect(listType.parse(text)).to.eql(["a", "b c"]);
    expect(listType.parse("'a;b';it's")).to.eql(["a;b", "it's"]);
    for (const text of ["a:1.0,b:'x,y:z'", "{a: 1.0, b: 'x,y:z'}"]) {
      expect(Object.fromEntries(mapType.parse(text))).to.eql({ a: "1.0", b: "x,y:z" });
    }
    expect(["[a", "[[a]]", "'a"].map(listType.parse)).to.eql([undefined, undefined, undefined]);
    expect(["a", "{a: [1]}"].map(mapType.parse)).to.eql([undefined, undefined]);
  });
});

describe("Configuration", () => {
  it("gives typed values, defaults and values under earlier keys", () => {
    const configuration = Configuration.fromMap({ "execution.runtime-mode": "batch", "state.checkpoints.dir": "old" });
    expect(configuration.get(CoreOptions.runtimeMode)).to.equal("BATCH");
    expect(configuration.get(CoreOptions.watermarkInterval)).to.equal(200);
    expect(configuration.get(CoreOptions.parallelism)).to.equal(undefined);
    expect(configuration.get(CheckpointingOptions.directory)).to.equal("old");
    expect(configuration.set(CheckpointingOptions.directory, "new").get(CheckpointingOptions.directory)).to.equal(
      "new",
    );
  });

  it("adds single entries to a map", () => {
    const { key } = CoreOptions.globalJobParameters;
    const configuration = Configuration.fromMap({ [key]: "a:1,b:2", [`${key}.b`]: "3" });
    expect(Object.fromEntries(configuration.get(CoreOptions.globalJobParameters))).to.eql({ a: "1", b: "3" });
  });

  it("refuses a value of the wrong type, naming the key", () => {
    expect(() => new Configuration().set(CoreOptions.parallelism, 0)).to.throw("parallelism.default");
    expect(() => Configuration.fromMap({ n: "1.5" }).getInteger("n", 0)).to.throw('"1.5" is not a valid value for n');
    expect(() => Configuration.fromMap({ b: "yes" }).getBoolean("b", false)).to.throw("not a valid value for b");
  });

  it("is independent of its clone", () => {
    const original = new Configuration().setInteger("n", 1);
    original.clone().setInteger("n", 2);
    expect(original.getInteger("n", 0)).to.equal(1);
  });

  it("has one option for each key", () => {
    for (const option of Object.values(OPTION_GROUPS).flatMap((group) => Object.values(group))) {
      for (const key of [option.key, ...option.oldKeys]) expect(OPTIONS_BY_KEY.get(key), key).to.equal(option);
    }
  });
});
