import { once } from "node:events";
import { createServer } from "node:net";
import { inspect } from "node:util";
import { expect } from "chai";
import { runJob } from "../support/cli.js";
import { rejection } from "../support/rejection.js";
import { useKafka } from "./support/kafka.js";
import { collect, writeAll } from "./support/services.js";

describe("connecting to Kafka", () => {
  const kafka = useKafka();
  const portOf = (listener) => kafka.port + { PLAINTEXT: 0, SSL: 2, SASL_PLAINTEXT: 3, SASL_SSL: 4 }[listener];
  const over = (protocol, listener = protocol) => ({
    "bootstrap.servers": `127.0.0.1:${portOf(listener)}`,
    "security.protocol": protocol,
  });
  const trusting = () => ({ "ssl.truststore.location": `${kafka.folder}/ca.pem` });
  const jaas = (password) => ({
    "sasl.jaas.config": `org.apache.kafka.common.security.plain.PlainLoginModule required username="alice" password="${password}";`,
  });
  const scram = (password) => ({
    "sasl.mechanism": "SCRAM-SHA-512",
    "sasl.username": "alice",
    "sasl.password": password,
  });
  const pkcs12 = (password) => ({
    "ssl.keystore.type": "PKCS12",
    "ssl.keystore.location": `${kafka.folder}/client.p12`,
    "ssl.keystore.password": password,
  });

  for (const [name, properties] of Object.entries({
    "TLS and a client certificate in PEM": () => ({
      ...over("SSL"),
      ...trusting(),
      "ssl.keystore.location": `${kafka.folder}/client.pem`,
    }),
    "TLS and a client certificate in PKCS12": () => ({ ...over("SSL"), ...trusting(), ...pkcs12("store-secret") }),
    "SASL PLAIN": () => ({ ...over("SASL_PLAINTEXT"), ...jaas("alice-secret") }),
    "SCRAM over TLS": () => ({ ...over("SASL_SSL"), ...trusting(), ...scram("alice-secret") }),
  })) {
    it(`writes and reads with ${name}`, async () => {
      const topic = await kafka.createTopic();
      await writeAll(["a", "b"], kafka.sink(topic).setProperties(properties()).build());
      expect(await collect(kafka.source(topic).setProperties(properties()).build())).to.deep.equal(["a", "b"]);
    });
  }

  for (const [name, [properties, expected]] of Object.entries({
    "a wrong PLAIN password": [() => ({ ...over("SASL_PLAINTEXT"), ...jaas("hunter2") }), "Check the user name"],
    "a wrong SCRAM password": [() => ({ ...over("SASL_PLAINTEXT"), ...scram("hunter2") }), "Check the user name"],
    "a mechanism that is not enabled": [
      () => ({ ...over("SASL_PLAINTEXT"), ...scram("hunter2"), "sasl.mechanism": "SCRAM-SHA-256" }),
      "Set sasl.mechanism",
    ],
    "a wrong keystore password": [() => ({ ...over("SSL"), ...pkcs12("hunter2") }), "Check its password"],
    "an unknown authority": [() => ({ ...over("SASL_SSL"), ...scram("hunter2") }), "ssl.truststore.location"],
    "a host that the certificate lacks": [
      () => ({
        ...over("SASL_SSL"),
        ...trusting(),
        ...scram("hunter2"),
        "bootstrap.servers": `localhost:${portOf("SASL_SSL")}`,
      }),
      "does not match",
    ],
    "no client certificate": [() => ({ ...over("SSL"), ...trusting() }), "ssl.keystore.location"],
    "plaintext to a TLS port": [() => over("PLAINTEXT", "SSL"), "security.protocol"],
    "plaintext to a SASL port": [() => over("PLAINTEXT", "SASL_PLAINTEXT"), "security.protocol"],
    "TLS to a plaintext port": [() => over("SSL", "PLAINTEXT"), "security.protocol"],
    "SASL to a plaintext port": [
      () => ({ ...over("SASL_PLAINTEXT", "PLAINTEXT"), ...jaas("hunter2") }),
      "security.protocol",
    ],
  })) {
    it(`explains ${name}, without the secret`, async () => {
      const source = kafka.source("any").setProperties(properties()).build();
      const error = await rejection(collect(source));
      expect(`${error.message} ${error.details.hint}`).to.include(expected);
      expect(inspect([source, error], { depth: null })).not.to.include("hunter2");
    });
  }

  describe("in a job that restarts after failures", () => {
    const run = (properties, topic) =>
      runJob(
        `
        import { KafkaSource, SimpleStringSchema, StreamExecutionEnvironment, WatermarkStrategy } from "flink-ts";
        const env = StreamExecutionEnvironment.getExecutionEnvironment();
        env.enableCheckpointing(100);
        const source = KafkaSource.builder().setProperties(JSON.parse(process.argv[2])).setTopics("${topic}");
        env.fromSource(source.setValueOnlyDeserializer(new SimpleStringSchema()).build(), WatermarkStrategy.noWatermarks(), "in").print();
        await env.execute();`,
        { flags: ["--verbose"], args: [JSON.stringify(properties)] },
      );

    it("gives up on a missing topic, and names the nearest", async () => {
      await kafka.createTopic({ name: "orders" });
      const { exitCode, stderr } = await run(over("PLAINTEXT"), "ordres");
      expect(stderr).to.include('The Kafka topic "ordres" does not exist').and.include('Did you mean "orders"?');
      expect(exitCode).to.equal(1);
    });

    it("gives up on a wrong password", async () => {
      const { exitCode, stdout, stderr } = await run({ ...over("SASL_PLAINTEXT"), ...jaas("hunter2") }, "any");
      expect(stdout + stderr)
        .to.include("SASL_AUTHENTICATION_FAILED")
        .and.not.include("hunter2");
      expect(exitCode).to.equal(1);
    });

    it("gives up on a broker that is not there", async () => {
      const server = createServer().listen(0, "127.0.0.1");
      await once(server, "listening");
      const address = `127.0.0.1:${server.address().port}`;
      await once(server.close(), "close");
      const { exitCode, stderr } = await run({ "bootstrap.servers": address }, "any");
      expect(stderr).to.include(`ECONNREFUSED ${address}`);
      expect(exitCode).to.equal(1);
    });
  });
});
