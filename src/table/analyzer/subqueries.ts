import { countOf } from "../../errors/count-of.js";
import { and, column, type Expr, FALSE, literal, or, replaceColumns, TRUE } from "../expressions/expr.js";
import { resolveCall } from "../expressions/resolve.js";
import { resolveAggregate } from "../functions/aggregates/resolve.js";
import { aggregate, columnsAt, filter, project } from "../logical/builders.js";
import type { Relation } from "../logical/relation.js";
import type { Expression } from "../parser/ast.js";
import { rowItems } from "../parser/nodes.js";
import { SqlError, unsupported } from "../parser/sql-error.js";
import { BOOLEAN, INT } from "../types/sql-type.js";
import type { Block } from "./block.js";
import { Decorrelator, type Subquery } from "./decorrelate.js";

type InTest = Expression & { kind: "in" };

const integer = (value: number) => literal(value, INT);

function summarized(subquery: Subquery, name: string, value: Expr): Subquery {
  const call = resolveAggregate(
    name,
    [column(0, value.type)],
    { ...subquery.scope, functions: new Map() },
    { neverEmpty: false },
  );
  return {
    ...subquery,
    relation: aggregate(project(subquery.relation, [value]), [], [{ call, distinct: false }], subquery.at),
  };
}

function hasOneRowAtMost(relation: Relation): boolean {
  if (relation.kind === "project" || relation.kind === "filter") return hasOneRowAtMost(relation.input);
  if (relation.kind === "values") return relation.rows.length <= 1;
  return (
    (relation.kind === "sort" && relation.fetch <= 1) || (relation.kind === "aggregate" && relation.keys.length === 0)
  );
}

export function scalarValue(block: Block, subquery: Subquery): Expr {
  const { fields } = subquery.relation;
  if (fields.length !== 1)
    throw new SqlError(
      `A subquery that stands for a value must have one column, but this has ${fields.length}.`,
      subquery.at,
    );
  const single = hasOneRowAtMost(subquery.relation)
    ? subquery
    : summarized(subquery, "SINGLE_VALUE", column(0, fields[0].type));
  const [relation, value] = new Decorrelator(block.relation, single).attachValue();
  block.relation = relation;
  return value;
}

/** MAX rather than COUNT, since in a stream each change of the result joins all the outer rows anew. */
export function existsValue(block: Block, subquery: Subquery): Expr {
  return resolveCall("IS NOT NULL", [scalarValue(block, summarized(subquery, "MAX", integer(1)))], subquery.scope);
}

export function filterByExists(block: Block, subquery: Subquery, negated: boolean): void {
  block.relation = new Decorrelator(block.relation, subquery).join(negated ? "anti" : "semi");
}

/** The subquery of an IN test, the conditions that compare the operands with its rows, and those operands. */
function comparison(block: Block, test: InTest): { subquery: Subquery; equal: Expr; operands: Expr[] } {
  const operands = rowItems(test.operand).map((item) => block.translate(item));
  const analyzed = block.subquery(test.query);
  const { fields } = analyzed.relation;
  if (fields.length !== operands.length)
    throw new SqlError(
      `IN compares ${countOf(operands.length, "value")} with a subquery of ${countOf(fields.length, "column")}.`,
      test.at,
    );
  const name = test.comparison ?? "=";
  if (name !== "=" && operands.length > 1) throw unsupported("Comparing rows with ANY or ALL", test.at);
  const references = new Map(analyzed.references);
  const referred = operands.map((operand) =>
    replaceColumns(operand, (source) => {
      if (source.index < 0) return source;
      references.set(--block.context.limits.lastReference, source);
      return column(block.context.limits.lastReference, source.type);
    }),
  );
  const equal = and(
    columnsAt(analyzed.relation).map((value, index) => resolveCall(name, [referred[index], value], analyzed.scope)),
  );
  return { subquery: { ...analyzed, references }, equal, operands };
}

const where = (subquery: Subquery, condition: Expr): Subquery => ({
  ...subquery,
  relation: filter(subquery.relation, [condition]),
});

/** Whether a row that matches nothing is compared with a NULL on the way, which makes IN unknown rather than false. */
function meetsNull(block: Block, { subquery, equal, operands }: ReturnType<typeof comparison>): Expr {
  const call = (name: string, ...args: Expr[]) => resolveCall(name, args, subquery.scope);
  if (!equal.type.nullable) return FALSE;
  if (operands.length > 1) return existsValue(block, where(subquery, call("IS NULL", equal)));
  const isNull = call("CASE", call("IS NULL", columnsAt(subquery.relation)[0]), integer(1), integer(0));
  const worst = scalarValue(block, summarized(subquery, "MAX", isNull));
  return and([call("IS NOT NULL", worst), or([call("=", worst, integer(1)), call("IS NULL", operands[0])])]);
}

export function inValue(block: Block, test: InTest): Expr {
  const compared = comparison(block, test);
  const found = existsValue(block, where(compared.subquery, compared.equal));
  if (!compared.equal.type.nullable) return found;
  return resolveCall(
    "CASE",
    [found, TRUE, meetsNull(block, compared), literal(null, BOOLEAN), FALSE],
    compared.subquery.scope,
  );
}

export function filterByIn(block: Block, test: InTest, negated: boolean): void {
  const compared = comparison(block, test);
  filterByExists(block, where(compared.subquery, compared.equal), negated);
  if (!negated) return;
  const unknown = meetsNull(block, compared);
  if (unknown !== FALSE)
    block.relation = filter(block.relation, [resolveCall("NOT", [unknown], compared.subquery.scope)]);
}
