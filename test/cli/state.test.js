import { existsSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect } from "chai";
import { flink, projectRoot, scratch } from "../support/cli.js";

const stored = (name) => join(projectRoot, "test/fixtures/savepoints", name);

describe("flink state", () => {
  it("lists the states of format 1", async () => {
    const { stdout, stderr } = await flink(["state", stored("version-1")]);
    expect(stdout, stderr).to.include('The savepoint 1 of "every kind of state"');
    expect(stdout).to.match(/Co-Process-Broadcast-Keyed +[0-9a-f]{32} +3 +4 +2,617\n +count +aggregating +3 +3\n/);
    expect(stdout).to.match(/rules +broadcast +120\n/);
  });

  it("shows which files a source has found", async () => {
    const { stdout } = await flink(["state", "--all", stored("files/version-2/savepoint")]);
    expect(stdout).to.match(/"enumerator":.*"\/tmp\/flink-ts-stored-savepoints-files\/csv\/0\.csv/);
  });

  it("asks for a path", async () => {
    expect((await flink(["state"])).stderr).to.include("Missing the path of a checkpoint or savepoint.");
  });

  it("counts only the live keys of increments", async () => {
    const { stdout } = await flink(["state", "--json", "-o", "accounts", stored("increments/chk-8")]);
    const [{ keys, states }] = JSON.parse(stdout).operators;
    expect(keys).to.equal(1931);
    expect(states.map(({ name, keys }) => [name, keys])).to.eql([
      ["account", 1930],
      ["list", 1],
      ["map", 1],
    ]);
  });

  it("shows private fields, and finds a key that is an object", async () => {
    const { stdout } = await flink([
      "state",
      "-o",
      "ledger",
      "-k",
      '{"#number": 1}',
      stored("streams/version-1/savepoint"),
    ]);
    expect(JSON.parse(stdout).state.balance).to.eql({ "#total": 15, "#ids": [1, 4, 7, 10, 13, 16, 19] });
  });

  it("prints one key without the job's classes, and fails for one that is not there", async () => {
    const lines = (await flink(["state", "--key", "k1", stored("version-2")])).stdout
      .split("\n")
      .map((line) => JSON.parse(line));
    expect(lines.find(({ state }) => state.typed).state.typed).to.eql({ time: 1 });
    expect(lines.find(({ state }) => state._op_state).state).to.eql({ _op_state: ["k1", 70] });
    expect(lines.find(({ state }) => state.windows).state.windows[0]).to.eql({
      window: { start: -15, end: 15 },
      contents: 5,
    });
    const { exitCode, stderr } = await flink(["state", "--key", "nobody", stored("version-2")]);
    expect(stderr).to.include("There is no state for the key nobody");
    expect(exitCode).to.equal(1);
  });
});

describe("flink run --dry-run", function () {
  this.timeout(60_000);
  const job = ({
    name = "total",
    type = "Types.INT",
    uid = "counts",
    spare = '.keyBy((n) => n).reduce((a) => a).uid("spare")',
  }) => `
    import { writeFileSync } from "node:fs";
    import { RichMapFunction, RichSinkFunction, StreamExecutionEnvironment, Types, ValueStateDescriptor } from "flink-ts";
    class Visit { constructor(readonly n: number) {} }
    class Count extends RichMapFunction<number, number> {
      open() {
        this.total = this.getRuntimeContext().getState(new ValueStateDescriptor("${name}", ${type}));
        this.last = this.getRuntimeContext().getState(new ValueStateDescriptor("last"));
      }
      map(n) { this.total.update(n); this.last.update(new Visit(n)); return n; }
    }
    class Touch extends RichSinkFunction<number> { open() { writeFileSync(process.argv[2], ""); } invoke() {} }
    const env = StreamExecutionEnvironment.getExecutionEnvironment();
    env.fromData(1, 2).uid("in").keyBy((n) => n).map(new Count()).uid("${uid}")${spare}.addSink(new Touch());
    await env.execute();`;
  const cwd = scratch();
  const run = (changes, marker, ...flags) => {
    writeFileSync(join(cwd, "job.ts"), job(changes));
    const options = ["-Dexecution.checkpointing.interval=1h", "-Dexecution.checkpointing.dir=state"];
    return flink(["run", "-p1", "-s", "latest", ...options, ...flags, "job.ts", marker], { cwd });
  };
  async function verdicts(changes, ...flags) {
    const { exitCode, stdout, stderr } = await run(changes, "touched", "--dry-run", "--json", ...flags);
    expect(existsSync(join(cwd, "touched"))).to.equal(false);
    const states = JSON.parse(stdout).jobs?.[0].states.filter(({ id }) => id !== "in") ?? expect.fail(stderr);
    return { exitCode, ...Object.fromEntries(states.map(({ id, state, verdict }) => [`${id} ${state}`, verdict])) };
  }
  before(async () => expect((await run({}, "ran")).exitCode).to.equal(0));

  it("passes what would be restored, migrated or dropped on request", async () => {
    expect(await verdicts({ type: "Types.DOUBLE", spare: "" }, "-n")).to.eql({
      exitCode: 0,
      "counts total": "migrated",
      "counts last": "restored",
      "spare _op_state": "dropped",
    });
  });

  it("fails for a type that does not fit, and for an operator that is gone", async () => {
    expect(await verdicts({ type: "Types.STRING", spare: "" })).to.eql({
      exitCode: 1,
      "counts total": "refused",
      "counts last": "restored",
      "spare _op_state": "refused",
    });
  });

  it("names state that nothing asks for", async () => {
    const { exitCode, stdout } = await run({ name: "renamed" }, "touched", "--dry-run");
    expect(stdout).to.match(/counts +total +not asked for yet\n[^]*would start from .*chk-1\./);
    expect(exitCode).to.equal(0);
  });
});
