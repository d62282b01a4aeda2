import { FlinkError } from "../../errors/flink-error.js";
import { nearest } from "../../errors/nearest.js";
import { quoteIdentifier } from "./builder.js";
import type { Database } from "./database.js";
import { type Parameter, toParameter } from "./values.js";

export interface TableColumn {
  readonly name: string;
  readonly json: boolean;
  readonly primary: boolean;
}

export interface Statement {
  readonly text: string;
  readonly values: Parameter[];
}

/** Postgres takes 65535 parameters, and runs out of stack on long lists of keys. */
const MAX_PARAMETERS = 65_535;
const MAX_DELETES = 500;

export async function describeTable(database: Database, table: string): Promise<TableColumn[]> {
  const text = `
    SELECT attname AS name, atttypid IN ('json'::regtype, 'jsonb'::regtype) AS json,
      EXISTS (SELECT FROM pg_constraint WHERE conrelid = attrelid AND contype = 'p' AND attnum = ANY (conkey)) AS primary
    FROM pg_attribute WHERE attrelid = $1::regclass AND attnum > 0 AND NOT attisdropped ORDER BY attnum`;
  return (await database.run(`find the table ${table}`, 0, (client) => client.query<TableColumn>(text, [table]))).rows;
}

/** The columns that a sink writes, and the statements that write them. Values appear only as parameters. */
export class TableLayout {
  /** Indexes into `names`. Empty if rows are only inserted. */
  readonly key: readonly number[];
  private readonly json: readonly boolean[];

  constructor(
    private readonly table: string,
    columns: readonly TableColumn[],
    readonly names: readonly string[],
    primaryKey: readonly string[] | undefined,
  ) {
    this.json = names.map((name) => this.column(columns, name).json);
    // A primary key that the records lack is one that the table generates.
    const own = columns.filter((column) => column.primary).map((column) => column.name);
    this.key = (primaryKey ?? (own.every((name) => names.includes(name)) ? own : [])).map((name) => {
      if (names.includes(this.column(columns, name).name)) return names.indexOf(name);
      throw new FlinkError(`The key column "${name}" is not among those written to ${table}`, { permanent: true });
    });
  }

  encode(values: readonly unknown[]): Parameter[] {
    return this.json.map((json, index) => toParameter(values[index], json));
  }

  /** No two of the rows may have the same key. */
  upserts(rows: readonly Parameter[][]): Statement[] {
    const quoted = this.names.map(quoteIdentifier);
    const updates = quoted.filter((_, index) => !this.key.includes(index)).map((name) => `${name} = EXCLUDED.${name}`);
    const action = updates.length > 0 ? `UPDATE SET ${updates.join(", ")}` : "NOTHING";
    const onConflict = this.key.length > 0 ? ` ON CONFLICT (${this.quotedKey()}) DO ${action}` : "";
    const text = (tuples: string) => `INSERT INTO ${this.table} (${quoted.join(", ")}) VALUES ${tuples}${onConflict}`;
    return statements(rows, Math.floor(MAX_PARAMETERS / quoted.length), text);
  }

  deletes(rows: readonly Parameter[][]): Statement[] {
    const keys = rows.map((row) => this.key.map((index) => row[index]));
    return statements(
      keys,
      MAX_DELETES,
      (tuples) => `DELETE FROM ${this.table} WHERE (${this.quotedKey()}) IN (${tuples})`,
    );
  }

  private quotedKey(): string {
    return this.key.map((index) => quoteIdentifier(this.names[index])).join(", ");
  }

  private column(columns: readonly TableColumn[], name: string): TableColumn {
    const column = columns.find((each) => each.name === name);
    if (column) return column;
    const known = columns.map((each) => each.name);
    const meant = nearest(name, known);
    throw new FlinkError(`The Postgres table ${this.table} has no column "${name}"`, {
      hint: `${meant ? `Did you mean "${meant}"?` : `It has: ${known.join(", ")}.`} setRowMapper can rename fields.`,
      permanent: true,
    });
  }
}

function statements(rows: readonly Parameter[][], most: number, text: (tuples: string) => string): Statement[] {
  return Array.from({ length: Math.ceil(rows.length / most) }, (_, index) => {
    const values: Parameter[] = [];
    const tuples = rows
      .slice(index * most, (index + 1) * most)
      .map((row) => `(${row.map((value) => `$${values.push(value)}`).join(",")})`);
    return { text: text(tuples.join(",")), values };
  });
}
