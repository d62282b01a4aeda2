import { deepStrictEqual } from "node:assert";
import { expect } from "chai";
import { Configuration, StreamExecutionEnvironment } from "flink-ts";
import { TestHarness } from "flink-ts/testing";
import { seededRandom } from "../support/random.js";

/** Plays `records` in two halves, with a snapshot and a restore between them. */
async function playWithRestore(before, after, records, timeOf = () => undefined) {
  const first = await TestHarness.of(before);
  for (const record of records.slice(0, records.length / 2)) first.processElement(record, timeOf(record));
  const second = await TestHarness.of(after, { restoreFrom: await first.snapshot() });
  for (const record of records.slice(records.length / 2)) second.processElement(record, timeOf(record));
  await second.endInput();
  return [...first.takeOutputValues(), ...second.takeOutputValues()];
}

describe("an aggregate over [key, number]", () => {
  const { below } = seededRandom(1);
  const FOLDS = { sum: (a, b) => a + b, min: Math.min, max: Math.max };
  const keyOf = ([name]) => (typeof name === "string" ? name.toLowerCase() : name);
  const records = Array.from({ length: 6000 }, (_, index) => {
    const [name, number] = [`k${below(700)}`, below(100) - 49.5];
    // Records that are more than their key and number, from the middle of the first half on.
    const others = [
      [name.toUpperCase(), number],
      [name, number, "more"],
      [-0, number],
      [0, number],
      [7, number],
    ];
    return (index > 1500 && others[below(40)]) || [name, number];
  });
  const rolling = (fold, results = new Map()) =>
    records.map((record) => {
      const soFar = results.get(keyOf(record));
      return results.set(keyOf(record), soFar?.with(1, fold(soFar[1], record[1])) ?? record).get(keyOf(record));
    });

  for (const [method, fold] of Object.entries(FOLDS)) {
    it(`keeps the other fields of a key's first record: ${method}`, async () => {
      const build = (input) => input.keyBy(keyOf)[method](1);
      expect(await playWithRestore(build, build, structuredClone(records))).to.deep.equal(rolling(fold));
    });

    it(`does so in BATCH: ${method}`, async () => {
      const env = StreamExecutionEnvironment.createLocalEnvironment(
        1,
        Configuration.fromMap({ "execution.runtime-mode": "BATCH" }),
      );
      const results = [];
      for await (const result of env.fromCollection(records).keyBy(keyOf)[method](1).executeAndCollect())
        results.push(result);
      const expected = new Map();
      rolling(fold, expected);
      const shown = (list) => list.map((result) => `${Object.is(result[0], -0)} ${result}`).sort();
      expect(shown(results)).to.deep.equal(shown([...expected.values()]));
    });
  }

  it("hands its state to a reduce function that replaces it", async () => {
    const results = await playWithRestore(
      (input) => input.keyBy(0).sum(1).uid("total"),
      (input) =>
        input
          .keyBy(0)
          .reduce((a, b) => [a[0], a[1] * b[1]])
          .uid("total"),
      [
        ["a", 1],
        ["a", 2],
        ["a", 5],
        ["a", 2],
      ],
    );
    expect(results.map((pair) => pair[1])).to.deep.equal([1, 3, 15, 30]);
  });
});

describe("a window's accumulator that starts as an array of numbers", () => {
  const CHANGES = {
    "stays so": (numbers, n) => numbers.map((number, index) => number * (index - 1) + n / 4),
    "is changed in place": (numbers, n) => Object.assign(numbers, { [n % numbers.length]: n % 3 ? n : -0 }),
    "grows and shrinks": (numbers, n) => (n % 3 ? [...numbers, n] : numbers.slice(1)),
    "takes other values": (numbers, n) =>
      numbers.with(n % numbers.length, [NaN, "text", null, undefined, 1n][n % 17] ?? n),
    "becomes something else": (soFar, n) => (n % 5 === 0 ? { was: soFar } : [n]),
  };

  for (const [name, change] of Object.entries(CHANGES)) {
    it(`has the right value when it ${name}`, async () => {
      const { below } = seededRandom(3);
      const records = Array.from({ length: 2000 }, () => ({ key: below(100), time: below(40), n: below(1000) }));
      for (const width of [1, 2, 3, 4, 5]) {
        const start = () => Array.from({ length: width }, (_, index) => index);
        const build = (input) =>
          input
            .keyBy("key")
            .timeWindow(20, 10)
            .aggregate(
              { createAccumulator: start, add: ({ n }, soFar) => change(soFar, n), getResult: (soFar) => soFar },
              { apply: (key, window, [result], out) => out.collect([`${key} ${window.getStart()}`, result]) },
            );
        const expected = {};
        for (const { key, time, n } of records) {
          for (const from of [time - (time % 10), time - (time % 10) - 10])
            expected[`${key} ${from}`] = change(expected[`${key} ${from}`] ?? start(), n);
        }
        const results = await playWithRestore(build, build, records, ({ time }) => time);
        expect(Object.fromEntries(results)).to.deep.equal(expected);
      }
    });
  }
});

class Total {
  constructor(name, n) {
    Object.assign(this, { name, n });
  }
}

describe("values that are kept as their fields", () => {
  const { below, pick } = seededRandom(6);
  const ODD_NUMBERS = [NaN, -0, 2 ** 31, 0.5, Infinity, "7", null, undefined, 1n, [1]];
  const FORMS = {
    objects: (name, n) => ({ name, n }),
    instances: (name, n) => new Total(name, n),
    "objects with text": (name, n) => ({ n, name, note: `${name}!`, list: [n] }),
  };
  const odd = (name, n) =>
    pick([{ name, n, more: 1 }, { n, name }, { name: name.toUpperCase(), n }, new Total(name, n), { name }]);

  for (const [kind, make] of Object.entries(FORMS)) {
    const records = Array.from({ length: 600 }, (_, index) => {
      const name = `k${below(12)}`;
      if (index % 300 < 50 || below(4) > 0) return make(name, index);
      return below(2) ? make(name, pick(ODD_NUMBERS)) : odd(name, index);
    });
    const keyOf = ({ name }) => name.toLowerCase();

    it(`come back as they were from a rolling reduce: ${kind}`, async () => {
      const seen = [];
      const build = (input) => input.keyBy(keyOf).reduce((soFar, next) => seen.push(soFar) && next);
      await playWithRestore(build, build, records);
      const before = records.map((record, at) => records.slice(0, at).findLast((it) => keyOf(it) === keyOf(record)));
      deepStrictEqual(seen, before.filter(Boolean));
    });

    it(`come back as they were from a window's list: ${kind}`, async () => {
      const build = (input) =>
        input
          .keyBy(keyOf)
          .timeWindow(10)
          .apply((key, _window, all, out) => out.collect([key, [...all]]));
      const results = await playWithRestore(build, build, records, () => 0);
      expect(results).to.have.lengthOf(12);
      for (const [key, all] of results)
        deepStrictEqual(
          all,
          records.filter((record) => keyOf(record) === key),
        );
    });
  }

  it("have just the named field summed", async () => {
    const amounts = Array.from({ length: 200 }, (_, n) => ({ 90: NaN, 131: Infinity, 151: -Infinity })[n] ?? n / 2);
    const records = amounts.map((amount, n) => ({ first: n, name: `k${n % 5}`, amount, last: -n }));
    const build = (input) => input.keyBy("name").sum("amount");
    const totals = records.map((_, n) => ({
      ...records[n % 5],
      amount: amounts.filter((_, at) => at <= n && at % 5 === n % 5).reduce((a, b) => a + b),
    }));
    deepStrictEqual(await playWithRestore(build, build, structuredClone(records)), totals);
  });

  it("leave an accumulator with a getter whole", async () => {
    const harness = await TestHarness.of((input) =>
      input
        .keyBy(() => "all")
        .timeWindow(10)
        .aggregate({
          createAccumulator: () => ({
            sum: 0,
            get double() {
              return 2 * this.sum;
            },
          }),
          add: (n, soFar) => Object.assign(soFar, { sum: soFar.sum + n }),
          getResult: (soFar) => soFar.double,
        }),
    );
    for (let count = 0; count < 100; count++) harness.processElement(1, 0);
    await harness.endInput();
    expect(harness.takeOutputValues()).to.deep.equal([200]);
  });
});
