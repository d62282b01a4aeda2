import { once } from "node:events";
import { createServer } from "node:net";
import { text } from "node:stream/consumers";
import { expect } from "chai";
import { socketSink } from "#src/connectors/socket/socket-sink.js";
import { socketSource } from "#src/connectors/socket/socket-source.js";
import { SimpleStringSchema } from "#src/exports/files.js";
import { readAll, sourceContext, writeAll } from "../../support/connectors.js";
import { rejection } from "../../support/rejection.js";

const HOST = "127.0.0.1";

describe("sockets", () => {
  let server;
  let port;
  beforeEach(async () => {
    await once((server = createServer().listen(0, HOST)), "listening");
    ({ port } = server.address());
  });
  afterEach(() => void server.close());

  it("hands on a short line at once, and stops when the job does", async () => {
    const connected = once(server, "connection");
    const stop = new AbortController();
    const batches = socketSource(HOST, port).read({}, undefined, sourceContext({ signal: stop.signal }));
    const first = batches.next();
    const [peer] = await connected;
    peer.write("a\nunfinished");
    expect((await first).value.records).to.eql(["a"]);
    const second = batches.next();
    stop.abort();
    expect((await second).done).to.equal(true);
    peer.destroy();
  });

  it("splits at the delimiter, and connects again as often as allowed", async () => {
    server.on("connection", (peer) => peer.end("a\nb;c"));
    expect(await readAll(socketSource(HOST, port, ";", 1))).to.eql(["a\nb", "c", "a\nb", "c"]);
  });

  it("writes printed lines, or a schema's bytes as they are", async () => {
    const records = Array.from({ length: 20_000 }, (_, index) => `é${index}`);
    for (const [schema, separator] of [
      [undefined, "\n"],
      [new SimpleStringSchema(), ""],
    ]) {
      const received = once(server, "connection").then(([peer]) => text(peer));
      await writeAll(socketSink(HOST, port, schema), records);
      expect(await received).to.equal(records.join(separator) + separator);
    }
  });

  it("says when nothing listens", async () => {
    await once(server.close(), "close");
    for (const attempt of [() => readAll(socketSource(HOST, port)), () => writeAll(socketSink(HOST, port), [])]) {
      expect((await rejection(attempt())).message).to.equal(`Cannot connect to ${HOST}:${port}: connection refused`);
    }
  });
});
