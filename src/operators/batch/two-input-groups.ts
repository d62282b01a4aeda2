import { closeAll } from "../../errors/close-all.js";
import { FlinkError } from "../../errors/flink-error.js";
import { isThenable, unexpectedPromise } from "../../contracts/functions/method-of.js";
import { methodOf } from "../../contracts/functions/method-of.js";
import { FunctionOperator } from "../function-operator.js";
import type { KeyDefinition } from "../key-definition.js";
import { type Emit, NO_TIMESTAMP, type OperatorContext } from "../operator.js";
import { ExternalSorter, type SortedRecords } from "./external-sorter.js";
import { BufferedGroup, SortedGroup } from "./group-iterable.js";
import { GroupKeys } from "./group-keys.js";
import { checkedKeyGetter } from "./group-operator.js";
import { Results } from "./results.js";
import { orderByFields, type SortField } from "./sort-keys.js";
import { SpillableBuffer } from "./spillable-buffer.js";

export interface TwoInputConfig {
  /** Without keys, all records form one group, as in a cross. */
  readonly keys?: readonly [KeyDefinition, KeyDefinition];
  readonly orders?: readonly [readonly SortField[], readonly SortField[]];
  /** For each input, whether a key that only it has is passed to the function. */
  readonly keepsUnmatched: readonly [boolean, boolean];
  readonly fn: unknown;
  readonly method: "join" | "cross" | "coGroup";
}

/**
 * Sorts both inputs together, by key and then by input. For each key, the first input's records are set aside and the
 * second's stream past them. Both steps spill, so one key may hold all the data of either side.
 */
abstract class TwoInputGroups extends FunctionOperator {
  readonly inputs: readonly Emit[];
  protected readonly call: (first: unknown, second: unknown, out?: unknown) => unknown;
  protected readonly firsts: SpillableBuffer;
  protected readonly results: Results;
  private readonly sorter: ExternalSorter;
  /** The `typeof` of each input's first key. */
  private readonly keyTypes: string[] = [];

  constructor(
    context: OperatorContext,
    protected readonly config: TwoInputConfig,
  ) {
    super(context, config.fn);
    const budgetBytes = context.job.memoryBudgetBytes;
    this.call = methodOf(config.fn, config.method);
    this.results = new Results(context, config.method, this.call.length > 2);
    this.firsts = new SpillableBuffer(context, budgetBytes / 4);
    const order = orderByFields(...(config.orders ?? [[], []]));
    this.sorter = new ExternalSorter(context, { budgetBytes, groups: config.keys && new GroupKeys("natural"), order });
    this.inputs = [0, 1].map((input) => {
      const getKey = config.keys && checkedKeyGetter(config.keys[input]);
      return (value) => {
        const key = getKey?.(value);
        this.keyTypes[input] ??= typeof key;
        this.sorter.add(value, key, NO_TIMESTAMP, input);
      };
    });
  }

  /** Works on one key. `firsts` is filled; if `hasSeconds`, `records` is at the first of those and must pass them all. */
  protected abstract group(records: SortedRecords, hasSeconds: boolean): Iterator<Promise<void>>;

  async finish(): Promise<void> {
    const { context, firsts, config } = this;
    const [first, second] = this.keyTypes;
    if (first && second && first !== second) {
      context.warn(`${context.task.name} compares a ${first} key with a ${second} key, and these are never equal.`);
    }
    for (const records = await this.sorter.sorted(); !records.done; firsts.clear()) {
      while (records.input === 0) {
        firsts.addEntry(records.entry);
        records.advance();
        if (context.shouldYield()) await context.yield();
        if (records.startsGroup) break;
      }
      const hasSeconds = firsts.size === 0 || !records.startsGroup;
      if (hasSeconds ? firsts.size > 0 || config.keepsUnmatched[1] : config.keepsUnmatched[0]) {
        for (let pauses = this.group(records, hasSeconds), pause; !(pause = pauses.next()).done;) await pause.value;
      } else if (hasSeconds) {
        for (const unmatched = new SortedGroup(records, false); unmatched.skip();) {
          if (context.shouldYield()) await context.yield();
        }
      }
    }
    this.sorter.close();
    firsts.close();
  }

  override async close(): Promise<void> {
    await closeAll([
      () => this.sorter.close(),
      () => this.firsts.close(),
      () => this.results.close(),
      () => super.close(),
    ]);
  }
}

/** Inner and outer joins, and cross. Each call of the function gets its own copies of both records. */
export class JoinOperator extends TwoInputGroups {
  private readonly collects = this.call.length > 2;

  protected *group(records: SortedRecords, hasSeconds: boolean): Iterator<Promise<void>> {
    do {
      const firsts = this.firsts.size > 0 ? this.firsts.cursor() : undefined;
      for (let more = firsts?.next() ?? true; more; more = firsts?.next() ?? false) {
        const pending = this.pair(firsts?.value(), hasSeconds ? records.value() : undefined);
        if (pending) yield pending;
      }
      if (hasSeconds) records.advance();
    } while (!records.startsGroup);
  }

  private pair(first: unknown, second: unknown): Promise<void> | undefined {
    const { results } = this;
    if (this.collects) return results.complete(this.call(first, second, results.out));
    const result = this.call(first, second);
    if (isThenable(result)) throw unexpectedPromise(this.config.method, result);
    if (result === undefined) {
      throw new FlinkError(`${this.config.method}() returned nothing for a pair.`, {
        hint: "Return one result; or take a collector as the third parameter, and call out.collect for each result.",
      });
    }
    results.out.collect(result);
    return results.complete(undefined);
  }
}

export class CoGroupOperator extends TwoInputGroups {
  protected *group(records: SortedRecords, hasSeconds: boolean): Iterator<Promise<void>> {
    const { context, results } = this;
    const firsts = new BufferedGroup(this.firsts.cursor());
    const seconds = new SortedGroup(records, !hasSeconds);
    const pending = results.complete(this.call(firsts, seconds, results.out));
    if (pending) yield pending;
    firsts.end();
    while (seconds.skip()) if (context.shouldYield()) yield context.yield();
  }
}
