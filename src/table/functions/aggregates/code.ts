import type { Code } from "../../expressions/code.js";
import { bindAggregateFunction } from "../user-calls.js";
import type { AggregateCall, AggregateCode, AggregateEmitter } from "./aggregate-function.js";
import { aggregateNamed } from "./table.js";

export type { AggregateCode } from "./aggregate-function.js";

function userCode({ call, invoke }: AggregateEmitter): AggregateCode {
  const argumentTypes = call.args.map((arg) => arg.type);
  const bound = bindAggregateFunction(call.user!, argumentTypes);
  return {
    initial: [invoke(bound.create)],
    accumulate: ([state], args) => `${state} = ${invoke(bound.accumulate, state, ...args)};`,
    retract: ([state], args) => `${state} = ${invoke(bound.retract, state, ...args)};`,
    merge: ([state], [other]) => `${state} = ${invoke(bound.merge, state, other)};`,
    value: ([state]) => invoke(bound.value, state),
  };
}

/** `retracting` says whether rows may be taken back, for which some functions need more state. */
export function aggregateCode(code: Code, call: AggregateCall, retracting: boolean): AggregateCode {
  const emit: AggregateEmitter = {
    call,
    code,
    retracting,
    invoke: (run, ...args) => `${code.constant(run)}(${args.join(", ")})`,
  };
  return call.user ? userCode(emit) : aggregateNamed(call.name)!.code(emit);
}
