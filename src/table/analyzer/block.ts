import { TableOptions } from "../../config/options/table.js";
import { type Column, column, type Expr, replaceColumns } from "../expressions/expr.js";
import { fold } from "../expressions/fold.js";
import { legacyCast } from "../expressions/legacy-cast.js";
import { intervalLiteral, parseLiteral, symbol, typeArgument } from "../expressions/literals.js";
import { cast, resolveCall } from "../expressions/resolve.js";
import { ExpressionError } from "../expressions/scope.js";
import { filter, ONE_ROW, unordered } from "../logical/builders.js";
import type { Relation } from "../logical/relation.js";
import type { Call, Expression, Query } from "../parser/ast.js";
import { located, SqlError } from "../parser/sql-error.js";
import { BOOLEAN, isInteger, isNumeric, typeName } from "../types/sql-type.js";
import { conjunctNodes, hasSubquery, isAggregateCall } from "./calls.js";
import type { Context, Name } from "./context.js";
import type { Subquery } from "./decorrelate.js";
import { type NamedColumn, namedField, resolveName, unknownName } from "./names.js";
import { existsValue, filterByExists, filterByIn, inValue, scalarValue } from "./subqueries.js";

/**
 * The rows that a clause works on, and the names in view. Subqueries and OVER add columns to `relation`, always at the
 * end, so expressions that were made earlier stay valid.
 */
export class Block {
  /** Asked first, latest first: they give group keys, aggregates and OVER calls their meaning. */
  readonly overrides: ((node: Expression) => Expr | undefined)[] = [];
  /** The names of the select list, once QUALIFY and ORDER BY may use them. They hide columns. */
  readonly aliases = new Map<string, Expr>();
  /** The parts of the expression being translated. One that it repeats, as a simple CASE does, is translated once. */
  private translated: Map<Expression, Expr> | undefined;

  constructor(
    readonly context: Context,
    public relation: Relation = ONE_ROW,
    readonly columns: readonly NamedColumn[] = [],
  ) {}

  translate(node: Expression): Expr {
    const outermost = !this.translated;
    const translated = (this.translated ??= new Map());
    const { relation } = this;
    try {
      const expr = translated.get(node) ?? this.translateOnce(node);
      // A streaming job has a join for each use of a subquery, and saved state counts on them.
      if (this.relation === relation || this.context.batch) translated.set(node, expr);
      return expr;
    } finally {
      if (outermost) this.translated = undefined;
    }
  }

  private translateOnce(node: Expression): Expr {
    return this.context.limits.descend(node.at, () => {
      if (node.kind === "name" && this.isAlias(node)) return this.aliases.get(node.path[0])!;
      for (let index = this.overrides.length - 1; index >= 0; index--) {
        const expr = this.overrides[index](node);
        if (expr) return expr;
      }
      return located(node.at, () => this.translateNode(node));
    });
  }

  isAlias(node: Expression): boolean {
    return node.kind === "name" && node.path.length === 1 && this.aliases.has(node.path[0]);
  }

  condition(node: Expression, clause: string): Expr {
    const expr = this.translate(node);
    if (expr.type.kind === "BOOLEAN" || expr.type.kind === "NULL") return cast(expr, BOOLEAN, this.context.scope);
    throw new SqlError(
      `${clause} needs a condition, but this is of type ${typeName(expr.type)}.`,
      node.at,
      "Compare it with something.",
    );
  }

  constant(node: Expression, what: string): Expr & { kind: "literal" } {
    const expr = fold(this.translate(node));
    if (expr.kind !== "literal" || expr.value === null) throw new SqlError(`${what} must be a constant.`, node.at);
    return expr;
  }

  count(node: Expression, what: string): number {
    const { type, value } = this.constant(node, what);
    if (!isInteger(type) || value < 0)
      throw new SqlError(`${what} must be a whole number that is not negative.`, node.at);
    return Number(value);
  }

  /** Keeps the rows that meet the condition. IN and EXISTS at its top become semi and anti joins. */
  keep(node: Expression, clause: string): void {
    const parts = conjunctNodes(node);
    const plain = parts.filter((part) => !hasSubquery(part)).map((part) => this.condition(part, clause));
    this.relation = filter(this.relation, plain);
    for (const part of parts.filter(hasSubquery)) {
      const negated = part.kind === "call" && part.name === "NOT";
      const test = negated ? part.args[0] : part;
      located(test.at, () => {
        if (test.kind === "in") filterByIn(this, test, negated);
        else if (test.kind === "subquery" && test.mode === "exists")
          filterByExists(this, this.subquery(test.query), negated);
        else {
          const condition = this.condition(part, clause);
          this.relation = filter(this.relation, [condition]);
        }
      });
    }
  }

  /** Analyzes a query that may use this block's columns. */
  subquery(query: Query): Subquery {
    const { context } = this;
    const references = new Map<number, Column>();
    const refer = (source: Column) => {
      if (source.index < 0) return source;
      const index =
        [...references].find(([, known]) => known.index === source.index)?.[0] ?? --context.limits.lastReference;
      references.set(index, source);
      return column(index, source.type);
    };
    const outer = (name: Name) =>
      resolveName(this.columns, name.path, name.at)
        ? replaceColumns(this.translate(name), refer)
        : context.outer?.(name);
    return {
      relation: unordered(context.analyze(query, { ...context, outer })),
      references,
      scope: context.scope,
      at: query.at,
    };
  }

  private translateNode(node: Expression): Expr {
    const { scope, parameters } = this.context;
    switch (node.kind) {
      case "typed":
        return node.expression;
      case "literal":
        return parseLiteral(node.type, node.text, scope);
      case "interval":
        return intervalLiteral(node.text, node.from, node.to);
      case "symbol":
        return symbol(node.name);
      case "type":
        return typeArgument(node.type);
      case "name": {
        const found = resolveName(this.columns, node.path, node.at) ?? this.context.outer?.(node);
        if (found) return found;
        if (node.path.join(".").toUpperCase() === "PI") return resolveCall("PI", [], scope);
        throw unknownName(this.columns, node.path, node.at);
      }
      case "star":
        throw new SqlError("* can stand only in a select list or in COUNT(*).", node.at);
      case "field":
        return namedField(this.translate(node.of), node.name, node.at);
      case "cast":
        if (this.context.configuration.get(TableOptions.legacyCast) === "ENABLED")
          return legacyCast(this.translate(node.operand), node.type, scope);
        return cast(this.translate(node.operand), node.type, scope, node.lenient);
      case "parameter":
        if (Object.hasOwn(parameters, node.key) && (typeof node.key === "number" || !Array.isArray(parameters))) {
          return (parameters as Record<string, Expr>)[node.key];
        }
        throw new SqlError(
          "This parameter has no value.",
          node.at,
          "Pass an array for ? and an object for :name, after the SQL text.",
        );
      case "subquery":
        return (node.mode === "exists" ? existsValue : scalarValue)(this, this.subquery(node.query));
      case "in":
        return inValue(this, node);
      case "call":
        return this.call(node);
    }
  }

  private call(node: Call): Expr {
    const { scope } = this.context;
    const name = node.name.toUpperCase();
    if (node.over)
      throw new SqlError(
        "OVER can be used only in SELECT, QUALIFY and ORDER BY, and not inside an aggregate.",
        node.at,
        "Compute it in a subquery, or filter with QUALIFY.",
      );
    if (isAggregateCall(node, scope)) {
      throw new SqlError(
        `The aggregate ${name} cannot be used here.`,
        node.at,
        "Aggregates belong in SELECT, HAVING and ORDER BY, and cannot be nested.",
      );
    }
    const misplaced =
      node.definition || scope.functions.has(name) ? undefined : MISPLACED.find(([pattern]) => pattern.test(name));
    if (misplaced) throw new SqlError(`${name} ${misplaced[1]}.`, node.at);
    if (node.distinct || node.filter || node.ignoreNulls)
      throw new SqlError(`${name} is not an aggregate, so it takes no DISTINCT, FILTER or IGNORE NULLS.`, node.at);
    const args = node.args.map((arg) => this.translate(arg));
    if (node.builtin && name === "TIME MINUS" && isNumeric(args[1].type)) return resolveCall("-", args.slice(1), scope);
    return blameArgument(node, () => resolveCall(node.name, args, scope, node.definition));
  }
}

const MISPLACED: [RegExp, string][] = [
  [/^(ROW_NUMBER|RANK|DENSE_RANK|PERCENT_RANK|CUME_DIST|NTILE|LAG|LEAD)$/, "needs an OVER clause"],
  [/^(GROUPING|GROUPING_ID|GROUP_ID)$/, "needs a GROUP BY clause"],
  [/^(TUMBLE|HOP|SESSION|CUMULATE)$/, "belongs in FROM or GROUP BY"],
  [/^(TUMBLE|HOP|SESSION)_(START|END|ROWTIME|PROCTIME)$/, "needs the same window in GROUP BY"],
];

/** Points at the argument that a call was refused for, when it was one in particular. */
export function blameArgument<T>(node: Call, resolve: () => T): T {
  return located(node.at, () => {
    try {
      return resolve();
    } catch (error) {
      const at =
        error instanceof ExpressionError && error.argument !== undefined ? node.args[error.argument]?.at : undefined;
      throw at && error instanceof ExpressionError ? new SqlError(error.message, at, error.details.hint) : error;
    }
  });
}
