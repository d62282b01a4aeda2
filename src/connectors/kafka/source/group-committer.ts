import { messageOf } from "../../../errors/flink-error.js";
import { Backoff } from "../../outage.js";
import type { Cluster } from "../protocol/cluster.js";
import { hasCode, RequestError } from "../protocol/errors.js";
import { commitOffsets } from "../protocol/offsets.js";
import { nameOf, type TopicPartition } from "../topic-partition.js";

type PartitionOffset = TopicPartition & { readonly offset: number };

/** Enough for a new cluster to create its topic of offsets. The next checkpoint tries again anyway. */
const PATIENCE_MS = 4900;

/** Commits offsets in the background. Recovery never relies on them, so a failure is only a warning. */
export class GroupCommitter {
  private readonly due = new Map<string, PartitionOffset>();
  private running: Promise<void> | undefined;

  constructor(
    private readonly cluster: Cluster,
    private readonly groupId: string,
  ) {}

  commit(offsets: readonly PartitionOffset[]): void {
    for (const each of offsets) this.due.set(nameOf(each), each);
    if (this.due.size > 0) this.running ??= this.run();
  }

  async finish(): Promise<void> {
    await this.running;
  }

  /** The last commit of a job is made as it ends, so this does not heed the job's signal. */
  private async run(): Promise<void> {
    for (let backoff = new Backoff(); this.due.size > 0;) {
      const sent = [...this.due.values()];
      try {
        await commitOffsets(this.cluster, this.groupId, sent);
        for (const each of sent) if (this.due.get(nameOf(each)) === each) this.due.delete(nameOf(each));
        backoff = new Backoff();
      } catch (error) {
        if (
          error instanceof RequestError &&
          error.retriable &&
          backoff.elapsedMs < PATIENCE_MS &&
          (await backoff.wait())
        )
          continue;
        const reason = hasCode(error, "UNKNOWN_MEMBER_ID") ? "other consumers are using it" : messageOf(error);
        this.cluster.context.warn(`Could not commit offsets to the Kafka group "${this.groupId}": ${reason}.`);
        break;
      }
    }
    this.running = undefined;
  }
}
