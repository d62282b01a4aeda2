import { TableOptions } from "../../config/options/table.js";
import { createTableSource } from "../connectors/registry.js";
import type { ConnectorTable } from "../connectors/table-connector.js";
import type { Expr } from "../expressions/expr.js";
import { cast } from "../expressions/resolve.js";
import { columnsAt, pick, project, range, unordered } from "../logical/builders.js";
import type { Relation, StreamScan } from "../logical/relation.js";
import type { ColumnDefinition, From, Hint, SchemaDefinition, TableDefinition } from "../parser/ast.js";
import { SqlError } from "../parser/sql-error.js";
import { type Field, isTimestamp, notNull, typeName } from "../types/sql-type.js";
import { Block } from "./block.js";
import { hasSubquery } from "./calls.js";
import type { Context } from "./context.js";
import { fileTable, requireColumns, withInferredColumns } from "./inference.js";
import { columnIndex, namedColumns, requireDistinct } from "./names.js";

type StoredDefinition = ColumnDefinition & { kind: "physical" | "metadata" };

export function readTable({ path, file, hints, at }: From & { kind: "table" }, context: Context): Relation {
  if (file !== undefined) return scanTable(path[0], withHints(fileTable(file), hints), context);
  const common = path.length === 1 ? context.commonTables.get(path[0]) : undefined;
  if (common) return common;
  const entry = context.catalog.find(path, at, context.database);
  context.onRead?.(entry);
  if (entry.kind === "table") return scanTable(path.at(-1)!, withHints(entry.definition, hints), context);
  if (hints?.some((hint) => hint.name === "OPTIONS"))
    throw new SqlError(`The view '${path.at(-1)}' has no options for a hint to set.`, hints[0].at);
  if ("relation" in entry) return entry.relation;
  const { database, parameters } = entry;
  const relation = context.analyze(entry.query, {
    ...context,
    database,
    parameters,
    commonTables: new Map(),
    outer: undefined,
  });
  if (relation.fields.length !== entry.columns.length)
    throw new SqlError(`The tables under the view '${path.at(-1)}' have changed.`, at, "Create the view again.");
  return pick(unordered(relation), range(0, entry.columns.length), entry.columns);
}

export function withHints(definition: TableDefinition, hints: readonly Hint[] = []): TableDefinition {
  const options = hints.filter((hint) => hint.name === "OPTIONS").map((hint) => hint.options);
  return { ...definition, options: Object.assign({}, definition.options, ...options) };
}

/** The columns that are not computed. Those of the primary key cannot be NULL. */
function storedColumns({ columns, primaryKey }: SchemaDefinition): StoredDefinition[] {
  return columns
    .filter((each) => each.kind !== "computed")
    .map((each) => (primaryKey?.columns.includes(each.name) ? { ...each, type: notNull(each.type) } : each));
}

export function connectorTable(name: string, definition: TableDefinition, use: "source" | "sink"): ConnectorTable {
  const columns = storedColumns(definition)
    .filter((each) => use === "source" || each.kind === "physical" || !each.virtual)
    .map((each) => ({
      name: each.name,
      type: each.type,
      metadata: each.kind === "metadata" ? (each.key ?? each.name) : undefined,
    }));
  return {
    name,
    columns,
    primaryKey: definition.primaryKey?.columns ?? [],
    partitionKeys: definition.partitionedBy,
    options: definition.options,
  };
}

const fieldsOf = (columns: readonly Field[]) => columns.map(({ name, type }) => ({ name, type }));

export function scanTable(name: string, given: TableDefinition, context: Context): Relation {
  const definition = withInferredColumns(given, context);
  requireColumns(name, definition);
  const table = connectorTable(name, definition, "source");
  const source = createTableSource(table, {
    timeZone: context.scope.timeZone,
    batch: context.batch,
    functions: context.scope.functions,
  });
  const scan: Relation = {
    kind: "scan",
    table,
    source,
    columns: range(0, table.columns.length),
    filters: [],
    fields: fieldsOf(table.columns),
  };
  if (context.batch && !source.bounded && !source.lookup) {
    throw new SqlError(
      `The table '${name}' is unbounded, so it cannot be read in batch mode.`,
      undefined,
      "Use streaming mode, or give the table an end.",
    );
  }
  const repeats = source.changelog === "retract" && context.configuration.get(TableOptions.cdcEventsDuplicate);
  if (repeats && !definition.primaryKey) {
    throw new SqlError(
      `The option '${TableOptions.cdcEventsDuplicate.key}' requires the changelog sources to define a PRIMARY KEY, but the table '${name}' doesn't have a primary key.`,
      undefined,
      "Declare one, or turn the option off.",
    );
  }
  return normalized(declared(scan, definition, context), definition, repeats || source.changelog === "upsert");
}

/** Checks a definition without reaching for its connector, and gives the table's columns. */
export function describeTable(definition: TableDefinition, context: Context): Relation {
  const physical = definition.columns.filter((each) => each.kind === "physical");
  for (const name of definition.partitionedBy) columnIndex(physical, name, definition.at);
  return declared({ kind: "values", rows: [], fields: fieldsOf(storedColumns(definition)) }, definition, context);
}

/** A stream's rows as a table. Without physical columns, the schema only adds to the stream's own. */
export function scanStream(
  input: Pick<StreamScan, "stream" | "fields" | "changelog">,
  schema: SchemaDefinition,
  context: Context,
): Relation {
  const own = input.fields.map((field): ColumnDefinition => ({ kind: "physical", ...field }));
  const definition = {
    ...schema,
    columns: [...(schema.columns.some((each) => each.kind === "physical") ? [] : own), ...schema.columns],
  };
  const stored = storedColumns(definition);
  const timestamped = stored.some((each) => each.kind === "metadata");
  const fields = [
    ...input.fields,
    ...(timestamped
      ? [{ name: "$rowtime", type: { kind: "TIMESTAMP_LTZ", precision: 3, nullable: true } as const }]
      : []),
  ];
  const primaryKey = schema.primaryKey?.columns.map((name) => columnIndex(input.fields, name, undefined)) ?? [];
  const scan: StreamScan = { kind: "stream", ...input, fields, primaryKey, timestamped };
  const exprs = stored.map((each): Expr => {
    if (each.kind === "physical")
      return {
        ...cast(columnsAt(scan)[columnIndex(input.fields, each.name, each.at)], each.type, context.scope),
        type: each.type,
      };
    if ((each.key ?? each.name) !== "rowtime")
      throw new SqlError(
        `A stream has no metadata '${each.key ?? each.name}'.`,
        each.at,
        "Its only metadata is 'rowtime'.",
      );
    return cast(columnsAt(scan).at(-1)!, each.type, { ...context.scope, timeZone: "UTC" });
  });
  const rows = project(
    scan,
    exprs,
    stored.map((each) => each.name),
  );
  return normalized(declared(rows, definition, context), definition, input.changelog === "upsert");
}

/** Adds the computed columns and the watermark to the stored columns. */
function declared(stored: Relation, { columns, watermark, primaryKey }: SchemaDefinition, context: Context): Relation {
  const names = columns.map((each) => each.name);
  requireDistinct(names, columns.findLast((each, index) => names.indexOf(each.name) < index)?.at);
  requireDistinct(primaryKey?.columns ?? [], primaryKey?.at);
  for (const name of primaryKey?.columns ?? []) {
    if (columns[columnIndex(columns, name, primaryKey!.at)].kind !== "physical")
      throw new SqlError(`The key column '${name}' must be a physical one.`, primaryKey!.at);
  }
  const on = (input: Relation, node: Parameters<Block["translate"]>[0], scope = context.scope) => {
    if (hasSubquery(node)) throw new SqlError("A table's definition cannot have a subquery.", node.at);
    return new Block({ ...context, scope, outer: undefined }, input, namedColumns(input)).translate(node);
  };
  // A time attribute cannot be finer.
  const timeScope = { ...context.scope, millisFromText: true };
  const exprs = columns.map((each) =>
    each.kind === "computed"
      ? on(stored, each.expression, each.name === watermark?.column ? timeScope : context.scope)
      : columnsAt(stored)[columnIndex(stored.fields, each.name, each.at)],
  );
  const input = project(stored, exprs, names);
  if (!watermark) return input;

  const column = columnIndex(input.fields, watermark.column, watermark.at);
  const { type } = input.fields[column];
  if (!isTimestamp(type) || !("precision" in type) || type.precision > 3) {
    throw new SqlError(
      `A WATERMARK needs a TIMESTAMP or TIMESTAMP_LTZ column of precision 0 to 3, but '${watermark.column}' is ${typeName(type)}.`,
      watermark.at,
      "Use TIMESTAMP(3).",
    );
  }
  const { expression } = watermark;
  const expr =
    expression.kind === "call" && expression.name.toUpperCase() === "SOURCE_WATERMARK"
      ? undefined
      : on(input, expression);
  if (expr && !isTimestamp(expr.type))
    throw new SqlError(`A watermark must be a timestamp, not ${typeName(expr.type)}.`, expression.at);
  const inMillis = expr && cast(expr, { ...expr.type, precision: 3 } as typeof type, context.scope);
  return { kind: "watermark", input, column, watermark: inMillis, fields: input.fields, at: watermark.at };
}

function normalized(input: Relation, { primaryKey }: SchemaDefinition, upserts: boolean): Relation {
  if (!upserts) return input;
  if (!primaryKey)
    throw new SqlError("A table of upserts needs a primary key.", undefined, "Declare one in its schema.");
  return {
    kind: "normalize",
    input,
    keys: primaryKey.columns.map((name) => columnIndex(input.fields, name, primaryKey.at)),
    fields: input.fields,
  };
}
