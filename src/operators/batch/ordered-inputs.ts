import { closeAll } from "../../errors/close-all.js";
import { hashKey, retainKey } from "../../values/keys/keys.js";
import { type KeyDefinition, keyGetter } from "../key-definition.js";
import type { Emit, Operator, OperatorContext, OperatorDefinition } from "../operator.js";
import { ExternalSorter } from "./external-sorter.js";
import { GroupKeys } from "./group-keys.js";
import { BY_TIMESTAMP } from "./sort-keys.js";
import { SpillableBuffer } from "./spillable-buffer.js";
import { WrappingOperator } from "./wrapping-operator.js";

export interface OrderedInputsConfig {
  readonly inner: OperatorDefinition;
  readonly inputs: readonly { readonly key?: KeyDefinition; readonly broadcast: boolean }[];
}

/**
 * Feeds an operator as BATCH requires: broadcast input first, then plain, then keyed input by key and timestamp.
 * Input that must wait is stored, never blocked, since two inputs may share a producer.
 */
export class OrderedInputs extends WrappingOperator {
  /** So that `inner` has its `failures`. Whether it may have a policy is settled before it is wrapped. */
  static readonly isolatesRecords = true;
  readonly inputs: readonly Emit[];
  protected readonly inner: Operator;
  private readonly innerInputs: readonly Emit[];
  private readonly waiting: SpillableBuffer;
  private readonly sorter: ExternalSorter;
  private watermark = -Infinity;

  constructor(
    context: OperatorContext,
    private readonly config: OrderedInputsConfig,
  ) {
    super(context);
    const currentWatermark = () => Math.max(this.watermark, context.keyed?.watermark ?? -Infinity);
    this.inner = new config.inner.type({ ...context, currentWatermark }, config.inner.config);
    this.innerInputs = this.inner.inputs.map((input) => context.failures?.guard(input) ?? input);
    const budgetBytes = context.job.memoryBudgetBytes;
    const sorter = (this.sorter = new ExternalSorter(context, {
      budgetBytes,
      groups: new GroupKeys("serialized"),
      order: BY_TIMESTAMP,
    }));
    const waiting = (this.waiting = new SpillableBuffer(context, budgetBytes));
    const hasBroadcast = config.inputs.some(({ broadcast }) => broadcast);
    this.inputs = config.inputs.map(({ key, broadcast }, input): Emit => {
      if (key) return (value, timestamp) => sorter.add(value, context.keyed!.key, timestamp, input);
      if (hasBroadcast && !broadcast) return (value, timestamp) => waiting.add(value, timestamp, input);
      return (value, timestamp) => this.inner.inputs[input](value, timestamp);
    });
  }

  /** Time stands still until the stored records have been processed. */
  processWatermark(): void {}

  override async finish(): Promise<void> {
    await this.endInputs(({ broadcast }) => broadcast);
    await this.replay(this.waiting, this.innerInputs);
    await this.feedKeys();
    await this.endInputs(({ broadcast }) => !broadcast);
    this.watermark = Infinity;
    this.inner.processWatermark?.(Infinity);
    await super.finish();
  }

  override async close(): Promise<void> {
    await closeAll([() => this.waiting.close(), () => this.sorter.close(), () => super.close()]);
  }

  private async endInputs(chosen: (input: OrderedInputsConfig["inputs"][number]) => boolean): Promise<void> {
    for (const [index, input] of this.config.inputs.entries()) if (chosen(input)) await this.inner.endInput?.(index);
  }

  private async feedKeys(): Promise<void> {
    const { context, innerInputs } = this;
    const getters = this.config.inputs.map(({ key }) => key && keyGetter(key));
    let key: unknown;
    let hash = 0;
    for (const records = await this.sorter.sorted(); !records.done;) {
      const { input, timestamp } = records;
      const value = records.value();
      if (records.startsGroup) hash = hashKey((key = retainKey(getters[input]!(value))));
      context.keyed!.setKey(key, hash);
      innerInputs[input](value, timestamp);
      records.advance();
      if (records.startsGroup) context.keyed!.endBatchKey();
      if (context.shouldYield()) await context.yield();
    }
    this.sorter.close();
  }
}
