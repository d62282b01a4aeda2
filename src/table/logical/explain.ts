import { patternText } from "../../operators/cep/pattern-spec.js";
import { and, type Expr, sizeOf } from "../expressions/expr.js";
import { type Field, typeName } from "../types/sql-type.js";
import type { Aggregation, OverCall, Relation, SortField, TimeWindow } from "./relation.js";
import { inputsOf } from "./tree.js";

/** A larger expression shows a repeated operand only once. */
const READABLE_SIZE = 1000;

export function exprText(expr: Expr, fields: readonly Field[], fullSize = READABLE_SIZE): string {
  return written(expr, fields, sizeOf(expr) > fullSize ? new Set() : undefined);
}

function written(expr: Expr, fields: readonly Field[], shown: Set<Expr> | undefined): string {
  if (expr.kind === "column") return fields[expr.index]?.name ?? `$${expr.index}`;
  if (expr.kind === "literal") {
    if (typeof expr.value === "string") return `'${expr.value.replaceAll("'", "''")}'`;
    if (expr.type.kind === "DECIMAL" && expr.type.scale > 0 && expr.value !== null)
      return `${expr.value}E-${expr.type.scale}`;
    return String(expr.value instanceof Map ? [...expr.value] : expr.value);
  }
  if (shown?.has(expr)) return "...";
  shown?.add(expr);
  const args = expr.args.map((arg) => written(arg, fields, shown));
  if (expr.name.endsWith("CAST")) return `${expr.name}(${args[0]} AS ${typeName({ ...expr.type, nullable: true })})`;
  return /^(\W+|AND|OR)$/.test(expr.name) && args.length > 1
    ? `(${args.join(` ${expr.name} `)})`
    : `${expr.name}(${args.join(", ")})`;
}

/** One node, as in `Aggregate(groupBy=[item], select=[COUNT()])`. */
export function nodeText(relation: Relation, fullSize?: number): string {
  const fields = inputsOf(relation).flatMap((input) => input.fields);
  const parts = Object.entries(attributes(relation, fields, fullSize)).filter(([, items]) => items.length > 0);
  const name = relation.kind[0].toUpperCase() + relation.kind.slice(1);
  return `${name}(${parts.map(([label, items]) => `${label}=[${items.join(", ")}]`).join(", ")})`;
}

function attributes(
  relation: Relation,
  fields: readonly Field[],
  fullSize?: number,
): Record<string, readonly (string | number)[]> {
  const text = (expr: Expr) => exprText(expr, fields, fullSize);
  const names = (columns: readonly number[]) => columns.map((column) => fields[column].name);
  const own = relation.fields.map((field) => field.name);
  const sorted = (order: readonly SortField[]) =>
    order.map((key) => `${fields[key.column].name} ${key.descending ? "DESC" : "ASC"}`);
  const windowed = (window: TimeWindow, time: number) => [
    `${window.kind}(${fields[time].name})`,
    `size ${window.size} ms`,
    `step ${window.step} ms`,
  ];
  const aggregated = ({ call, distinct, filter }: Aggregation) =>
    `${call.name}(${distinct ? "DISTINCT " : ""}${call.args.map(text).join(", ")})${filter ? ` FILTER ${text(filter)}` : ""}`;
  const analytic = (call: OverCall) => {
    if (call.kind === "shift")
      return `${call.offset < 0 ? "LAG" : "LEAD"}(${text(call.value)}, ${Math.abs(call.offset)})`;
    return call.kind === "ranking" ? `${call.name}()` : aggregated(call.aggregation);
  };

  switch (relation.kind) {
    case "scan":
      return {
        table: [relation.table.name],
        fields: own,
        filter: relation.filters.length > 0 ? [exprText(and(relation.filters), relation.fields)] : [],
      };
    case "stream":
      return { fields: own };
    case "values":
      return { fields: own, rows: [relation.rows.length] };
    case "watermark":
      return {
        rowtime: names([relation.column]),
        watermark: [relation.watermark ? text(relation.watermark) : "SOURCE_WATERMARK()"],
      };
    case "normalize":
      return { key: names(relation.keys) };
    case "project":
      return {
        select: relation.exprs.map((expr, index) =>
          text(expr) === own[index] ? own[index] : `${text(expr)} AS ${own[index]}`,
        ),
      };
    case "filter":
      return { where: [text(relation.condition)] };
    case "expand":
      return { projects: relation.projections.map((row) => `{${row.map(text).join(", ")}}`) };
    case "correlate":
      return {
        invocation: [
          typeof relation.generator === "string" ? relation.generator : relation.generator.name,
          ...relation.args.map(text),
        ],
      };
    case "join":
      return { type: [relation.type], where: [text(relation.condition)] };
    case "temporalJoin":
      return {
        type: [relation.outer ? "left" : "inner"],
        asOf: names([relation.time]),
        where: [text(relation.condition)],
      };
    case "aggregate":
      return { groupBy: names(relation.keys), select: relation.aggregations.map(aggregated) };
    case "tableAggregate":
      return { groupBy: names(relation.keys), invocation: [relation.user.name, ...relation.args.map(text)] };
    case "windowAggregate":
      return {
        groupBy: names(relation.keys),
        window: windowed(relation.window, relation.time),
        select: relation.aggregations.map(aggregated),
      };
    case "windowTable":
      return { partitionBy: names(relation.keys), window: windowed(relation.window, relation.time) };
    case "over": {
      const { unit, start, end } = relation.frame;
      return {
        partitionBy: names(relation.keys),
        orderBy: sorted(relation.order),
        frame: [`${unit} ${start} to ${end}`],
        select: relation.calls.map(analytic),
      };
    }
    case "match": {
      const { steps, skip } = relation.pattern;
      const reads = relation.references.map((read) => {
        if (!("step" in read)) return `MATCH_${read.kind.toUpperCase()}()`;
        const variable = steps[read.step]?.name ?? "*";
        if (read.kind === "aggregate") return `${aggregated(read.aggregation)} OF ${variable}`;
        return `${read.fromFirst ? "FIRST" : "LAST"}(${variable}.${text(read.value)}, ${read.offset})`;
      });
      const onReads = (expr: Expr) =>
        exprText(
          expr,
          reads.map((name) => ({ name, type: expr.type })),
        );
      return {
        partitionBy: names(relation.keys),
        orderBy: sorted(relation.order),
        measures: relation.measures.map(onReads),
        skip: ["step" in skip ? `${skip.kind} ${skip.step}` : skip.kind],
        pattern: [patternText(steps)],
        within: steps[0].window ? [`${steps[0].window} ms`] : [],
        define: steps.flatMap(({ name, where }) =>
          where === undefined ? [] : `${name} AS ${onReads(relation.conditions[where])}`,
        ),
      };
    }
    case "rank":
      return {
        partitionBy: names(relation.keys),
        orderBy: sorted(relation.order),
        places: [`${relation.first} to ${relation.last}`],
      };
    case "sort":
      return {
        orderBy: sorted(relation.order),
        offset: relation.offset > 0 ? [relation.offset] : [],
        fetch: relation.fetch < Infinity ? [relation.fetch] : [],
      };
    case "union":
      return { fields: own };
  }
}

export function planText(relation: Relation): string {
  const lines = (node: Relation): string[] => [
    nodeText(node),
    ...inputsOf(node).flatMap((input, index, all) => {
      const [head, tail] = index === all.length - 1 ? ["+- ", "   "] : [":- ", ":  "];
      return lines(input).map((line, row) => (row === 0 ? head : tail) + line);
    }),
  ];
  return lines(relation).join("\n");
}
