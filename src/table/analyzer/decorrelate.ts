import {
  and,
  type Column,
  column,
  columnsOf,
  conjuncts,
  type Expr,
  literal,
  replaceColumns,
  TRUE,
} from "../expressions/expr.js";
import { resolveCall } from "../expressions/resolve.js";
import type { Scope } from "../expressions/scope.js";
import {
  aggregate,
  columnsAt,
  distinct,
  equated,
  filter,
  filtersLeft,
  join,
  notDistinct,
  pick,
  project,
  range,
  remap,
  union,
  withColumns,
} from "../logical/builders.js";
import type { Aggregate, Join, JoinKind, Relation } from "../logical/relation.js";
import { exprsOf, inputsOf, mapExprs, memoized } from "../logical/tree.js";
import { type Span, unsupported } from "../parser/sql-error.js";

export interface Subquery {
  readonly relation: Relation;
  /** The outer query's columns that it uses, by the negative index that stands for each. */
  readonly references: ReadonlyMap<number, Column>;
  readonly scope: Scope;
  readonly at?: Span;
}

/**
 * A relation that no longer uses the outer row, with the original's columns first. Its rows that meet `condition` are
 * those that the original has for a given outer row.
 */
interface Pulled {
  readonly relation: Relation;
  readonly condition: Expr;
}

/** The condition only equates the columns `keys` with values of the outer row. */
interface Keyed extends Pulled {
  readonly keys: readonly number[];
}

/**
 * Turns a subquery into a join. Conditions on the outer row are pulled up to the top. Where that cannot be done, the
 * subquery is joined with the distinct outer values, and so computed for all of them at once.
 */
export class Decorrelator {
  private readonly isCorrelated = memoized(
    (relation): boolean =>
      exprsOf(relation).some((expr) => this.refers(expr)) || inputsOf(relation).some(this.isCorrelated),
  );

  constructor(
    private readonly outer: Relation,
    private readonly subquery: Subquery,
  ) {}

  /** The outer's columns, then the subquery's. `on` is a further condition on both. */
  join(type: JoinKind, on: Expr = TRUE): Relation {
    const joined = this.joinOuter(type, this.pull(this.subquery.relation), on);
    return filtersLeft(type)
      ? joined
      : pick(joined, range(0, this.outer.fields.length + this.subquery.relation.fields.length));
  }

  /** For a subquery with one column and at most one row: the outer with more columns, and the value on those. */
  attachValue(): [Relation, Expr] {
    const { relation } = this.subquery;
    const width = this.outer.fields.length;
    const total = relation.kind === "project" ? relation.input : relation;
    if (total.kind !== "aggregate" || total.keys.length > 0) {
      const joined = this.join("left");
      return [joined, columnsAt(joined)[width]];
    }
    const joined = this.joinOuter("left", this.grouped(total), TRUE);
    const results = this.orEmpty(total, joined, width);
    const value = relation.kind === "project" ? relation.exprs[0] : columnsAt(total)[0];
    return [
      joined,
      replaceColumns(value, (each) => results[each.index] ?? this.subquery.references.get(each.index) ?? each),
    ];
  }

  private joinOuter(type: JoinKind, { relation, condition }: Pulled, on: Expr): Join {
    const shifted = remap(condition, (index) => this.outer.fields.length + index);
    const local = replaceColumns(shifted, (each) => this.subquery.references.get(each.index) ?? each);
    return join(type, this.outer, relation, and([local, on]), this.subquery.at);
  }

  private refers(expr: Expr): boolean {
    return [...columnsOf(expr)].some((index) => this.subquery.references.has(index));
  }

  private pull(relation: Relation): Pulled {
    if (!this.isCorrelated(relation)) return { relation, condition: TRUE };
    switch (relation.kind) {
      case "filter":
        return this.restricted(this.pull(relation.input), relation.condition);
      case "project": {
        const [input, local] = this.localized(relation.input, relation.exprs);
        const [extended, positions] = withColumns(input.relation, relation.exprs.map(local));
        return arranged(extended, positions, input.condition);
      }
      case "correlate":
      case "over": {
        const [pulled, local] = this.localized(relation.input, exprsOf(relation));
        const input = relation.kind === "over" ? this.keyed(pulled) : { ...pulled, keys: [] };
        const [before, after] = [relation.input.fields.length, input.relation.fields.length];
        const fields = [...input.relation.fields, ...relation.fields.slice(before)];
        const moved = mapExprs(relation, (expr) =>
          local(remap(expr, (index) => (index < before ? index : index - before + after))),
        );
        const keys = relation.kind === "over" ? { keys: [...relation.keys, ...input.keys] } : {};
        const widened = { ...moved, ...keys, input: input.relation, fields } as Relation;
        return arranged(widened, [...range(0, before), ...range(after, fields.length)], input.condition);
      }
      case "aggregate":
        return relation.keys.length > 0 ? this.grouped(relation) : this.total(relation);
      case "sort": {
        const { relation: input, keys, condition } = this.keyed(this.pull(relation.input));
        const places = { first: relation.offset + 1, last: relation.offset + relation.fetch, numbered: false };
        return {
          relation: {
            kind: "rank",
            input,
            keys,
            order: relation.order,
            ...places,
            fields: input.fields,
            at: relation.at,
          },
          condition,
        };
      }
      case "rank": {
        const { relation: input, keys, condition } = this.keyed(this.pull(relation.input));
        return { relation: { ...relation, input, keys: [...relation.keys, ...keys], fields: input.fields }, condition };
      }
      case "union": {
        const inputs = relation.inputs.map((input) => {
          const [bound] = this.bind(this.pull(input));
          return arranged(bound.relation, range(0, relation.fields.length), bound.condition);
        });
        return { relation: union(inputs.map((input) => input.relation)), condition: inputs[0].condition };
      }
      case "join":
        if (relation.type !== "right" && relation.type !== "full") return this.pullJoin(relation);
        break;
      case "scan":
      case "stream":
      case "values":
      case "watermark":
      case "normalize":
      case "expand":
      case "temporalJoin":
      case "tableAggregate":
      case "windowAggregate":
      case "windowTable":
      case "match":
        break;
    }
    throw unsupported(
      "This use of the outer query's columns in a subquery",
      this.subquery.at,
      "Rewrite the subquery as a join.",
    );
  }

  private restricted({ relation, condition }: Pulled, more: Expr): Pulled {
    const parts = conjuncts(more);
    return {
      relation: filter(
        relation,
        parts.filter((part) => !this.refers(part)),
      ),
      condition: and([condition, ...parts.filter((part) => this.refers(part))]),
    };
  }

  private pullJoin(original: Join): Pulled {
    const right = this.pull(original.right);
    const inner = original.type === "inner";
    const [left, local] = this.localized(original.left, inner ? [] : [original.condition, right.condition]);
    const [before, after] = [original.left.fields.length, left.relation.fields.length];
    const position = (index: number) => (index < before ? index : index - before + after);
    const on = and([remap(original.condition, position), remap(right.condition, (index) => index + after)]);
    const joined = join(original.type, left.relation, right.relation, inner ? TRUE : local(on), original.at);
    const { relation, condition } = this.restricted({ relation: joined, condition: left.condition }, inner ? on : TRUE);
    return arranged(relation, range(0, original.fields.length).map(position), condition);
  }

  /** Has no row for an outer row without input. */
  private grouped(original: Aggregate): Pulled {
    const { relation, keys, condition } = this.keyed(this.pull(original.input));
    const allKeys = [...original.keys, ...keys];
    const grouped = aggregate(relation, allKeys, original.aggregations, original.at);
    const positions = [...range(0, original.keys.length), ...range(allKeys.length, grouped.fields.length)];
    return arranged(
      grouped,
      positions,
      remap(condition, (index) => allKeys.indexOf(index)),
    );
  }

  /** An aggregate without GROUP BY has a row for every outer row. */
  private total(original: Aggregate): Pulled {
    const grouped = this.grouped(original);
    const { domain, local, matches } = this.domain(0);
    const joined = join(
      "left",
      domain,
      grouped.relation,
      local(remap(grouped.condition, (index) => index + domain.fields.length)),
    );
    const [relation, positions] = withColumns(joined, this.orEmpty(original, joined, domain.fields.length));
    return arranged(relation, positions, matches);
  }

  /** The aggregates' results, which begin at `first` in an outer join, or what they are for no rows. */
  private orEmpty({ aggregations }: Aggregate, joined: Relation, first: number): Expr[] {
    return aggregations.map(({ call }, index) => {
      const result = columnsAt(joined)[first + index];
      const counts = !call.user && /COUNT|SUM0/.test(call.name);
      return counts ? resolveCall("COALESCE", [result, literal(0, call.type)], this.subquery.scope) : result;
    });
  }

  /** Pulls `input` so that `exprs` can be computed on it, once passed through the function that is returned. */
  private localized(input: Relation, exprs: readonly Expr[]): [Pulled, (expr: Expr) => Expr] {
    return exprs.some((expr) => this.refers(expr)) ? this.bind(this.pull(input)) : [this.pull(input), (expr) => expr];
  }

  private keyed(pulled: Pulled): Keyed {
    const parts = conjuncts(pulled.condition);
    const inner = parts.flatMap((part) => {
      const sides = equated(part)?.sides ?? [];
      const side = sides.findIndex((expr) => !this.refers(expr));
      return side >= 0 && [...columnsOf(sides[1 - side])].every((index) => index < 0) ? [sides[side]] : [];
    });
    if (inner.length < parts.length) return this.keyed(this.bind(pulled)[0]);
    const [relation, keys] = withColumns(pulled.relation, inner);
    const onKey = (part: Expr, index: number): Expr =>
      part.kind === "call"
        ? { ...part, args: part.args.map((arg) => (arg === inner[index] ? column(keys[index], arg.type) : arg)) }
        : part;
    return { relation, keys: [...new Set(keys)], condition: and(parts.map(onKey)) };
  }

  private bind({ relation, condition }: Pulled): [Pulled, (expr: Expr) => Expr] {
    const { domain, local, matches } = this.domain(relation.fields.length);
    return [
      { relation: join("inner", relation, domain, local(condition), this.subquery.at), condition: matches },
      local,
    ];
  }

  /** The distinct outer values, for a place in a join where their columns begin at `first`. */
  private domain(first: number): { domain: Relation; local: (expr: Expr) => Expr; matches: Expr } {
    const references = [...this.subquery.references];
    const columns = new Map(references.map(([index, { type }], position) => [index, column(first + position, type)]));
    return {
      domain: distinct(
        project(
          this.outer,
          references.map(([, source]) => source),
        ),
      ),
      local: (expr) => replaceColumns(expr, (each) => columns.get(each.index) ?? each),
      matches: and([...columns].map(([index, value]) => notDistinct(value, column(index, value.type)))),
    };
  }
}

/** Puts the columns at `positions` first, followed by those that `condition` needs. */
function arranged(relation: Relation, positions: readonly number[], condition: Expr): Pulled {
  const extra = [...columnsOf(condition)].filter((index) => index >= 0);
  return {
    relation: pick(relation, [...positions, ...extra]),
    condition: remap(condition, (index) => positions.length + extra.indexOf(index)),
  };
}
