import { byTopic, nameOf, type TopicPartition } from "../topic-partition.js";
import { type Cluster, withPartErrors } from "./cluster.js";
import { brokerError, type RequestError } from "./errors.js";
import { produceV9, Writer } from "./library.js";

const ALL_REPLICAS = -1;

/** Sends one encoded batch to each partition, and returns the errors by `nameOf` their partition. */
export async function produce(
  cluster: Cluster,
  leader: string,
  transactionalId: string | null,
  batches: readonly (TopicPartition & { readonly bytes: Buffer })[],
): Promise<Map<string, RequestError>> {
  const request = Writer.create()
    .appendString(transactionalId)
    .appendInt16(ALL_REPLICAS)
    .appendInt32(cluster.settings["request.timeout.ms"])
    .appendArray(byTopic(batches), (writer, [topic, list]) => {
      writer.appendString(topic).appendArray(list, (_, batch) => {
        writer.appendInt32(batch.partition).appendBytes(batch.bytes);
      });
    })
    .appendTaggedFields();
  const { key, version } = produceV9.api;
  const { responses } = await cluster.connections.send(leader, (connection) =>
    withPartErrors(
      new Promise<produceV9.ProduceResponse>((resolve, reject) => {
        connection.send(
          key,
          version,
          () => request,
          produceV9.parseResponse,
          true,
          true,
          (error, response) => (error ? reject(error) : resolve(response as produceV9.ProduceResponse)),
        );
      }),
    ),
  );

  // Only a partition that the answer vouches for counts as written.
  const errors = new Map(batches.map((batch) => [nameOf(batch), brokerError("UNKNOWN_SERVER_ERROR")]));
  for (const { name: topic, partitionResponses } of responses) {
    for (const { index: partition, errorCode, errorMessage, recordErrors } of partitionResponses) {
      const name = nameOf({ topic, partition });
      const error = errorCode !== 0 && brokerError(errorCode, recordErrors[0]?.batchIndexErrorMessage ?? errorMessage);
      if (error && error.code !== "DUPLICATE_SEQUENCE_NUMBER") errors.set(name, error);
      else errors.delete(name);
    }
  }
  return errors;
}
