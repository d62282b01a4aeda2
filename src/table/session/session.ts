import { resolve } from "node:path";
import type { DataStream } from "../../api/datastream/data-stream.js";
import type { StreamExecutionEnvironment } from "../../api/datastream/environment.js";
import { currentLauncher } from "../../api/execution/launcher.js";
import type { Configuration } from "../../config/configuration.js";
import { CoreOptions } from "../../config/options/core.js";
import { TableOptions } from "../../config/options/table.js";
import { type Context, Limits } from "../analyzer/context.js";
import { withInferredColumns } from "../analyzer/inference.js";
import { analyzeInsert } from "../analyzer/insert.js";
import { analyzeQuery } from "../analyzer/queries.js";
import { describeTable, scanStream, scanTable } from "../analyzer/tables.js";
import { Catalog, type CatalogEntry, type Parameters } from "../catalog/catalog.js";
import { FunctionNotLoaded } from "../catalog/function-catalog.js";
import type { ChangelogMode } from "../connectors/table-connector.js";
import type { Scope } from "../expressions/scope.js";
import { flattened } from "../logical/builders.js";
import type { Relation } from "../logical/relation.js";
import type { CreateTable, Insert, Query, SchemaDefinition, Statement, TableDefinition } from "../parser/ast.js";
import { parseStatement } from "../parser/parse.js";
import { SqlError } from "../parser/sql-error.js";
import { declaredTable, define, tableAt } from "../statements/definitions.js";
import { describeObject, showPartitions } from "../statements/describe-objects.js";
import { createFunction, loadFunction } from "../statements/functions.js";
import { controlJobs, type StartedJob } from "../statements/job-control.js";
import { TableJob } from "../statements/jobs.js";
import { OK, type StatementResult, textResult } from "../statements/result.js";
import { changeSettings, sessionTimeZone, warnUser } from "../statements/settings.js";
import { show } from "../statements/show.js";
import type { Field } from "../types/sql-type.js";
import type { SqlRow } from "../types/sql-value.js";
import { CatalogFolder } from "./catalog-folder.js";

export type { StatementResult };

export interface SessionHost {
  /** SET writes to it. */
  readonly configuration: Configuration;
  /** A fresh environment, for one job. */
  newEnvironment(): StreamExecutionEnvironment;
}

export interface StreamTable {
  readonly stream: DataStream<SqlRow>;
  readonly fields: readonly Field[];
  readonly changelog: ChangelogMode;
  readonly schema?: SchemaDefinition;
}

/** A catalog and settings, and the statements that run on them. Scripts, the shell and the Table API all drive one. */
export class Session {
  readonly catalog = new Catalog();
  private readonly initial: Configuration;
  private readonly jobs: StartedJob[] = [];
  private lasting: CatalogFolder | undefined;
  /** The INSERTs since BEGIN STATEMENT SET. */
  private gathered: Insert[] | undefined;

  constructor(private readonly host: SessionHost) {
    this.initial = host.configuration.clone();
    const folder = host.configuration.get(TableOptions.catalogPath);
    if (folder) this.keepCatalogIn(folder);
  }

  get batch(): boolean {
    return this.host.configuration.get(CoreOptions.runtimeMode) === "BATCH";
  }

  /** Whether a BEGIN STATEMENT SET still waits for its END. */
  get inStatementSet(): boolean {
    return this.gathered !== undefined;
  }

  scope(): Scope {
    const timeZone = sessionTimeZone(this.host.configuration.get(TableOptions.localTimeZone));
    const { functions, current } = this.catalog;
    const millisFromText = this.host.configuration.get(TableOptions.legacyTimestampPrecision);
    return {
      timeZone,
      functions,
      millisFromText,
      database: current[1],
      queryStart: this.batch ? Date.now() : undefined,
    };
  }

  analyze(query: Query, parameters?: Parameters): Relation {
    return analyzeQuery(query, this.context(parameters));
  }

  /** One step of the Table API. */
  analyzeStep(query: Query): Relation {
    return flattened(this.analyze(query));
  }

  sqlQuery(text: string, parameters?: Parameters): Relation {
    const statement = parseStatement(text);
    if (statement.kind !== "query")
      throw new SqlError("sqlQuery takes only a query.", statement.at, "Use executeSql for other statements.");
    return this.analyze(statement.query, parameters);
  }

  /** Adds the columns that a file table leaves to its files. */
  complete(definition: TableDefinition): TableDefinition {
    return withInferredColumns(definition, this.context());
  }

  /** Checks a table's definition, and gives its columns. */
  describe(definition: TableDefinition): Relation {
    return describeTable(definition, this.context());
  }

  /** Reads a table that is not in the catalog. */
  tableOf(definition: TableDefinition): Relation {
    return scanTable(`anonymous ${definition.options.connector ?? "table"}`, definition, this.context());
  }

  streamOf({ schema = { columns: [] }, ...stream }: StreamTable): Relation {
    return scanStream(stream, schema, this.context());
  }

  toStream(
    relation: Relation,
    env: StreamExecutionEnvironment,
    mode: ChangelogMode,
  ): { stream: DataStream<SqlRow>; updating: boolean } {
    return this.job([relation], this.context(), env).stream(mode);
  }

  /** Adds the INSERTs to `env`, to run with its next job. */
  attach(inserts: readonly Insert[], env: StreamExecutionEnvironment): void {
    this.insertJob(inserts, this.context(), env);
  }

  /** From now on, permanent objects come from this folder and are saved in it. */
  keepCatalogIn(folder: string): void {
    if (this.lasting?.folder === resolve(folder)) return;
    if (this.lasting)
      throw new SqlError(`This session already keeps its catalog in ${this.lasting.folder}.`, undefined);
    this.lasting = new CatalogFolder(resolve(folder), this.catalog, warnUser);
  }

  /** DROP TABLE or DROP VIEW. Returns whether it was there. */
  drop(path: string[], kind: "table" | "view", ifExists: boolean): boolean {
    const dropped = this.catalog.drop(path, kind, { temporary: false, ifExists });
    this.saveCatalog();
    return dropped;
  }

  private saveCatalog(): void {
    // `flink info` only looks at a script.
    if (!currentLauncher()?.intercept) this.lasting?.save();
  }

  /** Unless a function's file must be loaded, the catalog and the settings have changed by the time this returns its promise. */
  async execute(text: Statement | string, parameters?: Parameters): Promise<StatementResult> {
    const statement = typeof text === "string" ? parseStatement(text) : text;
    for (;;) {
      try {
        const result = await this.perform(statement, parameters);
        if (result.job)
          this.jobs.push({
            id: result.job.getJobID(),
            name:
              this.host.configuration.get(CoreOptions.name) ??
              `insert-into_${result.fields.map(({ name }) => name).join()}`,
            startedAt: Date.now(),
            client: result.job,
          });
        return result;
      } catch (error) {
        if (!(error instanceof FunctionNotLoaded)) throw error;
        error.entry.loaded = await loadFunction(error.entry.source!);
      } finally {
        this.saveCatalog();
      }
    }
  }

  private createView(statement: Statement & { kind: "createView" }, context: Context): StatementResult {
    const read = new Set<CatalogEntry>();
    define(statement, { ...context, onRead: (entry) => void read.add(entry) });
    const isSaved = this.lasting && !this.catalog.isTemporary(statement.path);
    for (const name of isSaved ? this.catalog.temporaryAmong(read) : [])
      warnUser(
        `The view '${statement.path.at(-1)}' is saved, but reads '${name}', which is temporary. A later session must make that again.`,
      );
    return OK;
  }

  private perform(statement: Statement, parameters?: Parameters): StatementResult | Promise<StatementResult> {
    const context = this.context(parameters);
    if (this.gathered) return this.gather(this.gathered, statement, context);
    switch (statement.kind) {
      case "query":
        return this.job([analyzeQuery(statement.query, context)], context).collect();
      case "insert":
        return this.insert([statement], context);
      case "statementSet":
        return this.insert(statement.inserts, context);
      case "beginStatementSet":
        this.gathered = [];
        return OK;
      case "endStatementSet":
        throw new SqlError("This END has no BEGIN STATEMENT SET.", statement.at);
      case "createTable":
        return this.createTable(statement, context);
      case "createFunction":
        return createFunction(statement, this.catalog.functions).then(() => OK);
      case "analyze":
        tableAt(statement.path, statement.at, context);
        warnUser("ANALYZE TABLE has no effect: joins are ordered by the sizes of files, which need no statistics.");
        return OK;
      case "showJobs":
      case "stopJob":
        return controlJobs(statement, this.jobs, this.host.configuration);
      case "describeObject":
        return describeObject(statement, context);
      case "showPartitions":
        return showPartitions(statement, context);
      case "explain":
        if (statement.unknown.length > 0) warnUser(`EXPLAIN shows the plan without ${statement.unknown.join(" or ")}.`);
        return textResult("result", [this.explain(statement.statement, parameters)]);
      case "setOption":
      case "resetOption":
        if (statement.kind === "setOption" && statement.key === TableOptions.catalogPath.key && statement.value)
          this.keepCatalogIn(statement.value);
        return changeSettings(statement, this.host.configuration, this.initial);
      case "show":
      case "showCreate":
      case "describe":
      case "describeQuery":
        return show(statement, context);
      case "createView":
        return this.createView(statement, context);
      case "createDatabase":
      case "createCatalog":
      case "drop":
      case "alter":
      case "alterProperties":
      case "use":
        define(statement, context);
        return OK;
    }
  }

  explain(text: Statement | string, parameters?: Parameters): string {
    const statement = typeof text === "string" ? parseStatement(text) : text;
    const context = this.context(parameters);
    if (statement.kind === "query") {
      const job = this.job([analyzeQuery(statement.query, context)], context);
      return job.explainQuery();
    }
    const insert = statement.kind === "createTable" ? declaredTable(statement, context).insert : statement;
    if (insert?.kind === "insert") return this.insertJob([insert], context).explain();
    if (insert?.kind === "statementSet") return this.insertJob(insert.inserts, context).explain();
    throw new SqlError("Only a query, an INSERT or a statement set can be explained.", statement.at);
  }

  private context(parameters: Parameters = []): Context {
    const { catalog, batch } = this;
    return {
      catalog,
      configuration: this.host.configuration,
      database: catalog.current,
      scope: this.scope(),
      batch,
      parameters,
      limits: new Limits(),
      commonTables: new Map(),
      analyze: analyzeQuery,
    };
  }

  private job(roots: readonly Relation[], context: Context, env?: StreamExecutionEnvironment): TableJob {
    return new TableJob(env ?? this.host.newEnvironment(), this.host.configuration, context, roots, env === undefined);
  }

  private insertJob(inserts: readonly Insert[], context: Context, env?: StreamExecutionEnvironment): TableJob {
    const insertions = inserts.map((insert) => analyzeInsert(insert, context));
    return this.job(
      insertions.map((insertion) => insertion.relation),
      context,
      env,
    ).addSinks(insertions);
  }

  private insert(inserts: readonly Insert[], context: Context): Promise<StatementResult> {
    const names = inserts.map(({ target }) =>
      Array.isArray(target) ? this.catalog.qualify(target).join(".") : "anonymous",
    );
    return this.insertJob(inserts, context).submit(names);
  }

  private async gather(inserts: Insert[], statement: Statement, context: Context): Promise<StatementResult> {
    if (statement.kind === "endStatementSet") {
      this.gathered = undefined;
      return inserts.length > 0 ? this.insert(inserts, context) : OK;
    }
    if (statement.kind !== "insert")
      throw new SqlError("A statement set can hold only INSERT statements.", statement.at, "Close it with END.");
    analyzeInsert(statement, context);
    inserts.push(statement);
    return OK;
  }

  private async createTable(statement: CreateTable, context: Context): Promise<StatementResult> {
    const { catalog } = this;
    const { path, replace, at } = statement;
    const { definition, insert } = declaredTable(statement, context);
    // Planned first, so that a query which cannot run leaves no table behind.
    const job = insert && this.insertJob([{ ...insert, name: path.at(-1) }], context);
    if (replace && catalog.lookUp(path, at)) catalog.drop(path, "table", { temporary: catalog.isTemporary(path), at });
    const created = catalog.createTable(path, definition, statement);
    return job && created ? job.submit([catalog.qualify(path).join(".")]) : OK;
  }
}
