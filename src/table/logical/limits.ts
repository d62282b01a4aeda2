import { SqlError } from "../parser/sql-error.js";
import type { Relation } from "./relation.js";
import { inputsOf } from "./tree.js";

/** The optimizer's rules visit a shared node once for each use, and recurse. */
const MAX_PLAN_SIZE = 20_000;
const MAX_PLAN_HEIGHT = 800;

const measures = new WeakMap<Relation, { size: number; height: number }>();

function measure(relation: Relation, depth: number): { size: number; height: number } {
  const known = measures.get(relation);
  if (depth + (known?.height ?? 1) > MAX_PLAN_HEIGHT) {
    throw new SqlError(`The plan is more than ${MAX_PLAN_HEIGHT} steps deep.`, undefined, "Split the query up.");
  }
  if (known) return known;
  const total = { size: 1, height: 1 };
  for (const input of inputsOf(relation)) {
    const { size, height } = measure(input, depth + 1);
    total.size += size;
    total.height = Math.max(total.height, height + 1);
  }
  measures.set(relation, total);
  return total;
}

export function requireManageable(relation: Relation): Relation {
  if (measure(relation, 0).size <= MAX_PLAN_SIZE) return relation;
  throw new SqlError(`The plan expands to more than ${MAX_PLAN_SIZE} steps.`, undefined, "Split the query up.");
}
