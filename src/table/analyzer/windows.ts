import type { Expr } from "../expressions/expr.js";
import { cast } from "../expressions/resolve.js";
import { columnsAt, pick, range, withColumns } from "../logical/builders.js";
import type { Relation, TimeWindow } from "../logical/relation.js";
import type { Call, Expression, From, TableArgument } from "../parser/ast.js";
import { type Span, SqlError, suggestion } from "../parser/sql-error.js";
import {
  type Field,
  isTimestamp,
  notNull,
  type SqlType,
  TIMESTAMP_3,
  TIMESTAMP_LTZ_3,
  typeName,
} from "../types/sql-type.js";
import type { Block } from "./block.js";
import { columnIndex, requireDistinct } from "./names.js";

type Kind = TimeWindow["kind"];

/** The lengths that each kind takes, in order. */
const LENGTHS: Record<Kind, string[]> = {
  TUMBLE: ["SIZE"],
  HOP: ["SLIDE", "SIZE"],
  CUMULATE: ["STEP", "SIZE"],
  SESSION: ["GAP"],
};

/** How many windows one row may belong to. */
const MAX_WINDOWS_PER_ROW = 1_000_000;

export const isWindowFunction = (name: string): boolean => Object.hasOwn(LENGTHS, name.toUpperCase());

export function windowFields(time: SqlType): Field[] {
  const bound = notNull(TIMESTAMP_3);
  return [
    { name: "window_start", type: bound },
    { name: "window_end", type: bound },
    { name: "window_time", type: notNull(time) },
  ];
}

function milliseconds(block: Block, node: Expression, what: string): number {
  const { type, value } = block.constant(node, `The window's ${what}`);
  if (type.kind === "INTERVAL_DAY_TIME" || (type.kind === "TIME" && what === "offset")) return value;
  throw new SqlError(
    `The window's ${what} must be an interval of days or less, not ${typeName(type)}.`,
    node.at,
    "For example: INTERVAL '10' SECOND.",
  );
}

function timeWindow(
  block: Block,
  kind: Kind,
  time: Expr,
  args: readonly Expression[],
  at: Span | undefined,
): { window: TimeWindow; time: Expr } {
  const names = LENGTHS[kind];
  if (args.length < names.length || args.length > names.length + (kind === "SESSION" ? 0 : 1)) {
    throw new SqlError(
      `After the time column, ${kind} takes its ${names.join(" and ").toLowerCase()}${kind === "SESSION" ? "" : ", and optionally an offset"}.`,
      at,
    );
  }
  if (!isTimestamp(time.type))
    throw new SqlError(`A window needs a TIMESTAMP or TIMESTAMP_LTZ column, not ${typeName(time.type)}.`, at);
  const lengths = names.map((name, index) => {
    const length = milliseconds(block, args[index], name.toLowerCase());
    if (length <= 0) throw new SqlError(`The window's ${name.toLowerCase()} must be more than zero.`, args[index].at);
    return length;
  });
  const [step, size] = [lengths[0], lengths.at(-1)!];
  if (kind === "CUMULATE" && size % step !== 0)
    throw new SqlError("The size of CUMULATE must be a multiple of its step.", at);
  if (size / step > MAX_WINDOWS_PER_ROW)
    throw new SqlError(`Each row would be in more than ${MAX_WINDOWS_PER_ROW} windows.`, at, "Use a longer step.");
  const offset = args.length > names.length ? milliseconds(block, args.at(-1)!, "offset") : 0;
  const { scope } = block.context;
  const local = time.type.kind === "TIMESTAMP_LTZ";
  const window = { kind, size, step, offset, zone: local && scope.timeZone !== "UTC" ? scope.timeZone : undefined };
  return { window, time: cast(time, local ? TIMESTAMP_LTZ_3 : TIMESTAMP_3, scope) };
}

/** `TUMBLE(ts, INTERVAL '1' HOUR)` and its like in GROUP BY. */
export function groupWindow(block: Block, { name, args, at }: Call): { window: TimeWindow; time: Expr } {
  if (args.length === 0) throw new SqlError(`${name.toUpperCase()} needs a time column.`, at);
  return timeWindow(block, name.toUpperCase() as Kind, block.translate(args[0]), args.slice(1), at);
}

function inOrder(kind: Kind, args: readonly TableArgument[]): TableArgument["value"][] {
  const names = ["DATA", "TIMECOL", ...LENGTHS[kind], "OFFSET"];
  const ordered: TableArgument["value"][] = [];
  args.forEach(({ name, value, at }, index) => {
    const position = name === undefined ? index : names.indexOf(name);
    if (position < 0)
      throw new SqlError(`${kind} has no argument '${name}'.`, at, suggestion(name!, names, "arguments"));
    if (ordered[position]) throw new SqlError(`The argument ${names[position]} is given twice.`, at);
    ordered[position] = value;
  });
  const missing = ordered.findIndex((value) => value === undefined);
  if (missing >= 0) throw new SqlError(`${kind} needs the argument ${names[missing]}.`, args[0].at);
  return ordered;
}

/** `TUMBLE(TABLE t, DESCRIPTOR(ts), INTERVAL '1' HOUR)` and its like in FROM. */
export function windowTable(
  block: Block,
  call: From & { kind: "function" },
  analyze: (from: From) => Relation,
): Relation {
  const kind = call.name.toUpperCase() as Kind;
  const [data, descriptor, ...rest] = inOrder(kind, call.args);
  const lengths = rest.filter((value) => value.kind !== "table" && value.kind !== "descriptor");
  if (
    data?.kind !== "table" ||
    descriptor?.kind !== "descriptor" ||
    descriptor.columns.length !== 1 ||
    lengths.length < rest.length
  ) {
    throw new SqlError(
      `${kind} takes a table, a time column and intervals.`,
      call.at,
      `For example: TUMBLE(TABLE orders, DESCRIPTOR(ts), INTERVAL '1' MINUTE).`,
    );
  }
  if (kind !== "SESSION" && data.partitionBy.length > 0)
    throw new SqlError(`Only SESSION takes PARTITION BY, not ${kind}.`, call.at);
  const table = analyze(data.from);
  const keys = data.partitionBy.map((key) => columnIndex(table.fields, key.kind === "name" ? key.path[0] : "", key.at));
  const timeColumn = columnsAt(table)[columnIndex(table.fields, descriptor.columns[0], call.at)];
  const { window, time } = timeWindow(block, kind, timeColumn, lengths, call.at);
  const [input, [position]] = withColumns(table, [time]);
  const fields = [...input.fields, ...windowFields(time.type)];
  requireDistinct(
    fields.map((field) => field.name),
    call.at,
  );
  const windowed: Relation = { kind: "windowTable", input, keys, time: position, window, fields, at: call.at };
  return pick(windowed, [...range(0, table.fields.length), ...range(input.fields.length, fields.length)]);
}
