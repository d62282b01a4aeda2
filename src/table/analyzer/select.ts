import { countOf } from "../../errors/count-of.js";
import { type Expr, fieldOf, sameExpr } from "../expressions/expr.js";
import { distinct, pick, project, range, uniqueNames } from "../logical/builders.js";
import type { Relation } from "../logical/relation.js";
import type { Expression, Ordered, Select, SelectItem } from "../parser/ast.js";
import { SqlError } from "../parser/sql-error.js";
import { isNumeric } from "../types/sql-type.js";
import { Block } from "./block.js";
import { findCalls, isAggregateCall } from "./calls.js";
import type { Context } from "./context.js";
import { analyzeFrom } from "./from.js";
import { grouped } from "./grouping.js";
import { queryHints } from "./hints.js";
import { columnsIn, resolveName, unknownTable } from "./names.js";
import { addOverColumns, sortField } from "./over.js";

/** `ordering` is analyzed with the query, since ORDER BY may use what the select list leaves out. */
export function analyzeSelect(select: Select, context: Context, ordering?: Ordered): Relation {
  const hints = queryHints(select.hints, select.from);
  let block = select.from ? analyzeFrom(select.from, context, hints) : new Block(context);
  if (select.where) block.keep(select.where, "WHERE");
  const items = select.items.flatMap((item) => expandStar(block, item));
  const sortKeys = ordering?.orderBy ?? [];

  const windows = [...(select.windows?.values() ?? [])].flatMap((spec) => [
    ...spec.partitionBy,
    ...spec.orderBy.map((key) => key.expression),
  ]);
  const outputs = [...items.map((item) => item.expression), select.qualify, ...sortKeys.map((key) => key.expression)];
  const aggregates = findCalls([...outputs, select.having, ...windows], (call) => isAggregateCall(call, context.scope));
  if (select.groupBy || select.having || aggregates.length > 0) {
    const ttl = block.columns.map(({ table }) => hints.ttls.get(table.at(-1) ?? "")).find((each) => each !== undefined);
    block = grouped(block, select.groupBy ?? [], aggregates, { ttl, at: select.at });
  }
  if (select.having) block.keep(select.having, "HAVING");
  addOverColumns(
    block,
    findCalls(outputs, (call) => call.over !== undefined),
    select.windows,
  );

  const exprs = items.map((item) => block.translate(item.expression));
  const names = uniqueNames(
    items.map(({ alias, unit, expression }, index) => {
      const given = alias ?? (isNumeric(exprs[index].type) ? unit : undefined);
      return given ?? defaultName(expression) ?? `EXPR$${index}`;
    }),
  );
  names.forEach((name, index) => block.aliases.set(name, exprs[index]));
  if (select.qualify) block.keep(select.qualify, "QUALIFY");

  const order = sortKeys.map((key) => {
    const position = sortPosition(block, key.expression, exprs, items.length);
    if (select.distinct && position >= items.length)
      throw new SqlError("With SELECT DISTINCT, ORDER BY can use only what is selected.", key.expression.at);
    return sortField(key, position, exprs[position].type);
  });
  const projected = project(block.relation, exprs, names);
  const input = select.distinct ? { ...distinct(projected), at: select.at } : projected;
  if (!ordering) return input;
  const constants = new Block(context);
  const offset = ordering.offset ? constants.count(ordering.offset, "OFFSET") : 0;
  const fetch = ordering.fetch ? constants.count(ordering.fetch, "LIMIT") : Infinity;
  return pick(
    { kind: "sort", input, order, offset, fetch, fields: input.fields, at: ordering.at },
    range(0, items.length),
  );
}

/** Where a sort key is among `exprs`. It is added if it is not selected. */
function sortPosition(block: Block, node: Expression, exprs: Expr[], selected: number): number {
  if (node.kind === "literal" && node.type === "number") {
    const ordinal = Number(node.text);
    if (Number.isInteger(ordinal) && ordinal >= 1 && ordinal <= selected) return ordinal - 1;
    throw new SqlError(`ORDER BY ${node.text} is out of range: the query has ${countOf(selected, "column")}.`, node.at);
  }
  const expr = block.translate(node);
  const known = exprs.findIndex((each) => sameExpr(each, expr));
  return known < 0 ? exprs.push(expr) - 1 : known;
}

function defaultName(node: Expression): string | undefined {
  if (node.kind === "call") return node.at && node.builtin && node.args.length === 0 ? node.name : undefined;
  return node.kind === "name" ? node.path.at(-1) : undefined;
}

function expandStar(block: Block, item: SelectItem): SelectItem[] {
  if (item.expression.kind !== "star") return [item];
  const { path, at } = item.expression;
  const typed = (expression: Expr, alias: string): SelectItem => ({
    expression: { kind: "typed", expression, at },
    alias,
  });
  const columns = columnsIn(block.columns, path);
  if (columns.length > 0) return columns.map(({ expr, name }) => typed(expr, name));
  if (path.length === 0) throw new SqlError("SELECT * needs a FROM clause.", at);
  const row = resolveName(block.columns, path, at);
  if (row?.type.kind !== "ROW") throw unknownTable(block.columns, path, at);
  return row.type.fields.map(({ name }, index) => typed(fieldOf(row, index), name));
}
