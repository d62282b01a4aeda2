import type { Context } from "../analyzer/context.js";
import { renamed } from "../analyzer/from.js";
import { describeTable } from "../analyzer/tables.js";
import { altered, inherited, inOrder, withQueryColumns } from "../analyzer/derive.js";
import { withInferredColumns } from "../analyzer/inference.js";
import type { Catalog, CatalogEntry } from "../catalog/catalog.js";
import { JdbcCatalog } from "../catalog/jdbc-catalog.js";
import type { CreateTable, Insert, Properties, Statement, TableDefinition } from "../parser/ast.js";
import { located, type Span, SqlError, unsupported } from "../parser/sql-error.js";

export function tableAt(path: readonly string[], at: Span | undefined, { catalog }: Context): TableDefinition {
  const entry = catalog.find(path, at);
  if (entry.kind === "view") throw new SqlError(`'${path.at(-1)}' is a view, not a table.`, at);
  return entry.definition;
}

/** The table that the statement declares, checked, and for CREATE TABLE AS the INSERT that fills it. */
export function declaredTable(
  { definition: own, like, query, order, at }: CreateTable,
  context: Context,
): { definition: TableDefinition; insert?: Insert } {
  const fields = query ? context.analyze(query, context).fields : [];
  const untyped = fields.find(
    ({ name, type }) => type.kind === "NULL" && !own.columns.some((column) => column.name === name),
  );
  if (untyped) throw new SqlError(`The column '${untyped.name}' has no type.`, at, "Write CAST(NULL AS ...).");
  const merged = like
    ? inherited(own, tableAt(like.path, like.at, context), like)
    : withQueryColumns(own, order ? inOrder(fields, order, at) : fields);
  const definition = withInferredColumns(merged, context);
  describeTable(definition, context);
  return {
    definition,
    insert: query && {
      kind: "insert",
      target: definition,
      overwrite: false,
      columns: fields.map((field) => field.name),
      query,
      at,
    },
  };
}

type Definition = Statement & {
  kind: "createView" | "createDatabase" | "createCatalog" | "alterProperties" | "drop" | "alter" | "use";
};

/** Runs a statement that only changes the catalog. */
export function define(statement: Definition, context: Context): void {
  const { catalog, database, parameters } = context;
  const { at } = statement;
  switch (statement.kind) {
    case "createView": {
      const { path, query, text, replace } = statement;
      const { fields } = renamed(context.analyze(query, context), {
        name: path.at(-1)!,
        columns: statement.columns,
        at,
      });
      const replaced = replace === "required" ? catalog.find(path, at) : replace && catalog.lookUp(path, at);
      const temporary = replace === "required" ? catalog.isTemporary(path) : statement.temporary;
      if (replaced && catalog.isTemporary(path) === temporary) {
        refuseCycle(statement, context);
        catalog.drop(path, "view", { temporary, at });
      }
      const comment = statement.comment ?? (replaced && "comment" in replaced ? replaced.comment : undefined);
      const columns = fields.map((field) => field.name);
      return void catalog.create(
        path,
        { kind: "view", query, text, comment, columns, database, parameters },
        { ...statement, temporary },
      );
    }
    case "createDatabase":
      return catalog.createDatabase(statement.path, statement.properties, statement);
    case "createCatalog":
      return createCatalog(statement, catalog);
    case "alterProperties":
      return alterProperties(statement, catalog);
    case "use":
      return statement.catalog
        ? catalog.useCatalog(statement.path.join("."), at)
        : catalog.useDatabase(statement.path, at);
    case "alter":
      return alter(statement, context);
    case "drop":
      if (statement.object === "DATABASE") return catalog.dropDatabase(statement.path, statement.cascade, statement);
      if (statement.object === "CATALOG") return catalog.dropCatalog(statement.path.join("."), statement);
      if (statement.object !== "FUNCTION")
        return void catalog.drop(statement.path, statement.object === "VIEW" ? "view" : "table", statement);
      if (!catalog.functions.drop(statement.path.at(-1)!, statement.temporary || undefined) && !statement.ifExists)
        throw new SqlError(`Function '${statement.path.at(-1)}' not found.`, at);
  }
}

/** A view that read the one that it replaces would read itself ever after. */
function refuseCycle({ path, query, at }: Statement & { kind: "createView" }, context: Context): void {
  const { catalog } = context;
  const old = catalog.find(path, at);
  const onRead = (entry: CatalogEntry) => {
    if (entry === old) throw new SqlError(`The view '${path.at(-1)}' would be made from itself.`, at);
  };
  context.analyze(query, { ...context, onRead });
}

function remoteOf(name: string, { options }: Properties, at: Span | undefined): JdbcCatalog | undefined {
  if (options.type === "jdbc") return located(at, () => new JdbcCatalog(name, options));
  if (options.type === "generic_in_memory") return undefined;
  throw unsupported(
    `A catalog of the type '${options.type ?? ""}'`,
    at,
    "The types are 'generic_in_memory' and 'jdbc'.",
  );
}

export function createCatalog(statement: Statement & { kind: "createCatalog" }, catalog: Catalog): void {
  const { name, properties, at } = statement;
  catalog.createCatalog(name, properties, remoteOf(name, properties, at), statement);
}

function alterProperties(
  { object, path, set, reset, at }: Statement & { kind: "alterProperties" },
  catalog: Catalog,
): void {
  const named = object === "CATALOG" ? catalog.catalog(path.join("."), at) : undefined;
  const owner = named ?? catalog.database(path, at);
  const fixed =
    named && ["type", "default-database"].find((key) => reset.includes(key) || Object.hasOwn(set.options, key));
  if (fixed) throw new SqlError(`A catalog's '${fixed}' cannot be changed.`, at, "Drop it and create it again.");
  const kept = Object.entries(owner.properties.options).filter(([key]) => !reset.includes(key));
  const properties = {
    comment: set.comment ?? owner.properties.comment,
    options: { ...Object.fromEntries(kept), ...set.options },
  };
  if (named) named.remote = remoteOf(path.join("."), properties, at);
  owner.properties = properties;
}

function alter({ object, path, ifExists, change, at }: Statement & { kind: "alter" }, context: Context): void {
  const { catalog } = context;
  if (ifExists && !catalog.lookUp(path, at)) return;
  let entry = catalog.find(path, at);
  if (entry.kind !== object.toLowerCase())
    throw new SqlError(`'${path.at(-1)}' is a ${entry.kind}.`, at, `Use ALTER ${entry.kind.toUpperCase()}.`);
  if (entry.kind === "table") {
    entry = { kind: "table", definition: altered(entry.definition, change, at) };
    describeTable(entry.definition, context);
  }
  const options = { temporary: catalog.isTemporary(path), at };
  if (change.kind === "rename") catalog.create(catalog.qualify(change.path, at, catalog.qualify(path)), entry, options);
  catalog.drop(path, entry.kind, options);
  if (change.kind !== "rename") catalog.create(path, entry, options);
}
