import type pg from "pg";
import { messageOf } from "../../../errors/flink-error.js";
import { quoteIdentifier } from "../builder.js";
import { lacksPrivilege } from "../database.js";
import { followedColumns, type Table } from "./catalog.js";
import type { CdcDefinition } from "./definition.js";
import { refusal, START_AFRESH } from "./table-checks.js";

/** Flink CDC's default, which an administrator may have prepared. */
const DEBEZIUM_PUBLICATION = "dbz_publication";
const OUR_MARK = "Made by flink-ts";

interface Publication {
  readonly ours: boolean;
  readonly actions: Readonly<Record<string, boolean>>;
  /** The last two are there from Postgres 15 on. */
  readonly tables: readonly { id: number; rowfilter?: string | null; attnames?: string[] }[];
}

async function describe(client: pg.PoolClient, name: string): Promise<Publication | undefined> {
  const { rows } = await client.query<Publication>(
    `SELECT obj_description(p.oid, 'pg_publication') IS NOT DISTINCT FROM $2 AS ours,
       json_build_object('insert', pubinsert, 'update', pubupdate, 'delete', pubdelete, 'truncate', pubtruncate) AS actions,
       (SELECT coalesce(jsonb_agg(to_jsonb(t) || jsonb_build_object('id', c.oid::bigint)), '[]')
        FROM pg_publication_tables t JOIN pg_namespace n ON nspname = schemaname JOIN pg_class c ON relnamespace = n.oid AND relname = tablename
        WHERE t.pubname = p.pubname) AS tables
     FROM pg_publication p WHERE pubname = $1`,
    [name, OUR_MARK],
  );
  return rows[0];
}

function covers(publication: Publication | undefined, table: Table): boolean {
  const has = (part: { id: number }) => publication?.tables.some(({ id }) => id === part.id) ?? false;
  return has(table) || (table.leaves.length > 0 && table.leaves.every(has));
}

export async function choosePublication(
  client: pg.PoolClient,
  definition: CdcDefinition,
  tables: readonly Table[],
): Promise<string> {
  if (definition.publication !== undefined) return definition.publication;
  const prepared = await describe(client, DEBEZIUM_PUBLICATION);
  return tables.every((table) => covers(prepared, table)) ? DEBEZIUM_PUBLICATION : definition.slot;
}

/** Adds tables that have passed `whyUnfit`: publishing one without a replica identity makes its own updates fail. */
export async function publish(
  client: pg.PoolClient,
  definition: CdcDefinition,
  name: string,
  tables: readonly Table[],
): Promise<void> {
  if (tables.length === 0) return;
  await client.query("BEGIN ISOLATION LEVEL READ COMMITTED");
  await client.query("SELECT pg_advisory_xact_lock(hashtext($1))", [`publication ${name}`]);
  const publication = await describe(client, name);
  const missing = tables.filter((table) => !covers(publication, table));
  if (missing.length > 0) {
    const keyless = missing.find((table) => table.partitioned && (table.primaryKey.length === 0 || table.deferrable));
    const quoted = quoteIdentifier(name);
    const list = missing.map((table) => (table.partitioned ? "" : "ONLY ") + table.label).join(", ");
    const statement = publication
      ? `ALTER PUBLICATION ${quoted} ADD TABLE ${list};`
      : `CREATE PUBLICATION ${quoted} FOR TABLE ${list};`;
    const problem = `The publication ${quoted} ${publication ? `lacks ${missing[0].label}` : "does not exist"}`;
    const advice = `As the table's owner, run: ${statement}`;
    if (keyless) {
      const risk = `Publishing the partitioned table ${keyless.label}, which has no primary key, would make updates fail in each new partition`;
      throw refusal(
        risk,
        `Give it a primary key. Or give every new partition REPLICA IDENTITY FULL, and run: ${statement}`,
      );
    }
    if (definition.publishes === "none" || (publication?.ours === false && definition.publishes === "own"))
      throw refusal(problem, advice);
    await client
      .query(publication ? statement : `${statement} COMMENT ON PUBLICATION ${quoted} IS '${OUR_MARK}'`)
      .catch((error) => {
        throw lacksPrivilege(error)
          ? refusal(`${problem}, and the job may not mend that: ${messageOf(error)}`, advice)
          : error;
      });
  }
  await client.query("COMMIT");
}

/** A publication can narrow the log, but not the snapshot, and the two would then disagree. */
export async function checkPublication(
  client: pg.PoolClient,
  definition: CdcDefinition,
  name: string,
  tables: readonly Table[],
): Promise<void> {
  const publication = await describe(client, name);
  const quoted = quoteIdentifier(name);
  const missing = tables.find((table) => table.leaves.length > 0 && !covers(publication, table));
  if (!publication || missing) {
    const problem = missing && publication ? `does not have ${missing.label}` : "does not exist";
    throw refusal(
      `The publication ${quoted} ${problem}, so changes are missing from the slot ${definition.slot}`,
      `With the startup mode 'initial', ${START_AFRESH}`,
    );
  }
  const left = Object.keys(publication.actions).find(
    (action) => !publication.actions[action] && !(action === "truncate" && definition.ignoreTruncates),
  );
  if (left) {
    const hint = `Name another publication, or run: ALTER PUBLICATION ${quoted} SET (publish = 'insert, update, delete, truncate');`;
    throw refusal(`The publication ${quoted} leaves out each ${left}`, hint);
  }
  for (const table of tables) {
    const columns = followedColumns(table, definition);
    for (const { id, rowfilter, attnames } of publication.tables) {
      if (id !== table.id && !table.leaves.some((leaf) => leaf.id === id)) continue;
      const column = attnames && columns.find((each) => !attnames.includes(each.name));
      if (!rowfilter && !column) continue;
      throw refusal(
        `The publication ${quoted} ${column ? `has a column list without "${column.name}"` : "has a row filter"} for ${table.label}`,
        `Name another publication, or run: ALTER PUBLICATION ${quoted} DROP TABLE ${table.label}; ALTER PUBLICATION ${quoted} ADD TABLE ${table.label};`,
      );
    }
  }
}
