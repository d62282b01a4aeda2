// Every job imports these, so they are light: the parser, the planner and the function table load on first use.
export type { ApiExpression, Operand } from "../table/api/api-expression.js";
export { type DataType, type DataTypeLike, DataTypes } from "../table/api/data-types.js";
export { EnvironmentSettings, StreamTableEnvironment, TableEnvironment } from "../table/api/environments.js";
export { JsonOnNull, TimeIntervalUnit, TimeIntervalUnit as TimePointUnit } from "../table/api/expression-methods.js";
export * from "../table/api/expressions.js";
export {
  AsyncScalarFunction,
  AsyncTableFunction,
  type CompletableFuture,
  type RetractableCollector,
  ScalarFunction,
  type SqlAggregateFunction,
  TableAggregateFunction,
  TableFunction,
  type TemporalTableFunction,
} from "../table/functions/user-classes.js";
export type { Column, ResolvedSchema } from "../table/api/resolved-schema.js";
export { ChangelogMode, FormatDescriptor, Schema, TableDescriptor } from "../table/api/schema.js";
export type { StatementSet, StreamStatementSet } from "../table/api/statement-set.js";
export type { TableConfig } from "../table/api/table-config.js";
export type { TableResult } from "../table/api/table-result.js";
export type { GroupedTable, Table, TablePipeline } from "../table/api/table.js";
export {
  CURRENT_RANGE,
  CURRENT_ROW,
  type GroupWindow,
  Over,
  type OverWindow,
  rowInterval,
  Session,
  Slide,
  Tumble,
  UNBOUNDED_RANGE,
  UNBOUNDED_ROW,
} from "../table/api/windows.js";
export type { FunctionContext } from "../table/functions/function-context.js";
