import type { Socket } from "node:net";
import pg from "pg";
import { FlinkError, messageOf } from "../../errors/flink-error.js";
import { PATIENCE_MS, type RetryContext, Service, type Trouble } from "../outage.js";
import type { PostgresAddress } from "./address.js";
import { types } from "./values.js";

/** A database or a role can have the server spell values in other ways, which would be misread or lose digits. */
const SPELLING = { DateStyle: "ISO", IntervalStyle: "postgres", extra_float_digits: "3", bytea_output: "hex" };
/** After this much silence the system probes the server, so a host that has vanished is noticed. */
const KEEP_ALIVE_MS = 10_000;

export interface DatabaseOptions {
  readonly connections?: number;
  /** Unset, failures that may pass are tried again until patience is used up. */
  readonly maxRetries?: number;
  /** Its connections speak the replication protocol, and take no parameters. */
  readonly replication?: boolean;
  /** Is told what was sent to the server, after each use of a connection. */
  readonly countBytes?: (bytes: number) => void;
}

/** One subtask's connections to a database. One that breaks is replaced on its next use. */
export class Database {
  readonly service: Service;
  private readonly pool: pg.Pool;
  private readonly busy = new Set<pg.PoolClient>();
  private readonly configured = new WeakSet<pg.PoolClient>();
  /** Errors that came of connecting, rather than of a statement. */
  private readonly refusals = new WeakSet<object>();
  private readonly url: URL;
  private readonly countBytes: DatabaseOptions["countBytes"];

  constructor(
    readonly address: PostgresAddress,
    context: RetryContext,
    { connections = 1, maxRetries: retries, replication, countBytes }: DatabaseOptions = {},
  ) {
    this.countBytes = countBytes;
    if (address.unheeded.length > 0)
      context.warn(`These Postgres settings have no effect: ${address.unheeded.join(", ")}.`);
    const patienceMs = Math.max(PATIENCE_MS, 1000 * (retries ?? 0) ** 2);
    this.service = new Service(address.name, context, { retries, patienceMs });
    const url = (this.url = new URL(address.url.reveal()));
    if (address.password) url.searchParams.set("password", address.password.reveal());
    if (replication) url.searchParams.set("replication", "database");
    // The pool's own time limit would also count the wait for a connection that is merely busy.
    class Client extends pg.Client {
      constructor() {
        const liveness = { keepAlive: true, keepAliveInitialDelayMillis: KEEP_ALIVE_MS };
        const connectionTimeoutMillis = address.connectTimeoutMs;
        super({
          connectionString: url.href,
          types,
          fallback_application_name: "flink-ts",
          connectionTimeoutMillis,
          ...liveness,
        });
        // The query that is under way, or else the next, is told of the failure.
        this.on("error", () => {});
      }
    }
    this.pool = new pg.Pool({ Client, max: connections }).on("error", () => {});
  }

  /** One try. The caller must `release` it. */
  async connect(): Promise<pg.PoolClient> {
    let client: pg.PoolClient | undefined;
    try {
      this.busy.add((client = await this.pool.connect()));
      if (this.pool.ending) throw new Error("the job has ended");
      if (!this.configured.has(client)) await this.configure(client);
      this.service.markReached();
      return client;
    } catch (error) {
      if (client) this.release(client, true);
      const withoutTls = this.address.tlsOptional && messageOf(error).includes("does not support SSL");
      if (!withoutTls) throw (this.refusals.add(error as object), error);
      this.url.searchParams.set("sslmode", "disable");
      return this.connect();
    }
  }

  /** A connection that may be in the middle of something is `spoiled`: closing it rolls that back. */
  release(client: pg.PoolClient, spoiled: boolean): void {
    if (this.busy.delete(client)) client.release(spoiled);
  }

  /** Runs `action`, and again if the connection broke or a deadlock ended it. `task` completes "Could not". */
  run<T>(task: string, action: (client: pg.PoolClient) => Promise<T>): Promise<T> {
    return this.service.call(
      () => this.once(action),
      (error) => this.diagnose(task, error),
    );
  }

  async once<T>(action: (client: pg.PoolClient) => Promise<T>): Promise<T> {
    const client = await this.connect();
    const socket = client.connection.stream as Socket;
    const sentBefore = socket.bytesWritten;
    try {
      const result = await action(client);
      this.countBytes?.(socket.bytesWritten - sentBefore);
      this.release(client, false);
      return result;
    } catch (error) {
      this.release(client, true);
      throw error;
    }
  }

  transact<T>(task: string, action: (client: pg.PoolClient) => Promise<T>): Promise<T> {
    return this.run(task, async (client) => {
      await client.query("BEGIN ISOLATION LEVEL READ COMMITTED");
      const result = await action(client);
      await client.query("COMMIT");
      return result;
    });
  }

  /** What to wait out. If waiting cannot help, it throws the error for users. */
  diagnose(action: string, error: unknown): Trouble {
    if (error instanceof FlinkError) throw error;
    const { detail, code = "", hint: advice } = error as pg.DatabaseError;
    const connecting = this.refusals.has(error as object);
    const task = connecting ? `connect to ${this.address.name}` : `${action} in ${this.address.name}`;
    const reason = messageOf(error instanceof AggregateError ? error.errors[0] : error) + (detail ? `. ${detail}` : "");
    const check = code.startsWith("28")
      ? "Check the user name and the password."
      : "Check the URL, and that Postgres runs.";
    const hint = advice ?? (connecting ? check : undefined);
    if (isPassing(error) && !this.pool.ending)
      return { task, reason, hint, answered: error instanceof pg.DatabaseError };
    throw new FlinkError(`Could not ${task}: ${reason}`, {
      hint,
      permanent: connecting || code.startsWith("42"),
      blameless: connecting || !isAboutData(error),
    });
  }

  spoilAll(): void {
    for (const client of this.busy) this.release(client, true);
  }

  async close(): Promise<void> {
    this.spoilAll();
    if (!this.pool.ending) await this.pool.end();
  }

  private async configure(client: pg.PoolClient): Promise<void> {
    const { settings, writable } = this.address;
    const changes = Object.entries({ ...SPELLING, ...settings }).map(
      (setting) => `set_config(${setting.map((text) => pg.escapeLiteral(text)).join(", ")}, false)`,
    );
    const { rows } = await client.query(`SELECT ${changes.join(", ")}, pg_is_in_recovery() AS standby`);
    if (rows[0].standby === writable)
      throw new Error(`the server is ${writable ? "a standby" : "no standby"}, which the URL rules out`);
    this.configured.add(client);
  }
}

/** A bad value, a broken constraint or check option, a value past a limit, or an exception that a trigger raises. */
export function isAboutData(error: unknown): error is pg.DatabaseError {
  return /^(22|23|44|54000|P0001)/.test(sqlStateOf(error) ?? "");
}

/** Whether `run` or `transact` failed for such a reason. */
export function isRefusal(error: unknown): boolean {
  return error instanceof FlinkError && error.details.blameless === false;
}

export function lacksPrivilege(error: unknown): boolean {
  return sqlStateOf(error) === "42501";
}

export function sqlStateOf(error: unknown): string | undefined {
  return error instanceof pg.DatabaseError ? error.code : undefined;
}

/**
 * Most errors that the server did not send are the network's. Of its own, the classes are connection, rollback,
 * resources, a busy lock or slot, and shutdown. It also calls a wrong number of parameters a fault of the connection.
 */
function isPassing(error: unknown): boolean {
  const { code = "", message } = error as pg.DatabaseError;
  if (error instanceof pg.DatabaseError)
    return /^(08|40|53|55P03|55006|57P)/.test(code) && !message.startsWith("bind message");
  const isOurs = error instanceof TypeError || error instanceof RangeError || error instanceof SyntaxError;
  return !isOurs && !/CERT|UNABLE_TO_|^ERR_O?SSL/.test(code) && !/^SASL|does not support SSL|^SECURITY/.test(message);
}
