import { constraintName } from "../catalog/describe.js";
import { physicalColumns } from "./insert.js";
import { columnIndex, requireDistinct } from "./names.js";
import type { ColumnDefinition, Like, TableChange, TableDefinition } from "../parser/ast.js";
import { tokenize } from "../parser/lexer.js";
import { type Span, SqlError } from "../parser/sql-error.js";
import type { Field } from "../types/sql-type.js";

// Table definitions that are made from others.

const FEATURES = { physical: "", computed: "GENERATED", metadata: "METADATA" };

function replaced(columns: readonly ColumnDefinition[], others: readonly ColumnDefinition[]): ColumnDefinition[] {
  return columns.map((column) => others.find((other) => other.name === column.name) ?? column);
}

const notIn = (columns: readonly { name: string }[]) => (column: ColumnDefinition) =>
  !columns.some((other) => other.name === column.name);

/** CREATE TABLE ... LIKE. Everything is inherited, and options are overwritten, unless a rule says otherwise. */
export function inherited(own: TableDefinition, base: TableDefinition, { rules, at }: Like): TableDefinition {
  const ruleFor = (feature: string) => rules.findLast((rule) => rule.feature === feature)?.strategy;
  const strategy = (feature: string) =>
    ruleFor(feature) ?? ruleFor("ALL") ?? (feature === "OPTIONS" ? "OVERWRITING" : "INCLUDING");
  const allowTwice = (feature: string, what: string) => {
    if (feature && strategy(feature) === "OVERWRITING") return;
    throw new SqlError(
      `${what} is declared in both tables.`,
      at,
      feature ? `Add (EXCLUDING ${feature}) after LIKE.` : undefined,
    );
  };
  const single = <T>(feature: string, what: string, mine: T | undefined, theirs: T | undefined) => {
    if (strategy(feature) === "EXCLUDING") return mine;
    if (mine !== undefined && theirs !== undefined) allowTwice(feature, what);
    return mine ?? theirs;
  };

  const kept = base.columns.filter(({ kind }) => kind === "physical" || strategy(FEATURES[kind]) !== "EXCLUDING");
  for (const { name, kind } of kept) {
    const other = own.columns.find((column) => column.name === name);
    if (other) allowTwice(other.kind === kind ? FEATURES[kind] : "", `The column '${name}'`);
  }
  const options = strategy("OPTIONS") === "EXCLUDING" ? {} : base.options;
  for (const key of Object.keys(own.options))
    if (Object.hasOwn(options, key)) allowTwice("OPTIONS", `The option '${key}'`);
  const partitions = ({ partitionedBy }: TableDefinition) => (partitionedBy.length > 0 ? partitionedBy : undefined);
  return {
    ...own,
    columns: [...replaced(kept, own.columns), ...own.columns.filter(notIn(kept))],
    watermark: single("WATERMARKS", "A watermark", own.watermark, base.watermark),
    primaryKey: single("CONSTRAINTS", "A primary key", own.primaryKey, base.primaryKey),
    partitionedBy: single("PARTITIONS", "Partitioning", partitions(own), partitions(base)) ?? [],
    distribution: single("DISTRIBUTION", "A distribution", own.distribution, base.distribution),
    options: { ...options, ...own.options },
  };
}

/** CREATE TABLE ... AS. Declared columns replace the query's of the same name, and the others come first. */
export function withQueryColumns(own: TableDefinition, fields: readonly Field[]): TableDefinition {
  const columns = replaced(physicalColumns(fields), own.columns);
  return { ...own, columns: [...own.columns.filter(notIn(fields)), ...columns] };
}

/** `CREATE TABLE t (b, a) AS ...` */
export function inOrder(fields: readonly Field[], order: readonly string[], at: Span | undefined): Field[] {
  requireDistinct(order, at);
  const ordered = order.map((name) => fields[columnIndex(fields, name, at)]);
  const missing = fields.find((field) => !ordered.includes(field));
  if (missing) throw new SqlError(`The list of columns leaves out the query's '${missing.name}'.`, at);
  return ordered;
}

export function altered(table: TableDefinition, change: TableChange, at: Span | undefined): TableDefinition {
  switch (change.kind) {
    case "rename":
      return table;
    case "set":
      return { ...table, options: { ...table.options, ...change.options } };
    case "reset":
      return {
        ...table,
        options: Object.fromEntries(Object.entries(table.options).filter(([key]) => !change.keys.includes(key))),
      };
    case "dropWatermark":
      return { ...table, watermark: undefined };
    case "distribution":
      return { ...table, distribution: change.text };
    case "renameColumn":
      return withColumnRenamed(table, change.from, change.to, at);
    case "dropPrimaryKey":
      if (change.constraint !== undefined && change.constraint !== constraintName(table))
        throw new SqlError(`The table has no constraint '${change.constraint}'.`, at);
      return { ...table, primaryKey: undefined };
    case "dropColumns":
      for (const name of change.columns) columnIndex(table.columns, name, at);
      return { ...table, columns: table.columns.filter(({ name }) => !change.columns.includes(name)) };
    case "add":
    case "modify": {
      const { columns, positions = [], watermark, primaryKey } = change.schema;
      const adding = change.kind === "add";
      if (adding && ((watermark && table.watermark) || (primaryKey && table.primaryKey))) {
        throw new SqlError(`The table already has a ${watermark ? "watermark" : "primary key"}.`, at, "Use MODIFY.");
      }
      if (!adding) for (const { name } of columns) columnIndex(table.columns, name, at);
      return {
        ...table,
        columns: positions.reduce(
          (all, { column, after }) => moved(all, column, after, at),
          adding ? [...table.columns, ...columns] : replaced(table.columns, columns),
        ),
        watermark: watermark ?? table.watermark,
        primaryKey: primaryKey ?? table.primaryKey,
      };
    }
  }
}

function moved(
  columns: readonly ColumnDefinition[],
  name: string,
  after: string | undefined,
  at: Span | undefined,
): ColumnDefinition[] {
  const column = columns.findLast((each) => each.name === name)!;
  const others = columns.filter((each) => each !== column);
  return others.toSpliced(after === undefined ? 0 : columnIndex(others, after, at) + 1, 0, column);
}

/** As in Flink, a column that something else in the table depends on keeps its name. The primary key follows it. */
function withColumnRenamed(table: TableDefinition, from: string, to: string, at: Span | undefined): TableDefinition {
  const { columns, watermark, primaryKey } = table;
  const index = columnIndex(columns, from, at);
  const mentions = (text: string) =>
    tokenize({ text }).some(
      (token, place, tokens) => token.kind !== "string" && token.text === from && tokens[place + 1]?.key !== "(",
    );
  const computed = columns.find((column) => column.kind === "computed" && mentions(column.text));
  const user =
    (computed && `the computed column '${computed.name}'`) ||
    (watermark && (watermark.column === from || mentions(watermark.text)) && "the watermark") ||
    (table.partitionedBy.includes(from) && "the partitioning") ||
    (mentions(table.distribution ?? "") && "the distribution");
  if (user) throw new SqlError(`The column '${from}' cannot be renamed, as ${user} uses it.`, at);
  const column = columns[index];
  return {
    ...table,
    columns: columns.with(index, {
      ...column,
      name: to,
      ...(column.kind === "metadata" && { key: column.key ?? from }),
    }),
    primaryKey: primaryKey && { ...primaryKey, columns: primaryKey.columns.map((name) => (name === from ? to : name)) },
  };
}
