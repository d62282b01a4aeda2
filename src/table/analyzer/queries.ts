import { column, type Expr, literal, TRUE, and } from "../expressions/expr.js";
import { fold } from "../expressions/fold.js";
import { cast, resolveCall } from "../expressions/resolve.js";
import { resolveAggregate } from "../functions/aggregates/resolve.js";
import {
  aggregate,
  columnsAt,
  distinct,
  filter,
  join,
  notDistinct,
  pick,
  project,
  range,
  remap,
  union,
} from "../logical/builders.js";
import { requireManageable } from "../logical/limits.js";
import type { Relation } from "../logical/relation.js";
import type { Ordered, Query, Select } from "../parser/ast.js";
import { type Span, SqlError } from "../parser/sql-error.js";
import { commonType } from "../types/coercion.js";
import { BIGINT, type SqlType, typeName } from "../types/sql-type.js";
import { Block } from "./block.js";
import type { Context } from "./context.js";
import { renamed } from "./from.js";
import { requireDistinct } from "./names.js";
import { analyzeSelect } from "./select.js";

type SetOperation = Query & { kind: "set" };

export function analyzeQuery(query: Query, context: Context): Relation {
  return context.limits.descend(query.at, () => requireManageable(relationOf(query, context)));
}

function relationOf(query: Query, context: Context): Relation {
  switch (query.kind) {
    case "select":
      return analyzeSelect(query, context);
    case "ordered":
      return analyzeSelect(selectOf(query), context, query);
    case "values":
      return values(query, context);
    case "set":
      return setOperation(query, context);
    case "with": {
      requireDistinct(
        query.tables.map(({ alias }) => alias.name),
        query.at,
      );
      const commonTables = new Map(context.commonTables);
      for (const { alias, query: body } of query.tables) {
        commonTables.set(alias.name, renamed(analyzeQuery(body, { ...context, commonTables }), alias));
      }
      return analyzeQuery(query.query, { ...context, commonTables });
    }
  }
}

function selectOf({ query }: Ordered): Select {
  return query.kind === "select"
    ? query
    : { kind: "select", items: [{ expression: { kind: "star", path: [] } }], from: { kind: "query", query } };
}

/** The type of each column that fits every one of `rows`. */
function columnTypes(rows: readonly (readonly { type: SqlType }[])[], what: string, at: Span | undefined): SqlType[] {
  const odd = rows.find((row) => row.length !== rows[0].length);
  if (odd)
    throw new SqlError(
      `The parts of ${what} must have the same number of columns, but have ${rows[0].length} and ${odd.length}.`,
      at,
    );
  return rows[0].map((_, index) => {
    const types = [...new Map(rows.map((row) => [typeName(row[index].type), row[index].type]))];
    const type = commonType(types.map(([, each]) => each));
    if (type) return type;
    throw new SqlError(
      `Column ${index + 1} of ${what} has incompatible types: ${types
        .slice(0, 5)
        .map(([name]) => name)
        .join(", ")}.`,
      at,
      "CAST them to one type.",
    );
  });
}

function values({ rows, at }: Query & { kind: "values" }, context: Context): Relation {
  const translated = rows.map((row) => {
    const block = new Block(context);
    return { exprs: row.map((item) => block.translate(item)), block };
  });
  const types = columnTypes(
    translated.map(({ exprs }) => exprs),
    "VALUES",
    at,
  );
  const fields = types.map((type, index) => ({ name: `EXPR$${index}`, type }));
  const coerced = translated.map(({ exprs }) =>
    exprs.map((expr, index) => fold(cast(expr, types[index], context.scope))),
  );
  if (coerced.every((row) => row.every((expr) => expr.kind === "literal")))
    return { kind: "values", rows: coerced, fields };
  return union(
    coerced.map((row, index) =>
      project(
        translated[index].block.relation,
        row,
        fields.map((field) => field.name),
      ),
    ),
  );
}

function setOperation(query: SetOperation, context: Context): Relation {
  // A chain of unions is one operation, so that its length is no matter of depth.
  const operands = [query.right];
  let first = query.left;
  for (
    ;
    query.operator === "UNION" && first.kind === "set" && first.operator === "UNION" && first.all === query.all;
    first = first.left
  )
    operands.push(first.right);
  const analyzed = [first, ...operands.toReversed()].map((operand) => analyzeQuery(operand, context));
  const types = columnTypes(
    analyzed.map((input) => input.fields),
    query.operator,
    query.at,
  );
  const names = analyzed[0].fields.map((field) => field.name);
  const inputs = analyzed.map((input) =>
    project(
      input,
      columnsAt(input).map((each, index) => cast(each, types[index], context.scope)),
      names,
    ),
  );
  if (query.operator === "UNION") return query.all ? union(inputs) : distinct(union(inputs));
  if (query.all) return countedSetOperation(query, inputs, context);
  const [left, right] = inputs.map((input) => columnsAt(input));
  const equal = and(
    left.map((each, index) =>
      notDistinct(
        each,
        remap(right[index], () => left.length + index),
      ),
    ),
  );
  return distinct(join(query.operator === "INTERSECT" ? "semi" : "anti", inputs[0], inputs[1], equal, query.at));
}

/** INTERSECT ALL and EXCEPT ALL count each row on both sides, and repeat it as often as is left. */
function countedSetOperation({ operator, at }: SetOperation, inputs: readonly Relation[], context: Context): Relation {
  const scope = { ...context.scope, functions: new Map() };
  const call = (name: string, ...args: Expr[]) => resolveCall(name, args, scope);
  const width = inputs[0].fields.length;
  const marked = union(
    inputs.map((input, side) =>
      project(input, [...columnsAt(input), literal(1 - side, BIGINT), literal(side, BIGINT)]),
    ),
  );
  const sums = [width, width + 1].map((index) => ({
    call: resolveAggregate("SUM", [column(index, BIGINT)], scope, { neverEmpty: true }),
    distinct: false,
  }));
  const counted = aggregate(marked, range(0, width), sums, at);
  const copies = call(operator === "EXCEPT" ? "-" : "LEAST", ...columnsAt(counted).slice(width));
  const input = filter(counted, [call(">", copies, literal(0, BIGINT))]);
  return pick(
    {
      kind: "correlate",
      input,
      generator: "repeat",
      args: [copies],
      outer: false,
      condition: TRUE,
      fields: input.fields,
    },
    range(0, width),
  );
}
