import { RecordError } from "../../../../connectors/formats/bad-records.js";
import { DELETE, INSERT, UPDATE_AFTER, UPDATE_BEFORE } from "../../../../values/records/row.js";
import type { Json } from "../../../functions/json/json-tree.js";
import { valuesEqual } from "../../../types/compare.js";
import { rowType, STRING, type Field } from "../../../types/sql-type.js";
import type { SqlRow } from "../../../types/sql-value.js";
import { metadataFiller, type MetadataTable } from "../../metadata.js";
import type { StoredColumn } from "../../table-connector.js";
import type { Projection } from "../table-format.js";

/** A row before and after. An insertion has no `before`, and a deletion no `after`. */
export interface Change<Row> {
  readonly before?: Row;
  readonly after?: Row;
}

/** What a changelog format needs to know of its table. */
export interface ChangeLayout {
  /** The format's fields: the physical columns, then those that its metadata fills. */
  readonly columns: readonly StoredColumn[];
  readonly primaryKey: readonly string[];
  readonly zone: string;
}

export const physicalFields = ({ columns }: ChangeLayout): Field[] =>
  columns.filter((column) => column.metadata === undefined);

/** The physical column at each place of the rows to make. */
export const wantedFields = (layout: ChangeLayout, projection: Projection): (Field | undefined)[] =>
  projection.map((index) => physicalFields(layout)[index]);

/** Whether the row, which ends with its kind unless the query only inserts, is taken back. */
export const isRetraction = (row: SqlRow, width: number): boolean =>
  row[width] === DELETE || row[width] === UPDATE_BEFORE;

/**
 * Makes a message's changes into rows that end with their kind. An update of the primary key becomes a deletion and an
 * insertion, since whatever reads by that key does without UPDATE_BEFORE, and would keep the old row.
 */
export function changeRows(layout: ChangeLayout, projection: Projection, known: MetadataTable<Json>) {
  const columns = projection.map((index) => layout.columns[index] ?? { name: "", type: STRING });
  const fill = metadataFiller(columns, known, layout.zone);
  // The rest of the key may be in a folder's name or in a Kafka key.
  const key = columns.flatMap(({ name }, at) => (layout.primaryKey.includes(name) ? at : []));

  return (changes: readonly Change<SqlRow>[], message: Json): SqlRow[] => {
    const rows: SqlRow[] = [];
    const add = (row: SqlRow, kind: number) => (fill(row, message).push(kind), rows.push(row));
    for (const { before, after } of changes) {
      const isUpdate = before && after && key.every((at) => valuesEqual(before[at], after[at]));
      if (before) add(before, isUpdate ? UPDATE_BEFORE : DELETE);
      if (after) add(after, isUpdate ? UPDATE_AFTER : INSERT);
    }
    return rows;
  };
}

/** Debezium's envelope, as far as it is written. */
export function debeziumFields(fields: readonly Field[]): Field[] {
  const type = { ...rowType(fields), nullable: true };
  return [
    { name: "before", type },
    { name: "after", type },
    { name: "op", type: STRING },
  ];
}

export const debeziumValues = (row: SqlRow, retracts: boolean): SqlRow =>
  retracts ? [row, null, "d"] : [null, row, "c"];

const IDENTITY_HINT = "In Postgres, run ALTER TABLE ... REPLICA IDENTITY FULL, so that changes carry the old row.";

export function debeziumChange<Row>(op: string, before: Row | undefined, after: Row | undefined): Change<Row> {
  const needed = (row: Row | undefined, field: string, hint?: string) => {
    if (row !== undefined) return row;
    throw new RecordError(`the operation "${op}" needs a row here`, field, hint);
  };
  if (op === "c" || op === "r") return { after: needed(after, "after") };
  if (op === "u") return { before: needed(before, "before", IDENTITY_HINT), after: needed(after, "after") };
  if (op === "d") return { before: needed(before, "before", IDENTITY_HINT) };
  const hint = "Only c, r, u and d are changes of rows. Debezium leaves others out by skipped.operations.";
  throw new RecordError(`the operation "${op.slice(0, 40)}" is unknown`, "op", hint);
}
