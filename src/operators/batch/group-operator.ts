import { methodOf } from "../../contracts/functions/method-of.js";
import { closeAll } from "../../errors/close-all.js";
import { hashKey } from "../../values/keys/keys.js";
import { FunctionOperator } from "../function-operator.js";
import { type KeyDefinition, keyGetter } from "../key-definition.js";
import type { Emit, OperatorContext } from "../operator.js";
import { ExternalSorter } from "./external-sorter.js";
import { SortedGroup } from "./group-iterable.js";
import { GroupKeys } from "./group-keys.js";
import { Results } from "./results.js";
import { orderByFields, type SortField } from "./sort-keys.js";

export interface GroupConfig {
  /** Without one, the subtask's records form one group. */
  readonly key?: KeyDefinition;
  readonly order: readonly SortField[];
  readonly fn: unknown;
  /** "mapPartition" is also called when there are no records. */
  readonly method: "reduce" | "combine" | "mapPartition";
}

/** Calls a function once for each group. It is behind reduceGroup, combineGroup, mapPartition and sortPartition. */
export class GroupOperator extends FunctionOperator {
  readonly inputs: readonly Emit[];
  private readonly call: (group: Iterable<unknown>, out: unknown) => unknown;
  private readonly sorter: ExternalSorter;
  private readonly results: Results;

  constructor(
    context: OperatorContext,
    private readonly config: GroupConfig,
  ) {
    super(context, config.fn);
    this.call = methodOf(config.fn, config.method);
    this.results = new Results(context, config.method, this.call.length > 1);
    const sorter = (this.sorter = new ExternalSorter(context, {
      budgetBytes: context.job.memoryBudgetBytes,
      groups: config.key && new GroupKeys("natural"),
      order: config.order.length > 0 ? orderByFields(config.order) : undefined,
    }));
    const getKey = config.key && checkedKeyGetter(config.key);
    this.inputs = [(value) => sorter.add(value, getKey?.(value))];
  }

  async finish(): Promise<void> {
    const { context, results } = this;
    const records = await this.sorter.sorted();
    for (let due = this.config.method === "mapPartition"; due || !records.done; due = false) {
      const group = new SortedGroup(records, records.done);
      const pending = results.complete(this.call(group, results.out));
      if (pending) await pending;
      while (group.skip()) if (context.shouldYield()) await context.yield();
    }
    this.sorter.close();
  }

  override async close(): Promise<void> {
    await closeAll([() => this.sorter.close(), () => this.results.close(), () => super.close()]);
  }
}

/** Refuses null keys even where no exchange has hashed them. */
export function checkedKeyGetter(key: KeyDefinition): (value: unknown) => unknown {
  const get = keyGetter(key);
  return (value) => get(value) ?? hashKey(null);
}

/** The first records of each group. */
export class FirstOfGroup {
  constructor(private readonly count: number) {}

  reduce(group: Iterable<unknown>): Iterable<unknown> {
    return this.count === Infinity ? group : this.take(group);
  }

  private *take(group: Iterable<unknown>): Iterable<unknown> {
    let left = this.count;
    for (const value of group) {
      yield value;
      if (--left === 0) return;
    }
  }
}

/** The first records of each subtask. */
export class FirstOfPartition {
  constructor(private left: number) {}

  filter(): boolean {
    return this.left-- > 0;
  }
}
