import { randomBytes } from "node:crypto";
import type pg from "pg";
import { FlinkError, messageOf } from "../../../errors/flink-error.js";
import { Backoff, type RetryContext } from "../../outage.js";
import { type Database, lacksPrivilege, sqlStateOf } from "../database.js";
import { parseLsn } from "./definition.js";
import { refusal, START_AFRESH } from "./table-checks.js";

/** The server takes a moment to notice that a slot's reader was killed. */
const BUSY_PATIENCE_MS = 10_000;
const SLOW_CREATION_MS = 5000;

export interface Server {
  /** Quoted where it must be. */
  readonly user: string;
  readonly walLevel: string;
  readonly senderTimeoutMs: number;
}

export async function describeServer(client: pg.PoolClient): Promise<Server> {
  const { rows } = await client.query<Server>(`
    SELECT quote_ident(session_user) AS user, current_setting('wal_level') AS "walLevel",
      (SELECT setting::int FROM pg_settings WHERE name = 'wal_sender_timeout') AS "senderTimeoutMs"`);
  return rows[0];
}

export async function connectForReplication(replication: Database, { user, walLevel }: Server): Promise<pg.PoolClient> {
  const { name } = replication.address;
  if (walLevel !== "logical") {
    throw refusal(
      `${name} has wal_level = ${walLevel}, so its log cannot be followed`,
      "Run: ALTER SYSTEM SET wal_level = logical; Then restart the server.",
    );
  }
  return replication.connect().catch((error: unknown) => {
    if (!lacksPrivilege(error)) throw error;
    throw refusal(
      `The user ${user} may not follow the log of ${name}: ${messageOf(error)}`,
      `Run: ALTER ROLE ${user} REPLICATION;`,
    );
  });
}

const drop = (slot: string) => `SELECT pg_drop_replication_slot('${slot}');`;

export interface Slot {
  /** Where it has been acknowledged to. */
  readonly confirmed: string;
  readonly serverEnd: string;
  readonly reader: number | null;
}

/** Undefined if there is none. Throws for one that is of no use. */
export async function findSlot(client: pg.PoolClient, slot: string): Promise<Slot | undefined> {
  const { rows } = await client.query(
    `SELECT confirmed_flush_lsn AS confirmed, active_pid AS reader, wal_status = 'lost' AS lost,
       CASE WHEN pg_is_in_recovery() THEN pg_last_wal_replay_lsn() ELSE pg_current_wal_insert_lsn() END AS "serverEnd",
       plugin = 'pgoutput' AND database = current_database() AS fits
     FROM pg_replication_slots WHERE slot_name = $1`,
    [slot],
  );
  if (rows[0] && !rows[0].fits) {
    throw refusal(
      `The replication slot ${slot} is not a pgoutput slot of this database`,
      `Choose another name. Or, if nothing needs it, run: ${drop(slot)}`,
    );
  }
  if (rows[0]?.lost) {
    throw refusal(
      `The replication slot ${slot} is lost: the server has removed log that it needs`,
      `Raise max_slot_wal_keep_size, and run: ${drop(slot)} Then ${START_AFRESH}`,
    );
  }
  return rows[0];
}

/** With `wasOurs`, the reader may be this job's own broken connection, so the error is one to wait out. */
export async function findFreeSlot(
  client: pg.PoolClient,
  name: string,
  context: RetryContext,
  wasOurs: boolean,
): Promise<Slot | undefined> {
  for (const backoff = new Backoff(context.signal); ;) {
    const slot = await findSlot(client, name);
    if (!slot?.reader) return slot;
    const problem = `The replication slot ${name} is in use by the server's process ${slot.reader}`;
    if (wasOurs) throw new Error(problem);
    if (backoff.elapsedMs < BUSY_PATIENCE_MS && (await backoff.wait())) continue;
    throw new FlinkError(problem, {
      hint: `Stop the job that reads it, or give this one a slot.name of its own. If that job is gone, run: SELECT pg_terminate_backend(${slot.reader});`,
      permanent: context.attempt === 0,
    });
  }
}

/** Asked for an earlier place than its slot has, the server would go on from the slot's without a word. */
export function checkResumable(name: string, slot: Slot | undefined, lsn: string): void {
  if (!slot)
    throw refusal(
      `The replication slot ${name} does not exist, so the changes since the checkpoint are lost`,
      `To go on, ${START_AFRESH}`,
    );
  if (parseLsn(slot.confirmed) > parseLsn(lsn)) {
    throw refusal(
      `The replication slot ${name} is at ${slot.confirmed}, ahead of the checkpoint or savepoint at ${lsn}, and the changes between are gone`,
      `Restore the latest checkpoint, as -s latest does. Or ${START_AFRESH}`,
    );
  }
  if (parseLsn(slot.serverEnd) < parseLsn(lsn)) {
    throw refusal(
      `The server's log ends at ${slot.serverEnd}, before the checkpoint's ${lsn}`,
      `It is another server, or was restored from a backup, so ${START_AFRESH}`,
    );
  }
}

/** A place in the log, and the name of a snapshot that sees just what was committed before it. */
export interface ConsistentPoint {
  readonly lsn: string;
  /** It lasts until its connection ends or is used again. */
  readonly snapshot: string;
}

/** Without a name, the slot is only for its point, and goes with the connection. */
export async function createSlot(
  replication: pg.PoolClient,
  name: string | undefined,
  context: RetryContext,
): Promise<ConsistentPoint> {
  const slot = name === undefined ? `flink_ts_${randomBytes(8).toString("hex")} TEMPORARY` : `"${name}"`;
  const waiting =
    "Waiting for Postgres: a snapshot can begin only when the transactions that are writing now have ended.";
  const timer = setTimeout(() => context.warn(waiting), SLOW_CREATION_MS);
  try {
    const { rows } = await replication.query(`CREATE_REPLICATION_SLOT ${slot} LOGICAL pgoutput EXPORT_SNAPSHOT`);
    return { lsn: rows[0].consistent_point, snapshot: rows[0].snapshot_name };
  } catch (error) {
    if (sqlStateOf(error) !== "53400") throw error;
    const hint = `Raise max_replication_slots and restart the server, or drop a slot that nothing needs: ${drop("name")}`;
    throw new FlinkError(`Could not create a replication slot: ${messageOf(error)}`, {
      hint,
      permanent: context.attempt === 0,
    });
  } finally {
    clearTimeout(timer);
  }
}
