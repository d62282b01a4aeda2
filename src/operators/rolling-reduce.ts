import type { Cell, KeyedStore } from "../state/stores.js";
import { copyValue } from "../values/codec/copy.js";
import { ownCopy } from "../values/v8/own-copy.js";
import { stateSchema } from "../state/state-schema.js";
import type { TypeInformation } from "../values/types/type-information.js";
import { FunctionOperator } from "./function-operator.js";
import { type Emit, type OperatorContext, slotsOf } from "./operator.js";
import { rollingPacked } from "./packed-results.js";
import { compileReducer, type Reduce, type Reducer } from "./reducer.js";
import { ROLLING_CELLS } from "./rolling-cells.js";

/** Emits a key's result so far after each record; in BATCH, only its last. */
export class RollingReduceOperator extends FunctionOperator {
  static readonly isolatesRecords = true;
  readonly inputs: Emit[];

  constructor(context: OperatorContext, { reducer, type }: { reducer: Reducer; type?: TypeInformation<unknown> }) {
    super(context, reducer.kind === "user" ? reducer.fn : undefined);
    const keyed = context.keyed!;
    const emit = context.job.mode === "BATCH" ? lastOfKey(keyed, context.output.emit) : context.output.emit;
    const whole = keyed.cell(ROLLING_CELLS.whole, type && stateSchema(context.task.name, type));
    const numbers = keyed.cell<number>(ROLLING_CELLS.number);
    const blank = keyed.cell<true>(ROLLING_CELLS.blank);
    const general = ownCopy(rolling)(keyed, whole, numbers, blank, compileReducer(reducer), copyValue, emit);
    const slots = slotsOf(context);
    this.inputs = [slots ? rollingPacked(keyed, slots, whole, reducer, general, emit) : general];
  }
}

/** In BATCH a key's records come together, and its timers fire after them. */
function lastOfKey(keyed: KeyedStore, emit: Emit): Emit {
  let last: [result: unknown, timestamp: number];
  const timers = keyed.timers<undefined>({ onEventTime: () => emit(...last), onProcessingTime() {} });
  return (result, timestamp) => {
    last = [result, timestamp];
    timers.registerEventTime(Number.MAX_SAFE_INTEGER, undefined);
  };
}

const rolling =
  (
    keyed: KeyedStore,
    cell: Cell<unknown>,
    numbers: Cell<number>,
    blank: Cell<true>,
    reduce: Reduce,
    copy: typeof copyValue,
    emit: Emit,
  ): Emit =>
  (value, timestamp) => {
    let soFar = cell.get();
    if (soFar === undefined && numbers.get() !== undefined) {
      cell.set((soFar = [keyed.key, numbers.get()]));
      numbers.clear();
    }
    let result = value;
    if (soFar !== undefined) result = reduce(soFar, value);
    else if (blank.get()) {
      result = reduce(undefined, value);
      blank.clear();
    } else if (value === undefined) blank.set(true);
    if (result !== soFar) {
      // Even with object reuse, the producer may go on to change the record that it emitted.
      if (result === value) result = copy(value);
      cell.set(result);
    }
    emit(result, timestamp);
  };
