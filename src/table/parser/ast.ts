import type { SqlType } from "../types/sql-type.js";
import type { Span } from "./sql-error.js";

/** The analyzer adds the members, as their types lie above the parser. */
export interface Resolutions {}

/** What the Table API has resolved already. The parser neither makes it nor looks into it. */
type Resolved<Kind> = Kind extends keyof Resolutions ? Resolutions[Kind] : unknown;

/** Nodes built by the Table API have no place in any text. */
export interface Node {
  readonly at?: Span;
}

export type LiteralType =
  | "null"
  | "boolean"
  | "number"
  | "string"
  | "binary"
  | "date"
  | "time"
  | "timestamp"
  | "timestampLtz";

export type Expression = Node &
  (
    | { kind: "literal"; type: LiteralType; text: string }
    | { kind: "interval"; text: string; from: string; to?: string }
    /** A keyword as an argument, such as the unit of EXTRACT. */
    | { kind: "symbol"; name: string }
    /** A type as an argument, as after RETURNING. */
    | { kind: "type"; type: SqlType }
    | { kind: "name"; path: string[] }
    | { kind: "star"; path: string[] }
    | { kind: "field"; of: Expression; name: string }
    | { kind: "cast"; operand: Expression; type: SqlType; lenient: boolean }
    /** `?`, counted from 0, or `:name`. */
    | { kind: "parameter"; key: number | string }
    | { kind: "subquery"; mode: "scalar" | "exists"; query: Query }
    /** IN, or with a `comparison` other than `=`, ANY. */
    | { kind: "in"; operand: Expression; query: Query; comparison?: string }
    /** Already typed, and free of columns: a value given by a program. */
    | { kind: "typed"; expression: Resolved<"expression"> }
    | Call
  );

/** Functions, operators and special syntax alike. */
export interface Call extends Node {
  kind: "call";
  name: string;
  args: Expression[];
  /** Set for operators and special syntax, which a user's function never replaces. */
  builtin?: boolean;
  /** A user's function given by value rather than by name. */
  definition?: Resolved<"function">;
  distinct?: boolean;
  filter?: Expression;
  ignoreNulls?: boolean;
  over?: WindowSpec;
}

export interface SortKey {
  expression: Expression;
  descending: boolean;
  nulls?: "first" | "last";
}

export type FrameBound =
  | "UNBOUNDED PRECEDING"
  | "CURRENT ROW"
  | "UNBOUNDED FOLLOWING"
  | { offset: Expression; following: boolean };

export interface WindowSpec extends Node {
  /** The named window that this one extends. */
  base?: string;
  partitionBy: Expression[];
  orderBy: SortKey[];
  frame?: { unit: "ROWS" | "RANGE"; start: FrameBound; end: FrameBound };
}

export interface Hint extends Node {
  name: string;
  options: Record<string, string>;
}

export interface Alias extends Node {
  name: string;
  columns?: string[];
}

export type JoinType = "INNER" | "LEFT" | "RIGHT" | "FULL";

export interface TableArgument extends Node {
  name?: string;
  value:
    | Expression
    | { kind: "table"; from: From; partitionBy: Expression[] }
    | { kind: "descriptor"; columns: string[] };
}

export type From = Node & { alias?: Alias } &
  /** With `file`, it is in no catalog, and `path` only qualifies its columns. */
  (
    | { kind: "table"; path: string[]; file?: string; hints?: Hint[]; asOf?: Expression }
    | { kind: "query"; query: Query; lateral?: boolean }
    | { kind: "join"; type: JoinType; left: From; right: From; on?: Expression; using?: string[]; natural?: boolean }
    | { kind: "unnest"; operands: Expression[]; ordinality: boolean }
    /** A window table function or a user's table function. */
    | { kind: "function"; name: string; args: TableArgument[]; definition?: Resolved<"function"> }
    | MatchClause
    /** A table that has been analyzed already, as every `Table` of the Table API is. */
    | { kind: "relation"; relation: Resolved<"relation"> }
  );

export interface MatchVariable extends Node {
  name: string;
  least: number;
  most: number;
  reluctant: boolean;
}

/** MATCH_RECOGNIZE. */
export interface MatchClause extends Node {
  kind: "match";
  input: From;
  partitionBy: Expression[];
  orderBy: SortKey[];
  measures: { expression: Expression; name: string }[];
  skip: { kind: "next" | "pastLast" } | (Node & { kind: "first" | "last"; variable: string });
  pattern: MatchVariable[];
  within?: Expression;
  define: (Node & { name: string; condition: Expression })[];
}

export interface SelectItem {
  expression: Expression;
  alias?: string;
  /** The last word of `(a - b) week`, which is an alias if a and b are numbers. */
  unit?: string;
}

/** An expression, or ROLLUP, CUBE or GROUPING SETS over further elements. A "list" is a parenthesized one. */
export type Grouping =
  | Expression
  | (Node & { kind: "grouping"; form: "rollup" | "cube" | "sets" | "list"; items: Grouping[] });

export interface Select extends Node {
  kind: "select";
  distinct?: boolean;
  items: SelectItem[];
  from?: From;
  where?: Expression;
  groupBy?: Grouping[];
  having?: Expression;
  windows?: Map<string, WindowSpec>;
  qualify?: Expression;
  hints?: Hint[];
}

export interface Ordered extends Node {
  kind: "ordered";
  query: Query;
  orderBy: SortKey[];
  offset?: Expression;
  fetch?: Expression;
}

export type Query =
  | Select
  | Ordered
  | (Node & { kind: "values"; rows: Expression[][] })
  | (Node & { kind: "set"; operator: "UNION" | "INTERSECT" | "EXCEPT"; all: boolean; left: Query; right: Query })
  | (Node & { kind: "with"; tables: { alias: Alias; query: Query }[]; query: Query });

export type ColumnDefinition = Node & { name: string; comment?: string } & (
    | { kind: "physical"; type: SqlType }
    | { kind: "metadata"; type: SqlType; key?: string; virtual: boolean }
    /** `text` is the expression as DESCRIBE and SHOW CREATE print it. */
    | { kind: "computed"; expression: Expression; text: string }
  );

export interface SchemaDefinition {
  columns: ColumnDefinition[];
  /** In ALTER TABLE: the columns that go FIRST, or AFTER another. */
  positions?: { column: string; after?: string }[];
  watermark?: Node & { column: string; expression: Expression; text: string };
  primaryKey?: Node & { name?: string; columns: string[] };
}

export interface TableDefinition extends Node, SchemaDefinition {
  comment?: string;
  partitionedBy: string[];
  /** What follows DISTRIBUTED, as it was written. */
  distribution?: string;
  options: Record<string, string>;
}

export interface Like extends Node {
  path: string[];
  rules: { strategy: "INCLUDING" | "EXCLUDING" | "OVERWRITING"; feature: string }[];
}

export interface CreateTable extends Node {
  kind: "createTable";
  path: string[];
  temporary: boolean;
  ifNotExists: boolean;
  replace?: boolean;
  definition: TableDefinition;
  like?: Like;
  query?: Query;
  /** Bare names in the place of a schema, which put the query's columns in another order. */
  order?: string[];
}

export interface Insert extends Node {
  kind: "insert";
  /** A catalog table, or an anonymous one whose columns, if it has none, are the query's. */
  target: string[] | TableDefinition;
  /** What messages call an anonymous table. */
  name?: string;
  overwrite: boolean;
  columns?: string[];
  partition?: { column: string; value: Expression }[];
  hints?: Hint[];
  query: Query;
  onConflict?: "DEDUPLICATE" | "NOTHING" | "ERROR";
}

export type TableChange =
  | { kind: "rename"; path: string[] }
  | { kind: "set"; options: Record<string, string> }
  | { kind: "reset"; keys: string[] }
  | { kind: "add" | "modify"; schema: SchemaDefinition }
  | { kind: "dropColumns"; columns: string[] }
  | { kind: "renameColumn"; from: string; to: string }
  | { kind: "distribution"; text?: string }
  | { kind: "dropWatermark" }
  | { kind: "dropPrimaryKey"; constraint?: string };

/** What catalogs and databases have besides their contents. */
export interface Properties {
  comment?: string;
  options: Record<string, string>;
}

export interface CreateFunction extends Node {
  kind: "createFunction";
  name: string;
  temporary: boolean;
  ifExists: "fail" | "keep" | "replace";
  ifMissing: "create" | "fail" | "ignore";
  /** `file#export` */
  target: string;
  resultType?: SqlType;
}

export type ShowSubject =
  | "CATALOGS"
  | "CURRENT CATALOG"
  | "DATABASES"
  | "CURRENT DATABASE"
  | "TABLES"
  | "VIEWS"
  | "FUNCTIONS"
  | "USER FUNCTIONS";

export type Statement =
  | CreateTable
  | CreateFunction
  | Insert
  | (Node &
      (
        | { kind: "query"; query: Query }
        | { kind: "statementSet"; inserts: Insert[] }
        /** The shell's form of a statement set: the INSERTs between these two statements. */
        | { kind: "beginStatementSet" | "endStatementSet" }
        | {
            kind: "createView";
            path: string[];
            temporary: boolean;
            ifNotExists: boolean;
            /** Set by CREATE OR REPLACE, and by ALTER VIEW, which needs the view to exist. */
            replace?: "if present" | "required";
            comment?: string;
            columns?: string[];
            query: Query;
            text: string;
          }
        | { kind: "createDatabase"; path: string[]; ifNotExists: boolean; properties: Properties }
        | { kind: "createCatalog"; name: string; ifNotExists: boolean; properties: Properties }
        | { kind: "alterProperties"; object: "CATALOG" | "DATABASE"; path: string[]; set: Properties; reset: string[] }
        | {
            kind: "drop";
            object: "TABLE" | "VIEW" | "FUNCTION" | "DATABASE" | "CATALOG";
            path: string[];
            temporary: boolean;
            ifExists: boolean;
            cascade: boolean;
          }
        | { kind: "alter"; object: "TABLE" | "VIEW"; path: string[]; ifExists: boolean; change: TableChange }
        | { kind: "use"; catalog: boolean; path: string[] }
        | { kind: "setOption"; key?: string; value?: string }
        | { kind: "resetOption"; key?: string }
        | { kind: "show"; subject: ShowSubject; path?: string[]; like?: NameFilter }
        | { kind: "showCreate"; object: "TABLE" | "VIEW" | "CATALOG" | "FUNCTION"; path: string[] }
        | { kind: "describe"; path: string[]; like?: NameFilter }
        | { kind: "describeQuery"; query: Query }
        | { kind: "describeObject"; object: "CATALOG" | "DATABASE" | "FUNCTION"; path: string[]; extended: boolean }
        | { kind: "showPartitions"; path: string[]; partition: { column: string; value: string }[] }
        | { kind: "showJobs"; id?: string }
        | { kind: "stopJob"; id: string; savepoint: boolean; drain: boolean }
        | { kind: "analyze"; path: string[] }
        /** `unknown` has the details that were asked for and that no plan here has. */
        | { kind: "explain"; statement: Statement; unknown: string[] }
      ));

export interface NameFilter {
  pattern: string;
  negated: boolean;
  ignoreCase: boolean;
}
