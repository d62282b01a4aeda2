import type { Relation } from "../logical/relation.js";
import { inputsOf, memoized, rewrite } from "../logical/tree.js";
import { SqlError } from "../parser/sql-error.js";
import { fuseWindows } from "./fuse-windows.js";
import { pruneColumns } from "./prune-columns.js";
import { pushFilters } from "./push-filters.js";
import { planScans, shareEqualNodes } from "./share.js";
import { foldConstants, mergeNeighbours } from "./simplify.js";

/** The rules visit a shared node once for each use, and recurse. */
const MAX_PLAN_SIZE = 20_000;
const MAX_PLAN_HEIGHT = 800;

const sizeOf = memoized((relation): number => inputsOf(relation).reduce((size, input) => size + sizeOf(input), 1));
const heightOf = memoized((relation): number =>
  inputsOf(relation).reduce((height, input) => Math.max(height, heightOf(input) + 1), 1),
);

export function requireManageable(relation: Relation): Relation {
  if (heightOf(relation) > MAX_PLAN_HEIGHT)
    throw new SqlError(`The plan is more than ${MAX_PLAN_HEIGHT} steps deep.`, undefined, "Split the query up.");
  if (sizeOf(relation) > MAX_PLAN_SIZE)
    throw new SqlError(`The plan expands to more than ${MAX_PLAN_SIZE} steps.`, undefined, "Split the query up.");
  return relation;
}

function dropWatermarks(relation: Relation): Relation {
  return rewrite(relation, (node) => (node.kind === "watermark" ? node.input : node));
}

/** Optimizes the queries of one job together. Each keeps its columns and their order, though not their names. */
export function optimize(roots: readonly Relation[], batch: boolean): Relation[] {
  const rules: ((relation: Relation) => Relation)[] = [
    requireManageable,
    ...(batch ? [dropWatermarks] : []),
    pushFilters,
    mergeNeighbours,
    fuseWindows,
    pruneColumns,
    // Pruning may have removed a watermark that held filters back.
    pushFilters,
    pruneColumns,
    mergeNeighbours,
    foldConstants,
  ];
  const optimized = roots.map((root) => rules.reduce((relation, rule) => rule(relation), root));
  return shareEqualNodes(planScans(optimized).map(mergeNeighbours));
}
