import { countOf } from "../../errors/count-of.js";
import { FlinkError } from "../../errors/flink-error.js";
import type {
  CoGroupFunctionLike,
  CrossFunctionLike,
  JoinFunctionLike,
} from "../../contracts/functions/dataset-functions.js";
import type { KeySelectorLike, PartitionerLike } from "../../contracts/functions/functions.js";
import { methodOf } from "../../contracts/functions/method-of.js";
import { makePair, PairProjection, type ProjectedField } from "../../operators/batch/pair-functions.js";
import type { SortField } from "../../operators/batch/sort-keys.js";
import * as operators from "../../operators/batch/two-input-groups.js";
import type { KeyDefinition } from "../../operators/key-definition.js";
import { defineOperator } from "../../operators/operator.js";
import type { Partitioning } from "../../plan/transformation.js";
import type { Field } from "../../values/records/field-types.js";
import { fieldType, typeOfFunction } from "../../values/types/type-like.js";
import { toKeyDefinition } from "../datastream/keys.js";
import type { Inferred, Position, Projected } from "../inference.js";
import type { DataSet, Fields } from "./data-set.js";
import type { Order } from "./enums.js";
import { DataSetOperator } from "./operators.js";
import { createStep, type Step } from "./step.js";
import { byKey, sortField } from "./steps.js";

/** Two data sets, and how their records are brought together. */
export interface Pairing extends Omit<operators.TwoInputConfig, "fn"> {
  readonly name: string;
  readonly sides: readonly [DataSet<any>, DataSet<any>];
  /** The side that goes to every subtask, while the other stays where it is. */
  readonly broadcast?: 0 | 1;
  readonly partitioner?: PartitionerLike<any>;
}

export function pairingStep({ name, sides, broadcast, partitioner, ...config }: Pairing, fn: unknown): Step {
  methodOf(fn, config.method);
  const operator = defineOperator(config.method === "coGroup" ? operators.CoGroupOperator : operators.JoinOperator, {
    ...config,
    fn,
  });
  const routeOf = (side: number): Partitioning | undefined => {
    if (broadcast === undefined) return byKey(config.keys![side], partitioner);
    return side === broadcast ? { strategy: "BROADCAST" } : undefined;
  };
  return createStep(
    { name, operator, type: typeOfFunction(fn), retains: typeof fn !== "function", batch: {} },
    sides.map((side, index) => ({ from: sides[0].stepsOf(side), partitioning: routeOf(index) })),
  );
}

/** A join or coGroup that still needs its keys. */
export class Where<T, U, Result> {
  /** @internal */
  constructor(
    private readonly pairing: Pairing,
    private readonly complete: (pairing: Pairing) => Result,
  ) {}

  /** The key of the first data set. */
  where(selector: KeySelectorLike<T, unknown>): EqualTo<U, Result>;
  where(...fields: Fields<T>): EqualTo<U, Result>;
  where(...firstKey: unknown[]): EqualTo<U, Result> {
    const { pairing } = this;
    const first = toKeyDefinition(firstKey, pairing.sides[0].getType());
    return {
      equalTo: (...secondKey: unknown[]) => {
        const keys = [first, toKeyDefinition(secondKey, pairing.sides[1].getType())] as const;
        checkCompatible(pairing, keys);
        return this.complete({ ...pairing, keys });
      },
    };
  }
}

export interface EqualTo<U, Result> {
  /** The key of the second data set. */
  equalTo(selector: KeySelectorLike<U, unknown>): Result;
  equalTo(...fields: Fields<U>): Result;
}

/** Declared types whose values can never be equal to those of another entry. */
const FAMILIES = [
  /^(BYTE|SHORT|INT|LONG|FLOAT|DOUBLE)$/,
  /^(STRING|CHAR)$/,
  /^BOOLEAN$/,
  /^BIG_INT$/,
  /^BIG_DEC$/,
  /^DATE$/,
];

function checkCompatible({ sides }: Pairing, keys: readonly KeyDefinition[]): void {
  const [first, second] = keys.map((key, side) =>
    "fields" in key ? key.fields.map((field) => fieldType(sides[side].getType(), field)) : [],
  );
  const refuse = (reason: string) => new FlinkError(`The pair of keys are not compatible with each other: ${reason}.`);
  // A single field may hold a tuple that equals several fields of the other side.
  if (first.length !== second.length) {
    const fewer = first.length < second.length ? first : second;
    if (fewer.length > 1 || fewer[0]?.isBasicType())
      throw refuse(`where has ${countOf(first.length, "field")}, and equalTo has ${second.length}`);
    return;
  }
  first.forEach((type, field) => {
    const [a, b] = [type, second[field]].map((each) =>
      FAMILIES.findIndex((family) => family.test(each?.describe().kind ?? "")),
    );
    if (a >= 0 && b >= 0 && a !== b) throw refuse(`${String(type)} is never equal to ${String(second[field])}`);
  });
}

type Picked<T, Positions extends unknown[]> = Positions extends [] ? [T] : Projected<T, Positions>;

/** Tuples of fields from both sides of a join or cross. */
export class PairProjectionOperator<T, U, Out, SoFar extends unknown[]> extends DataSetOperator<Out> {
  /** @internal */
  protected readonly pairing: Pairing;
  private readonly fields: readonly ProjectedField[];

  /** @internal Without fields, it gives pairs. */
  constructor(pairing: Pairing, fields: readonly ProjectedField[] = []) {
    super(pairing.sides[0].env, pairingStep(pairing, fields.length > 0 ? new PairProjection(fields) : makePair));
    this.step.spec.retains = false;
    this.pairing = pairing;
    this.fields = fields;
  }

  /** Adds fields of the first side to the result; without positions, the whole record. */
  projectFirst<const Ps extends Position<T>[]>(...positions: Ps): Projecting<T, U, [...SoFar, ...Picked<T, Ps>]> {
    return this.adding(0, positions);
  }

  /** Adds fields of the second side to the result; without positions, the whole record. */
  projectSecond<const Ps extends Position<U>[]>(...positions: Ps): Projecting<T, U, [...SoFar, ...Picked<U, Ps>]> {
    return this.adding(1, positions);
  }

  private adding(side: 0 | 1, positions: readonly number[]): any {
    const added = positions.length > 0 ? positions.map((position) => ({ side, position })) : [{ side }];
    return new PairProjectionOperator(this.pairing, [...this.fields, ...added]);
  }

  /** @internal The same pairing with a user's function, keeping the settings made so far. */
  protected calling<R>(fn: unknown): DataSetOperator<R> {
    const step = pairingStep(this.pairing, fn);
    const { name, parallelism } = this.step.spec;
    Object.assign(step.spec, { name, parallelism });
    step.parameters.addAll(this.step.parameters);
    for (const [variable, from] of this.step.broadcasts) step.broadcasts.set(variable, from);
    return new DataSetOperator(this.env, step);
  }
}

type Projecting<T, U, Out extends unknown[]> = PairProjectionOperator<T, U, Out, Out>;

/** The pairs of an inner join. */
export class JoinOperator<T, U> extends PairProjectionOperator<T, U, [T, U], []> {
  /** Makes the results with `fn` instead: it returns one for each pair, or takes a collector as its third parameter. */
  with<R extends Inferred>(fn: JoinFunctionLike<T, U, R>): DataSetOperator<R> {
    return this.calling(fn);
  }

  /** Lets `partitioner` pick the subtask for each key. */
  withPartitioner(partitioner: PartitionerLike<any>): JoinOperator<T, U> {
    return new JoinOperator({ ...this.pairing, partitioner, broadcast: undefined });
  }
}

/** All pairs of two data sets. */
export class CrossOperator<T, U> extends PairProjectionOperator<T, U, [T, U], []> {
  /** Makes one result of each pair instead. */
  with<R extends Inferred>(fn: CrossFunctionLike<T, U, R>): DataSetOperator<R> {
    return this.calling(fn);
  }
}

/** An outer join that still needs its function. */
export class OuterJoin<T, U> {
  /** @internal */
  constructor(private readonly pairing: Pairing) {}

  /** `fn` returns one result for each pair, or takes a collector as its third parameter. */
  with<R extends Inferred>(fn: JoinFunctionLike<T, U, R>): DataSetOperator<R> {
    return new DataSetOperator(this.pairing.sides[0].env, pairingStep(this.pairing, fn));
  }
}

/** A coGroup that still needs its function. */
export class CoGroupOperator<T, U> {
  /** @internal */
  constructor(private readonly pairing: Pairing) {}

  /** Sorts the first side's records of each key. Further calls break ties. */
  sortFirstGroup(field: Field<T>, order: Order): CoGroupOperator<T, U> {
    return this.sorted(0, field, order);
  }

  /** Sorts the second side's records of each key. Further calls break ties. */
  sortSecondGroup(field: Field<U>, order: Order): CoGroupOperator<T, U> {
    return this.sorted(1, field, order);
  }

  /** Lets `partitioner` pick the subtask for each key. */
  withPartitioner(partitioner: PartitionerLike<any>): CoGroupOperator<T, U> {
    return new CoGroupOperator({ ...this.pairing, partitioner });
  }

  /** `fn` gets both sides' records of each key, and can walk each side once. */
  with<R extends Inferred>(fn: CoGroupFunctionLike<T, U, R>): DataSetOperator<R> {
    return new DataSetOperator(this.pairing.sides[0].env, pairingStep(this.pairing, fn));
  }

  private sorted(side: 0 | 1, field: unknown, order: Order): CoGroupOperator<T, U> {
    const orders: [readonly SortField[], readonly SortField[]] = [...(this.pairing.orders ?? [[], []])];
    orders[side] = [...orders[side], sortField(field, order, this.pairing.sides[side].getType())];
    return new CoGroupOperator({ ...this.pairing, orders });
  }
}
