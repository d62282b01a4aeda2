import { expect } from "chai";
import { loadConfiguration } from "#src/config/load.js";
import { CheckpointingOptions } from "#src/config/options/checkpointing.js";
import { CoreOptions } from "#src/config/options/core.js";
import { scratch } from "../support/cli.js";

async function load(yaml, overrides = {}) {
  const warnings = [];
  process.env.FLINK_CONF_DIR = scratch({ "config.yaml": yaml });
  try {
    return {
      configuration: await loadConfiguration(Object.entries(overrides), (text) => warnings.push(text)),
      warnings,
    };
  } catch (error) {
    return { error };
  } finally {
    delete process.env.FLINK_CONF_DIR;
  }
}

describe("config.yaml and -D", () => {
  it("reads nested and dotted keys, lists and maps, as they were written", async () => {
    const { configuration, warnings } = await load(
      "parallelism:\n  default: 3\nio.tmp.dirs: [a, b]\npipeline:\n  name: 1.20\n  global-job-parameters: {k: v}\nrest.address:\n",
    );
    const { parallelism, tmpDirs, name, globalJobParameters } = CoreOptions;
    const values = [parallelism, tmpDirs, name, globalJobParameters].map((option) => configuration.get(option));
    expect(values).to.eql([3, ["a", "b"], "1.20", new Map([["k", "v"]])]);
    expect(configuration.containsKey("rest.address")).to.equal(false);
    expect(warnings).to.eql([]);
  });

  it("reads a file however it was saved or pasted", async () => {
    const text = "# note\nparallelism:\n  default: 3\n";
    for (const saved of [
      text.replaceAll("\n", "\r"),
      text.replaceAll(" ", "\u00a0"),
      Buffer.from(`\ufeff${text}`, "utf16le"),
    ]) {
      expect((await load(saved)).configuration.get(CoreOptions.parallelism)).to.equal(3);
    }
  });

  it("lets -D win, even under an earlier key", async () => {
    const { configuration } = await load("execution.checkpointing.dir: file", { "state.checkpoints.dir": "flag" });
    expect(configuration.get(CheckpointingOptions.directory)).to.equal("flag");
  });

  it("lists the good values, and names the line of a bad one", async () => {
    const { error } = await load("pipeline.name: a\nexecution:\n  runtime-mode: fast\n");
    expect(error.details.hint).to.equal("It must be one of STREAMING, BATCH, AUTOMATIC.");
    expect(error.details.site).to.match(/config\.yaml:3:3$/);
    expect((await load("", { "parallelism.default": "0" })).error.details.hint).to.include("at least 1");
  });

  it("refuses a file that is no map of options", async () => {
    const messages = {
      "a: [": "not valid YAML",
      "a.b: 1\na:\n  b: 2": "a.b is set twice",
      "just text": "not a map",
      "a: *nowhere": "not valid YAML",
      [`a: ${"x".repeat(2 ** 20)}`]: "larger than 1 MiB",
    };
    for (const [yaml, message] of Object.entries(messages))
      expect((await load(yaml)).error.message).to.include(message);
  });

  it("warns of a misspelt key, but not of Flink's other keys or the user's own", async () => {
    const keys = [
      "execution.runtimemode",
      "parallelism",
      "taskmanager.numberOfTaskSlots",
      "kubernetes.namespace",
      "my.key",
    ];
    const { warnings, configuration } = await load("", Object.fromEntries(keys.map((key) => [key, "2"])));
    expect(warnings).to.eql([
      "execution.runtimemode is not a known option. Did you mean execution.runtime-mode?",
      "parallelism is not a known option. Did you mean parallelism.default?",
    ]);
    expect(configuration.getString("my.key")).to.equal("2");
  });
});
