import { once } from "node:events";
import { createServer } from "node:http";
import { buffer } from "node:stream/consumers";
import kinesalite from "kinesalite";
import { eventually } from "./services.js";

async function listen(server) {
  await once(server.listen(0, "127.0.0.1"), "listening");
  return `http://127.0.0.1:${server.address().port}`;
}

/**
 * Kinesalite, for the enclosing `describe`. It never throttles, so requests pass a proxy first, where a test can set
 * `intercept(action, request, forward)` to answer in its place.
 */
export function useKinesis() {
  const server = kinesalite({ createStreamMs: 0, updateStreamMs: 0, shardLimit: 100 });
  let upstream;
  let streams = 0;

  async function send(action, request) {
    const response = await fetch(upstream, {
      method: "POST",
      headers: {
        "content-type": "application/x-amz-json-1.1",
        "x-amz-target": `Kinesis_20131202.${action}`,
        "x-amz-date": "20240101T000000Z",
        authorization: "AWS4-HMAC-SHA256 Credential=dummy, SignedHeaders=host, Signature=dummy",
      },
      body: JSON.stringify(request),
    });
    return JSON.parse((await response.text()) || "{}");
  }

  const proxy = createServer(async (incoming, outgoing) => {
    const action = incoming.headers["x-amz-target"].split(".")[1];
    const request = JSON.parse((await buffer(incoming)).toString());
    const forward = (changed = request) => send(action, changed);
    const answer = (await kinesis.intercept?.(action, request, forward)) ?? (await forward());
    outgoing.writeHead(answer.__type ? 400 : 200, { "content-type": "application/x-amz-json-1.1" });
    outgoing.end(JSON.stringify(answer));
  });

  const kinesis = {
    /** Makes a request, and waits until the stream is ready for the next. */
    async change(action, request) {
      const answer = await send(action, request);
      if (answer.__type) throw new Error(`${action}: ${answer.message}`);
      const { StreamName } = request;
      await eventually(
        async () => (await send("DescribeStream", { StreamName })).StreamDescription.StreamStatus === "ACTIVE",
      );
    },

    async createStream(ShardCount = 1) {
      const StreamName = `stream${++streams}`;
      await kinesis.change("CreateStream", { StreamName, ShardCount });
      return StreamName;
    },
  };

  before("start Kinesis", async () => {
    process.env.AWS_EC2_METADATA_DISABLED = "true";
    upstream = await listen(server);
    kinesis.config = {
      "aws.endpoint": await listen(proxy),
      "aws.region": "us-east-1",
      "aws.credentials.provider.basic.accesskeyid": "dummy",
      "aws.credentials.provider.basic.secretkey": "dummy-secret",
    };
  });
  afterEach(() => (kinesis.intercept = undefined));
  after("stop Kinesis", () => {
    for (const each of [proxy, server]) {
      each.closeAllConnections();
      each.close(() => {});
    }
  });
  return kinesis;
}
