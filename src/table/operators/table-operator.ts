import { FlinkError } from "../../errors/flink-error.js";
import { type Emit, NO_TIMESTAMP, type Operator, type OperatorContext } from "../../operators/operator.js";
import { Expiry, type Stamped } from "../../state/expiry.js";
import type { Cell, KeyedStore, StateSchema } from "../../state/stores.js";
import { StateTtlConfig } from "../../contracts/state/ttl-config.js";
import { FunctionLifecycle } from "../functions/user-calls.js";
import type { SqlRow } from "../types/sql-value.js";

export interface StateSettings {
  /** Says what the state holds, so that a savepoint of another query is refused rather than misread. */
  readonly signature: string;
  /** `table.exec.state.ttl` in milliseconds, or 0 to keep state for ever. */
  readonly ttl: number;
}

/** What SQL's operators share. Their rows carry time in columns, not in the record's timestamp. */
export abstract class TableOperator<Config> implements Operator {
  abstract readonly inputs: readonly Emit<SqlRow>[];
  private readonly functions: FunctionLifecycle;

  constructor(
    protected readonly context: OperatorContext,
    protected readonly config: Config,
  ) {
    this.functions = new FunctionLifecycle(config);
  }

  async open(): Promise<void> {
    await this.functions.open(this.context);
  }

  async close(): Promise<void> {
    await this.functions.close();
  }

  protected emit(row: SqlRow): void {
    this.context.output.emit(row, NO_TIMESTAMP);
  }
}

export abstract class KeyedTableOperator<Config extends StateSettings> extends TableOperator<Config> {
  protected readonly store: KeyedStore = this.context.keyed!;

  protected cell<V>(name: string, expiring = false): Cell<V> {
    const schema: StateSchema = {
      description: [this.config.signature, expiring],
      migrate: (saved) => {
        throw new FlinkError(`The saved state of ${this.context.task.name} belongs to a different query.`, {
          hint: `Restore with the query that took the snapshot, and with state TTL on or off as it was. The state is of ${JSON.stringify(saved)}.`,
        });
      },
    };
    return this.store.cell(name, schema);
  }

  /** Its value is forgotten once it has not been `set` for the time to live, so set it after each change. */
  protected expiringCell<V>(name: string): Cell<V> {
    if (this.config.ttl === 0) return this.cell(name);
    const cell = this.cell<Stamped>(name, true);
    const expiry = this.expiry(this.config.ttl);
    const get = () => {
      const item = cell.get();
      return item && expiry.visible(item, () => cell.clear()) ? (item[0] as V) : undefined;
    };
    expiry.sweep(this.store, cell, (item, horizon) => item[1] <= horizon, get);
    return { get, set: (value) => cell.set(expiry.stamp(value, cell.get())), clear: () => cell.clear() };
  }

  protected expiry(ttl: number): Expiry {
    return new Expiry(StateTtlConfig.newBuilder(ttl).build(), this.context.clock);
  }

  /** One handler for timers of both kinds. In processing time, one fires when its millisecond has passed. */
  protected timers(
    processingTime: boolean,
    onTimer: (time: number, end: number) => void,
  ): (time: number, end?: number) => void {
    const timers = this.store.timers<any>({
      onEventTime: onTimer,
      onProcessingTime: (time, end) => onTimer(time - 1, end),
    });
    return processingTime
      ? (time, end) => timers.registerProcessingTime(time + 1, end)
      : (time, end) => timers.registerEventTime(time, end);
  }
}

/** Counts the rows that came after the watermark, for a notice at the end of the job. */
export function lateRowCounter(context: OperatorContext): (rows?: number) => undefined {
  const dropped = context.metrics.counter(
    "numLateRecordsDropped",
    "dropped {n row} that came after the watermark had passed. To keep late rows, give the table's WATERMARK a longer delay.",
  );
  return (rows = 1) => {
    dropped.count += rows;
  };
}
