import { createHash } from "node:crypto";
import { conjuncts, type Expr } from "../expressions/expr.js";
import { typeName } from "../types/sql-type.js";
import type { Aggregation, OverCall, Relation, SortField, TimeWindow } from "./relation.js";
import { inputsOf, memoized } from "./tree.js";

// Digests are saved with a job's state, so what goes into one must never change. They leave out what does not change
// a result, or what may change without the query: aliases, tables' names and options, watermarks and times to live.

/** Which rows a relation has, and how each of its columns comes about. */
interface Lineage {
  readonly rows: string;
  readonly columns: readonly string[];
}

function digest(...parts: unknown[]): string {
  const text = JSON.stringify(parts, (_, value) => {
    if (value instanceof Map) return [...value];
    return typeof value === "bigint" || typeof value === "number" ? `#${value}` : value;
  });
  return createHash("sha256").update(text).digest("hex").slice(0, 32);
}

function exprDigest(expr: Expr, columns: readonly string[], known = new Map<Expr, string>()): string {
  if (expr.kind === "column") return columns[expr.index] ?? String(expr.index);
  if (!known.has(expr)) {
    const type = typeName({ ...expr.type, nullable: true });
    const own =
      expr.kind === "literal" ? [expr.value] : [expr.name, expr.args.map((arg) => exprDigest(arg, columns, known))];
    known.set(expr, digest(type, own));
  }
  return known.get(expr)!;
}

const lineageOf = memoized((relation): Lineage => {
  const inputs = inputsOf(relation).map(lineageOf);
  const [input] = inputs;
  if (relation.kind === "scan" || relation.kind === "stream") {
    const stored =
      relation.kind === "scan" ? relation.columns.map((at) => relation.table.columns[at]) : relation.fields;
    return { rows: digest("table"), columns: stored.map(({ name, type }) => digest(name, typeName(type))) };
  }
  if (relation.kind === "watermark") return input;
  if (relation.kind === "project")
    return { rows: input.rows, columns: relation.exprs.map((expr) => exprDigest(expr, input.columns)) };
  if (relation.kind === "filter") {
    const conditions = conjuncts(relation.condition).map((expr) => exprDigest(expr, input.columns));
    return { rows: digest(input.rows, conditions.sort()), columns: input.columns };
  }
  const columns = inputs.flatMap((each, side) => each.columns.map((column) => `${side}${column}`));
  const rows = digest(
    relation.kind,
    inputs.map((each) => [each.rows, each.columns]),
    settingsOf(relation, (expr) => exprDigest(expr, columns)),
  );
  return { rows, columns: relation.fields.map((_, index) => `${rows}.${index}`) };
});

function settingsOf(
  relation: Exclude<Relation, { kind: "scan" | "stream" | "watermark" | "project" | "filter" }>,
  of: (expr: Expr) => string,
): unknown[] {
  const each = (exprs: readonly Expr[]) => exprs.map((expr) => of(expr));
  const sorted = (order: readonly SortField[]) => order.map((key) => [key.column, key.descending, key.nullsFirst]);
  const windowed = ({ kind, size, step, offset, zone }: TimeWindow) => [kind, size, step, offset, zone];
  const aggregated = ({ call, distinct, filter }: Aggregation) => [
    call.name,
    each(call.args),
    call.ignoreNulls,
    distinct,
    filter && of(filter),
  ];
  const analytic = (call: OverCall) => {
    if (call.kind === "shift") return [of(call.value), call.offset, of(call.fallback)];
    return call.kind === "ranking" ? [call.name, call.tiles] : aggregated(call.aggregation);
  };

  switch (relation.kind) {
    case "values":
      return relation.rows.map(each);
    case "normalize":
      return [relation.keys];
    case "expand":
      return relation.projections.map(each);
    case "correlate": {
      const { generator, args, outer, condition } = relation;
      return [typeof generator === "string" ? generator : generator.name, each(args), outer, of(condition)];
    }
    case "join":
      return [relation.type, each(conjuncts(relation.condition)).sort()];
    case "temporalJoin":
      return [relation.outer, relation.time, each(conjuncts(relation.condition)).sort()];
    case "aggregate":
      return [relation.keys, relation.aggregations.map(aggregated), ...(relation.firing ? ["firing"] : [])];
    case "tableAggregate":
      return [relation.keys, relation.user.name, each(relation.args)];
    case "windowAggregate":
      return [relation.keys, relation.time, windowed(relation.window), relation.aggregations.map(aggregated)];
    case "windowTable":
      return [relation.keys, relation.time, windowed(relation.window)];
    case "over": {
      const { unit, start, end } = relation.frame;
      return [relation.keys, sorted(relation.order), unit, start, end, relation.calls.map(analytic)];
    }
    case "match": {
      const reads = relation.references.map((read) => {
        if (read.kind === "row") return digest(read.step, read.fromFirst, read.offset, of(read.value));
        return read.kind === "aggregate" ? digest(read.step, aggregated(read.aggregation)) : read.kind;
      });
      const steps = relation.pattern.steps.map(({ name, where, repeat, optional, greedy, window }) => [
        [name, repeat?.least, repeat?.most, optional, greedy, window],
        where === undefined ? null : exprDigest(relation.conditions[where], reads),
      ]);
      const { skip } = relation.pattern;
      const measures = relation.measures.map((measure) => exprDigest(measure, reads));
      return [relation.keys, sorted(relation.order), steps, skip.kind, "step" in skip && skip.step, measures];
    }
    case "rank":
      return [relation.keys, sorted(relation.order), relation.first, relation.last, relation.numbered];
    case "sort":
      return [sorted(relation.order), relation.offset, relation.fetch];
    case "union":
      return [];
  }
}

/** Stands for the whole query below and including `relation`. */
export function queryDigest(relation: Relation): string {
  const { rows, columns } = lineageOf(relation);
  return digest(rows, columns);
}
