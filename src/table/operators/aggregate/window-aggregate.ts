import { WAITS_FOR_EVENT_TIME_METRIC } from "../../../contracts/time/metric-names.js";
import type { Emit } from "../../../operators/operator.js";
import type { Cell } from "../../../state/stores.js";
import type { TimeWindow } from "../../logical/relation.js";
import type { SqlRow } from "../../types/sql-value.js";
import { KeyedTableOperator, lateRowCounter } from "../table-operator.js";
import { Windows } from "../windows.js";
import { type Accumulator, Accumulators } from "./accumulators.js";
import { type AggregateConfig, updater } from "./group-aggregate.js";

export interface Windowing {
  readonly window: TimeWindow;
  /** The time column, or undefined for processing time. */
  readonly time: number | undefined;
}

/**
 * TUMBLE, HOP and CUMULATE. A row is added to one slice, and a window merges its slices when it fires. A key's state
 * is its slices in order: accumulators, each followed by its end.
 *
 * A stream's `WindowOperator` cannot do this: a user's trigger, evictor and function see each window by itself, and
 * its accumulators need not merge. Here they do, bounds follow a zone's wall clock, and no window fires twice.
 */
export class WindowAggregateOperator extends KeyedTableOperator<AggregateConfig & Windowing> {
  private readonly state: Cell<Accumulator[]> = this.cell("slices");
  private readonly windows = new Windows(this.config.window);
  private readonly accumulators = new Accumulators(this.config.spec);
  private readonly endSlot = this.accumulators.width;
  private readonly create = this.accumulators.creator("0");
  private readonly update = updater(this.accumulators, this.config);
  private readonly merge = this.config.window.kind === "TUMBLE" ? undefined : this.accumulators.merger();
  private readonly result = this.accumulators.finisher<number[]>("start", "end", "time");
  private readonly dropLate = lateRowCounter(this.context);
  private readonly setTimer = this.timers(this.config.time === undefined, (_, end) => this.onTimer(end));

  readonly inputs: readonly Emit[] = [(row: SqlRow) => this.add(row)];

  override async open(): Promise<void> {
    await super.open();
    if (this.config.time !== undefined) this.context.metrics.gauge(WAITS_FOR_EVENT_TIME_METRIC, () => 1);
  }

  private add(row: SqlRow): void {
    const { windows, endSlot, store } = this;
    const { packed, spec, time } = this.config;
    const end: number = packed
      ? row[spec.keyTypes.length]
      : windows.sliceOf(time === undefined ? this.context.clock.now() : row[time]);
    const slices = this.state.get();
    let index = slices?.length ?? 0;
    while (index > 0 && slices![index - 1][endSlot] > end) index--;
    if (index > 0 && slices![index - 1][endSlot] === end) return this.update(slices![index - 1], row);

    const last = windows.last(end);
    let window = windows.first(end);
    if (window > last) return;
    if (time !== undefined) {
      if (windows.deadline(last) <= store.watermark) return this.dropLate(packed ? row[spec.keyTypes.length + 1] : 1);
      while (windows.deadline(window) <= store.watermark) window += windows.step;
    }
    const slice = this.create();
    slice[endSlot] = end;
    this.update(slice, row);
    if (!slices) this.state.set([slice]);
    else if (index === slices.length) slices.push(slice);
    else slices.splice(index, 0, slice);
    this.setTimer(windows.deadline(window), window);
  }

  private onTimer(end: number): void {
    const { windows, endSlot } = this;
    const slices = this.state.get();
    if (!slices) return;
    this.fire(slices, end);
    // In batch mode no timer can be set now, so the first one fires all the windows.
    while (this.context.job.mode === "BATCH" && slices.length > 0) {
      this.fire(slices, (end = Math.max(end + windows.step, windows.first(slices[0][endSlot]))));
    }
    if (slices.length === 0) this.state.clear();
    else if (slices[0][endSlot] <= end) this.setTimer(windows.deadline(end + windows.step), end + windows.step);
  }

  private fire(slices: Accumulator[], end: number): void {
    const { windows, endSlot } = this;
    const start = windows.start(end);
    let from = 0;
    while (from < slices.length && slices[from][endSlot] <= start) from++;
    let to = from;
    while (to < slices.length && slices[to][endSlot] <= end) to++;
    const total = to - from === 1 ? slices[from] : this.create();
    if (to - from > 1) for (let index = from; index < to; index++) this.merge!(total, slices[index]);
    if (total[0] > 0) this.emit(this.result(this.store.key, total, start, end, windows.time(end)));
    let done = 0;
    while (done < slices.length && windows.last(slices[done][endSlot]) <= end) done++;
    if (done === 1) slices.shift();
    else if (done > 1) slices.splice(0, done);
  }
}
