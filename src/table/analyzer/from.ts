import { countOf } from "../../errors/count-of.js";
import { and, column, type Expr, replaceColumns, TRUE } from "../expressions/expr.js";
import { resolveCall } from "../expressions/resolve.js";
import { join, keepsLeft, pick, range, remap, unordered } from "../logical/builders.js";
import type { JoinKind, Relation } from "../logical/relation.js";
import type { Alias, Expression, From } from "../parser/ast.js";
import { located, SqlError, unsupported } from "../parser/sql-error.js";
import { withNullable } from "../types/sql-type.js";
import { Block } from "./block.js";
import { hasSubquery, subqueriesIn } from "./calls.js";
import type { Context, Name } from "./context.js";
import { Decorrelator } from "./decorrelate.js";
import { hintNames, type QueryHints, queryHints } from "./hints.js";
import { correlate } from "./lateral.js";
import { matchRelation } from "./match.js";
import { type NamedColumn, namedColumns, requireDistinct, resolveName, unknownName } from "./names.js";
import { readTable } from "./tables.js";
import { temporalCall, temporalJoin } from "./temporal.js";
import { isWindowFunction, windowTable } from "./windows.js";

type JoinNode = From & { kind: "join" };

export function renamed(relation: Relation, { columns, name, at }: Alias): Relation {
  if (!columns) return relation;
  const width = relation.fields.length;
  if (columns.length !== width)
    throw new SqlError(`'${name}' has ${countOf(width, "column")}, but got ${countOf(columns.length, "name")}.`, at);
  requireDistinct(columns, at);
  return pick(relation, range(0, width), columns);
}

/** The names that `from` gives to the columns of `relation`. */
function namesOf(from: From, relation: Relation, context: Context): NamedColumn[] {
  if (from.alias) return namedColumns(renamed(relation, from.alias), [from.alias.name]);
  return namedColumns(
    relation,
    from.kind === "table" ? [...context.database.slice(0, 3 - from.path.length), ...from.path] : [],
  );
}

function generatesRows(from: From & { kind: "function" }): boolean {
  return from.definition !== undefined || !isWindowFunction(from.name);
}

export function analyzeFrom(from: From, context: Context, hints = queryHints()): Block {
  return context.limits.descend(from.at, () => {
    if (from.kind === "table" && from.asOf)
      throw unsupported("FOR SYSTEM_TIME AS OF outside the right side of a join", from.at);
    if (from.kind === "join" && !from.alias) return analyzeJoin(from, context, hints);
    const relation = located(from.at, () => relationOf(from, context));
    return new Block(context, relation, namesOf(from, relation, context));
  });
}

function relationOf(from: From, context: Context): Relation {
  switch (from.kind) {
    case "relation":
      return from.relation;
    case "table":
      return unordered(readTable(from, context));
    case "query":
      return unordered(context.analyze(from.query, context));
    case "join":
      return context.analyze(
        { kind: "select", items: [{ expression: { kind: "star", path: [] } }], from: { ...from, alias: undefined } },
        context,
      );
    case "match":
      return matchRelation(analyzeFrom(from.input, context), from);
    case "unnest":
    case "function":
      if (from.kind === "unnest" || generatesRows(from)) return correlate(new Block(context), from, false);
      return windowTable(new Block(context), from, (table) => analyzeFrom(table, context).relation);
  }
}

function analyzeJoin(node: JoinNode, context: Context, hints: QueryHints): Block {
  const left = analyzeFrom(node.left, context, hints);
  const type = node.type.toLowerCase() as JoinKind;
  const { right, complete } = rightSide(left, node, type, hints);
  const late = node.on !== undefined && type === "inner" && hasSubquery(node.on);
  const subqueries = node.on && !late ? subqueriesIn(node.on) : [];
  const attached = new Map(
    subqueries.map((each) => [each, attachToSide(each, right instanceof Block ? [left, right] : [])]),
  );
  const width = left.relation.fields.length;
  const tables = new Set(left.columns.map(({ table }) => table.join(".")).filter(Boolean));
  const repeated = right.columns.find(({ table }) => tables.has(table.join(".")));
  if (repeated)
    throw new SqlError(
      `The table name '${repeated.table.at(-1)}' is used twice in FROM.`,
      node.right.at,
      "Give one of them an alias.",
    );

  const rightColumns = right.columns.map((each) => ({ ...each, expr: remap(each.expr, (index) => index + width) }));
  const shared = node.natural
    ? visibleNames(left.columns).filter((name) => visibleNames(rightColumns).includes(name))
    : (node.using ?? []);
  const pairs = (sides: readonly (readonly NamedColumn[])[]) =>
    shared.map((name) =>
      sides.map((columns) => {
        const found = resolveName(columns, [name], node.at);
        if (!found) throw unknownName(columns, [name], node.at);
        return found;
      }),
    );
  const call = (name: string, args: Expr[]) => located(node.at, () => resolveCall(name, args, context.scope));

  const both = new Block(context, left.relation, [...left.columns, ...rightColumns]);
  both.overrides.push((each) => {
    const [side, value] = attached.get(each) ?? [];
    return value && remap(value, (index) => (side === left ? index : index + width));
  });
  const on = node.on && !late ? both.condition(node.on, "ON") : TRUE;
  const relation = complete(and([on, ...pairs([left.columns, rightColumns]).map((pair) => call("=", pair))]));

  const sides = [left.columns, rightColumns].map((columns) =>
    columns.map((each) => ({ ...each, expr: retyped(each.expr, relation) })),
  );
  const merged = pairs(sides).map((pair, index): NamedColumn => {
    const expr = type === "full" ? call("COALESCE", pair) : pair[type === "right" ? 1 : 0];
    return { table: [], name: shared[index], expr };
  });
  const block = new Block(context, relation, [
    ...merged,
    ...sides.flat().map((each) => (shared.includes(each.name) ? { ...each, hidden: true } : each)),
  ]);
  if (late) block.keep(node.on!, "ON");
  return block;
}

/** A subquery in an outer join's condition becomes a column of the one side that it uses. */
function attachToSide(subquery: Expression, sides: readonly Block[]): [Block, Expr] {
  for (const side of sides) {
    let reachesOut = false;
    const outer = (name: Name) => {
      reachesOut = sides.some(({ columns }) => resolveName(columns, name.path, name.at));
      return reachesOut ? undefined : side.context.outer?.(name);
    };
    const trial = new Block({ ...side.context, outer }, side.relation, side.columns);
    try {
      const value = trial.translate(subquery);
      side.relation = trial.relation;
      return [side, value];
    } catch (error) {
      if (!reachesOut) throw error;
    }
  }
  throw unsupported(
    "This subquery in the ON clause of an outer join",
    subquery.at,
    "Let it use the columns of one plain table only.",
  );
}

/** The names on the right of a join, and how to finish the join once its condition is known. */
function rightSide(
  left: Block,
  node: JoinNode,
  type: JoinKind,
  hints: QueryHints,
): { right: Pick<Block, "columns">; complete: (condition: Expr) => Relation } {
  const { context } = left;
  const from = node.right;
  const requireLeftDriven = (what: string) => {
    if (type !== "inner" && type !== "left")
      throw unsupported(`A ${node.type} JOIN with ${what}`, node.at, "Use an inner or a LEFT JOIN.");
  };
  const versioned = from.kind === "function" ? temporalCall(from, context) : undefined;
  if (versioned) {
    requireLeftDriven("a temporal table function");
    const { relation, version, asOf } = versioned;
    const complete = temporalJoin(left, asOf, relation, node.at, version);
    return {
      right: { columns: namesOf(from, relation, context) },
      complete: (condition) => complete(join(type, left.relation, relation, condition, node.at)),
    };
  }
  if (from.kind === "unnest" || (from.kind === "function" && generatesRows(from))) {
    requireLeftDriven("a table function");
    const joined = located(from.at, () => correlate(left, from, keepsLeft(type)));
    const made = pick(joined, range(left.relation.fields.length, joined.fields.length));
    return { right: { columns: namesOf(from, made, context) }, complete: (condition) => ({ ...joined, condition }) };
  }
  if (from.kind === "query" && from.lateral) {
    requireLeftDriven("LATERAL");
    const subquery = left.subquery(from.query);
    return {
      right: { columns: namesOf(from, subquery.relation, context) },
      complete: (on) => new Decorrelator(left.relation, subquery).join(type, on),
    };
  }
  if (from.kind === "table" && from.asOf) {
    requireLeftDriven("FOR SYSTEM_TIME AS OF");
    const right = analyzeFrom({ ...from, asOf: undefined }, context);
    const hint = hintNames(from)
      .map((name) => hints.lookups.get(name))
      .find(Boolean);
    const complete = temporalJoin(left, from.asOf, right.relation, node.at);
    return {
      right: { columns: right.columns },
      complete: (condition) => ({ ...complete(join(type, left.relation, right.relation, condition, node.at)), hint }),
    };
  }
  const right = analyzeFrom(from, context, hints);
  const ttl = [node.left, from].map((side) =>
    hints.ttls.get(side.alias?.name ?? (side.kind === "table" ? side.path.at(-1)! : "")),
  );
  return {
    right,
    complete: (condition) => ({ ...join(type, left.relation, right.relation, condition, node.at), ttl }),
  };
}

const visibleNames = (columns: readonly NamedColumn[]) =>
  columns.filter((each) => !each.hidden).map((each) => each.name);

/** An outer join makes columns nullable. */
function retyped(expr: Expr, joined: Relation): Expr {
  const result = replaceColumns(expr, ({ index }) => column(index, joined.fields[index].type));
  return result.kind === "call"
    ? {
        ...result,
        type: withNullable(
          result.type,
          result.args.every((arg) => arg.type.nullable),
        ),
      }
    : result;
}
