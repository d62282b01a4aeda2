import { expect } from "chai";
import {
  Aggregations,
  Configuration,
  ExecutionEnvironment,
  FlinkError,
  JoinHint,
  Order,
  RichReduceFunction,
  Types,
} from "flink-ts";
import { rejection } from "../../support/rejection.js";

describe("DataSet transformations", () => {
  let env, sales, prices;
  beforeEach(() => {
    env = ExecutionEnvironment.createLocalEnvironment(3);
    sales = env.fromElements(["tea", 3, 40], ["jam", 1, 65], ["tea", 5, 35], ["rye", 2, 20], ["tea", 1, 35]);
    prices = env.fromElements({ item: "tea", price: 2 }, { item: "oat", price: 9 });
  });
  const expectAll = async (dataSet, records) => expect(await dataSet.collect()).to.have.deep.members(records);

  it("aggregates per group and over the whole", async () => {
    await expectAll(sales.groupBy(0).aggregate(Aggregations.SUM, 1).andMin(2), [
      ["tea", 9, 35],
      ["jam", 1, 65],
      ["rye", 2, 20],
    ]);
    await expectAll(sales.sum(1).andMax(2).project(1, 2), [[12, 65]]);
    await expectAll(sales.groupBy(0).minBy(2, 1).project(1), [[1], [1], [2]]);
    await expectAll(sales.maxBy(0, 1), [["tea", 5, 35]]);
    await expectAll(
      env.generateSequence(1, 100).reduce((a, b) => a + b),
      [5050],
    );
  });

  it("gives nothing for no records, except from mapPartition", async () => {
    const none = sales.filter(() => false);
    await expectAll(
      none.sum(1).union(
        none.reduceGroup(() => [1]),
        none.cross(sales),
        none.partitionByRange(0),
      ),
      [],
    );
    await expectAll(
      none.mapPartition((values) => [[...values].length]),
      [0, 0, 0],
    );
  });

  it("does not let a reduce change a record that another consumer has", async () => {
    const shared = sales.map((sale) => ({ item: sale[0], units: [sale[1]] }));
    const merged = shared.groupBy("item").reduce((a, b) => (a.units.push(...b.units.splice(0)), a));
    await expectAll(
      merged.union(shared).map(({ units }) => units.length),
      [3, 1, 1, 1, 1, 1, 1, 1],
    );
  });

  it("combines before the exchange when a group function can", async () => {
    const counted = env
      .generateSequence(1, 30)
      .map((n) => [n % 2, 1])
      .groupBy(0);
    const combine = (values, out) => out.collect([...values].reduce((a, b) => [a[0], a[1] + b[1]]));
    await expectAll(
      counted.reduceGroup({ combine, reduce: (values, out) => out.collect([...values].map(([, n]) => n)) }),
      [
        [5, 5, 5],
        [5, 5, 5],
      ],
    );
    expect(await counted.combineGroup(combine).count()).to.equal(6);
  });

  it("takes the first of sorted groups, and of the whole", async () => {
    await expectAll(sales.groupBy(0).sortGroup(2, Order.ASCENDING).sortGroup(1, Order.DESCENDING).first(1).project(1), [
      [5],
      [1],
      [2],
    ]);
    expect(
      await env.generateSequence(1, 99).sortPartition("*", Order.DESCENDING).setParallelism(1).first(3).collect(),
    ).to.deep.equal([99, 98, 97]);
  });

  it("joins alike under every hint", async () => {
    for (const hint of Object.values(JoinHint)) {
      await expectAll(
        sales
          .join(prices, hint)
          .where(0)
          .equalTo("item")
          .with((sale, { price }) => sale[1] * price),
        [6, 10, 2],
      );
    }
    await expectAll(
      sales
        .rightOuterJoin(prices)
        .where(0)
        .equalTo("item")
        .with((sale, price, out) => sale ?? out.collect(price.item))
        .filter((r) => r === "oat"),
      ["oat"],
    );
    await expectAll(
      sales.join(sales).where(1, 2).equalTo(1, 2).projectFirst(0).projectSecond(1).distinct(0).project(0),
      [["tea"], ["jam"], ["rye"]],
    );
    expect(await sales.crossWithHuge(prices).count()).to.equal(10);
  });

  it("coGroups sorted sides", async () => {
    const sides = sales.coGroup(prices).where(0).equalTo("item").sortFirstGroup(1, Order.DESCENDING);
    await expectAll(
      sides.with((a, b) => [`${Array.from(a, (sale) => sale[1])}/${[...b].length}`]),
      ["5,3,1/1", "1/0", "2/0", "/1"],
    );
  });

  it("sorts the whole with ranges of about one size", async () => {
    const ranges = env
      .generateSequence(0, 5999)
      .map((n) => (n * 7) % 6000)
      .partitionByRange("*")
      .withOrders(Order.DESCENDING);
    expect(await ranges.sortPartition("*", Order.DESCENDING).collect()).to.deep.equal(
      Array.from({ length: 6000 }, (_, n) => 5999 - n),
    );
    for (const size of await ranges.mapPartition((values) => [[...values].length]).collect())
      expect(size).to.be.within(1500, 2500);
  });

  it("partitions by hash and by a partitioner", async () => {
    const parts = (dataSet) => dataSet.mapPartition((values) => [[...values].sort((a, b) => a - b)]).collect();
    expect(await parts(env.generateSequence(1, 6).partitionCustom((n, count) => n % count, "*"))).to.deep.equal([
      [3, 6],
      [1, 4],
      [2, 5],
    ]);
    expect((await parts(env.fromElements(7, 7, 7).partitionByHash("*"))).map((part) => part.length)).to.include(3);
  });

  it("gives parameters and broadcast sets to a function and its combiner", async () => {
    class Capped extends RichReduceFunction {
      open(parameters) {
        this.cap = parameters.getInteger("times", 0) * this.getRuntimeContext().getBroadcastVariable("sales").length;
      }
      reduce(a, b) {
        return Math.min(this.cap, a + b);
      }
    }
    const capped = env.generateSequence(1, 50).reduce(new Capped());
    await expectAll(
      capped.withBroadcastSet(sales, "sales").withParameters(Configuration.fromMap({ times: "4" })),
      [20],
    );
  });

  it("explains mistakes", async () => {
    const failure = async (dataSet) => (await rejection(dataSet.collect())).message;
    expect(await failure(sales.reduceGroup((values) => [...values, ...values]))).to.include("only once");
    expect(await failure(sales.reduceGroup(() => 5))).to.include("not a list of results");
    expect(await failure(sales.groupBy(() => null).combineGroup((values) => values))).to.include("must not be null");
    expect(await failure(sales.cross(prices).with(() => {}))).to.include("returned nothing");
    expect(() => sales.join(sales).where(0, 1).equalTo(0, 1, 2)).to.throw(FlinkError, "not compatible");
    const typed = env.fromCollection([], Types.TUPLE(Types.STRING, Types.INT));
    expect(() => typed.join(typed).where(0).equalTo(1)).to.throw(FlinkError, "String is never equal to Integer");
    expect(() => sales.sum(1).andMin(1)).to.throw(FlinkError, "aggregated twice");
    expect(() => sales.first(0)).to.throw(FlinkError, "at least 1");
    expect(() => sales.sortPartition(0, "DESC")).to.throw(FlinkError, "DESC is not one of Order's");
    expect(() => sales.union(ExecutionEnvironment.createLocalEnvironment().fromElements(1))).to.throw(
      FlinkError,
      "same environment",
    );
  });
});
