import { inspect } from "node:util";
import { expect } from "chai";
import { Configuration, KinesisStreamsSource, SimpleStringSchema } from "flink-ts";

const source = (config) =>
  KinesisStreamsSource.builder()
    .setStreamName("s")
    .setDeserializationSchema(new SimpleStringSchema())
    .setSourceConfig(config);

describe("Kinesis's builders", () => {
  for (const [message, config] of Object.entries({
    "not one of the supported": { "aws.regoin": "eu-west-1" },
    "endpoint is not of the form": { "aws.endpoint": "localhost:4567" },
    "must be given together": { "aws.credentials.basic.secretkey": "x" },
    '"ASSUME_ROLE" is not supported': { "aws.credentials.provider": "ASSUME_ROLE" },
    "AT_TIMESTAMP with no time": { "source.init.position": "AT_TIMESTAMP" },
    "LATEST with this time": { "source.init.timestamp": "1712260726.48" },
    'cannot be "2024-04-04 19:58"': { "source.init.timestamp": "2024-04-04 19:58" },
    'cannot be "1712260726480"': { "source.init.timestamp": "1712260726480" },
  })) {
    it(`refuse a mistake with: ${message}`, () => expect(() => source(config).build()).to.throw(message));
  }

  it("take a Configuration, and hide its keys from logs", () => {
    const config = new Configuration();
    config.setString("aws.credentials.basic.accesskeyid", "hunter1");
    config.setString("aws.credentials.basic.secretkey", "hunter2");
    expect(inspect(source(config).build(), { depth: null }))
      .to.include("******")
      .and.not.include("hunter");
  });
});
