import { type Expr, fieldOf } from "../expressions/expr.js";
import { columnsAt } from "../logical/builders.js";
import type { Relation } from "../logical/relation.js";
import { type Span, SqlError, suggestion } from "../parser/sql-error.js";
import { typeName } from "../types/sql-type.js";

/** A column that FROM has brought into view. */
export interface NamedColumn {
  /** Its table's alias, or full name. */
  readonly table: readonly string[];
  readonly name: string;
  readonly expr: Expr;
  /** Merged by USING, and so reachable only through its table. */
  readonly hidden?: boolean;
}

export function namedColumns(relation: Relation, table: readonly string[] = []): NamedColumn[] {
  return columnsAt(relation).map((expr, index) => ({ table, name: relation.fields[index].name, expr }));
}

export function columnsIn(columns: readonly NamedColumn[], table: readonly string[]): NamedColumn[] {
  if (table.length === 0) return columns.filter((column) => !column.hidden);
  return columns.filter((column) => table.every((part, index) => column.table.at(index - table.length) === part));
}

/** Reads `path` as an optional table, a column, and then fields of rows. */
export function resolveName(
  columns: readonly NamedColumn[],
  path: readonly string[],
  at: Span | undefined,
): Expr | undefined {
  for (let split = Math.min(path.length - 1, 3); split >= 0; split--) {
    const matches = columnsIn(columns, path.slice(0, split)).filter((column) => column.name === path[split]);
    if (matches.length > 1) {
      const options = matches
        .filter(({ table }) => table.length > 0)
        .map(({ table, name }) => `${table.at(-1)}.${name}`);
      throw new SqlError(
        `Column '${path[split]}' is ambiguous.`,
        at,
        options.length > 1 ? `Write ${options.join(" or ")}.` : "Give the columns different names.",
      );
    }
    if (matches.length === 1)
      return path.slice(split + 1).reduce((row, name) => namedField(row, name, at), matches[0].expr);
  }
  return undefined;
}

export function namedField(row: Expr, name: string, at: Span | undefined): Expr {
  if (row.type.kind !== "ROW") throw new SqlError(`A value of type ${typeName(row.type)} has no field '${name}'.`, at);
  const names = row.type.fields.map((field) => field.name);
  if (!names.includes(name))
    throw new SqlError(`Field '${name}' not found in the row.`, at, suggestion(name, names, "fields"));
  return fieldOf(row, names.indexOf(name));
}

export function unknownName(columns: readonly NamedColumn[], path: readonly string[], at: Span | undefined): SqlError {
  const name = path.at(-1)!;
  const candidates = columnsIn(columns, path.slice(0, -1)).map((column) => column.name);
  if (path.length > 1 && candidates.length === 0) return unknownTable(columns, path.slice(0, -1), at);
  const where = path.length > 1 ? `table '${path.at(-2)}'` : "any table";
  return new SqlError(`Column '${name}' not found in ${where}.`, at, suggestion(name, candidates, "columns"));
}

export function unknownTable(columns: readonly NamedColumn[], path: readonly string[], at: Span | undefined): SqlError {
  const tables = columns.flatMap(({ table }) => table.slice(-1));
  return new SqlError(
    `Table '${path.join(".")}' not found in the FROM clause.`,
    at,
    suggestion(path.at(-1)!, tables, "tables in it"),
  );
}

export function columnIndex(fields: readonly { name: string }[], name: string, at: Span | undefined): number {
  const names = fields.map((field) => field.name);
  if (!names.includes(name)) throw new SqlError(`Column '${name}' not found.`, at, suggestion(name, names, "columns"));
  return names.indexOf(name);
}

export function requireDistinct(names: readonly string[], at: Span | undefined): void {
  const seen = new Set<string>();
  const repeated = names.find((name) => seen.size === seen.add(name).size);
  if (repeated !== undefined) throw new SqlError(`The name '${repeated}' is used twice.`, at);
}
