import { countOf } from "../../errors/count-of.js";
import { FlinkError } from "../../errors/flink-error.js";
import type { SinkContext, SinkWriter } from "../../contracts/sink.js";
import type { PostgresRow } from "./builder.js";
import { applyChanges, type Change, ChangeBatch } from "./change-batch.js";
import { Database, isRefusal } from "./database.js";
import type { PostgresSinkDefinition, StagedBatches } from "./definitions.js";
import { applyAccepted, findRefused, type Refusal } from "./refused-rows.js";
import { Staging } from "./staging.js";
import { describeTable, type RowValues, TableLayout, type TableShape } from "./table-layout.js";

type Context = SinkContext<StagedBatches>;
type Reject = (error: unknown) => void;

/** Changes of one key make one row of a batch, so this bounds what is held for them. */
const MOST_HELD = 100_000;

export async function openTableWriter<T>(
  definition: PostgresSinkDefinition<T>,
  context: Context,
): Promise<SinkWriter<T, StagedBatches, StagedBatches>> {
  const { address, maxRetries, transactionalIdPrefix: prefix } = definition;
  const database = new Database(address, context, { maxRetries, countBytes: context.countBytes });
  try {
    const table = await describeTable(database, definition.table);
    const staging = prefix === undefined ? undefined : await Staging.open(database, table, prefix, context);
    const writer = new TableWriter(definition, context, database, table, staging);
    if (definition.flushIntervalMs > 0 && !staging) context.every(definition.flushIntervalMs, () => writer.flush());
    return writer;
  } catch (error) {
    await database.close();
    throw error;
  }
}

class TableWriter<T> implements SinkWriter<T, StagedBatches, StagedBatches> {
  private batch: ChangeBatch | undefined;
  /** Where records can be rejected: all of the batch's changes, since one that is refused replaces no earlier one. */
  private held: { change: Change; reject: Reject }[] = [];
  /** The fields of the records' declared type whose columns are NULL unless they are written. */
  private readonly declared: readonly string[];

  constructor(
    private readonly definition: PostgresSinkDefinition<T>,
    private readonly context: Context,
    private readonly database: Database,
    private readonly table: TableShape,
    private readonly staging: Staging | undefined,
  ) {
    const type = definition.toRow ? undefined : context.type?.describe();
    const fields = type?.kind === "POJO" ? (type.names ?? []) : [];
    this.declared = table.columns
      .filter(({ name, defaulted }) => !defaulted && fields.includes(name))
      .map(({ name }) => name);
    if (definition.columns) this.batch = new ChangeBatch(this.layoutOf(definition.columns));
  }

  write(element: T): Promise<void> | undefined {
    const { toRow, isDelete, columns } = this.definition;
    const row = checked(toRow ? toRow(element) : element, columns);
    const deletes = isDelete?.(element) ?? false;
    const known = this.batch?.layout.names ?? this.declared;
    const fresh = columns ? [] : Object.keys(row).filter((field) => !known.includes(field));
    const reject = this.context.holdRecord?.();
    if (this.batch && fresh.length === 0) return this.add(this.valuesOf(row, this.batch.layout), deletes, reject);

    const layout = this.layoutOf([...known, ...fresh]);
    const values = this.valuesOf(row, layout);
    if (this.batch && !this.context.type) {
      this.context.warn(
        `The field "${fresh[0]}" was not in the first record for ${this.table.name}, so its column was left alone until now. Declare the records' type, or call setColumns.`,
      );
    }
    const earlier = this.flush();
    this.batch = new ChangeBatch(layout);
    return earlier.then(() => this.add(values, deletes, reject));
  }

  async flush(): Promise<void> {
    if (!this.batch?.size) return;
    const [{ layout }, changes, held] = [this.batch, this.batch.take(), this.held.splice(0)];
    const { staging, database } = this;
    const task = `write to ${this.table.name}`;
    const all = held.length > 0 ? held.map(({ change }) => change) : changes;
    const search = (how: typeof applyAccepted, most?: number) =>
      database.transact(task, (client) => how(client, layout, all, most));
    const reject = (refusals: Refusal[]) => refusals.forEach(({ index, error }) => held[index].reject(error));

    if (staging && !this.context.toleratesFailures) return staging.stage(layout, changes);
    if (staging) {
      // The commit comes after the checkpoint, when it is too late to leave a row out. So the rows are tried now.
      const refusals = await search(findRefused);
      reject(refusals);
      const refused = new Set(refusals.map(({ index }) => index));
      const accepted = new ChangeBatch(layout);
      all.forEach((change, index) => refused.has(index) || accepted.add(...change));
      return staging.stage(layout, accepted.take());
    }
    try {
      await database.transact(task, (client) => applyChanges(client, layout, changes));
    } catch (error) {
      if (!isRefusal(error)) throw error;
      if (this.context.toleratesFailures) return reject(await search(applyAccepted));
      const refusals = await search(findRefused, 1);
      if (held.length > 0) reject(refusals);
      throw refusals[0]?.error ?? error;
    }
  }

  async prepareCommit(): Promise<StagedBatches[]> {
    return (await this.staging?.prepare()) ?? [];
  }

  snapshotState(): StagedBatches[] {
    return this.staging ? [this.staging.progress()] : [];
  }

  close(): Promise<void> {
    return this.database.close();
  }

  private add(values: RowValues, deletes: boolean, reject: Reject | undefined): Promise<void> | undefined {
    this.batch!.add(values, deletes);
    if (reject) this.held.push({ change: [values, deletes], reject });
    return this.batch!.size >= this.definition.batchSize || this.held.length >= MOST_HELD ? this.flush() : undefined;
  }

  private valuesOf(row: PostgresRow | unknown[], layout: TableLayout): RowValues {
    if (Array.isArray(row)) return row.map((value, index) => layout.encode(value, index));
    const named = this.definition.columns !== undefined;
    return layout.names.map((name, index) =>
      named || Object.hasOwn(row, name) ? layout.encode(row[name], index) : undefined,
    );
  }

  private layoutOf(names: readonly string[]): TableLayout {
    const { primaryKey, isDelete } = this.definition;
    const layout = new TableLayout(this.table, names, primaryKey);
    if (isDelete && layout.key.length === 0)
      throw misfit(`Deleting from ${this.table.name} needs a key`, "Call setPrimaryKey.");
    return layout;
  }
}

function checked(row: unknown, columns: readonly string[] | undefined): PostgresRow | unknown[] {
  if (Array.isArray(row)) {
    if (row.length === columns?.length) return row;
    throw misfit(`A tuple of ${countOf(row.length, "field")} needs as many column names`, "Give them to setColumns.");
  }
  if (typeof row === "object" && row !== null && Object.keys(row).length > 0) return row;
  throw misfit("A record for Postgres must be an object with fields, or a tuple", "Make one with setRowMapper.");
}

function misfit(message: string, hint: string): FlinkError {
  return new FlinkError(message, { hint, permanent: true });
}
