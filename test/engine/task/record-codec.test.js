import { deepStrictEqual } from "node:assert";
import { expect } from "chai";
import fc from "fast-check";
import { FlinkError } from "flink-ts";
import { ChannelEncoder, channelDecoder } from "#src/engine/task/channel-codec.js";
import { copyAsIfSent } from "#src/values/codec/copy.js";
import { edgeCopier } from "#src/values/codec/edge-copier.js";
import { setKnownValues } from "#src/values/codec/known-values.js";
import { anyNumber, anyText, anyValue, holds, Point } from "../../support/values.js";

/** Enough records of one layout for an edge to generate code for it. */
const many = (make, length = 40) => Array.from({ length }, (_, n) => make(n));

function channel(limit = 500) {
  const arrived = [];
  const decode = channelDecoder({ deliver: (...record) => arrived.push(record), flush() {} });
  const events = { watermark: (time) => arrived.push(time), idle: (idle) => arrived.push(idle) };
  const encoder = new ChannelEncoder(limit, () => decode(encoder.take(), events));
  const drain = () => (decode(encoder.take(), events), arrived);
  return { encoder, drain };
}

function send(records, keyOf = () => undefined) {
  const { encoder, drain } = channel();
  for (const record of records) encoder.record(record, 1, keyOf(record), 0);
  return drain();
}

const PATHS = {
  "to another thread": (records) => send(records).map(([record]) => record),
  "within a thread": (records) => records.map(edgeCopier(copyAsIfSent)),
};

for (const [path, travel] of Object.entries(PATHS)) {
  describe(`a record on its way ${path}`, () => {
    afterEach(() => setKnownValues(null));

    it("arrives as it was, whatever came before it", () => {
      const runs = fc.array(fc.tuple(anyValue, fc.constantFrom(1, 20, 40)), { maxLength: 6 });
      const arrives = (sample) => {
        const records = sample.flatMap(([value, count]) => many(() => value, count));
        deepStrictEqual(travel(records), records);
      };
      holds(fc.property(runs, arrives), 100);
    });

    it("may hold anything in the fields of a known layout", () => {
      const usual = many((n) => ({ a: n, b: [n, "x"], c: new Point(n, n) }));
      const field = fc.oneof(anyText, anyNumber, anyValue);
      const odd = fc.array(fc.tuple(field, field, field).map(([a, b, c]) => ({ a, b, c })));
      holds(
        fc.property(odd, (records) => deepStrictEqual(travel([...usual, ...records]).slice(40), records)),
        60,
      );
    });

    it("is not mistaken for one that is nearly like it", () => {
      const others = [{ y: 1, x: 2 }, { x: 1 }, { x: 1, y: 2, z: 3 }, new Point(1, 2), [1, 2], "xy", null];
      const arrived = travel([...many((n) => ({ x: n, y: n })), ...others]).slice(40);
      deepStrictEqual(arrived, others);
      expect(Object.keys(arrived[0])).to.deep.equal(["y", "x"]);
    });

    it("keeps names that mean something in code as data", () => {
      const text = '{"__proto__":{"admin":true},"constructor":1,"\\"]; throw 1; //\\n${x}":2,"toString":3}';
      for (const record of travel(many(() => JSON.parse(text), 80))) {
        expect(JSON.stringify(record)).to.equal(text);
        expect(Object.getPrototypeOf(record)).to.equal(Object.prototype);
      }
    });

    it("keeps short strings that come again and again, and are nearly alike", () => {
      const texts = many((n) => n.toString(3).slice(1).replaceAll("0", "\0").replaceAll("2", "ÿ"), 9000);
      const records = many((n) => [texts[n % 100], texts[n], texts[(n * n) % 9000]], 9000);
      deepStrictEqual(travel(records), records);
    });

    it("keeps long and wide strings", () => {
      const records = many(
        (n) => ({ long: "é".repeat(n * 7), wide: n % 9 ? "plain text, not short" : "\ud800€".repeat(n) }),
        90,
      );
      deepStrictEqual(travel(records), records);
    });

    it("keeps the other properties of an array, and symbols as keys", () => {
      const records = [
        ...many(() => ["a", "a"]),
        /(?<user>\w+)/.exec("ann"),
        Object.assign([1, 2], { total: 9 }),
        ...many((n) => ({ tagged: n, [Symbol.for("tag")]: [n] })),
      ];
      deepStrictEqual(travel([records[41], ...records]).slice(1), records);
    });

    it("stays the same object if it is a frozen constant of the program", () => {
      const [none, loose, double] = [Object.freeze({ id: 0 }), { id: 0 }, (n) => 2 * n];
      setKnownValues([loose, none, double]);
      const arrived = travel([...many((id) => ({ item: { id } })), { item: none }, { item: loose }, { item: double }]);
      expect(arrived.slice(40).map(({ item }) => [none, loose, double].indexOf(item))).to.deep.equal([0, -1, 2]);
    });

    it("is refused for what it cannot hold, by the name of the field", () => {
      const cycle = { user: {} };
      cycle.user.name = cycle;
      const deep = Array.from({ length: 50_000 }).reduce((inner) => [inner], 0);
      const usual = many((n) => ({ user: { name: n } }));
      for (const [record, message] of [
        [{ user: { name: () => 1 } }, 'field "user.name" is a function'],
        [{ user: { name: [Promise.resolve()] } }, 'field "user.name.0" is an instance of Promise'],
        [{ user: { name: Symbol("mine") } }, "not made by Symbol.for"],
        [{ user: { name: deep } }, "more than 1000 levels"],
        [cycle, 'field "user.name" refers back'],
      ]) {
        expect(() => travel([record])).to.throw(FlinkError, message);
        expect(() => travel([...usual, record])).to.throw(FlinkError, message);
      }
    });
  });
}

describe("a channel", () => {
  it("keeps records, watermarks and idleness in order", () => {
    const { encoder, drain } = channel();
    encoder.record("a", -Infinity, "a", 7);
    encoder.watermark(5);
    encoder.idle(true);
    encoder.record(["b"], 6, 2, -1);
    expect(drain()).to.deep.equal([["a", -Infinity, "a", 7], 5, true, [["b"], 6, 2, -1]]);
  });

  it("delivers the key that the producer found", () => {
    const records = many((n) => ({ id: n, user: n === 50 ? null : { name: `user ${n}` } }), 90);
    for (const keyOf of [
      ({ user }) => user?.name ?? "nobody",
      ({ id, user }) => [user?.name, id],
      ({ id }) => (id < 30 ? id : -id),
      ({ user }) => ({ user }),
    ])
      expect(send(records, keyOf).map(([, , key]) => key)).to.deep.equal(records.map(keyOf));
  });

  it("goes on after a record that it refused", () => {
    const { encoder, drain } = channel(1);
    const usual = many((n) => ({ text: `a rather long text ${n}`, more: new Map([[n, { n }]]), last: n }));
    for (const record of usual) {
      expect(() => encoder.record({ ...record, last() {} }, 1, undefined, 0)).to.throw(FlinkError, "is a function");
      encoder.record(record, 1, undefined, 0);
    }
    expect(drain().map(([record]) => record)).to.deep.equal(usual);
  });

  it("forwards within its thread what a chain would pass on", () => {
    const { encoder, drain } = channel();
    encoder.record({ label: () => "kept" }, 1, undefined, 0, true);
    expect(drain()[0][0].label()).to.equal("kept");
  });
});
