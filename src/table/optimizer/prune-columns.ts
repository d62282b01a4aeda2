import { columnsOf } from "../expressions/expr.js";
import { filtersLeft, pick, range, remap } from "../logical/builders.js";
import type { Join, Relation, SortField, TemporalJoin } from "../logical/relation.js";
import { exprsOf, mapExprs } from "../logical/tree.js";

type Position = (column: number) => number;

const at = <T>(items: readonly T[], indexes: readonly number[]) => indexes.map((index) => items[index]);
const ascending = (columns: Iterable<number>) => [...new Set(columns)].sort((a, b) => a - b);
const usedBy = (relation: Relation) => exprsOf(relation).flatMap((expr) => [...columnsOf(expr)]);

function positionIn(columns: readonly number[]): Position {
  const positions = new Map(columns.map((column, index) => [column, index]));
  return (column) => positions.get(column)!;
}

/** A relation of exactly the columns `needed`, which reads, computes, sends and keeps no more than it must. */
export function pruneColumns(
  relation: Relation,
  needed: readonly number[] = range(0, relation.fields.length),
): Relation {
  const [narrowed, kept] = narrow(relation, ascending(needed));
  return pick({ ...narrowed, fields: at(relation.fields, kept) }, needed.map(positionIn(kept)));
}

/** Returns the new node, whose `fields` are still to be set, and which of the old columns it has. */
function narrow(relation: Relation, needed: number[]): [Relation, number[]] {
  switch (relation.kind) {
    case "scan":
      return [{ ...relation, columns: at(relation.columns, needed) }, needed];
    case "stream":
      return [relation, range(0, relation.fields.length)];
    case "values":
      return [{ ...relation, rows: relation.rows.map((row) => at(row, needed)) }, needed];
    case "union":
      return [{ ...relation, inputs: relation.inputs.map((input) => pruneColumns(input, needed)) }, needed];
    case "project":
      return [overInput({ ...relation, exprs: at(relation.exprs, needed) }, [])[0], needed];
    case "expand":
      return [
        overInput({ ...relation, projections: relation.projections.map((row) => at(row, needed)) }, [])[0],
        needed,
      ];
    case "aggregate":
    case "windowAggregate": {
      const first = relation.keys.length;
      const results = range(first, first + relation.aggregations.length);
      const kept = range(0, relation.fields.length).filter(
        (column) => needed.includes(column) || !results.includes(column),
      );
      return [
        overInput(
          { ...relation, aggregations: relation.aggregations.filter((_, index) => kept.includes(first + index)) },
          [],
        )[0],
        kept,
      ];
    }
    case "tableAggregate":
    case "match":
      return [overInput(relation, [])[0], range(0, relation.fields.length)];
    case "join":
    case "temporalJoin":
      return narrowJoin(relation, needed);
    case "watermark":
    case "normalize":
    case "filter":
    case "correlate":
    case "windowTable":
    case "over":
    case "rank":
    case "sort":
      return narrowPassing(relation, needed);
  }
}

/** For nodes that pass their input's columns on, and perhaps add some. */
function narrowPassing(original: Extract<Relation, { input: Relation }>, needed: number[]): [Relation, number[]] {
  const width = original.input.fields.length;
  const passed = needed.filter((column) => column < width);
  const addsNothing = passed.length === needed.length;
  if (
    (original.kind === "watermark" && !original.kept && !needed.includes(original.column)) ||
    (original.kind === "over" && addsNothing)
  ) {
    return [pruneColumns(original.input, needed), needed];
  }
  let relation = original;
  let added = range(width, original.fields.length);
  if (relation.kind === "rank" && addsNothing) [relation, added] = [{ ...relation, numbered: false }, []];
  if (relation.kind === "over") {
    added = needed.slice(passed.length);
    relation = { ...relation, calls: relation.calls.filter((_, index) => added.includes(width + index)) };
  }
  const [narrowed, kept] = overInput(relation, passed);
  return [narrowed, [...kept, ...added]];
}

/** Prunes the input to the columns `passed` and those that the node itself uses. */
function overInput(relation: Extract<Relation, { input: Relation }>, passed: readonly number[]): [Relation, number[]] {
  const width = relation.input.fields.length;
  const used = [...passed, ...usedBy(relation)];
  mapColumnSettings(relation, (column) => (used.push(column), column));
  const kept = ascending(used).filter((column) => column < width);
  const position = positionIn([...kept, ...range(width, Math.max(width, relation.fields.length))]);
  const moved = mapExprs(mapColumnSettings(relation, position), (expr) => remap(expr, position));
  return [{ ...moved, input: pruneColumns(relation.input, kept) } as Relation, kept];
}

/** Changes the input columns that a node names outside its expressions. */
function mapColumnSettings(relation: Relation, position: Position): Relation {
  const sorted = (key: SortField) => ({ ...key, column: position(key.column) });
  return {
    ...relation,
    ...("keys" in relation && { keys: relation.keys.map(position) }),
    ...("order" in relation && { order: relation.order.map(sorted) }),
    ...("time" in relation && { time: position(relation.time) }),
    ...("column" in relation && { column: position(relation.column) }),
  } as Relation;
}

function narrowJoin(relation: Join | TemporalJoin, needed: number[]): [Relation, number[]] {
  const width = relation.left.fields.length;
  const temporal = relation.kind === "temporalJoin" ? relation : undefined;
  const version = temporal?.version;
  const ofVersion = version ? [...version.key, version.time].map((column) => column + width) : [];
  const kept = ascending([...needed, ...usedBy(relation), ...(temporal ? [temporal.time] : []), ...ofVersion]);
  const left = kept.filter((column) => column < width);
  const right = kept.slice(left.length).map((column) => column - width);
  const narrowed = {
    ...relation,
    left: pruneColumns(relation.left, left),
    right: pruneColumns(relation.right, right),
    condition: remap(relation.condition, positionIn(kept)),
    ...(temporal && { time: left.indexOf(temporal.time) }),
    ...(version && { version: { key: version.key.map(positionIn(right)), time: right.indexOf(version.time) } }),
  };
  return [narrowed, relation.kind === "join" && filtersLeft(relation.type) ? left : kept];
}
