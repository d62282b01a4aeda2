import type { Expression, FrameBound, WindowSpec } from "../parser/ast.js";
import { aliasOf, nodeOf, type ApiExpression, type Operand } from "./api-expression.js";

/** A window of time to group by. Pass it to `Table.window`. */
export class GroupWindow {
  /** Keeps the compiler from taking any other object for this. */
  declare protected readonly nominal: never;

  /** @internal `lengths` follow the time column in SQL's group window of this kind. */
  constructor(
    /** @internal */ readonly kind: "TUMBLE" | "HOP" | "SESSION",
    /** @internal */ readonly args: readonly Expression[],
    /** @internal */ readonly alias: string,
  ) {}
}

interface Named<Window> {
  /** The name by which the query refers to the window, as `$("w")`. */
  as(alias: string | ApiExpression): Window;
}

interface NeedsTime {
  /** An event-time or processing-time column; in batch mode, any timestamp. */
  on(time: ApiExpression): Named<GroupWindow>;
}

function groupWindow(kind: GroupWindow["kind"], ...lengths: Operand[]): NeedsTime {
  return { on: (time) => ({ as: (alias) => new GroupWindow(kind, [time, ...lengths].map(nodeOf), aliasOf(alias)) }) };
}

/** Windows that follow each other: `Tumble.over(lit(10).seconds()).on($("ts")).as("w")`. */
export const Tumble = { over: (size: Operand) => groupWindow("TUMBLE", size) };

/** Windows that overlap: `Slide.over(lit(1).hour()).every(lit(5).minutes()).on($("ts")).as("w")`. */
export const Slide = { over: (size: Operand) => ({ every: (slide: Operand) => groupWindow("HOP", slide, size) }) };

/** Windows that end after a pause: `Session.withGap(lit(30).minutes()).on($("ts")).as("w")`. */
export const Session = { withGap: (gap: Operand) => groupWindow("SESSION", gap) };

/** Where an OVER window starts or ends. */
export class OverBound {
  /** Keeps the compiler from taking any other object for this. */
  declare protected readonly nominal: never;

  /** @internal */
  constructor(
    /** @internal */ readonly unit: "ROWS" | "RANGE",
    /** @internal */ readonly offset: Expression | "unbounded" | "current",
  ) {}
}

/** All earlier rows, up to this one. */
export const UNBOUNDED_ROW = new OverBound("ROWS", "unbounded");
/** All earlier rows, and those with the same time as this one. */
export const UNBOUNDED_RANGE = new OverBound("RANGE", "unbounded");
/** The window ends with this row. */
export const CURRENT_ROW = new OverBound("ROWS", "current");
/** The window ends with the last row that has this one's time. */
export const CURRENT_RANGE = new OverBound("RANGE", "current");

/** A number of rows, for `preceding` and `following`. */
export const rowInterval = (rows: number): OverBound => new OverBound("ROWS", nodeOf(rows));

const boundOf = (bound: OverBound | Operand) =>
  bound instanceof OverBound ? bound : new OverBound("RANGE", nodeOf(bound));

function frameBound({ offset }: OverBound, following: boolean): FrameBound {
  if (offset === "unbounded") return following ? "UNBOUNDED FOLLOWING" : "UNBOUNDED PRECEDING";
  return offset === "current" ? "CURRENT ROW" : { offset, following };
}

/** The rows around each row. Pass it to `Table.window`, and use it with `over`. */
export class OverWindow {
  /** Keeps the compiler from taking any other object for this. */
  declare protected readonly nominal: never;

  /** @internal */
  constructor(
    /** @internal */ readonly spec: WindowSpec,
    /** @internal */ readonly alias: string,
  ) {}
}

export class OverWindowBuilder implements Named<OverWindow> {
  /** @internal */
  constructor(
    private readonly spec: WindowSpec,
    private readonly start = UNBOUNDED_RANGE,
    private readonly end = CURRENT_RANGE,
  ) {}

  /** An interval, a `rowInterval`, `UNBOUNDED_ROW`, or by default `UNBOUNDED_RANGE`. */
  preceding(bound: OverBound | Operand): OverWindowBuilder {
    return new OverWindowBuilder(this.spec, boundOf(bound), this.end);
  }

  /** By default the window ends at the current row. Only batch mode can look further. */
  following(bound: OverBound | Operand): OverWindowBuilder {
    return new OverWindowBuilder(this.spec, this.start, boundOf(bound));
  }

  as(alias: string | ApiExpression): OverWindow {
    const frame = { unit: this.start.unit, start: frameBound(this.start, false), end: frameBound(this.end, true) };
    return new OverWindow({ ...this.spec, frame }, aliasOf(alias));
  }
}

function partitionBy(...keys: ApiExpression[]) {
  return {
    orderBy: (time: ApiExpression) =>
      new OverWindowBuilder({
        partitionBy: keys.map(nodeOf),
        orderBy: [{ expression: time.node, descending: time.traits.descending ?? false }],
      }),
  };
}

/** Starts an OVER window: `Over.partitionBy($("user")).orderBy($("ts")).preceding(rowInterval(9)).as("w")`. */
export const Over = { partitionBy, ...partitionBy() };
