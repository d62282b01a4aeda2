import { expect } from "chai";
import { OutputTag, StreamExecutionEnvironment } from "flink-ts";

function environment(chained) {
  const env = StreamExecutionEnvironment.createLocalEnvironment(1);
  return chained ? env : env.disableOperatorChaining();
}

describe("the error of a function", () => {
  it("tells its cause", async () => {
    const failing = environment(true)
      .fromData(1)
      .map(() => {
        throw new TypeError("fetch failed", { cause: new Error("connect ECONNREFUSED") });
      });
    const error = await failing.executeAndCollect(1).catch((thrown) => thrown);
    expect(error.message).to.include("TypeError: fetch failed (connect ECONNREFUSED)");
  });
});

for (const chained of [true, false]) {
  describe(`a record between ${chained ? "chained" : "unchained"} operators`, () => {
    it("is not changed by the consumer of another output", async () => {
      const audit = new OutputTag("audit");
      const payments = environment(chained)
        .fromData({ card: "1234" })
        .process((payment, context, out) => {
          out.collect(payment);
          context.output(audit, payment);
          out.collect(payment);
        });
      const mask = (payment) => [payment.card, (payment.card = "masked")][0];
      const cards = payments.map(mask).union(payments.getSideOutput(audit).map(mask));
      expect(await cards.executeAndCollect(3)).to.deep.equal(["1234", "1234", "1234"]);
    });

    it("is not changed by a filter on another branch, nor by what follows one", async () => {
      const cards = environment(chained)
        .fromSequence(1, 1)
        .map(() => ({ card: "1234" }));
      const mask = (payment) => [payment.card, (payment.card = "masked")][0];
      const all = cards
        .filter((payment) => payment.card !== "")
        .map(mask)
        .union(cards.filter((payment) => (payment.card = "5678")).map(mask), cards.map(mask));
      expect((await all.executeAndCollect(3)).sort()).to.deep.equal(["1234", "1234", "5678"]);
    });

    it("may hold a closure, but not across an exchange among several subtasks", async () => {
      const labelled = () =>
        environment(chained)
          .fromData(1)
          .map((n) => ({ label: () => `number ${n}` }));
      const labels = (records) => records.map(({ label }) => label()).executeAndCollect(1);
      expect(await labels(labelled())).to.deep.equal(["number 1"]);
      expect(await labels(labelled().keyBy(() => ["key"]))).to.deep.equal(["number 1"]);
      const spread = labelled()
        .rebalance()
        .map((record) => record)
        .setParallelism(2);
      expect(await labels(spread).catch(String)).to.include('field "label" is a function');
    });
  });
}
