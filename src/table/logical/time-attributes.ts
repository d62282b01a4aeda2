import { isCall } from "../expressions/expr.js";
import { filtersLeft, keepsLeft, keepsRight } from "./builders.js";
import { joinKeys, timeBounds } from "./join-conditions.js";
import type { Join, Rank, Relation, TimeWindow } from "./relation.js";
import { memoized } from "./tree.js";

export type TimeKind = "rowtime" | "proctime";

/** What a column of a stream says about the progress of time. */
export interface TimeRole {
  readonly attribute?: TimeKind;
  /** Set on the start and end of an event-time window. */
  readonly bound?: "start" | "end";
  readonly window?: TimeWindow;
}

const PLAIN: TimeRole = {};

function rolesOf(relation: Relation, withBounds: boolean): TimeRole[] {
  return timeRoles(relation).map((role) => (role.bound && !withBounds ? PLAIN : role));
}

/** By column. A role lasts only as long as the rows stay in step with the watermark. */
export const timeRoles = memoized((relation): readonly TimeRole[] => {
  const padded = (known: readonly TimeRole[]) => relation.fields.map((_, index) => known[index] ?? PLAIN);
  switch (relation.kind) {
    case "watermark":
      return timeRoles(relation.input).with(relation.column, { attribute: "rowtime" });
    case "project":
      return relation.exprs.map((expr) => {
        if (expr.kind === "column") return timeRoles(relation.input)[expr.index] ?? PLAIN;
        return isCall(expr, "PROCTIME") ? { attribute: "proctime" } : PLAIN;
      });
    case "expand":
      return relation.projections[0].map((expr, index) => {
        const kept = expr.kind === "column" && relation.projections.every((row) => row[index].kind === "column");
        return kept ? timeRoles(relation.input)[expr.index] : PLAIN;
      });
    case "filter":
    case "normalize":
    case "correlate":
      return padded(timeRoles(relation.input));
    case "over":
    case "sort":
    case "rank":
      // These may update a row long after its window has ended.
      return padded(rolesOf(relation.input, !isUpdating(relation)));
    case "match":
      return [
        ...relation.keys.map(() => PLAIN),
        ...relation.measures.map((measure): TimeRole => {
          const kind = measure.kind === "column" ? relation.references[measure.index].kind : undefined;
          return kind === "proctime" || (kind === "rowtime" && orderedByTime(relation) === kind)
            ? { attribute: kind }
            : PLAIN;
        }),
      ];
    case "temporalJoin":
      return padded(timeRoles(relation.left));
    case "union":
      return timeRoles(relation.inputs[0]).map((role, index) =>
        relation.inputs.every((input) => JSON.stringify(timeRoles(input)[index]) === JSON.stringify(role))
          ? role
          : PLAIN,
      );
    case "windowTable":
    case "windowAggregate": {
      const input = timeRoles(relation.input);
      const { attribute } = input[relation.time];
      const bound = (end: "start" | "end") =>
        attribute === "rowtime" ? { bound: end, window: relation.window } : PLAIN;
      const held = relation.kind === "windowAggregate" || relation.window.kind === "SESSION";
      return [...padded(held ? [] : input).slice(0, -3), bound("start"), bound("end"), { attribute }];
    }
    case "aggregate":
      return padded(!isUpdating(relation) ? relation.keys.map((key) => timeRoles(relation.input)[key]) : []);
    case "join": {
      const timely = joinWindow(relation) ?? joinInterval(relation);
      return padded(
        timely
          ? [
              ...rolesOf(relation.left, !keepsRight(relation.type)),
              ...rolesOf(relation.right, !keepsLeft(relation.type)),
            ]
          : [],
      );
    }
    case "scan":
    case "stream":
    case "values":
    case "tableAggregate":
      return padded([]);
  }
});

/** Whether its stream has anything but inserts, in streaming mode. */
export const isUpdating = memoized((relation): boolean => {
  switch (relation.kind) {
    case "scan":
      return relation.source.changelog !== "insert";
    case "stream":
      return relation.changelog !== "insert";
    case "values":
    case "windowAggregate":
    case "match":
      return false;
    case "tableAggregate":
      return true;
    case "aggregate":
      return relation.firing !== undefined || !windowEnd(relation.input, relation.keys);
    case "rank":
      return isUpdating(relation.input) || !(windowEnd(relation.input, relation.keys) || keepsEarliest(relation));
    case "sort":
      return isUpdating(relation.input) || (relation.fetch < Infinity && relation.order.length > 0);
    case "over":
      return isUpdating(relation.input) || !orderedByTime(relation);
    case "join":
      if (joinWindow(relation) ?? joinInterval(relation)) return false;
      return (
        isUpdating(relation.left) ||
        isUpdating(relation.right) ||
        !(relation.type === "inner" || relation.type === "semi")
      );
    case "temporalJoin":
      return isUpdating(relation.left);
    case "union":
      return relation.inputs.some(isUpdating);
    case "watermark":
    case "normalize":
    case "project":
    case "filter":
    case "expand":
    case "correlate":
    case "windowTable":
      return isUpdating(relation.input);
  }
});

export function orderedByTime({ input, order }: Pick<Rank, "input" | "order">): TimeKind | undefined {
  return order.length > 0 && !order[0].descending ? timeRoles(input)[order[0].column].attribute : undefined;
}

/** Whether it keeps each key's first row by a time attribute, or its first rows as they come. */
export function keepsEarliest(rank: Rank): boolean {
  return rank.order.length === 0 || (rank.last === 1 && rank.order.length === 1 && orderedByTime(rank) !== undefined);
}

export interface WindowEnd {
  readonly column: number;
  readonly window: TimeWindow;
}

/** The column that says when a group is complete, if `keys` hold both bounds of a window. */
export function windowEnd(input: Relation, keys: readonly number[]): WindowEnd | undefined {
  const roles = timeRoles(input);
  const column = keys.find(
    (key) =>
      roles[key].bound === "end" &&
      keys.some((start) => roles[start].bound === "start" && roles[start].window === roles[key].window),
  );
  return column === undefined ? undefined : { column, window: roles[column].window! };
}

const insertOnly = (join: Join) => !isUpdating(join.left) && !isUpdating(join.right);

/** Each side's window end, if the join matches only rows of the same window. */
export function joinWindow(join: Join): [WindowEnd, WindowEnd] | undefined {
  if (!insertOnly(join)) return undefined;
  const [left, right] = [timeRoles(join.left), timeRoles(join.right)];
  const pairs = joinKeys(join).keys.flatMap(({ left: a, right: b }) => {
    const alike =
      a.kind === "column" && b.kind === "column" && JSON.stringify(left[a.index]) === JSON.stringify(right[b.index]);
    return alike ? [[a.index, b.index]] : [];
  });
  const ends = [join.left, join.right].map((side, index) =>
    windowEnd(
      side,
      pairs.map((pair) => pair[index]),
    ),
  );
  return ends[0] && ends[1] && [ends[0], ends[1]];
}

export interface JoinInterval {
  readonly kind: TimeKind;
  /** The time column of each side. */
  readonly times: readonly [number, number];
  /** The least and the most that the right's time may be after the left's, inclusive. */
  readonly lower: number;
  readonly upper: number;
}

export function joinInterval(join: Join): JoinInterval | undefined {
  if (filtersLeft(join.type) || !insertOnly(join)) return undefined;
  const attributes = (side: Relation) =>
    timeRoles(side).flatMap(({ attribute }, index) => (attribute ? [{ attribute, index }] : []));
  for (const left of attributes(join.left)) {
    for (const right of attributes(join.right).filter(({ attribute }) => attribute === left.attribute)) {
      const { lower, upper } = timeBounds(join.condition, left.index, join.left.fields.length + right.index);
      if (lower > -Infinity && upper < Infinity)
        return { kind: left.attribute, times: [left.index, right.index], lower, upper };
    }
  }
  return undefined;
}
