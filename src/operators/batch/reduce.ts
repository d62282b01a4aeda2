import { closeAll } from "../../errors/close-all.js";
import { ownCopy } from "../../values/v8/own-copy.js";
import { FunctionOperator } from "../function-operator.js";
import { type KeyDefinition, keyGetter } from "../key-definition.js";
import { type Emit, NO_TIMESTAMP, type OperatorContext } from "../operator.js";
import type { Reduce } from "../reducer.js";
import { ExternalSorter } from "./external-sorter.js";
import { GroupKeys } from "./group-keys.js";
import { ReduceTable } from "./reduce-table.js";
import { type BatchReducer, compileBatchReducer } from "./reducers.js";
import { BY_TIMESTAMP } from "./sort-keys.js";

export interface ReduceConfig {
  /** Without one, all records form one group. */
  readonly key: KeyDefinition | undefined;
  readonly reducer: BatchReducer;
  /** Whether partial results may be reduced with each other. They then cross the exchange as `[key, partial]`. */
  readonly combinable: boolean;
  /** Emit in DataSet's order of keys, and without timestamps. */
  readonly dataSet?: boolean;
}

/** A partial result need not have the key of the records that it came from, so the key travels beside it. */
export const COMBINED_KEY: KeyDefinition = { fields: [0] };

function keyOf({ key }: ReduceConfig): (value: unknown) => unknown {
  return key ? keyGetter(key) : () => 0;
}

function userFunction({ reducer }: ReduceConfig): unknown {
  return reducer.kind === "user" ? reducer.fn : undefined;
}

/** More than this would only miss the processor's caches. */
const MAX_COMBINER_BYTES = 32 << 20;

/** Reduces what it can before the exchange. It never spills: a full table is sent on. */
export class Combiner extends FunctionOperator {
  readonly inputs: readonly Emit[];
  /** How many records to pass on untouched, after combining has proved useless. */
  bypass = 0;
  private readonly table: ReduceTable;

  constructor(context: OperatorContext, config: ReduceConfig) {
    super(context, userFunction(config));
    const reduce = compileBatchReducer(config.reducer, !context.job.objectReuse);
    this.table = new ReduceTable(reduce, Math.min(context.job.memoryBudgetBytes / 2, MAX_COMBINER_BYTES));
    this.inputs = [ownCopy(combine)(this, keyOf(config), this.table.add, context.output.emit)];
  }

  flush(): void {
    const { table } = this;
    if (table.records < table.keys.size * 1.2) this.bypass = table.records * 16;
    table.drain((key, value) => this.context.output.emit([key, value], NO_TIMESTAMP));
  }

  finish(): void {
    this.flush();
  }
}

// Flink reduces a key's records in the order of their timestamps, so records that have one are left to the sorter.
const combine =
  (combiner: Combiner, getKey: (value: unknown) => unknown, add: ReduceTable["add"], emit: Emit): Emit =>
  (value, timestamp) => {
    const key = getKey(value);
    if (timestamp !== -Infinity || combiner.bypass > 0) {
      if (combiner.bypass > 0) combiner.bypass--;
      emit([key, value], timestamp);
    } else if (add(key, value)) {
      combiner.flush();
    }
  };

/**
 * Reduces in a hash table until that is full. The table and all later records then go to a sorter, and each key is
 * folded from there. Either way a key's records are reduced one by one in their order, so spilling changes no result.
 */
export class FinalReduce extends FunctionOperator {
  readonly inputs: readonly Emit[];
  private readonly reduce: Reduce;
  private readonly table: ReduceTable;
  private readonly sorter: ExternalSorter;
  private overflowed = false;

  constructor(
    context: OperatorContext,
    private readonly config: ReduceConfig,
  ) {
    super(context, userFunction(config));
    const budgetBytes = context.job.memoryBudgetBytes;
    this.reduce = compileBatchReducer(config.reducer, false);
    this.table = new ReduceTable(compileBatchReducer(config.reducer, !context.job.objectReuse), budgetBytes / 2);
    const groups = new GroupKeys(config.dataSet ? "natural" : "serialized");
    this.sorter = new ExternalSorter(context, { budgetBytes, groups, order: BY_TIMESTAMP });
    const getKey = keyOf(config);
    this.inputs = [
      config.combinable
        ? (pair, timestamp) => this.add(pair[0], pair[1], timestamp)
        : (value, timestamp) => this.add(getKey(value), value, timestamp),
    ];
  }

  private add(key: unknown, value: unknown, timestamp: number): void {
    if (this.overflowed || timestamp !== NO_TIMESTAMP) this.sorter.add(value, key, timestamp);
    else if (this.table.add(key, value)) this.overflow();
  }

  private overflow(): void {
    this.overflowed = true;
    this.table.drain((key, value) => this.sorter.add(value, key));
  }

  async finish(): Promise<void> {
    const { context, reduce } = this;
    const timestamp = this.config.dataSet ? NO_TIMESTAMP : Infinity;
    this.overflow();
    let result: unknown;
    for (const records = await this.sorter.sorted(); !records.done;) {
      result = records.startsGroup ? records.value() : reduce(result, records.value());
      records.advance();
      if (records.startsGroup) context.output.emit(result, timestamp);
      if (context.shouldYield()) await context.yield();
    }
    this.sorter.close();
  }

  override async close(): Promise<void> {
    await closeAll([() => this.sorter.close(), () => super.close()]);
  }
}
