import { StreamExecutionEnvironment } from "../../api/datastream/environment.js";
import type { Configuration } from "../../config/configuration.js";
import { FlinkError } from "../../errors/flink-error.js";
import type { Parameters } from "../catalog/catalog.js";
import type { Expr } from "../expressions/expr.js";
import { builtinNames } from "../expressions/resolve.js";
import { parsePath } from "../parser/parse.js";
import { Session } from "../session/session.js";
import { ApiExpression } from "./api-expression.js";
import { DataType, type DataTypeLike } from "./data-types.js";
import type { TableApiFunction, UserFunctionLike } from "../functions/user-classes.js";
import { refuseMethods } from "./missing-methods.js";
import type { TableDescriptor } from "./schema.js";
import { StatementSet } from "./statement-set.js";
import { TableConfig } from "./table-config.js";
import { TableContext } from "./table-context.js";
import type { TableResult } from "./table-result.js";
import { Table } from "./table.js";
import { describeFunction } from "../functions/user-definitions.js";
import { literalOf } from "./user-literals.js";
import { valuesTable } from "./values-table.js";

/** Values for the `?` in a statement, or by name for `:name`. Use `lit(value, type)` to give one a type. */
export type SqlParameters = readonly unknown[] | Readonly<Record<string, unknown>>;

function bindValue(value: unknown): Expr {
  if (value === undefined) throw new FlinkError("A parameter is undefined.", { hint: "Pass null for SQL's NULL." });
  if (!(value instanceof ApiExpression)) return literalOf(value);
  if (value.node.kind === "typed") return value.node.expression;
  throw new FlinkError(`A parameter must be a value or lit(value, type), but is ${value}.`);
}

function bind(parameters: SqlParameters = []): Parameters {
  if (Array.isArray(parameters)) return Array.from(parameters, bindValue);
  if (typeof parameters !== "object") throw new FlinkError("Parameters go in an array, or in an object by name.");
  return Object.fromEntries(Object.entries(parameters).map(([name, value]) => [name, bindValue(value)]));
}

/** Each statement is a job of its own, but may read streams of `env`, whose operators must keep their ids. */
function jobEnvironment(env: StreamExecutionEnvironment): StreamExecutionEnvironment {
  const fresh = StreamExecutionEnvironment.getExecutionEnvironment(env.configuration);
  for (const taken = env.graph.nextId(); fresh.graph.nextId() < taken;);
  return fresh;
}

/** A catalog of tables, views and functions, and the way to run SQL and Table API queries on them. */
export class TableEnvironment {
  /** @internal */
  protected readonly context: TableContext;

  /** @internal */
  constructor(env: StreamExecutionEnvironment) {
    const { configuration } = env;
    this.context = new TableContext(
      new Session({ configuration, newEnvironment: () => jobEnvironment(env) }),
      configuration,
    );
  }

  /** @internal */
  static standalone(configuration: Configuration | undefined): TableEnvironment {
    return new TableEnvironment(StreamExecutionEnvironment.getExecutionEnvironment(configuration));
  }

  /**
   * Runs one statement. A query or an INSERT has started when the promise resolves.
   *
   * @example await tableEnv.executeSql("SELECT * FROM orders WHERE customer = ? AND total > ?", [name, 100])
   */
  async executeSql(sql: string, parameters?: SqlParameters): Promise<TableResult> {
    return this.context.execute(sql, bind(parameters));
  }

  /** A query as a table to build on. It is checked, but not run. */
  sqlQuery(sql: string, parameters?: SqlParameters): Table {
    return new Table(this.context, this.context.session.sqlQuery(sql, bind(parameters)));
  }

  /** The plan of a query or an INSERT. */
  explainSql(sql: string, parameters?: SqlParameters): string {
    return this.context.explain(sql, bind(parameters));
  }

  createStatementSet(): StatementSet {
    return new StatementSet(this.context);
  }

  /** A table or view of the catalog, or an anonymous table. */
  from(table: string | TableDescriptor): Table {
    const { session } = this.context;
    if (typeof table !== "string") return new Table(this.context, session.tableOf(table.definition));
    const items = [{ expression: { kind: "star" as const, path: [] } }];
    return new Table(
      this.context,
      session.analyze({ kind: "select", items, from: { kind: "table", path: parsePath(table) } }),
    );
  }

  /**
   * A table of these rows: each is `row(...)`, a `Row`, a tuple, an object or a single value. A ROW type in front of
   * them gives the columns' names and types.
   */
  fromValues(rowType: DataType, ...rows: unknown[]): Table;
  fromValues(...rows: unknown[]): Table;
  fromValues(...rows: unknown[]): Table {
    const type = rows[0] instanceof DataType ? (rows.shift() as DataType).type : undefined;
    return new Table(this.context, valuesTable(this.context.session, type, rows));
  }

  createTemporaryTable(path: string, descriptor: TableDescriptor, ignoreIfExists = false): void {
    this.addTable(path, descriptor, { temporary: true, ifNotExists: ignoreIfExists });
  }

  /** A descriptor is not saved with a catalog, so the table lasts as long as a temporary one. Returns whether it was created. */
  createTable(path: string, descriptor: TableDescriptor, ignoreIfExists = false): boolean {
    return this.addTable(path, descriptor, { ifNotExists: ignoreIfExists });
  }

  createTemporaryView(path: string, table: Table): void {
    this.catalog.createView(parsePath(path), table.relationIn(this.context), { temporary: true });
  }

  /** Like `createTable`, it is not saved with a catalog. Returns whether it was created. */
  createView(path: string, table: Table, ignoreIfExists = false): boolean {
    return this.catalog.createView(parsePath(path), table.relationIn(this.context), { ifNotExists: ignoreIfExists });
  }

  /** Returns whether it was there. */
  dropTable(path: string, ignoreIfNotExists = true): boolean {
    return this.context.session.drop(parsePath(path), "table", ignoreIfNotExists);
  }

  /** Returns whether it was there. */
  dropView(path: string, ignoreIfNotExists = true): boolean {
    return this.context.session.drop(parsePath(path), "view", ignoreIfNotExists);
  }

  /** Returns whether it was there. */
  dropTemporaryTable(path: string): boolean {
    return this.catalog.drop(parsePath(path), "table", { temporary: true, ifExists: true });
  }

  /** Returns whether it was there. */
  dropTemporaryView(path: string): boolean {
    return this.catalog.drop(parsePath(path), "view", { temporary: true, ifExists: true });
  }

  /** Registers a function of any kind under a name that hides any built-in one. */
  createTemporarySystemFunction(name: string, fn: UserFunctionLike, resultType?: DataTypeLike): void;
  createTemporarySystemFunction(name: string, fn: UserFunctionLike | TableApiFunction, resultType?: DataTypeLike): void;
  createTemporarySystemFunction(
    name: string,
    fn: UserFunctionLike | TableApiFunction,
    resultType?: DataTypeLike,
  ): void {
    this.catalog.functions.create(name, { loaded: describeFunction(name, fn, resultType), temporary: true });
  }

  /** The same as `createTemporarySystemFunction`. */
  createTemporaryFunction(name: string, fn: UserFunctionLike, resultType?: DataTypeLike): void;
  createTemporaryFunction(name: string, fn: UserFunctionLike | TableApiFunction, resultType?: DataTypeLike): void;
  createTemporaryFunction(name: string, fn: UserFunctionLike | TableApiFunction, resultType?: DataTypeLike): void {
    this.createTemporarySystemFunction(name, fn, resultType);
  }

  /** Returns whether it was there. */
  dropTemporarySystemFunction(name: string): boolean {
    return this.catalog.functions.drop(name);
  }

  /** The same as `dropTemporarySystemFunction`. */
  dropTemporaryFunction(name: string): boolean {
    return this.catalog.functions.drop(name);
  }

  /** A function that is given as code is not saved with a catalog. A temporary one of the same name hides it. */
  createFunction(name: string, fn: UserFunctionLike, resultType?: DataTypeLike): void;
  createFunction(name: string, fn: UserFunctionLike | TableApiFunction, resultType?: DataTypeLike): void;
  createFunction(name: string, fn: UserFunctionLike | TableApiFunction, resultType?: DataTypeLike): void {
    this.catalog.functions.create(name, { loaded: describeFunction(name, fn, resultType), temporary: false });
  }

  /** The temporary tables and views of the current database. */
  listTemporaryTables(): string[] {
    return this.catalog.listTemporary();
  }

  listTemporaryViews(): string[] {
    return this.catalog.listTemporary("view");
  }

  useCatalog(name: string): void {
    this.catalog.useCatalog(name);
  }

  /** The tables and views of the current database. */
  listTables(): string[] {
    return this.catalog.list();
  }

  listViews(): string[] {
    return this.catalog.list("view");
  }

  listCatalogs(): string[] {
    return this.catalog.listCatalogs();
  }

  listDatabases(): string[] {
    return this.catalog.listDatabases();
  }

  listUserDefinedFunctions(): string[] {
    return Array.from(this.catalog.functions.keys(), (name) => name.toLowerCase()).sort();
  }

  listFunctions(): string[] {
    return [...this.listUserDefinedFunctions(), ...builtinNames()].sort();
  }

  getCurrentCatalog(): string {
    return this.catalog.current[0];
  }

  getCurrentDatabase(): string {
    return this.catalog.current[1];
  }

  useDatabase(name: string): void {
    this.catalog.useDatabase([name]);
  }

  getConfig(): TableConfig {
    return new TableConfig(this.context.configuration);
  }

  private get catalog() {
    return this.context.session.catalog;
  }

  private addTable(
    path: string,
    descriptor: TableDescriptor,
    options: { temporary?: boolean; ifNotExists: boolean },
  ): boolean {
    const definition = this.context.session.complete(descriptor.definition);
    if (definition.columns.length === 0)
      throw new FlinkError(`The table ${path} has no columns.`, { hint: "Give its descriptor a schema." });
    this.context.session.describe(definition);
    return this.catalog.createTable(parsePath(path), definition, options);
  }
}

refuseMethods(TableEnvironment.prototype, "TableEnvironment", {
  createCatalog: "Run CREATE CATALOG with executeSql.",
  registerCatalog: "Run CREATE CATALOG with executeSql.",
  getCatalog: "Run DESCRIBE CATALOG or SHOW TABLES with executeSql.",
  fromCall: "Use a KeyedProcessFunction on toDataStream.",
  compilePlanSql: "A savepoint restores into the same query without a compiled plan.",
  loadPlan: "A savepoint restores into the same query without a compiled plan.",
});
