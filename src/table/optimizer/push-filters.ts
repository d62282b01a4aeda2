import {
  and,
  columnsOf,
  conjuncts,
  type Expr,
  isDeterministic,
  literal,
  or,
  replaceColumns,
  sameExpr,
  sizeOf,
} from "../expressions/expr.js";
import { fold } from "../expressions/fold.js";
import { columnsAt, filter, filtersLeft, keepsLeft, keepsRight, range, remap } from "../logical/builders.js";
import { sideOf } from "../logical/join-conditions.js";
import type { Join, JoinKind, Relation } from "../logical/relation.js";
import { mapInputs } from "../logical/tree.js";
import { isCheap, substitute } from "./simplify.js";
import { toRank } from "./top-n.js";

const MAX_PUSHED_SIZE = 200;

/** Applies `conditions` to `relation`, with them and its own filters as near to the sources as they can go. */
export function pushFilters(relation: Relation, conditions: readonly Expr[] = []): Relation {
  switch (relation.kind) {
    case "filter":
      return pushFilters(relation.input, [...conjuncts(fold(relation.condition)).flatMap(factored), ...conditions]);
    case "join":
      return pushIntoJoin(relation, conditions);
    case "temporalJoin": {
      const [below, rest] = partition(
        conditions,
        (each) => isDeterministic(each) && sideOf(each, relation.left.fields.length) === "left",
      );
      const joined = { ...relation, left: pushFilters(relation.left, below), right: pushFilters(relation.right) };
      return relation.outer ? filter(joined, rest) : { ...joined, condition: and([relation.condition, ...rest]) };
    }
    case "union":
      return mapInputs(relation, (input) => pushFilters(input, conditions));
    case "over": {
      const ranked = toRank(relation, conditions);
      return ranked ? pushFilters(ranked.relation, ranked.rest) : pushThrough(relation, conditions);
    }
    case "scan":
    case "stream":
    case "values":
    case "watermark":
    case "normalize":
    case "project":
    case "expand":
    case "correlate":
    case "aggregate":
    case "tableAggregate":
    case "windowAggregate":
    case "windowTable":
    case "match":
    case "rank":
    case "sort":
      return pushThrough(relation, conditions);
  }
}

function pushThrough(relation: Relation, conditions: readonly Expr[]): Relation {
  const sources = passingColumns(relation);
  const [below, above] = partition(conditions, (condition) => {
    const columns = [...columnsOf(condition)];
    if (!isDeterministic(condition) || columns.length === 0 || !columns.every((index) => sources[index])) return false;
    return (
      columns.every((index) => isCheap(sources[index]!)) ||
      sizeOf(substitute(condition, sources as Expr[])) <= MAX_PUSHED_SIZE
    );
  });
  const pushed = below.map((condition) => substitute(condition, sources as Expr[]));
  return filter(
    mapInputs(relation, (input) => pushFilters(input, pushed)),
    above,
  );
}

/** For each column that a condition may be moved under the node with, what it is in the input. */
function passingColumns(relation: Relation): (Expr | undefined)[] {
  if (!("input" in relation)) return [];
  const input = columnsAt(relation.input);
  const only = (columns: readonly number[]) => input.map((each, index) => (columns.includes(index) ? each : undefined));
  switch (relation.kind) {
    case "project":
      // With no join or aggregate below to spare, a costly expression would only be computed twice.
      return relation.exprs.map((expr) =>
        isDeterministic(expr) && (isCheap(expr) || !readsStraight(relation.input)) ? expr : undefined,
      );
    case "aggregate":
    case "tableAggregate":
    case "windowAggregate":
    case "match":
      return relation.keys.map((key) => input[key]);
    case "normalize":
    case "over":
    case "rank":
      return only(relation.keys);
    case "windowTable":
      return relation.window.kind === "SESSION" ? only(relation.keys) : input;
    case "correlate":
      return input;
    case "sort":
      return relation.offset === 0 && relation.fetch === Infinity ? input : [];
    case "watermark": // Dropped rows must advance it too.
    case "filter":
    case "expand":
      return [];
  }
}

function readsStraight(relation: Relation): boolean {
  if (relation.kind === "project" || relation.kind === "filter") return readsStraight(relation.input);
  return ["scan", "stream", "values", "watermark"].includes(relation.kind);
}

function pushIntoJoin(original: Join, conditions: readonly Expr[]): Relation {
  const width = original.left.fields.length;
  const type = narrowedType(original, conditions);
  const own = conjuncts(fold(original.condition)).flatMap(factored);
  const take = (list: readonly Expr[], side: "left" | "right", allowed: boolean) =>
    partition(list, (each) => allowed && isDeterministic(each) && sideOf(each, width) === side);

  const [leftAbove, afterLeft] = take(conditions, "left", !keepsRight(type));
  const [rightAbove, above] = take(afterLeft, "right", !keepsLeft(type));
  const [leftOwn, ownAfterLeft] = take(own, "left", !keepsLeft(type) && type !== "anti");
  const [rightOwn, on] = take(ownAfterLeft, "right", !keepsRight(type));
  const left = pushFilters(original.left, [...leftOwn, ...leftAbove]);
  const right = pushFilters(
    original.right,
    [...rightOwn, ...rightAbove].map((each) => remap(each, (index) => index - width)),
  );
  const [inside, outside] = partition(above, (each) => type === "inner" && isDeterministic(each));
  return filter({ ...original, type, left, right, condition: and([...on, ...inside]) }, outside);
}

/** An outer join need not pad rows that the conditions above it would drop. */
function narrowedType({ type, left, fields }: Join, conditions: readonly Expr[]): JoinKind {
  if (type === "inner" || filtersLeft(type)) return type;
  const dropsNulls = (columns: number[]) => conditions.some((condition) => rejectsNulls(condition, columns));
  const padsLeft = keepsRight(type) && !dropsNulls(range(0, left.fields.length));
  const padsRight = keepsLeft(type) && !dropsNulls(range(left.fields.length, fields.length));
  if (padsLeft) return padsRight ? "full" : "right";
  return padsRight ? "left" : "inner";
}

function rejectsNulls(condition: Expr, columns: readonly number[]): boolean {
  const padded = fold(
    replaceColumns(condition, (each) => (columns.includes(each.index) ? literal(null, each.type) : each)),
  );
  if (padded.kind !== "call") return padded.kind === "literal" && padded.value !== true;
  return /^(=|<>|[<>]=?)$/.test(padded.name) && padded.args.some((arg) => arg.kind === "literal" && arg.value === null);
}

/** `(k AND a) OR (k AND b)` becomes `k` and `a OR b`, which can bring a join's key to light. */
function factored(condition: Expr): Expr[] {
  if (condition.kind !== "call" || condition.name !== "OR" || !isDeterministic(condition)) return [condition];
  const branches = condition.args.map(conjuncts);
  const isCommon = (part: Expr) => branches.every((branch) => branch.some((each) => sameExpr(each, part)));
  const common = branches[0].filter(isCommon);
  if (common.length === 0) return [condition];
  return [
    ...common,
    or(branches.map((branch) => and(branch.filter((part) => !common.some((each) => sameExpr(each, part)))))),
  ];
}

function partition<T>(items: readonly T[], test: (item: T) => boolean): [T[], T[]] {
  const parts: [T[], T[]] = [[], []];
  for (const item of items) parts[test(item) ? 0 : 1].push(item);
  return parts;
}
