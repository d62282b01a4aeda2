import { expect } from "chai";
import { TimerOrder } from "#src/state/heap/timer-order.js";
import { HeapKeyedStore } from "#src/state/heap-store.js";
import { LmdbKeyedStore } from "#src/state/lmdb/lmdb-store.js";
import { chunksOf, EXACT } from "#src/state/snapshots.js";
import { liveChunksOf } from "#src/state/stored/overlay.js";
import { KeyTable } from "#src/values/keys/key-table.js";
import { hashKey } from "#src/values/keys/keys.js";
import { ValueMap } from "#src/values/keys/value-map.js";
import { scratch } from "../support/cli.js";
import { seededRandom } from "../support/random.js";

const clock = { now: () => 0, schedule: () => () => {} };
const BACKENDS = { heap: () => new HeapKeyedStore(clock), lmdb: () => new LmdbKeyedStore(scratch(), 5, clock) };

const wholeSnapshot = (store) => [...chunksOf(store.freeze({ ...EXACT, maxParallelism: 8 }))];

/** 2^bits strings with one Java hash. */
const colliding = (bits) => (bits === 0 ? [""] : colliding(bits - 1).flatMap((rest) => [`Aa${rest}`, `BB${rest}`]));

class BadlyHashed {
  constructor(id) {
    this.id = id;
  }
  hashCode() {
    return 7;
  }
  equals(other) {
    return other.id === this.id;
  }
}

describe("keyed stores", () => {
  for (const seed of [1, 2, 3]) {
    it(`behave like maps and sorted sets, across snapshots that change the backend (seed ${seed})`, async () => {
      const { below, pick } = seededRandom(seed);
      const keys = [
        ...colliding(3),
        new BadlyHashed(1),
        new BadlyHashed(2),
        new BadlyHashed(3),
        ...Array.from({ length: 30 }, (_, n) => (n % 2 ? n : [n, { id: `k${n}` }])),
      ];
      const [values, timers] = [new Map(), new Map()];
      let chunks = [];
      let watermark = -50;
      for (const backend of ["heap", "lmdb", "lmdb", "heap"]) {
        const store = BACKENDS[backend]();
        await store.restore(liveChunksOf(chunks));
        const cells = { a: store.cell("a"), b: store.cell("b") };
        let fired = [];
        const service = store.timers({ onEventTime: (time, namespace) => fired.push([time, store.key, namespace]) });
        for (let step = 0; step < 1500; step++) {
          const [key, name] = [pick(keys), pick(["a", "b"])];
          const place = JSON.stringify([key, name]);
          const timer = [watermark + 1 + below(40), key, name];
          store.setKey(key, hashKey(key));
          expect(cells[name].get()).to.deep.equal(values.get(place));
          const action = below(40);
          if (action < 12) {
            const list = cells[name].get();
            if (list) list.push(step);
            else cells[name].set([step]);
            values.set(place, [...(values.get(place) ?? []), step]);
          } else if (action < 20) {
            cells[name].clear();
            values.delete(place);
          } else if (action < 32) {
            service.registerEventTime(timer[0], name);
            timers.set(JSON.stringify(timer), timer);
          } else if (action < 39) {
            service.deleteEventTime(timer[0], name);
            timers.delete(JSON.stringify(timer));
          } else {
            store.advanceWatermark((watermark += below(5)));
            const due = [...timers.values()].filter(([time]) => time <= watermark).sort((x, y) => x[0] - y[0]);
            expect(fired).to.have.deep.members(due);
            expect(fired.map(([time]) => time)).to.deep.equal(due.map(([time]) => time));
            for (const each of due) timers.delete(JSON.stringify(each));
            fired = [];
          }
        }
        chunks = wholeSnapshot(store);

        store.advanceWatermark(Infinity);
        expect(fired).to.have.lengthOf(timers.size);
        store.forEachKey(() => Object.values(cells).forEach((cell) => cell.clear()));
        for await (const _ of liveChunksOf(wholeSnapshot(store))) expect.fail("an empty store has no entries");
        expect(store.keyCount).to.equal(0);
        await store.close();
      }
    });
  }

  it("fire thousands of timers in order, while those that fire set and delete others", () => {
    const { below } = seededRandom(5);
    const store = BACKENDS.heap();
    const pending = new Map();
    let now = 0;
    const change = () => {
      const [key, time] = [below(50), now + below(300)];
      store.setKey(key, key);
      if (below(3) > 0) {
        service.registerEventTime(time, undefined);
        pending.set(`${key} ${time}`, time);
      } else {
        // Mostly one that is about to fire.
        service.deleteEventTime(now + (time % 8), undefined);
        pending.delete(`${key} ${now + (time % 8)}`);
      }
    };
    const service = store.timers({
      onEventTime(time) {
        expect(time).to.be.at.least(now);
        expect(pending.delete(`${store.key} ${(now = time)}`)).to.equal(true);
        if (time < 1500) change();
      },
    });
    for (let watermark = 0; watermark < 1500; watermark += 50) {
      for (let count = 0; count < 600; count++) change();
      store.advanceWatermark(watermark);
      expect([...pending.values()].filter((time) => time <= watermark)).to.deep.equal([]);
      expect(store.timerService.eventTime.size).to.equal(pending.size);
    }
    expect(pending.size).to.be.above(512);
    store.advanceWatermark(Infinity);
    expect([pending.size, store.keyCount]).to.deep.equal([0, 0]);
  });

  it("keep timers in order, however their times are spread", () => {
    const { below, pick } = seededRandom(6);
    const spreads = [() => below(1e6), () => 5000, () => pick([Infinity, Infinity, below(50)]), (n) => n, (n) => -n];
    for (const [index, timeOf] of spreads.entries()) {
      const order = new TimerOrder(() => {});
      const pending = new Map();
      const change = (timer) => {
        if (pending.delete(timer)) order.remove(timer);
        else order.add(timer, pending.set(timer, timeOf(timer)).get(timer));
      };
      for (let round = 0; round < 6; round++) {
        for (let count = 0; count < 12_000; count++) change(1 + below(30_000));
        const times = Float64Array.from(pending.values()).sort();
        for (const time of times.subarray(0, round < 5 ? below(3000) : undefined)) {
          const [next, timer] = [order.nextTime(), order.pop()];
          if (next !== time || pending.get(timer) !== time) expect.fail(`spread ${index}: ${next} in place of ${time}`);
          pending.delete(timer);
        }
      }
      expect(order.nextTime()).to.be.NaN;
    }
  });

  it("refuse state without a current key", () => {
    expect(() => BACKENDS.heap().cell("a").get()).to.throw("no current key");
  });
});

describe("KeyTable", () => {
  it("tells apart strings with one hash in a large table, also in slots that are used again", () => {
    const { below } = seededRandom(2);
    const [table, model] = [new KeyTable(), new Map()];
    const endings = [
      "",
      "a",
      "b",
      "\u0161",
      "\0",
      "é",
      "a".repeat(11),
      "a".repeat(12),
      "a".repeat(13),
      "a".repeat(13) + "b",
    ];
    for (let step = 0; step < 20_000; step++) {
      const hash = below(200);
      const key = below(20) === 0 ? hash : String(hash).padStart(3) + endings[below(endings.length)];
      const slot = table.find(key, hash);
      expect(slot, key).to.equal(model.get(key) ?? -1);
      if (slot < 0) model.set(key, table.insert(key, hash));
      else if (model.delete(key)) table.remove(slot, hash);
    }
    expect(table.size).to.equal(model.size).and.above(512);
  });

  it("tells apart tuples with one hash in a large table", () => {
    const { below, pick } = seededRandom(3);
    const [table, model] = [new KeyTable(), new Map()];
    const parts = ["", "a", "ab", "b", "\u0161", "a".repeat(40), "1", 1, 1.5, 2 ** 40, null, ["a"]];
    for (let step = 0; step < 20_000; step++) {
      const hash = below(40);
      const key = [hash, ...Array.from({ length: below(3) }, () => pick(parts))];
      const name = JSON.stringify(key);
      const slot = table.find(key, hash);
      expect(slot, name).to.equal(model.get(name) ?? -1);
      if (slot < 0) model.set(name, table.insert(key, hash));
      else if (model.delete(name)) table.remove(slot, hash);
    }
    expect(table.shortKeys.width).to.be.above(0);
  });

  it("finds every key while longer and longer ones come", () => {
    const table = new KeyTable();
    const keys = Array.from({ length: 9000 }, (_, n) => String(n % 3).padStart(n / 120, "x") + Math.floor(n / 3));
    const slots = keys.map((key) => table.insert(key, hashKey(key)));
    expect(keys.map((key) => table.find(key, hashKey(key)))).to.deep.equal(slots);
    expect(table.find(`y${keys[5000].slice(1)}`, hashKey(keys[5000]))).to.equal(-1);
    expect(table.shortKeys.width).to.equal(64);
  });

  it("stops trusting Java's hash when keys collide on purpose", () => {
    const table = new KeyTable();
    const keys = colliding(12);
    const slots = keys.map((key) => table.insert(key, hashKey(key)));
    expect(table.seed).to.not.equal(0);
    keys.forEach((key, index) => index % 2 && table.remove(slots[index], hashKey(key)));
    expect(keys.map((key) => table.find(key, hashKey(key)))).to.deep.equal(
      slots.map((slot, index) => (index % 2 ? -1 : slot)),
    );
  });
});

describe("ValueMap", () => {
  it("behaves like a Map whose keys compare by value, small or large", () => {
    const { below } = seededRandom(1);
    for (const range of [6, 40]) {
      const [map, model] = [new ValueMap(), new Map()];
      for (let step = 0; step < 2000; step++) {
        const n = below(range);
        const key = n === 0 ? null : n === 1 ? NaN : [n / 2, [n], `k${n}`][n % 3];
        if (below(3) === 0) expect(map.delete(key)).to.equal(model.delete(n));
        else expect(map.set(key, step).size).to.equal(model.set(n, [key, step]).size);
      }
      expect([...map]).to.have.deep.members([...model.values()]);
    }
  });
});
