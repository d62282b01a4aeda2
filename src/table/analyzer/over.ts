import { column, type Expr, literal, sameExpr } from "../expressions/expr.js";
import { cast } from "../expressions/resolve.js";
import { withColumns } from "../logical/builders.js";
import type { Frame, OverCall, RankingName, SortField } from "../logical/relation.js";
import type { Call, Expression, FrameBound, SortKey, WindowSpec } from "../parser/ast.js";
import { located, SqlError, suggestion, unsupported } from "../parser/sql-error.js";
import { commonType } from "../types/coercion.js";
import {
  BIGINT,
  DOUBLE,
  isNumeric,
  isTimestamp,
  notNull,
  nullable,
  type SqlType,
  typeName,
} from "../types/sql-type.js";
import type { Block } from "./block.js";
import { aggregation } from "./grouping.js";

const RANKINGS = new Set(["ROW_NUMBER", "RANK", "DENSE_RANK", "PERCENT_RANK", "CUME_DIST", "NTILE"]);
const DAY = 86_400_000;

interface Group {
  readonly keys: Expr[];
  readonly order: Expr[];
  readonly spec: WindowSpec;
  readonly frame: Frame;
  readonly calls: Map<Call, OverCall>;
}

/** NULL sorts lowest unless the key says otherwise. */
export function sortField({ descending, nulls, expression }: SortKey, position: number, type: SqlType): SortField {
  if (type.kind === "MAP" || type.kind === "MULTISET")
    throw new SqlError(`Values of type ${typeName(type)} have no order.`, expression.at);
  return { column: position, descending, nullsFirst: nulls === undefined ? !descending : nulls === "first" };
}

/** Adds a column for each call with OVER, and lets the block use it in the call's place. */
export function addOverColumns(
  block: Block,
  calls: readonly Call[],
  named: ReadonlyMap<string, WindowSpec> = new Map(),
): void {
  const groups: Group[] = [];
  const same = (a: Expr[], b: Expr[]) => a.length === b.length && a.every((expr, index) => sameExpr(expr, b[index]));
  const shape = ({ spec, frame }: Group) =>
    String([...spec.orderBy.flatMap((key) => [key.descending, key.nulls]), frame.unit, frame.start, frame.end]);
  for (const node of calls) {
    const spec = completed(node.over!, named, []);
    const order = spec.orderBy.map((key) => block.translate(key.expression));
    const frame = frameOf(block, spec, order);
    const next: Group = {
      keys: spec.partitionBy.map((key) => block.translate(key)),
      order,
      spec,
      frame,
      calls: new Map(),
    };
    const group = groups.find(
      (each) => same(each.keys, next.keys) && same(each.order, order) && shape(each) === shape(next),
    );
    if (!group) groups.push(next);
    (group ?? next).calls.set(
      node,
      located(node.at, () => overCall(block, node, frame)),
    );
  }

  const results = new Map<Expression, Expr>();
  for (const { keys, order, spec, frame, calls: members } of groups) {
    const [input, positions] = withColumns(block.relation, [...keys, ...order]);
    const fields = [...input.fields];
    for (const [node, call] of members) {
      const type = call.kind === "aggregate" ? call.aggregation.call.type : call.type;
      results.set(node, column(fields.push({ name: `$w${fields.length}`, type }) - 1, type));
    }
    const sorted = spec.orderBy.map((key, index) => sortField(key, positions[keys.length + index], order[index].type));
    const at = [...members.keys()][0].at;
    block.relation = {
      kind: "over",
      input,
      keys: positions.slice(0, keys.length),
      order: sorted,
      frame,
      calls: [...members.values()],
      fields,
      at,
    };
  }
  block.overrides.push((node) => results.get(node));
}

function completed(spec: WindowSpec, named: ReadonlyMap<string, WindowSpec>, through: readonly string[]): WindowSpec {
  if (spec.base === undefined) return spec;
  const declared = named.get(spec.base);
  if (!declared)
    throw new SqlError(`Window '${spec.base}' not found.`, spec.at, suggestion(spec.base, named.keys(), "windows"));
  if (through.includes(spec.base)) throw new SqlError(`The window '${spec.base}' refers to itself.`, spec.at);
  const base = completed(declared, named, [...through, spec.base]);
  if (
    spec.partitionBy.length > 0 ||
    (spec.orderBy.length > 0 && base.orderBy.length > 0) ||
    (spec.frame && base.frame)
  ) {
    throw new SqlError(`A window can only add an order or a frame to '${spec.base}'.`, spec.at);
  }
  return { ...base, orderBy: [...base.orderBy, ...spec.orderBy], frame: spec.frame ?? base.frame, at: spec.at };
}

function frameOf(block: Block, { frame, at }: WindowSpec, order: readonly Expr[]): Frame {
  if (!frame) return { unit: "RANGE", start: -Infinity, end: 0 };
  const offset = (bound: FrameBound): number => {
    if (typeof bound === "string")
      return { "UNBOUNDED PRECEDING": -Infinity, "CURRENT ROW": 0, "UNBOUNDED FOLLOWING": Infinity }[bound];
    if (frame.unit === "RANGE" && order.length !== 1)
      throw new SqlError("A RANGE with an offset needs exactly one ORDER BY key.", at);
    const amount =
      frame.unit === "ROWS"
        ? block.count(bound.offset, "A number of rows")
        : distance(block, bound.offset, order[0].type);
    return bound.following ? amount : 0 - amount;
  };
  const [start, end] = [offset(frame.start), offset(frame.end)];
  if (start > end || start === Infinity || end === -Infinity)
    throw new SqlError("This frame ends before it starts.", at);
  return { unit: frame.unit, start, end };
}

/** A RANGE offset, in the units that values of the type `key` are held in. */
function distance(block: Block, node: Expression, key: SqlType): number {
  const { type, value } = block.constant(node, "A RANGE offset");
  const scale = (of: SqlType) => (of.kind === "DECIMAL" ? of.scale : 0);
  if (value < 0) throw new SqlError("A RANGE offset cannot be negative.", node.at);
  if (isNumeric(key) && isNumeric(type)) return (Number(value) * 10 ** scale(key)) / 10 ** scale(type);
  if (type.kind === "INTERVAL_DAY_TIME") {
    if (key.kind === "DATE") return value / DAY;
    if ("precision" in key && !isNumeric(key))
      return isTimestamp(key) ? value * 1000 ** Math.max(0, Math.ceil(key.precision / 3) - 1) : value;
  }
  throw unsupported(`A RANGE of ${typeName(nullable(type))} over a key of type ${typeName(nullable(key))}`, node.at);
}

function overCall(block: Block, node: Call, frame: Frame): OverCall {
  const name = node.definition ? "" : node.name.toUpperCase();
  if (!RANKINGS.has(name) && name !== "LAG" && name !== "LEAD") {
    return { kind: "aggregate", aggregation: aggregation(block, node, frame.start <= 0 && frame.end >= 0) };
  }
  if (node.distinct || node.filter || node.ignoreNulls)
    throw unsupported(`${name} with DISTINCT, FILTER or IGNORE NULLS`, node.at);
  if (!RANKINGS.has(name)) return shift(block, node, name);
  if (node.args.length !== (name === "NTILE" ? 1 : 0))
    throw new SqlError(`${name} takes ${name === "NTILE" ? "one argument" : "no arguments"}.`, node.at);
  const tiles = name === "NTILE" ? block.count(node.args[0], "The number of tiles") : undefined;
  if (tiles === 0) throw new SqlError("The number of tiles must be at least 1.", node.args[0].at);
  return {
    kind: "ranking",
    name: name as RankingName,
    tiles,
    type: notNull(name === "PERCENT_RANK" || name === "CUME_DIST" ? DOUBLE : BIGINT),
  };
}

function shift(block: Block, { args, at }: Call, name: string): OverCall {
  if (args.length < 1 || args.length > 3)
    throw new SqlError(`${name} takes a value, and optionally an offset and a default.`, at);
  const value = block.translate(args[0]);
  const rows = args[1] ? block.count(args[1], `The offset of ${name}`) : 1;
  const given = args[2] ? block.translate(args[2]) : literal(null, value.type);
  const type = commonType([value.type, given.type]);
  if (!type) throw new SqlError(`The default of ${name} must fit the type ${typeName(value.type)}.`, args[2].at);
  const { scope } = block.context;
  return {
    kind: "shift",
    value: cast(value, type, scope),
    offset: name === "LAG" ? 0 - rows : rows,
    fallback: cast(given, type, scope),
    type,
  };
}
