import type { Cell } from "../state/stores.js";
import { copyValue } from "../types/copy.js";
import { ownCopy } from "../types/own-copy.js";
import { stateSchema } from "../types/state-schema.js";
import type { TypeInformation } from "../types/type-information.js";
import { FunctionOperator } from "./function-operator.js";
import type { Emit, OperatorContext } from "./operator.js";
import { compileReducer, type Reduce, type Reducer } from "./reducer.js";

/** Emits a key's result so far after each record. */
export class RollingReduceOperator extends FunctionOperator {
  readonly inputs: Emit[];

  constructor(context: OperatorContext, { reducer, type }: { reducer: Reducer; type?: TypeInformation<unknown> }) {
    super(context, reducer.kind === "user" ? reducer.fn : undefined);
    const cell = context.keyed!.cell("result", type && stateSchema(context.task.name, type));
    this.inputs = [ownCopy(rolling)(cell, compileReducer(reducer), copyValue, context.output.emit)];
  }
}

const rolling =
  (cell: Cell<unknown>, reduce: Reduce, copy: typeof copyValue, emit: Emit): Emit =>
  (value, timestamp) => {
    const soFar = cell.get();
    let result = soFar === undefined ? value : reduce(soFar, value);
    if (result !== soFar) {
      // Even with object reuse, the producer may go on to change the record that it emitted.
      if (result === value) result = copy(value);
      cell.set(result);
    }
    emit(result, timestamp);
  };
