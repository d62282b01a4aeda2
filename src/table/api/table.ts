import { countOf } from "../../errors/count-of.js";
import { FlinkError } from "../../errors/flink-error.js";
import { columnIndex } from "../analyzer/names.js";
import { versionedBy } from "../analyzer/temporal.js";
import { TemporalTableFunction } from "../functions/user-classes.js";
import type { Relation } from "../logical/relation.js";
import { timeRoles } from "../logical/time-attributes.js";
import type { From, Insert, JoinType, Ordered, Query } from "../parser/ast.js";
import { aliasOf, type ApiExpression, nodeOf, type Operand } from "./api-expression.js";
import { Grouping, type Selection } from "./grouping.js";
import { refuseMethods } from "./missing-methods.js";
import { ResolvedSchema } from "./resolved-schema.js";
import type { TableDescriptor } from "./schema.js";
import { columnNamed } from "./select-list.js";
import { insertOf, type TableContext } from "./table-context.js";
import type { TableResult } from "./table-result.js";
import { columnsOfTable, selected, TableSteps } from "./table-steps.js";
import { GroupWindow, type OverWindow } from "./windows.js";

/** A table that only waits for its `select`. */
export interface Selectable {
  select(...columns: Operand[]): Table;
}

/** A table after `groupBy`. */
export interface GroupedTable extends Selectable {
  /** Computes one aggregate, named with `as`, for the next `select`. A ROW gives a column for each field. */
  aggregate(aggregateFunction: ApiExpression): Selectable;
  /** Gives the rows that a `TableAggregateFunction` makes of each group. `as` names their columns. */
  flatAggregate(tableAggregateFunction: ApiExpression): Selectable;
}

/** An INSERT that has not been started. */
export interface TablePipeline {
  /** @internal */
  readonly insert: Insert;
  execute(): Promise<TableResult>;
  explain(): string;
}

const ALL = columnsOfTable();

/** A query. Each method checks its arguments at once and gives a new table; nothing runs until `execute`. */
export class Table {
  private viewName: string | undefined;
  private readonly steps: TableSteps;
  /** @internal */
  readonly relation: Relation;

  /** @internal `ordering` is the query that gave `relation`, while `offset` and `fetch` can still add to it. */
  constructor(
    private readonly context: TableContext,
    relation: Relation,
    private readonly ordering?: Ordered,
  ) {
    this.relation = relation;
    this.steps = new TableSteps(context.session, relation);
  }

  select(...columns: Operand[]): Table {
    return new Table(this.context, selected(this.steps.translation(), columns));
  }

  /** Renames the columns from the first on. */
  as(...names: string[]): Table {
    const columns = this.columns();
    if (names.length > columns.length)
      throw new FlinkError(
        `The table has ${countOf(columns.length, "column")}, but got ${countOf(names.length, "name")}.`,
      );
    return this.select(...columns.map((column, at) => (at < names.length ? column.as(names[at]) : column)));
  }

  /** Keeps the rows for which the condition is TRUE. */
  where(condition: Operand): Table {
    return this.derive({
      kind: "select",
      items: ALL,
      from: this.steps.from,
      where: this.steps.translation().node(condition),
    });
  }

  /** The same as `where`. */
  filter(condition: Operand): Table {
    return this.where(condition);
  }

  addColumns(...columns: Operand[]): Table {
    return this.select(...this.columns(), ...columns);
  }

  /** A column with the name of an existing one takes its place. */
  addOrReplaceColumns(...columns: Operand[]): Table {
    const all = [...this.columns(), ...columns.flatMap((column) => this.steps.translation().expanded(column))];
    const names = this.steps
      .translation()
      .items(all)
      .map((item) => item.alias!);
    return this.select(...new Map(all.map((column, at) => [names[at], column.as(names[at])])).values());
  }

  /** Takes expressions such as `$("old").as("new")`. */
  renameColumns(...renamed: ApiExpression[]): Table {
    const columns = this.columns();
    for (const column of renamed) columns[this.indexOf(column)] = column;
    return this.select(...columns);
  }

  dropColumns(...columns: ApiExpression[]): Table {
    const dropped = columns
      .flatMap((column) => this.steps.translation().expanded(column))
      .map((column) => this.indexOf(column));
    return this.select(...this.columns().filter((_, at) => !dropped.includes(at)));
  }

  distinct(): Table {
    return this.derive({ kind: "select", distinct: true, items: ALL, from: this.steps.from });
  }

  /** Follow it with a `select` of keys and aggregates. */
  groupBy(...keys: Operand[]): GroupedTable;
  groupBy(...keys: Operand[]): Selectable;
  groupBy(...keys: Operand[]): GroupedTable {
    return this.grouped(keys);
  }

  /** Aggregates all rows as one group. See `GroupedTable.aggregate`. */
  aggregate(aggregateFunction: ApiExpression): Selectable {
    return this.grouped([]).aggregate(aggregateFunction);
  }

  /** Takes all rows as one group. See `GroupedTable.flatAggregate`. */
  flatAggregate(tableAggregateFunction: ApiExpression): Selectable {
    return this.grouped([]).flatAggregate(tableAggregateFunction);
  }

  /** A function to register, which gives the row of each key that was the latest at the time of its argument. */
  createTemporalTableFunction(timeAttribute: ApiExpression, primaryKey: ApiExpression): TemporalTableFunction {
    return new TemporalTableFunction(versionedBy(this.relation, this.indexOf(timeAttribute), this.indexOf(primaryKey)));
  }

  /** Group by the window's name next, and by any other keys. */
  window(window: GroupWindow): { groupBy(...keys: Operand[]): GroupedTable; groupBy(...keys: Operand[]): Selectable };
  /** Use the windows with `over` in the next `select`. */
  window(...windows: OverWindow[]): Selectable;
  window(...windows: (GroupWindow | OverWindow)[]) {
    const [first] = windows;
    if (first instanceof GroupWindow) return { groupBy: (...keys: Operand[]) => this.grouped(keys, first) };
    const named = new Map((windows as OverWindow[]).map(({ alias, spec }) => [alias, spec]));
    return this.selecting((columns) => selected(this.steps.translation({ windows: named }), columns));
  }

  /** The two tables must have no column name in common. Without a condition, add one with `where`. */
  join(right: Table, condition?: Operand): Table {
    return this.joined("INNER", this.sameEnvironment(right).steps.from, condition);
  }

  leftOuterJoin(right: Table, condition?: Operand): Table {
    return this.joined("LEFT", this.sameEnvironment(right).steps.from, condition);
  }

  rightOuterJoin(right: Table, condition: Operand): Table {
    return this.joined("RIGHT", this.sameEnvironment(right).steps.from, condition);
  }

  fullOuterJoin(right: Table, condition: Operand): Table {
    return this.joined("FULL", this.sameEnvironment(right).steps.from, condition);
  }

  /** Joins each row with the rows that a table function makes of it, as in `call("split", $("line")).as("word")`. */
  joinLateral(tableFunction: ApiExpression, condition?: Operand): Table {
    return this.joined("INNER", this.steps.lateral(tableFunction), condition);
  }

  /** Also keeps the rows of which the function makes none. */
  leftOuterJoinLateral(tableFunction: ApiExpression, condition?: Operand): Table {
    return this.joined("LEFT", this.steps.lateral(tableFunction), condition);
  }

  /** Replaces each row by the result of a scalar function; a ROW gives a column for each field. */
  map(scalarFunction: ApiExpression): Table {
    const result = this.select(scalarFunction.as("f0"));
    const { type } = result.relation.fields[0];
    const mapped =
      type.kind === "ROW"
        ? result.select(...type.fields.map(({ name }) => columnNamed("f0").get(name).as(name)))
        : result;
    return mapped.as(...(scalarFunction.traits.names ?? []));
  }

  /** Replaces each row by the rows of a table function. */
  flatMap(tableFunction: ApiExpression): Table {
    return this.derive(this.steps.flatMap(tableFunction));
  }

  union(other: Table): Table {
    return this.combined("UNION", false, other);
  }

  unionAll(other: Table): Table {
    return this.combined("UNION", true, other);
  }

  intersect(other: Table): Table {
    return this.combined("INTERSECT", false, other);
  }

  intersectAll(other: Table): Table {
    return this.combined("INTERSECT", true, other);
  }

  /** SQL's EXCEPT. */
  minus(other: Table): Table {
    return this.combined("EXCEPT", false, other);
  }

  minusAll(other: Table): Table {
    return this.combined("EXCEPT", true, other);
  }

  /** In streaming mode, the first key must be a time column unless `fetch` follows. */
  orderBy(...keys: ApiExpression[]): Table {
    const translation = this.steps.translation();
    const orderBy = keys.map((key) => ({
      expression: translation.node(key),
      descending: key.traits.descending ?? false,
    }));
    return this.ordered({ kind: "ordered", query: this.asQuery(), orderBy });
  }

  /** Leaves out the first rows. */
  offset(rows: number): Table {
    const open = this.ordering?.offset || this.ordering?.fetch ? undefined : this.ordering;
    return this.ordered({ kind: "ordered", query: this.asQuery(), orderBy: [], ...open, offset: nodeOf(rows) });
  }

  /** Keeps only the first rows. */
  fetch(rows: number): Table {
    const open = this.ordering?.fetch ? undefined : this.ordering;
    return this.ordered({ kind: "ordered", query: this.asQuery(), orderBy: [], ...open, fetch: nodeOf(rows) });
  }

  limit(fetch: number): Table;
  limit(offset: number, fetch: number): Table;
  limit(first: number, second?: number): Table {
    return second === undefined ? this.fetch(first) : this.offset(first).fetch(second);
  }

  /** Starts the query. Read its rows with `collect` or `print`. */
  execute(): Promise<TableResult> {
    return this.context.execute({ kind: "query", query: this.asQuery() });
  }

  /** An INSERT into a table of the catalog or an anonymous one, to execute or to add to a statement set. */
  insertInto(target: string | TableDescriptor, overwrite = false): TablePipeline {
    const insert = insertOf(target, this.asQuery(), overwrite);
    return { insert, execute: () => this.context.execute(insert), explain: () => this.context.explain(insert) };
  }

  /** Starts an INSERT. `await()` on its result waits for the end. */
  executeInsert(target: string | TableDescriptor, overwrite = false): Promise<TableResult> {
    return this.insertInto(target, overwrite).execute();
  }

  explain(): string {
    return this.context.explain({ kind: "query", query: this.asQuery() });
  }

  printExplain(): this {
    console.log(this.explain());
    return this;
  }

  getResolvedSchema(): ResolvedSchema {
    const notes = timeRoles(this.relation).map(({ attribute }) =>
      attribute && !this.context.session.batch ? ` *${attribute.toUpperCase()}*` : "",
    );
    return new ResolvedSchema(this.relation.fields, notes);
  }

  printSchema(): void {
    this.context.inspected();
    console.log(this.getResolvedSchema().toString());
  }

  /** Registers the table as a temporary view and gives its name, so that `SELECT * FROM ${table}` works. */
  toString(): string {
    if (this.viewName === undefined) {
      this.viewName = `UnnamedTable$${this.context.unnamedTables++}`;
      this.context.session.catalog.createView([this.viewName], this.relation, { temporary: true });
    }
    return this.viewName;
  }

  /** @internal */
  asQuery(): Query {
    return { kind: "select", items: ALL, from: this.steps.from };
  }

  /** @internal */
  relationIn(context: TableContext): Relation {
    if (context === this.context) return this.relation;
    throw new FlinkError("Only tables of the same TableEnvironment can be combined.");
  }

  private columns(): ApiExpression[] {
    return this.relation.fields.map((field) => columnNamed(field.name));
  }

  private indexOf(column: ApiExpression): number {
    return columnIndex(this.relation.fields, aliasOf(column), undefined);
  }

  private sameEnvironment(other: Table): Table {
    other.relationIn(this.context);
    return other;
  }

  private derive(query: Query): Table {
    return new Table(this.context, this.context.session.analyzeStep(query));
  }

  private ordered(query: Ordered): Table {
    return new Table(this.context, this.context.session.analyze(query), query);
  }

  private selecting(selection: Selection): Selectable {
    return { select: (...columns) => new Table(this.context, selection(columns)) };
  }

  private grouped(keys: readonly Operand[], window?: GroupWindow): GroupedTable {
    const grouping = new Grouping(this.steps, keys, window);
    return {
      ...this.selecting(grouping.select),
      aggregate: (call) => this.selecting(grouping.aggregate(call)),
      flatAggregate: (call) => this.selecting(grouping.flatAggregate(call)),
    };
  }

  private joined(type: JoinType, right: From, condition: Operand | undefined): Table {
    return this.derive(this.steps.join(type, right, condition));
  }

  private combined(operator: "UNION" | "INTERSECT" | "EXCEPT", all: boolean, other: Table): Table {
    return this.derive({
      kind: "set",
      operator,
      all,
      left: this.asQuery(),
      right: this.sameEnvironment(other).asQuery(),
    });
  }
}

refuseMethods(Table.prototype, "Table", {
  partitionBy: "Use keyBy and a KeyedProcessFunction on toDataStream.",
  process: "Use a ProcessFunction on toDataStream.",
  toChangelog: "Use toChangelogStream.",
  fromChangelog: "Use fromChangelogStream.",
});
