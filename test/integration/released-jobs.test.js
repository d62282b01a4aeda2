import { expectToResume, storedVersions } from "../support/savepoints.js";
import { useFlink } from "./support/flink.js";
import { useKafka } from "./support/kafka.js";
import { savepointTopics } from "./support/savepoint-topics.js";

describe("jobs that an earlier release suspended", () => {
  const broker = useKafka();

  function itResumes(topics, runs, cluster) {
    for (const topic of topics) {
      for (const version of storedVersions(topic, cluster ? "cluster" : "local")) {
        for (const [backend, parallelism] of Object.entries(runs)) {
          it(`${topic} resumes from ${version} on ${backend}`, () => {
            const kafka = topic.startsWith("kafka") ? savepointTopics(broker.servers) : undefined;
            return expectToResume(topic, version, { backend, parallelism, kafka, cluster: cluster?.address });
          });
        }
      }
    }
  }

  describe("locally", () => itResumes(["kafka", "kafka-tables"], { hashmap: 3, lmdb: 1 }));

  describe("on a cluster", () => {
    const cluster = useFlink();
    itResumes(["streams"], { hashmap: 3, rocksdb: 1 }, cluster);
    itResumes(["files", "sql-streams", "sql-files", "kafka", "kafka-tables"], { hashmap: 1 }, cluster);
  });
});
