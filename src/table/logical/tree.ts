import type { Expr } from "../expressions/expr.js";
import { mapAggregation, mapOverCall } from "./builders.js";
import type { Relation } from "./relation.js";

export function inputsOf(relation: Relation): readonly Relation[] {
  if ("input" in relation) return [relation.input];
  if ("left" in relation) return [relation.left, relation.right];
  return relation.kind === "union" ? relation.inputs : [];
}

/** The new inputs must have the columns of the old ones. */
export function mapInputs(relation: Relation, change: (input: Relation) => Relation): Relation {
  if ("input" in relation) return { ...relation, input: change(relation.input) };
  if ("left" in relation) return { ...relation, left: change(relation.left), right: change(relation.right) };
  return relation.kind === "union" ? { ...relation, inputs: relation.inputs.map((input) => change(input)) } : relation;
}

/** Changes the node's own expressions, not those of its inputs. */
export function mapExprs(relation: Relation, change: (expr: Expr) => Expr): Relation {
  const each = (exprs: readonly Expr[]) => exprs.map((expr) => change(expr));
  switch (relation.kind) {
    case "values":
      return { ...relation, rows: relation.rows.map(each) };
    case "watermark":
      return { ...relation, watermark: relation.watermark && change(relation.watermark) };
    case "project":
      return { ...relation, exprs: each(relation.exprs) };
    case "expand":
      return { ...relation, projections: relation.projections.map(each) };
    case "correlate":
      return { ...relation, args: each(relation.args), condition: change(relation.condition) };
    case "filter":
    case "join":
    case "temporalJoin":
      return { ...relation, condition: change(relation.condition) };
    case "aggregate":
    case "windowAggregate":
      return {
        ...relation,
        aggregations: relation.aggregations.map((aggregation) => mapAggregation(aggregation, change)),
      };
    case "tableAggregate":
      return { ...relation, args: each(relation.args) };
    case "over":
      return { ...relation, calls: relation.calls.map((call) => mapOverCall(call, change)) };
    case "match":
      return {
        ...relation,
        references: relation.references.map((read) => {
          if (read.kind === "row") return { ...read, value: change(read.value) };
          return read.kind === "aggregate" ? { ...read, aggregation: mapAggregation(read.aggregation, change) } : read;
        }),
      };
    case "scan":
    case "stream":
    case "normalize":
    case "windowTable":
    case "rank":
    case "sort":
    case "union":
      return relation;
  }
}

export function exprsOf(relation: Relation): Expr[] {
  const found: Expr[] = [];
  mapExprs(relation, (expr) => (found.push(expr), expr));
  return found;
}

/** Applies `rule` to every node, inputs first. */
export function rewrite(relation: Relation, rule: (relation: Relation) => Relation): Relation {
  return rule(mapInputs(relation, (input) => rewrite(input, rule)));
}

/** Remembers a property of each node, since plans share nodes. */
export function memoized<T>(derive: (relation: Relation) => T): (relation: Relation) => T {
  const known = new WeakMap<Relation, T>();
  return (relation) => {
    if (!known.has(relation)) known.set(relation, derive(relation));
    return known.get(relation)!;
  };
}
