import type { Emit } from "../../../operators/operator.js";
import type { Cell } from "../../../state/stores.js";
import type { SqlRow } from "../../types/sql-value.js";
import type { Layout } from "../rows.js";
import { KeyedTableOperator, lateRowCounter, type StateSettings } from "../table-operator.js";
import { Windows } from "../windows.js";
import { type Accumulator, Accumulators } from "./accumulators.js";
import { type AggregateConfig, updater } from "./group-aggregate.js";
import type { Windowing } from "./window-aggregate.js";

type Session<Contents> = [start: number, end: number, contents: Contents];

/** Keeps a key's sessions in order. A timer is not moved when its session grows, but set again when it fires early. */
abstract class SessionOperator<Config extends StateSettings & Windowing, Contents> extends KeyedTableOperator<Config> {
  protected readonly windows = new Windows(this.config.window);
  private readonly state: Cell<Session<Contents>[]> = this.cell("sessions");
  private readonly dropLate = lateRowCounter(this.context);
  private readonly setTimer = this.timers(this.config.time === undefined, (time) => this.onTimer(time));

  readonly inputs: readonly Emit[] = [(row: SqlRow) => this.assign(row)];

  protected abstract create(): Contents;
  protected abstract add(contents: Contents, row: SqlRow): void;
  protected abstract merge(contents: Contents, later: Contents): void;
  protected abstract fire(session: Session<Contents>): void;

  private assign(row: SqlRow): void {
    const { time, window } = this.config;
    const start = this.windows.wallClock(time === undefined ? this.context.clock.now() : row[time]);
    const end = start + window.size;
    let sessions = this.state.get();
    let index = sessions?.length ?? 0;
    while (index > 0 && sessions![index - 1][1] >= start) index--;

    let session = sessions && index < sessions.length ? sessions[index] : undefined;
    if (!session || session[0] > end) {
      const deadline = this.windows.deadline(end);
      if (time !== undefined && deadline <= this.store.watermark) return this.dropLate();
      session = [start, end, this.create()];
      if (sessions) sessions.splice(index, 0, session);
      else this.state.set((sessions = [session]));
      this.setTimer(deadline);
    }
    // Each time that is stored is a new object on the heap.
    if (start < session[0]) session[0] = start;
    if (end > session[1]) session[1] = end;
    if (index + 1 < sessions!.length && sessions![index + 1][0] <= end) {
      const [next] = sessions!.splice(index + 1, 1);
      session[1] = next[1];
      this.merge(session[2], next[2]);
    }
    this.add(session[2], row);
  }

  private onTimer(time: number): void {
    const sessions = this.state.get();
    if (!sessions) return;
    const limit = this.context.job.mode === "BATCH" ? Infinity : time;
    while (sessions.length > 0 && this.windows.deadline(sessions[0][1]) <= limit) this.fire(sessions.shift()!);
    if (sessions.length === 0) this.state.clear();
    else this.setTimer(this.windows.deadline(sessions[0][1]));
  }
}

export class SessionAggregateOperator extends SessionOperator<AggregateConfig & Windowing, Accumulator> {
  private readonly accumulators = new Accumulators(this.config.spec);
  private readonly result = this.accumulators.finisher<number[]>("start", "end", "time");
  protected readonly create = this.accumulators.creator();
  protected readonly add = updater(this.accumulators, this.config);
  protected readonly merge = this.accumulators.merger();

  protected fire([start, end, accumulator]: Session<Accumulator>): void {
    if (accumulator[0] > 0) this.emit(this.result(this.store.key, accumulator, start, end, this.windows.time(end)));
  }
}

/** The SESSION table function by itself: a row's window is known only when the session ends. */
export class SessionTableOperator extends SessionOperator<
  StateSettings & Windowing & { readonly input: Layout },
  SqlRow[]
> {
  protected create(): SqlRow[] {
    return [];
  }

  protected add(rows: SqlRow[], row: SqlRow): void {
    rows.push(row);
  }

  protected merge(rows: SqlRow[], later: SqlRow[]): void {
    for (const row of later) rows.push(row);
  }

  protected fire([start, end, rows]: Session<SqlRow[]>): void {
    const { input } = this.config;
    for (const row of rows) this.emit(row.toSpliced(input.types.length, 0, start, end, this.windows.time(end)));
  }
}
