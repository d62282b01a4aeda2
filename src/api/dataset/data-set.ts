import type { OutputFormat } from "../../connectors/dataset/output-format.js";
import { recordsOf } from "../../connectors/dataset/stored-source.js";
import { csvFileSink, textFileSink, type WriteMode } from "../../connectors/file/plain-sink.js";
import type { Sink } from "../../contracts/sink.js";
import { FlinkError } from "../../errors/flink-error.js";
import type {
  GroupCombineFunctionLike,
  GroupReduceFunctionLike,
  MapPartitionFunctionLike,
} from "../../contracts/functions/dataset-functions.js";
import type {
  FilterFunctionLike,
  FlatMapFunctionLike,
  KeySelectorLike,
  MapFunctionLike,
  PartitionerLike,
  ReduceFunctionLike,
} from "../../contracts/functions/functions.js";
import { methodOf } from "../../contracts/functions/method-of.js";
import { FirstOfPartition } from "../../operators/batch/group-operator.js";
import { Projection } from "../../operators/builtin-functions.js";
import { FilterOperator, FlatMapOperator, MapOperator } from "../../operators/transforms.js";
import type { Partitioning, TransformationSpec } from "../../plan/transformation.js";
import type { Field, FieldValue, KeyOfFields } from "../../values/records/field-types.js";
import { NotConstructible } from "../../errors/not-constructible.js";
import type { TypeInformation } from "../../values/types/type-information.js";
import { toKeyDefinition } from "../datastream/keys.js";
import type { Inferred, Position, Projected } from "../inference.js";
import type { SummableField } from "../reducers.js";
import { functionSpec, sinkSpec } from "../specs.js";
import type { DataSink } from "./data-sink.js";
import { type Aggregations, JoinHint, type Order } from "./enums.js";
import type { ExecutionEnvironment } from "./environment.js";
import { UnsortedGrouping } from "./grouping.js";
import type { DeltaIteration, IterativeDataSet } from "./iterations.js";
import type { CoGroupOperator, CrossOperator, JoinOperator, OuterJoin, Where } from "./joins.js";
import type { AggregateOperator, DataSetOperator, RangePartitionOperator, SortPartitionOperator } from "./operators.js";
import { addOutputFormat, addSink, printTo } from "./outputs.js";
import { createStep, type Step } from "./step.js";
import { byKey, checkCount, type Groups, groupSpec, reduceStep, relaySpec } from "./steps.js";

/** One or more positions or field expressions of T. */
export type Fields<T> = [Field<T>, ...Field<T>[]];

/** A finite collection of records. `collect`, `count` and `print` run a job; other methods only describe one. */
export class DataSet<T> extends NotConstructible {
  /** @internal */
  readonly env: ExecutionEnvironment;
  /** @internal One step, except while a union is being made. */
  readonly steps: readonly Step[];

  /** @internal */
  constructor(env: ExecutionEnvironment, steps: readonly Step[]) {
    super();
    this.env = env;
    this.steps = steps;
  }

  getExecutionEnvironment(): ExecutionEnvironment {
    return this.env;
  }

  /** The declared type of the records, if there is one. */
  getType(): TypeInformation<T> | undefined {
    return this.steps.every(({ spec }) => spec.type) ? this.steps[0].spec.type : undefined;
  }

  /** Turns each record into one result. */
  map<R extends Inferred>(fn: MapFunctionLike<T, R>): DataSetOperator<R> {
    return this.transform(functionSpec("Map", MapOperator, fn, ["map"]));
  }

  /** Turns each record into any number of results, which `fn` returns, yields or passes to `out.collect`. */
  flatMap<R extends Inferred>(fn: FlatMapFunctionLike<T, R>): DataSetOperator<R> {
    return this.transform(functionSpec("FlatMap", FlatMapOperator, fn, ["flatMap"]));
  }

  /** Keeps the records for which `fn` is true. */
  filter<S extends T>(fn: (value: T) => value is S): DataSetOperator<S>;
  filter(fn: FilterFunctionLike<T>): DataSetOperator<T>;
  filter(fn: FilterFunctionLike<T>): DataSetOperator<T> {
    return this.transform(functionSpec("Filter", FilterOperator, fn, ["filter"], this.getType()));
  }

  /** Calls `fn` once in each subtask, with all its records. */
  mapPartition<R extends Inferred>(fn: MapPartitionFunctionLike<T, R>): DataSetOperator<R> {
    return this.transform(groupSpec("MapPartition", this.whole(), fn, "mapPartition"));
  }

  /** Picks and reorders the fields of tuples. */
  project<const Positions extends Position<T>[]>(...positions: Positions): DataSetOperator<Projected<T, Positions>> {
    return this.transform({
      ...functionSpec("Projection", MapOperator, new Projection(positions), ["map"]),
      retains: false,
    });
  }

  /** Divides the records by a key, for `reduce`, `sum` and the like. Keys compare by value. */
  groupBy<K extends Inferred>(selector: KeySelectorLike<T, K>): UnsortedGrouping<T, K>;
  groupBy<const Fs extends Fields<T>>(...fields: Fs): UnsortedGrouping<T, KeyOfFields<T, Fs>>;
  groupBy(...key: unknown[]): UnsortedGrouping<T, any> {
    return new UnsortedGrouping(this.env, { ...this.whole(), key: toKeyDefinition(key, this.getType()) });
  }

  /** Reduces all records to one. `fn` must be associative, since it also runs before the exchange. */
  reduce(fn: ReduceFunctionLike<T>): DataSetOperator<T> {
    return this.oneGroup().reduce(fn);
  }

  /** Calls `fn` once with all records, in one subtask; or not at all if there are none. */
  reduceGroup<R extends Inferred>(fn: GroupReduceFunctionLike<T, R>): DataSetOperator<R> {
    return this.oneGroup().reduceGroup(fn);
  }

  /** Calls `fn` with the records of each subtask that has any, without an exchange. */
  combineGroup<R extends Inferred>(fn: GroupCombineFunctionLike<T, R>): DataSetOperator<R> {
    return this.oneGroup().combineGroup(fn);
  }

  /** One record with the field aggregated over all records. `and` adds more fields. */
  aggregate(aggregation: Aggregations, field: Field<T>): AggregateOperator<T> {
    return this.oneGroup().aggregate(aggregation, field);
  }

  sum(field: SummableField<T>): AggregateOperator<T> {
    return this.oneGroup().sum(field);
  }

  min(field: Field<T>): AggregateOperator<T> {
    return this.oneGroup().min(field);
  }

  max(field: Field<T>): AggregateOperator<T> {
    return this.oneGroup().max(field);
  }

  /** The whole record with the smallest field. Later fields break ties. */
  minBy(...fields: Fields<T>): DataSetOperator<T> {
    return this.oneGroup().minBy(...fields);
  }

  /** The whole record with the largest field. Later fields break ties. */
  maxBy(...fields: Fields<T>): DataSetOperator<T> {
    return this.oneGroup().maxBy(...fields);
  }

  /** One record for each key, which by default is the whole record. */
  distinct(selector: KeySelectorLike<T, unknown>): DataSetOperator<T>;
  distinct(...fields: Field<T>[]): DataSetOperator<T>;
  distinct(...args: unknown[]): DataSetOperator<T> {
    const key = toKeyDefinition(args.length > 0 ? args : ["*"], this.getType());
    return this.env.sets.operator(reduceStep("Distinct", { ...this.whole(), key }, { kind: "first" }));
  }

  /** Any `n` records. After a sort with parallelism 1, they are the first. */
  first(n: number): DataSetOperator<T> {
    const limit = new FirstOfPartition(checkCount("The n of first(n)", n));
    const spec = { ...functionSpec("First", FilterOperator, limit, ["filter"], this.getType()), retains: false };
    const step = createStep({ ...spec, nonParallel: true }, [{ from: this.steps }], {
      combiner: { operator: spec.operator },
    });
    return this.env.sets.operator(step);
  }

  /** Pairs the records whose keys are equal: `a.join(b).where(0).equalTo("id")`, then perhaps `.with(fn)`. */
  join<U>(other: DataSet<U>, hint: JoinHint = JoinHint.OPTIMIZER_CHOOSES): Where<T, U, JoinOperator<T, U>> {
    return this.env.sets.join(this, other, hint);
  }

  /** A join that sends all of `other` to every subtask. */
  joinWithTiny<U>(other: DataSet<U>): Where<T, U, JoinOperator<T, U>> {
    return this.join(other, JoinHint.BROADCAST_HASH_SECOND);
  }

  /** A join that sends all of this data set to every subtask. */
  joinWithHuge<U>(other: DataSet<U>): Where<T, U, JoinOperator<T, U>> {
    return this.join(other, JoinHint.BROADCAST_HASH_FIRST);
  }

  /** A join that also passes on this side's records without a partner, with `undefined` in its place. */
  leftOuterJoin<U>(other: DataSet<U>, hint?: JoinHint): Where<T, U, OuterJoin<T, U | undefined>> {
    return this.env.sets.outerJoin(this, other, [true, false], hint);
  }

  /** A join that also passes on the other side's records without a partner, with `undefined` in its place. */
  rightOuterJoin<U>(other: DataSet<U>, hint?: JoinHint): Where<T, U, OuterJoin<T | undefined, U>> {
    return this.env.sets.outerJoin(this, other, [false, true], hint);
  }

  /** A join that also passes on either side's records without a partner, with `undefined` in its place. */
  fullOuterJoin<U>(other: DataSet<U>, hint?: JoinHint): Where<T, U, OuterJoin<T | undefined, U | undefined>> {
    return this.env.sets.outerJoin(this, other, [true, true], hint);
  }

  /** Calls a function for each key of either side, with that key's records from both. */
  coGroup<U>(other: DataSet<U>): Where<T, U, CoGroupOperator<T, U>> {
    return this.env.sets.coGroup(this, other);
  }

  /** Pairs every record with every record of `other`, which is sent to every subtask. */
  cross<U>(other: DataSet<U>): CrossOperator<T, U> {
    return this.env.sets.cross(this, other, 1);
  }

  crossWithTiny<U>(other: DataSet<U>): CrossOperator<T, U> {
    return this.cross(other);
  }

  /** A cross that sends this data set to every subtask instead. */
  crossWithHuge<U>(other: DataSet<U>): CrossOperator<T, U> {
    return this.env.sets.cross(this, other, 0);
  }

  /** All records of all these data sets, duplicates included. */
  union(...others: DataSet<T>[]): DataSetOperator<T> {
    const all = new DataSet<T>(
      this.env,
      [this, ...others].flatMap((each) => this.stepsOf(each)),
    );
    return all.transform(relaySpec("Union", all.getType()));
  }

  /** Spreads the records evenly over the subtasks. */
  rebalance(): DataSetOperator<T> {
    return this.partitioned({ strategy: "REBALANCE" });
  }

  /** Brings records with equal keys into the same subtask. */
  partitionByHash(selector: KeySelectorLike<T, unknown>): DataSetOperator<T>;
  partitionByHash(...fields: Fields<T>): DataSetOperator<T>;
  partitionByHash(...key: unknown[]): DataSetOperator<T> {
    return this.partitioned(byKey(toKeyDefinition(key, this.getType())));
  }

  /** Gives each subtask a range of keys of about the same size. Followed by `sortPartition`, it sorts the whole. */
  partitionByRange(selector: KeySelectorLike<T, unknown>): RangePartitionOperator<T>;
  partitionByRange(...fields: Fields<T>): RangePartitionOperator<T>;
  partitionByRange(...key: unknown[]): RangePartitionOperator<T> {
    return this.env.sets.rangePartition(this, toKeyDefinition(key, this.getType()));
  }

  /** Sends each record to the subtask that `partitioner` picks for its key. */
  partitionCustom<K = any>(partitioner: PartitionerLike<NoInfer<K>>, key: KeySelectorLike<T, K>): DataSetOperator<T>;
  partitionCustom<const F extends Field<T>>(
    partitioner: PartitionerLike<FieldValue<T, NoInfer<F>>>,
    field: F,
  ): DataSetOperator<T>;
  partitionCustom(partitioner: PartitionerLike<any>, key: unknown): DataSetOperator<T> {
    methodOf(partitioner, "partition");
    return this.partitioned(byKey(toKeyDefinition([key], this.getType()), partitioner));
  }

  /** Sorts the records of each subtask. Further calls break ties. */
  sortPartition(key: Field<T> | KeySelectorLike<T, unknown>, order: Order): SortPartitionOperator<T> {
    return this.env.sets.sort(this).sortPartition(key, order);
  }

  /** Starts a bulk iteration: the result stands for this data set at first, then for what `closeWith` is given. */
  iterate(maxIterations: number): IterativeDataSet<T> {
    return this.env.sets.bulkIteration(this, maxIterations);
  }

  /** Starts a delta iteration with this as the solution set, whose records are replaced by their key fields. */
  iterateDelta<W>(workset: DataSet<W>, maxIterations: number, ...keyFields: Fields<T>): DeltaIteration<T, W> {
    return this.env.sets.deltaIteration(this, workset, maxIterations, toKeyDefinition(keyFields, this.getType()));
  }

  /** Runs the job and returns the records, those of subtask 0 first. */
  async collect(): Promise<T[]> {
    const { partitions } = await this.env.request({ from: this.steps, target: "client" });
    return partitions.flat().flatMap(recordsOf) as T[];
  }

  /** Runs the job and counts the records. */
  async count(): Promise<number> {
    return (await this.env.request({ from: this.steps, target: "count" })).count;
  }

  /** Runs the job and prints each record on a line. */
  print(): Promise<void>;
  /** Adds a sink that prints each record after `identifier`. It waits for `execute`. */
  print(identifier: string): DataSink;
  print(identifier?: string): Promise<void> | DataSink {
    return printTo("stdout", this.env, this.whole(), identifier);
  }

  printToErr(): Promise<void>;
  printToErr(identifier: string): DataSink;
  printToErr(identifier?: string): Promise<void> | DataSink {
    return printTo("stderr", this.env, this.whole(), identifier);
  }

  /** The same as `print(prefix)`. */
  printOnTaskManager(prefix: string): DataSink {
    return this.print(prefix);
  }

  /** Writes one file, or with parallelism above 1 a folder of files. It waits for `execute`. */
  writeAsText(path: string, mode?: WriteMode): DataSink {
    return this.sinkTo(textFileSink(path, mode));
  }

  /** Like `writeAsText`, with each line made by `formatter`. */
  writeAsFormattedText(path: string, formatter: TextFormatter<T>): DataSink;
  writeAsFormattedText(path: string, mode: WriteMode, formatter: TextFormatter<T>): DataSink;
  writeAsFormattedText(path: string, ...rest: unknown[]): DataSink {
    const spec = functionSpec("Format", MapOperator, rest.at(-1), ["format"]);
    const lines = new DataSet(this.env, [createStep(spec, [{ from: this.steps }], { local: true })]);
    return lines.writeAsText(path, rest.length > 1 ? (rest[0] as WriteMode) : undefined);
  }

  /** Like `writeAsText`, for tuples. As in Flink, fields are not quoted. */
  writeAsCsv(path: string, mode?: WriteMode): DataSink;
  writeAsCsv(path: string, rowDelimiter: string, fieldDelimiter: string, mode?: WriteMode): DataSink;
  writeAsCsv(path: string, ...rest: (string | undefined)[]): DataSink {
    const [rowDelimiter, fieldDelimiter, mode] = rest.length > 1 ? rest : [undefined, undefined, rest[0]];
    return this.sinkTo(csvFileSink(path, mode as WriteMode | undefined, rowDelimiter, fieldDelimiter));
  }

  /** Writes with a format of your own. It waits for `execute`. */
  output(outputFormat: OutputFormat<T>): DataSink {
    return addOutputFormat(this.env, this.steps, outputFormat);
  }

  /** Writes to a connector, such as `FileSink`. It waits for `execute`. */
  sinkTo(sink: Sink<T, any, any>): DataSink {
    return addSink(this.env, this.steps, { ...sinkSpec("Sink: Unnamed", sink, this.getType()), retains: true });
  }

  /** @internal */
  whole(): Groups {
    return { from: this.steps, type: this.getType() };
  }

  /** @internal */
  stepsOf(other: DataSet<any>): readonly Step[] {
    if (other instanceof DataSet && other.env === this.env) return other.steps;
    throw new FlinkError("Only data sets of the same environment can be combined.");
  }

  private oneGroup(): UnsortedGrouping<T> {
    return new UnsortedGrouping(this.env, this.whole());
  }

  private transform<R>(spec: TransformationSpec, partitioning?: Partitioning): DataSetOperator<R> {
    return this.env.sets.operator(createStep(spec, [{ from: this.steps, partitioning }]));
  }

  private partitioned(partitioning: Partitioning): DataSetOperator<T> {
    return this.transform(relaySpec("Partition", this.getType()), partitioning);
  }
}

/** Makes the line for a record. */
export type TextFormatter<T> = ((value: T) => string) | { format(value: T): string };
