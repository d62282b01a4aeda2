import { join } from "node:path";
import { expect } from "chai";
import { ParameterTool } from "flink-ts";
import { scratch } from "../support/cli.js";

describe("ParameterTool", () => {
  it("follows Flink's rules for arguments", () => {
    const params = ParameterTool.fromArgs(["--flag", "-n", "1", "--n", "-2", "--x", "-1.5", "--k=v"]);
    expect(Object.fromEntries(params.toMap())).to.eql({
      flag: "__NO_VALUE_KEY",
      n: "-2",
      x: "-1.5",
      "k=v": "__NO_VALUE_KEY",
    });
    expect([params.getInt("n"), params.getDouble("x"), params.getInt("absent", 7)]).to.eql([-2, -1.5, 7]);
    expect([params.has("flag"), params.getBoolean("flag")]).to.eql([true, false]);
    expect([...params.getUnrequestedParameters()]).to.eql(["k=v"]);
  });

  it("says what is wrong", () => {
    expect(() => ParameterTool.fromArgs(["a"])).to.throw("Error parsing arguments '[a]' on 'a'");
    expect(() => ParameterTool.fromArgs(["--n", "ten"]).getInt("n", 1)).to.throw('"ten" is not a valid value for --n');
    expect(() => ParameterTool.fromArgs(["--inptu", "a"]).getRequired("input"))
      .to.throw("No data for required key 'input'")
      .with.nested.property("details.hint")
      .that.includes("in place of --inptu");
  });

  it("reads a properties file, under the arguments", () => {
    const text = "\ufeff# note\r\na = 1\r\nb:two \\\r\n   lines\r\nc\\ d caf\\u00e9\\\\\r\nempty\r\n";
    const file = join(scratch({ "job.properties": text }), "job.properties");
    const params = ParameterTool.fromPropertiesFile(file).mergeWith(ParameterTool.fromArgs(["--a", "2"]));
    expect(Object.fromEntries(params.toMap())).to.eql({ a: "2", b: "two lines", "c d": "café\\", empty: "" });
  });
});
