import { FlinkError } from "../../errors/flink-error.js";
import type { KeyDefinition } from "../../operators/key-definition.js";
import type { DataSet } from "./data-set.js";
import { constantOf, JoinHint } from "./enums.js";
import type { ExecutionEnvironment } from "./environment.js";
import { DeltaIteration, IterativeDataSet, SolutionSet } from "./iterations.js";
import { CoGroupOperator, CrossOperator, JoinOperator, OuterJoin, Where } from "./joins.js";
import { AggregateOperator, DataSetOperator, RangePartitionOperator, SortPartitionOperator } from "./operators.js";
import type { Step } from "./step.js";
import type { Groups } from "./steps.js";

type Sides = readonly [DataSet<any>, DataSet<any>];

/** Makes the subclasses of DataSet for it, which it cannot import without a cycle. */
export class SetFactory {
  constructor(private readonly env: ExecutionEnvironment) {}

  operator<T>(step: Step): DataSetOperator<T> {
    return new DataSetOperator(this.env, step);
  }

  aggregate<T>(groups: Groups): AggregateOperator<T> {
    return new AggregateOperator(this.env, groups);
  }

  sort<T>(input: DataSet<T>): SortPartitionOperator<T> {
    return new SortPartitionOperator(input);
  }

  rangePartition<T>(input: DataSet<T>, key: KeyDefinition): RangePartitionOperator<T> {
    return new RangePartitionOperator(input, key, input.getType());
  }

  join<T, U>(first: DataSet<T>, second: DataSet<U>, hint: JoinHint): Where<T, U, JoinOperator<T, U>> {
    const sides = checked(first, second);
    // As in Flink, a solution set is only looked up, and a record that finds nothing is joined with undefined.
    const keepsUnmatched = [second instanceof SolutionSet, first instanceof SolutionSet] as const;
    const broadcast = keepsUnmatched.includes(true) ? undefined : broadcastSide(hint);
    return new Where(
      { name: "Join", method: "join", sides, keepsUnmatched, broadcast },
      (pairing) => new JoinOperator(pairing),
    );
  }

  outerJoin(
    first: DataSet<any>,
    second: DataSet<any>,
    keepsUnmatched: readonly [boolean, boolean],
    hint: JoinHint = JoinHint.OPTIMIZER_CHOOSES,
  ): Where<any, any, OuterJoin<any, any>> {
    const broadcast = broadcastSide(hint);
    if (broadcast !== undefined && keepsUnmatched[broadcast]) {
      throw new FlinkError(`Invalid JoinHint for this outer join: ${hint}`, {
        hint: "The outer side cannot be broadcast.",
      });
    }
    const sides = checked(first, second);
    return new Where(
      { name: "Outer Join", method: "join", sides, keepsUnmatched, broadcast },
      (pairing) => new OuterJoin(pairing),
    );
  }

  coGroup<T, U>(first: DataSet<T>, second: DataSet<U>): Where<T, U, CoGroupOperator<T, U>> {
    const sides = checked(first, second);
    const keepsUnmatched = [!(first instanceof SolutionSet), !(second instanceof SolutionSet)] as const;
    return new Where(
      { name: "CoGroup", method: "coGroup", sides, keepsUnmatched },
      (pairing) => new CoGroupOperator(pairing),
    );
  }

  cross<T, U>(first: DataSet<T>, second: DataSet<U>, broadcast: 0 | 1): CrossOperator<T, U> {
    return new CrossOperator({
      name: "Cross",
      method: "cross",
      sides: [first, second],
      keepsUnmatched: [false, false],
      broadcast,
    });
  }

  bulkIteration<T>(initial: DataSet<T>, maxSupersteps: number): IterativeDataSet<T> {
    return new IterativeDataSet(initial, maxSupersteps);
  }

  deltaIteration<S, W>(
    solution: DataSet<S>,
    workset: DataSet<W>,
    maxSupersteps: number,
    key: KeyDefinition,
  ): DeltaIteration<S, W> {
    return new DeltaIteration(solution, workset, maxSupersteps, key);
  }
}

function checked(first: DataSet<any>, second: DataSet<any>): Sides {
  first.stepsOf(second);
  return [first, second];
}

function broadcastSide(hint: JoinHint): 0 | 1 | undefined {
  constantOf("JoinHint", JoinHint, hint);
  return hint === JoinHint.BROADCAST_HASH_FIRST ? 0 : hint === JoinHint.BROADCAST_HASH_SECOND ? 1 : undefined;
}
