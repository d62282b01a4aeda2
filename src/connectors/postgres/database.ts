import pg from "pg";
import { FlinkError, messageOf } from "../../errors/flink-error.js";
import type { PostgresAddress } from "./builder.js";
import { types } from "./values.js";

const CONNECT_TIMEOUT_MS = 10_000;

/** One subtask's connections to a database. One that breaks is replaced on its next use. */
export class Database {
  private readonly pool: pg.Pool;
  private readonly busy = new Set<pg.PoolClient>();
  private reached = false;

  constructor(
    private readonly address: PostgresAddress,
    private readonly attempt: number,
    connections = 1,
  ) {
    const options = { connectionString: address.url.reveal(), types, fallback_application_name: "flink-ts" };
    // The pool's own time limit would also count the wait for a connection that is merely busy.
    class Client extends pg.Client {
      constructor() {
        super({ ...options, keepAlive: true, connectionTimeoutMillis: CONNECT_TIMEOUT_MS });
        // The query that is under way, or else the next, is told of the failure.
        this.on("error", () => {});
      }
    }
    this.pool = new pg.Pool({ Client, max: connections }).on("error", () => {});
  }

  /** The caller must `release` it. */
  async connect(): Promise<pg.PoolClient> {
    const client = await this.pool.connect();
    this.reached = true;
    this.busy.add(client);
    return client;
  }

  /** A connection that may be in the middle of something is `spoiled`: closing it rolls that back. */
  release(client: pg.PoolClient, spoiled: boolean): void {
    if (this.busy.delete(client)) client.release(spoiled);
  }

  /** Runs `action`, and again up to `retries` times if the connection broke or a deadlock ended it. */
  async run<T>(task: string, retries: number, action: (client: pg.PoolClient) => Promise<T>): Promise<T> {
    for (let failures = 0; ; failures++) {
      let client: pg.PoolClient | undefined;
      try {
        const result = await action((client = await this.connect()));
        this.release(client, false);
        return result;
      } catch (error) {
        if (client) this.release(client, true);
        if (failures >= retries || !this.reached || this.pool.ending || !isPassing(error))
          throw this.explain(task, error);
        await new Promise((resolve) => setTimeout(resolve, 1000 * failures));
      }
    }
  }

  /** The error for users, where `task` completes "Could not". */
  explain(task: string, error: unknown): FlinkError {
    if (error instanceof FlinkError) return error;
    const { detail, hint, code } = error as pg.DatabaseError;
    const reason = messageOf(error instanceof AggregateError ? error.errors[0] : error);
    if (!this.reached) {
      return new FlinkError(`Could not connect to ${this.address.name}: ${reason}`, {
        hint: code?.startsWith("28")
          ? "Check the user name and the password."
          : "Check the URL, and that Postgres runs.",
        permanent: this.attempt === 0 || !isPassing(error),
      });
    }
    return new FlinkError(`Could not ${task} in ${this.address.name}: ${reason}${detail ? `. ${detail}` : ""}`, {
      hint,
      permanent: code?.startsWith("42") ?? false,
    });
  }

  async close(): Promise<void> {
    for (const client of this.busy) this.release(client, true);
    if (!this.pool.ending) await this.pool.end();
  }
}

/** Errors that the server did not send are the network's. The classes are connection, rollback, resources, shutdown. */
function isPassing(error: unknown): boolean {
  if (error instanceof FlinkError) return false;
  return !(error instanceof pg.DatabaseError) || /^(08|40|53|57P)/.test(error.code ?? "");
}
