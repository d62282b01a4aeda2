import type { Relation } from "../logical/relation.js";
import { timeRoles } from "../logical/time-attributes.js";
import type { ColumnDefinition, Properties, TableDefinition } from "../parser/ast.js";
import { tokenize } from "../parser/lexer.js";
import { BOOLEAN, type Field, fullTypeName, nullable, quoteName, STRING, typeName } from "../types/sql-type.js";
import type { SqlRow } from "../types/sql-value.js";
import type { SqlView } from "./catalog.js";
import type { FunctionSource } from "./function-catalog.js";

export const quoted = (text: string) => `'${text.replaceAll("'", "''")}'`;
const nameList = (names: readonly string[]) => names.map(quoteName).join(", ");

/** The expression as it was written, with its column names in backticks. */
function expressionText(text: string, { columns }: TableDefinition): string {
  const tokens = tokenize({ text });
  const names = tokens.filter(
    (token, index) =>
      token.kind === "word" && tokens[index + 1].key !== "(" && columns.some(({ name }) => name === token.text),
  );
  return names.reduceRight(
    (result, { start, end, text: name }) => result.slice(0, start) + quoteName(name) + result.slice(end),
    text,
  );
}

function extras(column: ColumnDefinition, table: TableDefinition): string | null {
  if (column.kind === "physical") return null;
  if (column.kind === "computed") return `AS ${expressionText(column.text, table)}`;
  return `METADATA${column.key === undefined ? "" : ` FROM ${quoted(column.key)}`}${column.virtual ? " VIRTUAL" : ""}`;
}

/** What DESCRIBE shows. A view has no `table`. */
export function description(
  relation: Relation,
  table: TableDefinition | undefined,
): { fields: Field[]; rows: SqlRow[] } {
  const commented = table?.columns.some((column) => column.comment !== undefined) ?? false;
  const names = ["name", "type", "null", "key", "extras", "watermark", ...(commented ? ["comment"] : [])];
  const rows = relation.fields.map(({ name, type }, index) => {
    const { attribute } = timeRoles(relation)[index];
    const key = table?.primaryKey?.columns ?? [];
    return [
      name,
      typeName(nullable(type)) + (attribute ? ` *${attribute.toUpperCase()}*` : ""),
      type.nullable,
      key.includes(name) ? `PRI(${key.join(", ")})` : null,
      table ? extras(table.columns[index], table) : null,
      table?.watermark?.column === name ? expressionText(table.watermark.text, table) : null,
      table?.columns[index].comment ?? null,
    ].map((value) => value ?? "");
  });
  return {
    fields: names.map((name) => ({ name, type: name === "null" ? BOOLEAN : STRING })),
    rows: rows.map((row) => row.slice(0, names.length)),
  };
}

const head = (what: string, path: readonly string[], temporary: boolean) =>
  `CREATE ${temporary ? "TEMPORARY " : ""}${what} ${path.map(quoteName).join(".")}`;
const block = (lines: readonly string[]) => `(\n${lines.map((line) => `  ${line}`).join(",\n")}\n)`;

const lines = (...clauses: (string | false | undefined)[]) => `${clauses.filter(Boolean).join("\n")}\n`;

function withClause(options: Readonly<Record<string, string>>): string | false {
  const settings = Object.keys(options)
    .sort()
    .map((key) => `${quoted(key)} = ${quoted(options[key])}`);
  return settings.length > 0 && `WITH ${block(settings)}`;
}

export function constraintName({ primaryKey }: TableDefinition): string | undefined {
  return primaryKey && (primaryKey.name ?? `PK_${primaryKey.columns.join("_")}`);
}

export function createTableText(path: readonly string[], table: TableDefinition, temporary: boolean): string {
  const { columns, watermark, primaryKey, comment, partitionedBy, options } = table;
  const elements = columns.map((column) => {
    const type =
      column.kind === "computed"
        ? null
        : fullTypeName(primaryKey?.columns.includes(column.name) ? { ...column.type, nullable: false } : column.type);
    return [quoteName(column.name), type, extras(column, table), column.comment && `COMMENT ${quoted(column.comment)}`]
      .filter(Boolean)
      .join(" ");
  });
  if (watermark)
    elements.push(`WATERMARK FOR ${quoteName(watermark.column)} AS ${expressionText(watermark.text, table)}`);
  if (primaryKey)
    elements.push(
      `CONSTRAINT ${quoteName(constraintName(table)!)} PRIMARY KEY (${nameList(primaryKey.columns)}) NOT ENFORCED`,
    );
  const clauses = [
    `${head("TABLE", path, temporary)} ${block(elements)}`,
    comment && `COMMENT ${quoted(comment)}`,
    table.distribution && `DISTRIBUTED ${table.distribution}`,
    partitionedBy.length > 0 && `PARTITIONED BY (${nameList(partitionedBy)})`,
    withClause(options),
  ];
  return lines(...clauses);
}

export function createViewText(
  path: readonly string[],
  { columns, comment, text }: SqlView,
  temporary: boolean,
): string {
  const start = `${head("VIEW", path, temporary)} ${block(columns.map(quoteName))}`;
  return lines(start, comment && `COMMENT ${quoted(comment)}`, `AS ${text}`);
}

export function createContainerText(
  what: "CATALOG" | "DATABASE",
  path: readonly string[],
  { comment, options }: Properties,
): string {
  return lines(head(what, path, false), comment && `COMMENT ${quoted(comment)}`, withClause(options));
}

/** `file` is how the statement should name the function's file. */
export function createFunctionText(source: FunctionSource, file: string, temporary: boolean): string {
  const target = source.exportName === undefined ? file : `${file}#${source.exportName}`;
  return lines(
    head("FUNCTION", [source.name], temporary),
    source.resultType && `RETURNS ${typeName(source.resultType)}`,
    `AS ${quoted(target)} LANGUAGE TYPESCRIPT`,
  );
}
