import { FlinkError } from "../../errors/flink-error.js";
import type { AggregateFunction } from "../../contracts/functions/functions.js";
import { methodOf, unexpectedPromise } from "../../contracts/functions/method-of.js";
import type { Add } from "../../values/codec/packing.js";
import { type Evictor, type EvictorContext, TimestampedValue } from "./evictors.js";
import type { Window } from "./windows.js";
import { copyValue } from "../../values/codec/copy.js";
import { ownCopy } from "../../values/v8/own-copy.js";
import { compileReducer, type Reducer } from "../reducer.js";
import type { Pane } from "./panes.js";

/** How a window folds its records as they come. Without one, it keeps them all. */
export type Fold =
  | { readonly kind: "reduce"; readonly reducer: Reducer }
  | { readonly kind: "aggregate"; readonly fn: AggregateFunction<any, any, any> };

/** What a pane holds, and how that becomes the window function's input. Undefined contents are empty. */
export interface WindowContents {
  /** Names the stored layout. */
  readonly kind: "records" | "reduce" | "aggregate" | "timestamped records";
  readonly add: Add;
  merge(earlier: any, later: any): unknown;
  fire(pane: Pane, window: Window, evaluate: (elements: readonly unknown[]) => void): void;
}

interface FoldedContents extends WindowContents {
  read(contents: any): readonly unknown[];
}

/** With `shared`, other windows hold the same records, so whatever might change one gets a copy. */
export function foldedContents(fold: Fold | undefined, shared: boolean): FoldedContents {
  const parts = !fold ? records(shared) : fold.kind === "reduce" ? reduced(fold.reducer, shared) : aggregated(fold.fn);
  return { ...parts, fire: (pane, _window, evaluate) => evaluate(parts.read(pane.contents)) };
}

type Parts = Omit<FoldedContents, "fire">;

function records(shared: boolean): Parts {
  return {
    kind: "records",
    add: append,
    merge: appendAll,
    read: (list: unknown[]) => (shared ? list.map((value) => copyValue(value)) : list),
  };
}

function reduced(reducer: Reducer, shared: boolean): Parts {
  const reduce = compileReducer(reducer);
  return {
    kind: "reduce",
    add: ownCopy(addReduced)(reduce, copyValue, refuseUndefined, shared, shared && reducer.kind === "user"),
    merge: reduce,
    read: (soFar) => [shared ? copyValue(soFar) : soFar],
  };
}

const addReduced =
  (
    reduce: (soFar: unknown, value: unknown) => unknown,
    copy: (value: unknown) => unknown,
    refuse: () => never,
    copyFirst: boolean,
    copyRest: boolean,
  ): Add =>
  (soFar, value) => {
    if (soFar === undefined) return value === undefined ? refuse() : copyFirst ? copy(value) : value;
    return reduce(soFar, copyRest ? copy(value) : value);
  };

/** Undefined contents are an empty window's. */
function refuseUndefined(): never {
  throw new FlinkError("A window's reduce cannot start from a record that is undefined.", {
    hint: "Filter such records out, or map them to null or to a neutral value.",
  });
}

function aggregated(fn: AggregateFunction<unknown, unknown, unknown>): Parts {
  return {
    kind: "aggregate",
    add: ownCopy(addAggregated)(fn, (accumulator) => checked("add", accumulator)),
    merge: (earlier, later) => checked("merge", methodOf(fn, "merge")(earlier, later)),
    read: (accumulator) => [checkSynchronous("getResult", fn.getResult(accumulator))],
  };
}

const addAggregated =
  (fn: AggregateFunction<unknown, unknown, unknown>, check: (accumulator: unknown) => unknown): Add =>
  (soFar, value) => {
    const accumulator = fn.add(value, soFar === undefined ? fn.createAccumulator() : soFar);
    return accumulator === undefined || soFar === undefined ? check(accumulator) : accumulator;
  };

function checked(method: string, accumulator: unknown): unknown {
  if (accumulator !== undefined) return checkSynchronous(method, accumulator);
  throw new FlinkError(`The AggregateFunction's ${method}() returned nothing.`, {
    hint: "Return the accumulator, also when it was changed in place.",
  });
}

function checkSynchronous(method: string, result: unknown): unknown {
  if (result instanceof Promise) throw unexpectedPromise(method, result);
  return result;
}

type Stamped = [value: unknown, timestamp: number];

/** An evictor needs every record, so any fold is put off until the window fires, and works on copies. */
export function evictedContents(
  fold: Fold | undefined,
  evictor: Evictor<unknown>,
  ctx: EvictorContext,
): WindowContents {
  const folded = foldedContents(fold, true);
  return {
    kind: "timestamped records",
    add: (list: Stamped[] | undefined, value, timestamp) => append(list, [value, timestamp]),
    merge: appendAll,
    fire(pane, window, evaluate) {
      let kept = (pane.contents as Stamped[]).map(([value, timestamp]) => new TimestampedValue(value, timestamp));
      kept = keptOf(evictor.evictBefore?.(kept, kept.length, window, ctx), kept);
      let contents;
      for (const { value, timestamp } of kept) contents = folded.add(contents, value, timestamp);
      if (contents !== undefined) evaluate(folded.read(contents));
      else if (!fold) evaluate([]);
      kept = keptOf(evictor.evictAfter?.(kept, kept.length, window, ctx), kept);
      pane.contents = kept.length > 0 ? kept.map(({ value, timestamp }): Stamped => [value, timestamp]) : undefined;
    },
  };
}

function keptOf(returned: unknown, given: TimestampedValue<unknown>[]): TimestampedValue<unknown>[] {
  return Array.isArray(checkSynchronous("evict", returned)) ? (returned as typeof given) : given;
}

function append(list: unknown[] | undefined, value: unknown): unknown[] {
  if (list === undefined) return [value];
  list.push(value);
  return list;
}

function appendAll(list: unknown[], more: unknown[]): unknown[] {
  for (const value of more) list.push(value);
  return list;
}
