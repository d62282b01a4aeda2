import assert from "node:assert/strict";
import { once } from "node:events";
import { createServer } from "node:net";
import { test } from "node:test";
import { flink } from "./flink.mjs";

test("each word is counted as it arrives", async (context) => {
  const server = createServer((socket) => socket.end("to be or\nnot to be\n")).listen(0, "127.0.0.1");
  context.after(() => server.close());
  await once(server, "listening");

  const printed = await flink("run", "-p", "1", "job.ts", "--host", "127.0.0.1", "--port", `${server.address().port}`);
  assert.deepEqual(printed, ["to: 1", "be: 1", "or: 1", "not: 1", "to: 2", "be: 2"]);
});
