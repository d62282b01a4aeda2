import { FlinkError } from "../../../errors/flink-error.js";
import { nearest } from "../../../errors/nearest.js";
import { Outage, type RetryContext } from "../../outage.js";
import type { KafkaSettings } from "../properties.js";
import type { TopicPartition } from "../topic-partition.js";
import { Connections } from "./connections.js";
import { brokerError, explain, hasCode, isMisconfiguration, RequestError } from "./errors.js";
import { type Connection, findCoordinatorV4, metadataV12 } from "./library.js";

/** The address of each partition's leader, or undefined while it has none. */
type Leaders = readonly (string | undefined)[];

/** A job that has never reached Kafka is more likely misconfigured than unlucky. */
const FIRST_CONTACT_MS = 1500;
/** How long news of a topic may take to reach all brokers, and how long a broker may take to create one. */
const TOPIC_NEWS_MS = 1000;
const TOPIC_CREATION_MS = 10_000;

/** One subtask's view of a Kafka cluster: which broker to ask for what, and what to do when that fails. */
export class Cluster {
  readonly connections: Connections;
  private brokers: readonly string[] = [];
  private readonly leaders = new Map<string, Promise<Leaders>>();

  constructor(
    readonly settings: KafkaSettings,
    readonly context: RetryContext,
    private readonly patienceMs: number,
  ) {
    this.connections = new Connections(settings);
  }

  /** Whether a broker has ever told us of the cluster. */
  get reached(): boolean {
    return this.brokers.length > 0;
  }

  /** Repeats `action` through broker restarts and changes of leader. `task` completes "Could not". */
  async retrying<T>(task: string, action: () => Promise<T>): Promise<T> {
    for (let outage: Outage | undefined; ;) {
      try {
        return await action();
      } catch (error) {
        await this.recover(task, error, (outage ??= new Outage(this.context)));
      }
    }
  }

  /** Waits until it is worth trying again, or throws the error that the user should see. */
  async recover(task: string, error: unknown, outage: Outage): Promise<void> {
    if (!(error instanceof RequestError)) throw error;
    if (!error.retriable) throw explain(task, error, isMisconfiguration(error));
    const neverReached = !this.reached && this.context.attempt === 0;
    const problem = `Waiting for Kafka: ${error.message}`;
    if (!(await outage.retry(problem, neverReached ? FIRST_CONTACT_MS : this.patienceMs))) {
      throw explain(task, error, neverReached);
    }
    this.leaders.clear();
  }

  async leaderOf({ topic, partition }: TopicPartition): Promise<string> {
    let leaders = this.leaders.get(topic);
    if (!leaders) this.leaders.set(topic, (leaders = this.lookUp(topic, false)));
    const leader = (await leaders)[partition];
    if (leader === undefined) throw brokerError("LEADER_NOT_AVAILABLE", `${topic}-${partition} has no leader`);
    return leader;
  }

  /** With `create`, brokers that are set to create missing topics do so. */
  async partitionCount(topic: string, create: boolean): Promise<number> {
    const patienceMs = create ? TOPIC_CREATION_MS : TOPIC_NEWS_MS;
    const absence = new Outage(this.context);
    return this.retrying(`look up the Kafka topic "${topic}"`, async () => {
      do {
        try {
          const leaders = await this.lookUp(topic, create);
          this.leaders.set(topic, Promise.resolve(leaders));
          return leaders.length;
        } catch (error) {
          if (!hasCode(error, "UNKNOWN_TOPIC_OR_PARTITION")) throw error;
        }
      } while (await absence.retry(`The Kafka topic "${topic}" does not exist yet`, patienceMs));
      const meant = nearest(topic, (await this.topics()).keys());
      throw new FlinkError(`The Kafka topic "${topic}" does not exist`, {
        hint: meant ? `Did you mean "${meant}"?` : "Create the topic first.",
        permanent: true,
      });
    });
  }

  /** The number of partitions of each topic, but for Kafka's own. */
  async topics(): Promise<Map<string, number>> {
    const { topics } = await this.retrying("list Kafka's topics", () => this.metadata(null, false));
    return new Map(topics.filter((topic) => !topic.isInternal).map((topic) => [topic.name!, topic.partitions.length]));
  }

  async allBrokers(): Promise<readonly string[]> {
    await this.metadata([], false);
    return this.brokers;
  }

  async askCoordinator<T>(
    kind: "group" | "transaction",
    id: string,
    request: (connection: Connection) => Promise<T>,
  ): Promise<T> {
    const keyType = kind === "group" ? 0 : 1;
    const { coordinators } = await this.askAny((connection) => findCoordinatorV4.api.async(connection, keyType, [id]));
    return this.connections.send(addressOf(coordinators[0]), request);
  }

  async askAny<T>(request: (connection: Connection) => Promise<T>): Promise<T> {
    const addresses = new Set([...this.settings["bootstrap.servers"], ...this.brokers]);
    return this.connections.send(await this.connections.anyOf([...addresses]), request);
  }

  close(): void {
    this.connections.close();
  }

  private async lookUp(topic: string, create: boolean): Promise<Leaders> {
    const { brokers, topics } = await this.metadata([topic], create);
    const [{ errorCode, partitions }] = topics;
    if (errorCode !== 0) throw brokerError(errorCode);
    const leaders: (string | undefined)[] = [];
    for (const { partitionIndex, leaderId } of partitions) {
      const leader = brokers.find((broker) => broker.nodeId === leaderId);
      leaders[partitionIndex] = leader && addressOf(leader);
    }
    return leaders;
  }

  private async metadata(topics: string[] | null, create: boolean): Promise<metadataV12.MetadataResponse> {
    const response = await this.askAny((connection) =>
      withPartErrors(metadataV12.api.async(connection, topics, create, false)),
    );
    if (response.brokers.length === 0) throw brokerError("LEADER_NOT_AVAILABLE", "no broker is ready");
    this.brokers = response.brokers.map(addressOf);
    return response;
  }
}

/** The client rejects a whole response for an error in one of its parts. This returns it, for a look at each. */
export function withPartErrors<T>(response: Promise<T>): Promise<T> {
  return response.catch((error: { response?: T }) => error.response ?? Promise.reject(error));
}

function addressOf({ host, port }: { host: string; port: number }): string {
  return `${host}:${port}`;
}
