import { booleanType, durationType, enumType, integerType, option, stringType } from "../option.js";

export const TableOptions = {
  localTimeZone: option({
    key: "table.local-time-zone",
    type: stringType,
    default: "default",
    description:
      "The zone for TIMESTAMP_LTZ and its windows, such as `Europe/Berlin` or `GMT+05:30`. `default` is the machine's.",
  }),
  stateTtl: option({
    key: "table.exec.state.ttl",
    type: durationType,
    default: 0,
    description:
      "How long aggregates, joins, Top-N and deduplication keep state that is not updated. 0 keeps it for ever.",
  }),
  miniBatch: option({
    key: "table.exec.mini-batch.enabled",
    type: booleanType,
    default: false,
    description:
      "Lets a streaming GROUP BY emit one update per key for a batch of rows. It needs the two options below.",
  }),
  miniBatchLatency: option({
    key: "table.exec.mini-batch.allow-latency",
    type: durationType,
    description: "The longest that a mini-batch waits.",
  }),
  miniBatchSize: option({
    key: "table.exec.mini-batch.size",
    type: integerType({ min: 1 }),
    description: "The most rows in a mini-batch.",
  }),
  aggregatePhases: option({
    key: "table.optimizer.agg-phase-strategy",
    type: enumType(["AUTO", "ONE_PHASE", "TWO_PHASE"]),
    default: "AUTO",
    description:
      "Unless it is ONE_PHASE, window, mini-batch and batch aggregates sum up rows before the exchange where they can.",
  }),
  joinReorder: option({
    key: "table.optimizer.join-reorder-enabled",
    type: booleanType,
    description:
      "Whether inner joins may run in another order than written. Unset, they may, except in a streaming query that is added to a DataStream job.",
  }),
  sourceIdleTimeout: option({
    key: "table.exec.source.idle-timeout",
    type: durationType,
    default: 0,
    description: "A source without rows for this long stops holding back the watermark. 0 waits for ever.",
  }),
  cdcEventsDuplicate: option({
    key: "table.exec.source.cdc-events-duplicate",
    type: booleanType,
    default: false,
    description:
      "Whether a changelog may repeat changes. Its rows are then kept in state by primary key, to undo that.",
  }),
  notNullEnforcer: option({
    key: "table.exec.sink.not-null-enforcer",
    type: enumType(["ERROR", "DROP"]),
    default: "ERROR",
    description: "What becomes of a row with a NULL for a NOT NULL column.",
  }),
  lengthEnforcer: option({
    key: "table.exec.sink.type-length-enforcer",
    type: enumType(["IGNORE", "TRIM_PAD", "ERROR"]),
    default: "IGNORE",
    description: "What becomes of a string or bytes that do not have the length of a sink's column.",
  }),
  legacyCast: option({
    key: "table.exec.legacy-cast-behaviour",
    type: enumType(["ENABLED", "DISABLED"]),
    default: "DISABLED",
    description:
      "If enabled, a CAST that fails gives NULL, one to a string or bytes neither cuts nor pads, and a BOOLEAN becomes `true` or `false`. The text of arrays, maps and rows does not change.",
  }),
  legacyTimestampPrecision: option({
    key: "table.exec.legacy-timestamp-precision",
    type: booleanType,
    default: true,
    description:
      "`TO_TIMESTAMP_LTZ` of text has precision 3 even if its pattern has more digits. `false` gives Flink's finer types, which state that was saved with the others does not fit.",
  }),
  earlyFire: option({
    key: "table.exec.emit.early-fire.enabled",
    type: booleanType,
    default: false,
    description:
      "Whether a window aggregate [emits its result so far](sql.md#early-and-late-results), and then updates it.",
  }),
  earlyFireDelay: option({
    key: "table.exec.emit.early-fire.delay",
    type: durationType,
    description: "The longest that an early result waits, in processing time. With 0, each row gives one.",
  }),
  lateFire: option({
    key: "table.exec.emit.late-fire.enabled",
    type: booleanType,
    default: false,
    description: "Whether late rows update the result of a window that has ended.",
  }),
  lateFireDelay: option({
    key: "table.exec.emit.late-fire.delay",
    type: durationType,
    description: "The longest that such an update waits, in processing time. With 0, each row gives one.",
  }),
  allowedLateness: option({
    key: "table.exec.emit.allow-lateness",
    type: durationType,
    description:
      "With late firing, how far the watermark may be past a window's end. Unset, it is `table.exec.state.ttl`.",
  }),
  upsertMaterialize: option({
    key: "table.exec.sink.upsert-materialize",
    type: enumType(["AUTO", "NONE", "FORCE"]),
    default: "AUTO",
    description:
      "Whether rows are kept in state to put a sink's upserts in order. AUTO does so when the query does not update by the sink's key.",
  }),
  lookupCapacity: option({
    key: "table.exec.async-lookup.buffer-capacity",
    type: integerType({ min: 1 }),
    default: 100,
    description: "How many lookups each subtask of a lookup join may have under way.",
  }),
  lookupTimeout: option({
    key: "table.exec.async-lookup.timeout",
    type: durationType,
    default: 180_000,
    description: "The job fails if a lookup in a `function` table takes longer, with all its attempts.",
  }),
  defaultParallelism: option({
    key: "table.exec.resource.default-parallelism",
    type: integerType({ min: -1 }),
    default: -1,
    description: "If positive, it replaces `parallelism.default` for queries.",
  }),
  dmlSync: option({
    key: "table.dml-sync",
    type: booleanType,
    default: false,
    description:
      "Whether `executeSql` waits for an INSERT to finish. [The shell](sql-shell.md#jobs) has rules of its own, and `flink run` always waits.",
  }),
  catalogPath: option({
    key: "table.catalog.path",
    type: stringType,
    description:
      "The folder of a [catalog that lasts](sql-catalog.md). The interactive shell uses `flink-catalog` unless this is set; an empty value keeps none.",
  }),
  resultMode: option({
    key: "sql-client.execution.result-mode",
    type: enumType(["TABLE", "CHANGELOG", "TABLEAU"]),
    default: "TABLE",
    description:
      "How the interactive shell shows a result: its current rows, its changes, or its changes as a script prints them.",
  }),
  liveRows: option({
    key: "sql-client.execution.max-table-result.rows",
    type: integerType({ min: 1 }),
    default: 1_000_000,
    description: "The most rows that the shell keeps for a live table. A query with more fails.",
  }),
  printTime: option({
    key: "sql-client.display.print-time-cost",
    type: booleanType,
    default: true,
    description: "Whether the interactive shell says how long a query took.",
  }),
  maxColumnWidth: option({
    key: "table.display.max-column-width",
    type: integerType({ min: 4 }),
    default: 30,
    description: "The width of string columns in a printed result.",
    oldKeys: ["sql-client.display.max-column-width"],
  }),
};
