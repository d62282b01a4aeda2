import { countOf } from "../../../errors/count-of.js";
import { FlinkError } from "../../../errors/flink-error.js";
import type { RetryContext } from "../../outage.js";
import type { Committer } from "../../../contracts/sink.js";
import { Cluster } from "../protocol/cluster.js";
import { hasCode } from "../protocol/errors.js";
import { endTransaction } from "../protocol/transactions.js";
import type { KafkaCommittable, KafkaSinkDefinition } from "./definition.js";
import { ABORTED_CODES, WHY_ABORTED } from "./producer.js";

const GO_ON = "To go on regardless, call setIgnoreLostTransactions(true) on the sink's builder for one run.";

export class KafkaCommitter implements Committer<KafkaCommittable> {
  private readonly cluster: Cluster;

  constructor(
    private readonly definition: Pick<KafkaSinkDefinition<never>, "settings" | "ignoreLostTransactions">,
    private readonly context: RetryContext,
  ) {
    this.cluster = new Cluster(definition.settings, context, definition.settings["delivery.timeout.ms"]);
  }

  async commit(committables: readonly KafkaCommittable[]): Promise<void> {
    const { cluster } = this;
    for (const committable of committables) {
      // The transaction proves the address right, and giving up early could lose it.
      cluster.service.markReached();
      await cluster.retrying(`commit the Kafka transaction ${committable.transactionalId}`, () =>
        this.end(committable),
      );
    }
  }

  close(): void {
    this.cluster.close();
  }

  private async end({ transactionalId, producerId, producerEpoch, records }: KafkaCommittable): Promise<void> {
    try {
      await endTransaction(this.cluster, { transactionalId, producerId: BigInt(producerId), producerEpoch }, "commit");
    } catch (error) {
      if (hasCode(error, ...ABORTED_CODES)) {
        this.lost(
          `Data was lost: Kafka aborted the transaction ${transactionalId}, with ${countOf(records, "record")}, before its commit`,
          `${WHY_ABORTED} Restore an earlier checkpoint to write the records again.`,
        );
      } else if (hasCode(error, "INVALID_PRODUCER_ID_MAPPING")) {
        this.lost(
          `Kafka does not know the transaction ${transactionalId}, so its ${countOf(records, "record")} may have been lost`,
          "Kafka forgets transactions after transactional.id.expiration.ms, 7 days by default. If the job went on after this checkpoint or stopped with it, the transaction was committed.",
        );
      } else {
        throw error;
      }
    }
  }

  private lost(message: string, hint: string): void {
    if (this.definition.ignoreLostTransactions) this.context.warn(`${message}.`);
    else throw new FlinkError(message, { hint: `${hint} ${GO_ON}`, permanent: true });
  }
}
