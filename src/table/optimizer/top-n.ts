import { type Expr, literal } from "../expressions/expr.js";
import { columnsAt, project } from "../logical/builders.js";
import { DIFFERENCES } from "../logical/join-conditions.js";
import type { Over, Rank, Relation } from "../logical/relation.js";
import { isInteger } from "../types/sql-type.js";

/** The places that `condition` allows, if it compares the column `place` with a number. */
function allowedPlaces(condition: Expr, place: number): number[] | undefined {
  if (condition.kind !== "call" || !DIFFERENCES.has(condition.name)) return undefined;
  const side = condition.args.findIndex((arg) => arg.kind === "column" && arg.index === place);
  const bound = condition.args[1 - side];
  if (side < 0 || bound.kind !== "literal" || !isInteger(bound.type) || bound.value === null) return undefined;
  const [least, most] = DIFFERENCES.get(condition.name)!;
  return (side === 0 ? [least, most] : [-most, -least]).map((difference) => Number(bound.value) + difference);
}

/** ROW_NUMBER with an upper bound needs only the first rows of each key. `rest` is what remains of the conditions. */
export function toRank(
  { input, keys, order, calls, fields, at }: Over,
  conditions: readonly Expr[],
): { relation: Relation; rest: Expr[] } | undefined {
  if (calls.length !== 1 || calls[0].kind !== "ranking" || calls[0].name !== "ROW_NUMBER") return undefined;
  let [first, last] = [1, Infinity];
  const rest = conditions.filter((condition) => {
    const places = allowedPlaces(condition, input.fields.length);
    if (places) [first, last] = [Math.max(first, places[0]), Math.min(last, places[1])];
    return !places;
  });
  if (last === Infinity) return undefined;
  if (last < first) return { relation: { kind: "values", rows: [], fields }, rest };
  const rank: Rank = { kind: "rank", input, keys, order, first, last, numbered: true, fields, at };
  if (first < last) return { relation: rank, rest };
  const exprs = [...columnsAt(input), literal(first, calls[0].type)];
  return {
    relation: project(
      { ...rank, numbered: false, fields: input.fields },
      exprs,
      fields.map((field) => field.name),
    ),
    rest,
  };
}
