import { expect } from "chai";
import fc from "fast-check";
import { BatchReader, offsetAfter } from "#src/connectors/kafka/protocol/batch-reader.js";
import { BatchWriter } from "#src/connectors/kafka/protocol/batch-writer.js";
import { crc32c } from "#src/connectors/kafka/protocol/library.js";

const seeded = { seed: 8, numRuns: 100 };

function batchOf(offset, records, { producer = null, codec = "none" } = {}) {
  const writer = new BatchWriter(0);
  for (const record of records) writer.append(record, record.timestamp ?? 0, Infinity);
  const identity = {
    producerId: BigInt(producer ?? 0),
    producerEpoch: 0,
    transactionalId: producer === null ? null : "id",
  };
  const batch = writer.seal(identity, 0, codec);
  batch.writeBigInt64BE(BigInt(offset));
  return batch;
}

function markerOf(offset, producer, outcome) {
  const batch = batchOf(offset, [{ key: Buffer.from([0, 0, 0, outcome === "commit" ? 1 : 0]), value: "" }], {
    producer,
  });
  batch[22] |= 32;
  batch.writeUInt32BE(crc32c(batch.subarray(21)), 17);
  return batch;
}

function read(bytes, aborted = []) {
  const reader = new BatchReader({ topic: "t", partition: 0, bytes, aborted }, true);
  const records = [];
  while (reader.next()) {
    const { offset, timestamp } = reader;
    records.push({ offset, timestamp, key: reader.key(), value: reader.value(), headers: reader.headers() });
  }
  return records;
}

describe("Kafka record batches", () => {
  it("read back as written, in every codec", () => {
    const bytes = fc.option(fc.uint8Array({ maxLength: 300, size: "max" }).map((array) => Buffer.from(array)));
    const headers = fc.array(fc.record({ key: fc.string({ unit: "grapheme" }), value: bytes }), { maxLength: 2 });
    const record = fc.record({ key: bytes, value: bytes, headers, timestamp: fc.integer({ min: 0, max: 2 ** 45 }) });
    const codecs = fc.constantFrom("none", "gzip", "snappy", "lz4");
    const property = fc.property(fc.array(record, { minLength: 1 }), codecs, (records, codec) => {
      const expected = records.map((each, index) => ({ offset: 2 ** 40 + index, ...each }));
      expect(read(batchOf(2 ** 40, records, { codec }))).to.deep.equal(expected);
    });
    fc.assert(property, seeded);
  });

  it("leave a batch that was cut short for the next fetch", () => {
    const [first, second] = [batchOf(0, [{ value: "a" }, { value: "b" }]), batchOf(2, [{ value: "c" }])];
    for (let length = 0; length < second.length; length++) {
      const bytes = Buffer.concat([first, second.subarray(0, length)]);
      expect([read(bytes).length, offsetAfter(bytes)]).to.deep.equal([2, 2]);
    }
  });

  it("are refused when a byte has changed", () => {
    const batch = batchOf(7, [{ value: "abc" }]);
    batch[batch.length - 2] ^= 1;
    expect(() => read(batch)).to.throw("its checksum is wrong");
  });

  it("hide aborted records, however transactions interleave and wherever a fetch begins", () => {
    const step = fc.tuple(fc.nat(2), fc.constantFrom("write", "write", "commit", "abort"));
    const property = fc.property(fc.array(step, { maxLength: 40, size: "max" }), fc.nat(20), (steps, from) => {
      const [log, aborted, committed, open] = [[], [], [], [[], [], []]];
      for (const [producer, action] of [...steps, [0, "abort"], [1, "commit"], [2, "abort"]]) {
        const offset = log.length;
        if (action === "write") {
          log.push(batchOf(offset, [{ key: Buffer.alloc(4), value: "" }], { producer }));
          open[producer].push(offset);
          continue;
        }
        log.push(markerOf(offset, producer, action));
        const offsets = open[producer].splice(0);
        if (action === "commit") committed.push(...offsets);
        else if (offsets.length > 0 && offset >= from)
          aborted.push({ producerId: BigInt(producer), firstOffset: offsets[0] });
      }
      const seen = read(Buffer.concat(log.slice(from)), aborted).map((record) => record.offset);
      expect(seen).to.deep.equal(committed.filter((offset) => offset >= from).sort((a, b) => a - b));
    });
    fc.assert(property, seeded);
  });
});
