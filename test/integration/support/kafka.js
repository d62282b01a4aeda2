import { Admin } from "@platformatic/kafka";
import { KafkaSink, KafkaSource, OffsetsInitializer, SimpleStringSchema } from "flink-ts";
import { eventually, serverScript } from "./services.js";
import { startServer, stopServer } from "./shared-servers.js";

let topics = 0;

/** A cluster without topics for the enclosing `describe`. */
export function useKafka(brokers = 1) {
  const port = brokers === 1 ? 21100 : 19200;
  const killed = new Set();
  const script = (command, ...rest) => serverScript("kafka", [command, port, ...rest]);

  const kafka = {
    port,
    kill: (node) => script("kill", node).finally(() => killed.add(node)),
    revive: (node) => script("revive", node).then(() => killed.delete(node)),

    async admin(action) {
      const admin = new Admin({ clientId: "test", bootstrapBrokers: kafka.servers.split(",") });
      try {
        return await action(admin);
      } finally {
        await admin.close();
      }
    },

    async createTopic({ name = `topic${++topics}`, partitions = 1, configs = {} } = {}) {
      const settings = Object.entries(configs).map(([key, value]) => ({ name: key, value }));
      await kafka.admin((admin) =>
        admin.createTopics({ topics: [name], partitions, replicas: brokers, configs: settings }),
      );
      return name;
    },

    /** One of Kafka's own Java tools. */
    tool: (name, args, options) =>
      serverScript("kafka", ["tool", name, "--bootstrap-server", kafka.servers, ...args], options),

    /** The first `count` records that Kafka's Java consumer sees with read_committed. */
    async consumeInJava(topic, count, ...args) {
      const reading = ["--topic", topic, "--from-beginning", "--isolation-level", "read_committed"];
      const ending = ["--max-messages", count, "--timeout-ms", 120_000];
      return (await kafka.tool("consumer.ConsoleConsumer", [...reading, ...ending, ...args])).split("\n");
    },

    /** A builder for a source of the committed strings that are in these topics now. */
    source: (...names) => kafka.stream().setTopics(names).setBounded(OffsetsInitializer.latest()),

    stream: () =>
      KafkaSource.builder()
        .setBootstrapServers(kafka.servers)
        .setProperty("isolation.level", "read_committed")
        .setValueOnlyDeserializer(new SimpleStringSchema()),

    /** A builder for a sink of strings, or of objects with the fields of a Kafka record. */
    sink: (topic) =>
      KafkaSink.builder()
        .setBootstrapServers(kafka.servers)
        .setRecordSerializer({
          serialize: (value) => (typeof value === "string" ? { topic, value } : { topic, ...value }),
        }),
  };

  before("start Kafka", async () => {
    kafka.servers = await startServer("kafka", port, brokers);
    kafka.folder = await script("folder");
  });
  after("leave Kafka", () => (brokers === 1 && killed.size === 0 ? kafka.admin(deleteTopics) : stopServer(port)));
  return kafka;
}

/** The offsets of groups go with them. */
async function deleteTopics(admin) {
  const names = await admin.listTopics();
  if (names.length > 0) await admin.deleteTopics({ topics: names });
  await eventually(async () => (await admin.listTopics()).length === 0);
}
