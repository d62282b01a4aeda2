import pg from "pg";
import { messageOf } from "../../../errors/flink-error.js";
import { quoteIdentifier } from "../builder.js";
import { lacksPrivilege } from "../database.js";
import { type Column, columnOf, type Table } from "./catalog.js";
import type { SortKey, Texts } from "./definition.js";
import { refusal } from "./table-checks.js";

/** As the log has them. */
const AS_TEXT = { getTypeParser: () => (text: string) => text } as unknown as pg.CustomTypesConfig;

export interface Page {
  readonly rows: readonly Texts[];
  /** The key of the last row. */
  readonly last: Texts;
}

const source = (table: Table) => (table.partitioned ? table.label : `ONLY ${table.label}`);

/** Opens a transaction that sees the named snapshot, or else the present. Its locks hold up only changes of schema. */
export async function beginSnapshot(
  client: pg.PoolClient,
  name: string | undefined,
  tables: readonly Table[],
): Promise<void> {
  await client.query("BEGIN ISOLATION LEVEL REPEATABLE READ READ ONLY");
  if (name !== undefined) await client.query(`SET TRANSACTION SNAPSHOT ${pg.escapeLiteral(name)}`);
  for (const table of tables) {
    await client.query(`SELECT FROM ${source(table)} LIMIT 0`).catch((error) => {
      if (!lacksPrivilege(error)) throw error;
      throw refusal(
        `Could not read all rows of ${table.label}: ${messageOf(error)}`,
        "The log has every row, so the snapshot must too. Run: ALTER ROLE name BYPASSRLS;",
      );
    });
  }
  // To an older snapshot, a table that was rewritten before it was locked looks empty.
  const ids = tables.flatMap((table) => table.leaves.map((leaf) => leaf.id));
  const { rows } = await client.query(
    "SELECT relname FROM pg_class WHERE oid = ANY ($1) AND relfilenode <> pg_relation_filenode(oid)",
    [ids],
  );
  if (rows.length > 0) throw new Error(`the table ${rows[0].relname} was rewritten as its snapshot began`);
}

function order({ unique }: SortKey, values: readonly string[]): string {
  return unique ? values.join(", ") : `ROW(${values.join(", ")})::text COLLATE "C"`;
}

const typed = (table: Table, key: SortKey, values: readonly string[]) =>
  order(
    key,
    key.columns.map((name, at) => `${values[at]}::${columnOf(table, name).cast}`),
  );

const literals = (texts: Texts) => texts.map((text) => (typeof text === "string" ? pg.escapeLiteral(text) : "NULL"));

/** Rows begin with `columns`. A page never ends between rows of one key, so reading can go on after any. */
export async function* readPages(
  client: pg.PoolClient,
  table: Table,
  columns: readonly Column[],
  { key, last }: { readonly key: SortKey; readonly last?: Texts },
  size: number,
): AsyncGenerator<Page> {
  const names = columns.map(({ name }) => name);
  const places = key.columns.map((name) => (names.includes(name) ? names.indexOf(name) : names.push(name) - 1));
  const keyIn = (row: Texts) => places.map((place) => row[place]);
  const sorted = order(key, key.columns.map(quoteIdentifier));
  const rest = last ? `WHERE (${sorted}) > (${typed(table, key, literals(last))})` : "";
  await client.query(
    `DECLARE rows NO SCROLL CURSOR FOR SELECT ${names.map(quoteIdentifier).join(", ")} FROM ${source(table)} ${rest} ORDER BY ${sorted}`,
  );
  const fetch = () => {
    const result = client.query<string[]>({ text: `FETCH ${size} FROM rows`, rowMode: "array", types: AS_TEXT });
    // It runs while the page before it is emitted, and is awaited only then.
    result.catch(() => {});
    return result;
  };
  for (let next = fetch(), held: Texts[] = [], more = true; more;) {
    const fetched = (await next).rows;
    if ((more = fetched.length === size)) next = fetch();
    const rows = held.concat(fetched);
    const final = rows.at(-1)!;
    held =
      more && !key.unique
        ? rows.splice(rows.findLastIndex((row) => places.some((place) => row[place] !== final[place])) + 1)
        : [];
    if (rows.length > 0) yield { rows, last: keyIn(rows.at(-1)!) };
  }
  await client.query("CLOSE rows");
}

/** For each key, whether the snapshot has passed it. Only the server knows the order of its types and collations. */
export async function arePassed(
  client: pg.PoolClient,
  table: Table,
  key: SortKey,
  last: Texts,
  keys: readonly Texts[],
): Promise<boolean[]> {
  const values = key.columns.map((_, at) => `(key ->> ${at})`);
  const { rows } = await client.query(
    `SELECT (${typed(table, key, values)}) <= (${typed(table, key, literals(last))}) AS passed
     FROM json_array_elements($1) WITH ORDINALITY keys(key, place) ORDER BY place`,
    [JSON.stringify(keys)],
  );
  return rows.map((row) => row.passed);
}
