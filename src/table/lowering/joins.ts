import { defineOperator, type OperatorDefinition } from "../../operators/operator.js";
import { columnsOf, type Expr } from "../expressions/expr.js";
import { columnsAt, keepsRight, withColumns } from "../logical/builders.js";
import { nodeText } from "../logical/explain.js";
import { type JoinKey, joinKeys, timeBounds } from "../logical/join-conditions.js";
import type { Join, JoinKind, Relation, TemporalJoin } from "../logical/relation.js";
import { joinInterval, joinWindow, timeRoles } from "../logical/time-attributes.js";
import { upsertsBy } from "../logical/unique-keys.js";
import type { Step } from "../operators/calc.js";
import { BroadcastJoinOperator, FinalJoinOperator } from "../operators/join/final-join.js";
import { IntervalJoinOperator } from "../operators/join/interval-join.js";
import { LatestJoinOperator } from "../operators/join/latest-join.js";
import { LookupJoinOperator } from "../operators/join/lookup-join.js";
import type { JoinSide, JoinSpec } from "../operators/join/matcher.js";
import { StreamJoinOperator } from "../operators/join/stream-join.js";
import { TemporalJoinOperator } from "../operators/join/temporal-join.js";
import { substitute } from "../optimizer/simplify.js";
import { located, SqlError, unsupported } from "../parser/sql-error.js";
import { isInteger, isString } from "../types/sql-type.js";
import { lookupSettings } from "./async.js";
import { type Flow, type Lowering, statefulSpec, stateSettings, typesOf } from "./flow.js";
import { stepOf } from "./steps.js";

interface KeyedSide extends JoinSide {
  readonly flow: Flow;
  readonly keys: readonly number[];
}

/** Lowers one input, with its computed keys as further columns. */
function keyedSide(
  lowering: Lowering,
  node: Join | TemporalJoin,
  side: "left" | "right",
  joinedOn: readonly JoinKey[],
  updateBefore = true,
): KeyedSide {
  const relation = node[side];
  const [extended, keys] = withColumns(
    relation,
    joinedOn.map((key) => key[side]),
  );
  let flow = lowering.lower(relation, updateBefore);
  if (extended !== relation) flow = flow.step(stepOf(extended)!, { ...flow.layout, types: typesOf(extended) });
  return {
    flow,
    keys,
    layout: flow.layout,
    width: relation.fields.length,
    strictKeys: keys.filter((_, index) => !joinedOn[index].nullSafe),
  };
}

function specOf(lowering: Lowering, node: Join | TemporalJoin, sides: readonly JoinSide[], condition: Expr): JoinSpec {
  const type: JoinKind = node.kind === "join" ? node.type : node.outer ? "left" : "inner";
  const [left, right] = sides.map(({ layout, width, strictKeys }) => ({ layout, width, strictKeys }));
  return { type, sides: [left, right], condition, updating: lowering.layoutOf(node).updating };
}

function joined(
  lowering: Lowering,
  node: Join | TemporalJoin,
  [left, right]: readonly KeyedSide[],
  name: string,
  operator: OperatorDefinition,
): Flow {
  const spec = { name, operator, ...statefulSpec(lowering, node) };
  const [first, second] = [left.flow.settled(), right.flow.hashedBy(right.keys)];
  return first.keyed(left.keys, spec, second);
}

export function lowerJoin(lowering: Lowering, node: Join): Flow {
  const { keys, rest } = joinKeys(node);
  const sides = [keyedSide(lowering, node, "left", keys), keyedSide(lowering, node, "right", keys)];
  const join = specOf(lowering, node, sides, rest);
  const state = stateSettings(lowering, node);
  if (lowering.batch) {
    if (keys.length > 0 || keepsRight(node.type))
      return joined(lowering, node, sides, "Join", defineOperator(FinalJoinOperator, { ...state, join }));
    const [{ flow: left }, { flow: right }] = sides;
    const spec = {
      name: "NestedLoopJoin",
      description: nodeText(node),
      operator: defineOperator(BroadcastJoinOperator, { join }),
      output: lowering.layoutOf(node),
    };
    return left.into(spec, [left.feeds(), right.feeds({ strategy: "BROADCAST" })], left.parallelism);
  }
  const ends = joinWindow(node);
  if (ends)
    return joined(lowering, node, sides, "WindowJoin", defineOperator(FinalJoinOperator, { ...state, join, ends }));
  const interval = joinInterval(node);
  if (interval) {
    // The columns hold processing time as it was upstream, so only the operator's own clock may decide.
    const unbound = timeBounds(node.condition, interval.times[0], node.left.fields.length + interval.times[1]).rest;
    const condition = interval.kind === "proctime" ? joinKeys({ left: node.left, condition: unbound }).rest : rest;
    return joined(
      lowering,
      node,
      sides,
      "IntervalJoin",
      defineOperator(IntervalJoinOperator, { ...state, join: { ...join, condition }, interval }),
    );
  }
  const ttls = [0, 1].map((side) => node.ttl?.[side] ?? state.ttl);
  // The name goes into its id, by which a snapshot shows the order that it was taken in.
  const name = node.reordered ? "ReorderedJoin" : "Join";
  return joined(lowering, node, sides, name, defineOperator(StreamJoinOperator, { ...state, join, ttls }));
}

export function lowerTemporalJoin(lowering: Lowering, node: TemporalJoin): Flow {
  const { version, right, at } = node;
  if (!version) return lowerLookupJoin(lowering, node);
  const { keys: equalities } = joinKeys(node);
  const keys = version.key.map((column) => {
    const key = equalities.find((each) => String([...columnsOf(each.right)]) === String(column));
    if (key) return key;
    throw new SqlError(
      `A temporal join must match the whole primary key of its right side, but leaves out '${right.fields[column].name}'.`,
      at,
    );
  });
  if (!upsertsBy(right, version.key))
    throw unsupported(
      "A filter or join on the updating right side of a temporal join",
      at,
      "Move the condition to the ON clause.",
    );
  const sides = [keyedSide(lowering, node, "left", keys), keyedSide(lowering, node, "right", keys, false)];
  const config = { ...stateSettings(lowering, node), join: specOf(lowering, node, sides, node.condition) };
  const operator =
    timeRoles(node.left)[node.time].attribute === "proctime"
      ? defineOperator(LatestJoinOperator, config)
      : defineOperator(TemporalJoinOperator, { ...config, times: [node.time, version.time] });
  return joined(lowering, node, sides, "TemporalJoin", operator);
}

/** The table under the right side of a lookup join, the steps above it, and what each column is on the table's. */
function lookedUp(relation: Relation): { table: Relation; steps: Step[]; exprs: Expr[] } {
  if (relation.kind === "watermark") return lookedUp(relation.input);
  if (relation.kind !== "project" && relation.kind !== "filter")
    return { table: relation, steps: [], exprs: columnsAt(relation) };
  const { table, steps, exprs } = lookedUp(relation.input);
  return {
    table,
    steps: [...steps, stepOf(relation)!],
    exprs: relation.kind === "project" ? relation.exprs.map((expr) => substitute(expr, exprs)) : exprs,
  };
}

/** Sees through a cast that holds values in the same way before and after. */
function withoutWidening(expr: Expr): Expr {
  if (expr.kind !== "call" || expr.name !== "CAST") return expr;
  return [isInteger, isString].some((family) => family(expr.type) && family(expr.args[0].type)) ? expr.args[0] : expr;
}

function lowerLookupJoin(lowering: Lowering, node: TemporalJoin): Flow {
  const { table: scan, steps, exprs } = lookedUp(node.right);
  if (scan.kind !== "scan" || !scan.source.lookup) {
    const hint =
      "Only a table that can be queried by key, such as a jdbc or function one, can be joined in processing time. Use event time, or a regular join.";
    throw unsupported("A processing-time temporal join with this table", node.at, hint);
  }
  const keys = joinKeys(node).keys.flatMap(({ left, right, nullSafe }) => {
    const stored = withoutWidening(substitute(right, exprs));
    return stored.kind === "column" && !nullSafe ? [{ value: left, column: scan.columns[stored.index] }] : [];
  });
  if (keys.length === 0)
    throw new SqlError("A lookup join needs an equality with a column of the table that is looked up.", node.at);
  const flow = lowering.lower(node.left);
  const sides = [flow.layout, { types: typesOf(node.right), updating: false }].map((layout) => ({
    layout,
    width: layout.types.length,
    strictKeys: [],
  }));
  const operator = defineOperator(LookupJoinOperator, {
    join: specOf(lowering, node, sides, node.condition),
    table: scan.table.name,
    lookup: located(node.at, () =>
      scan.source.lookup!(
        scan.columns,
        keys.map((key) => key.column),
        node.hint?.retry !== undefined,
      ),
    ),
    keys: keys.map((key) => key.value),
    right: { input: { types: typesOf(scan), updating: false }, steps },
    ...lookupSettings(lowering, scan.source, node.hint),
  });
  return flow.chained({ name: "LookupJoin", description: nodeText(node), operator, output: lowering.layoutOf(node) });
}
