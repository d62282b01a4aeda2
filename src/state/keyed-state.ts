import { FlinkError, messageOf } from "../errors/flink-error.js";
import { methodOf, unexpectedPromise } from "../contracts/functions/method-of.js";
import type { TypeInformation } from "../values/types/type-information.js";
import type { Clock } from "./clock.js";
import { descriptorSchema } from "./descriptor-schema.js";
import type {
  AggregatingStateDescriptor,
  MapStateDescriptor,
  ReducingStateDescriptor,
  StateDescriptor,
  ValueStateDescriptor,
} from "../contracts/state/descriptors.js";
import { Expiry } from "./expiry.js";
import { CellListState } from "./list-state.js";
import { CellMapState } from "./map-state.js";
import { CellAggregatingState, CellValueState, type Check, ExpiringCell } from "./single-states.js";
import type {
  AggregatingState,
  ListState,
  MapState,
  ReducingState,
  State,
  ValueState,
} from "../contracts/state/states.js";
import type { ListStateDescriptor } from "../contracts/state/descriptors.js";
import type { Cell, KeyedStore, StateSchema } from "./stores.js";
import type { KeyedStateStore } from "../contracts/state/state-stores.js";

type CellFor = (name: string, schema: StateSchema) => Cell<any>;

/** Builds the state that `descriptor` describes on any cell. With `sweepIn`, expired items go in the background. */
export function bindState<S extends State>(
  descriptor: StateDescriptor<S>,
  cellFor: CellFor,
  { clock }: { readonly clock: Clock },
  sweepIn?: KeyedStore,
): S {
  const cell = cellFor(descriptor.getName(), descriptorSchema(descriptor, clock));
  const expiry = descriptor.ttl && new Expiry(descriptor.ttl, clock);
  const swept = <T extends { reaches(value: any, horizon: number): boolean; dropExpired(): void }>(holder: T): T => {
    if (sweepIn) expiry?.sweep(sweepIn, cell, holder.reaches.bind(holder), () => holder.dropExpired());
    return holder;
  };
  const single = (): Cell<unknown> => (expiry ? swept(new ExpiringCell(cell, expiry)) : cell);
  const check = checkOf(descriptor, descriptor.type);

  const create = (of: StateDescriptor): State => {
    switch (of.kind) {
      case "value":
        return new CellValueState(
          single(),
          check,
          expiry ? undefined : (of as ValueStateDescriptor<unknown>).defaultValue,
        );
      case "list":
        return swept(new CellListState(cell, check, expiry));
      case "map":
        return swept(
          new CellMapState(cell, checkOf(of, (of as MapStateDescriptor<unknown, unknown>).keyType), check, expiry),
        );
      case "aggregating": {
        const { fn } = of as AggregatingStateDescriptor<unknown, unknown, unknown>;
        return new CellAggregatingState<unknown, unknown, unknown>(single(), check, {
          createAccumulator: () => fn.createAccumulator(),
          add: (value, accumulator) => folded(of, "add", fn.add(value, accumulator)),
          getResult: (accumulator) => fn.getResult(accumulator),
        });
      }
      case "reducing": {
        const reduce = methodOf((of as ReducingStateDescriptor<unknown>).fn, "reduce");
        return new CellAggregatingState<unknown, unknown, unknown>(single(), check, {
          createAccumulator: () => undefined,
          add: (value, soFar) => (soFar === undefined ? value : folded(of, "reduce", reduce(soFar, value))),
          getResult: (soFar) => soFar,
        });
      }
    }
  };
  return create(descriptor) as S;
}

/** Stored unchecked, a forgotten `return` would empty the state at every record. */
function folded(descriptor: StateDescriptor, method: string, result: unknown): unknown {
  if (result instanceof Promise) throw unexpectedPromise(method, result);
  if (result !== undefined) return result;
  throw new FlinkError(`${method}() of the state "${descriptor.getName()}" returned nothing.`, {
    hint: "Return the new value, also when it was changed in place.",
  });
}

/** Binds each name once, so asking again, even for every record, costs one lookup. */
export class BoundStates implements KeyedStateStore {
  private readonly states = new Map<string, { descriptor: StateDescriptor; state: State }>();

  constructor(private readonly bind: (descriptor: StateDescriptor) => State) {}

  get<S extends State>(descriptor: StateDescriptor<S>): S {
    const name = descriptor.getName();
    let bound = this.states.get(name);
    if (!bound) this.states.set(name, (bound = { descriptor, state: this.bind(descriptor) }));
    if (bound.descriptor.kind !== descriptor.kind) {
      throw new FlinkError(
        `The name "${name}" is used for both ${bound.descriptor.kind} and ${descriptor.kind} state.`,
      );
    }
    return bound.state as S;
  }

  getState<T>(descriptor: ValueStateDescriptor<T>): ValueState<T> {
    return this.get(descriptor);
  }

  getListState<T>(descriptor: ListStateDescriptor<T>): ListState<T> {
    return this.get(descriptor);
  }

  getMapState<K, V>(descriptor: MapStateDescriptor<K, V>): MapState<K, V> {
    return this.get(descriptor);
  }

  getReducingState<T>(descriptor: ReducingStateDescriptor<T>): ReducingState<T> {
    return this.get(descriptor);
  }

  getAggregatingState<In, Acc, Out>(descriptor: AggregatingStateDescriptor<In, Acc, Out>): AggregatingState<In, Out> {
    return this.get(descriptor);
  }
}

const byStore = new WeakMap<KeyedStore, BoundStates>();

/** The users' states of one operator, shared by all of its functions. Their cells are named `state:NAME`. */
export function keyedStateStore(context: {
  readonly clock: Clock;
  readonly keyed: KeyedStore | undefined;
}): BoundStates {
  const { keyed } = context;
  if (!keyed) {
    throw new FlinkError("Keyed state can only be used on a keyed stream.", {
      hint: "Call keyBy() before this operator.",
    });
  }
  let states = byStore.get(keyed);
  if (!states) {
    const cellFor: CellFor = (name, schema) => keyed.cell(`state:${name}`, schema);
    byStore.set(keyed, (states = new BoundStates((descriptor) => bindState(descriptor, cellFor, context, keyed))));
  }
  return states;
}

function checkOf(descriptor: StateDescriptor, type: TypeInformation<unknown> | undefined): Check {
  if (!type) return undefined;
  return (value) => {
    try {
      type.check(value);
    } catch (cause) {
      throw new FlinkError(`State "${descriptor.getName()}": ${messageOf(cause)}`, (cause as FlinkError).details);
    }
  };
}
