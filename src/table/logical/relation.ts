import type { PatternSpec } from "../../operators/cep/pattern-spec.js";
import type { Feed } from "../../plan/transformation.js";
import type { ChangelogMode, ConnectorTable, TableSource } from "../connectors/table-connector.js";
import type { Expr } from "../expressions/expr.js";
import type { AggregateCall } from "../functions/aggregates/resolve.js";
import type { UserFunction } from "../functions/user-function.js";
import type { Span } from "../parser/sql-error.js";
import type { Field, SqlType } from "../types/sql-type.js";

export interface SortField {
  readonly column: number;
  readonly descending: boolean;
  readonly nullsFirst: boolean;
}

export interface Aggregation {
  readonly call: AggregateCall;
  readonly distinct: boolean;
  readonly filter?: Expr;
}

/** Lengths are in milliseconds. `step` is the slide of HOP, the step of CUMULATE, and otherwise the size or gap. */
export interface TimeWindow {
  readonly kind: "TUMBLE" | "HOP" | "CUMULATE" | "SESSION";
  readonly size: number;
  readonly step: number;
  readonly offset: number;
  /** The zone whose wall clock the bounds follow, for a TIMESTAMP_LTZ column. */
  readonly zone?: string;
}

/** Offsets from the current row, in rows or in units of the sort key. Unbounded ends are infinite. */
export interface Frame {
  readonly unit: "ROWS" | "RANGE";
  readonly start: number;
  readonly end: number;
}

export type RankingName = "ROW_NUMBER" | "RANK" | "DENSE_RANK" | "PERCENT_RANK" | "CUME_DIST" | "NTILE";

export type OverCall =
  | { readonly kind: "aggregate"; readonly aggregation: Aggregation }
  | { readonly kind: "ranking"; readonly name: RankingName; readonly type: SqlType; readonly tiles?: number }
  /** LAG, with a negative `offset`, and LEAD. */
  | {
      readonly kind: "shift";
      readonly value: Expr;
      readonly offset: number;
      readonly fallback: Expr;
      readonly type: SqlType;
    };

export type JoinKind = "inner" | "left" | "right" | "full" | "semi" | "anti";

interface Base<Kind> {
  readonly kind: Kind;
  readonly fields: readonly Field[];
  /** The place to blame if it cannot run. */
  readonly at?: Span;
}

interface Unary<Kind> extends Base<Kind> {
  readonly input: Relation;
}

interface Binary<Kind> extends Base<Kind> {
  readonly left: Relation;
  readonly right: Relation;
  /** On the left's columns followed by the right's. */
  readonly condition: Expr;
}

export interface Scan extends Base<"scan"> {
  readonly table: ConnectorTable;
  readonly source: TableSource;
  /** Indexes into the table's columns. */
  readonly columns: readonly number[];
  /** Conditions that let the source read less. They are applied again above. */
  readonly filters: readonly Expr[];
  /** The most rows that the query needs. */
  readonly limit?: number;
}

export interface StreamScan extends Base<"stream"> {
  readonly stream: { readonly feeds: readonly Feed[] };
  readonly changelog: ChangelogMode;
  readonly primaryKey: readonly number[];
  /** Whether the last field is the record's timestamp rather than part of the row. */
  readonly timestamped: boolean;
}

export interface Values extends Base<"values"> {
  readonly rows: readonly (readonly Expr[])[];
}

/** Makes `column` a time attribute. Without `watermark`, the source's own watermarks apply. */
export interface Watermark extends Unary<"watermark"> {
  readonly column: number;
  readonly watermark: Expr | undefined;
  /** The sink needs it, even if the query does not use the column. */
  readonly kept?: true;
}

/** Turns upserts into retractions. */
export interface Normalize extends Unary<"normalize"> {
  readonly keys: readonly number[];
}

export interface Project extends Unary<"project"> {
  readonly exprs: readonly Expr[];
}

export interface Filter extends Unary<"filter"> {
  readonly condition: Expr;
}

/** A row for each projection, as grouping sets need. */
export interface Expand extends Unary<"expand"> {
  readonly projections: readonly (readonly Expr[])[];
}

/** Joins each row to the rows that a function makes of it. "repeat" makes `args[0]` rows of no columns. */
export interface Correlate extends Unary<"correlate"> {
  readonly generator: "unnest" | "unnest with ordinality" | "repeat" | UserFunction;
  readonly args: readonly Expr[];
  readonly outer: boolean;
  readonly condition: Expr;
}

export interface Join extends Binary<"join"> {
  readonly type: JoinKind;
  /** It is not one that the query has written. */
  readonly reordered?: true;
  /** From a STATE_TTL hint, for each side. */
  readonly ttl?: readonly (number | undefined)[];
}

/** What a LOOKUP hint says of one table. Times are in milliseconds. */
export interface LookupHint {
  readonly capacity?: number;
  readonly timeout?: number;
  /** For a key that is not found. The first lookup is not one of the `attempts`. */
  readonly retry?: { readonly attempts: number; readonly delay: number };
}

/** FOR SYSTEM_TIME AS OF the left's column `time`. Without `version`, the right is looked up as it is now. */
export interface TemporalJoin extends Binary<"temporalJoin"> {
  readonly outer: boolean;
  readonly time: number;
  readonly hint?: LookupHint;
  /** Columns of the right. If `time` above is a processing time, the latest row of each key counts. */
  readonly version?: { readonly key: readonly number[]; readonly time: number };
}

/** When an aggregate by a window emits, besides at the window's end. Times are in milliseconds. */
export interface Firing {
  readonly window: TimeWindow;
  /** Which of the keys is the window's end. */
  readonly endKey: number;
  readonly processingTime: boolean;
  /** How long a change waits before the end, and after it. Unset, it is not emitted then. */
  readonly early?: number;
  readonly late?: number;
  /** How long after the end rows still count. */
  readonly lateness: number;
}

/** The keys, then the aggregates. */
export interface Aggregate extends Unary<"aggregate"> {
  readonly firing?: Firing;
  readonly keys: readonly number[];
  readonly aggregations: readonly Aggregation[];
  readonly ttl?: number;
}

/** The keys, then the columns of the rows that a table aggregate function makes of each group. */
export interface TableAggregate extends Unary<"tableAggregate"> {
  readonly keys: readonly number[];
  readonly user: UserFunction;
  readonly args: readonly Expr[];
}

/** The keys, the aggregates, then the window's start, end and time. */
export interface WindowAggregate extends Unary<"windowAggregate"> {
  readonly keys: readonly number[];
  readonly aggregations: readonly Aggregation[];
  readonly time: number;
  readonly window: TimeWindow;
}

/** The input's columns, then the window's start, end and time. `keys` matter only to sessions. */
export interface WindowTable extends Unary<"windowTable"> {
  readonly keys: readonly number[];
  readonly time: number;
  readonly window: TimeWindow;
}

/** The input's columns, then the calls. */
export interface Over extends Unary<"over"> {
  readonly keys: readonly number[];
  readonly order: readonly SortField[];
  readonly frame: Frame;
  readonly calls: readonly OverCall[];
}

/** The rows of one variable, or of all. With `withCurrent`, the row that is being tested counts as their last. */
interface MatchRows {
  readonly step: number;
  readonly withCurrent: boolean;
}

/** What DEFINE or MEASURES reads from a match. `value` is a column of the input. */
export type MatchReference =
  | (MatchRows & { readonly kind: "row"; readonly fromFirst: boolean; readonly offset: number; readonly value: Expr })
  | (MatchRows & { readonly kind: "aggregate"; readonly aggregation: Aggregation })
  | { readonly kind: "rowtime" | "proctime" };

/** The keys, then the measures. The columns of `conditions` and `measures` are the `references`, not the input's. */
export interface Match extends Unary<"match"> {
  readonly keys: readonly number[];
  readonly order: readonly SortField[];
  /** Its conditions are indexes into `conditions`. */
  readonly pattern: PatternSpec<number>;
  readonly references: readonly MatchReference[];
  readonly conditions: readonly Expr[];
  readonly measures: readonly Expr[];
}

/** The rows in places `first` to `last` of each key, counted from 1, with the place as a last column if `numbered`. */
export interface Rank extends Unary<"rank"> {
  readonly keys: readonly number[];
  readonly order: readonly SortField[];
  readonly first: number;
  readonly last: number;
  readonly numbered: boolean;
}

export interface Sort extends Unary<"sort"> {
  readonly order: readonly SortField[];
  readonly offset: number;
  /** Infinity without a limit. */
  readonly fetch: number;
}

export interface Union extends Base<"union"> {
  readonly inputs: readonly Relation[];
}

/** A node of the logical plan. Nodes are never changed, so they can be shared. */
export type Relation =
  | Scan
  | StreamScan
  | Values
  | Watermark
  | Normalize
  | Project
  | Filter
  | Expand
  | Correlate
  | Join
  | TemporalJoin
  | Aggregate
  | TableAggregate
  | WindowAggregate
  | WindowTable
  | Over
  | Match
  | Rank
  | Sort
  | Union;
