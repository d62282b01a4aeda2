import { type KeyDefinition, keyGetter } from "../../../operators/key-definition.js";
import type { Emit, OperatorContext } from "../../../operators/operator.js";
import { KeyTable } from "../../../values/keys/key-table.js";
import { hashKey } from "../../../values/keys/keys.js";
import type { TimeWindow } from "../../logical/relation.js";
import type { SqlRow } from "../../types/sql-value.js";
import { TableOperator } from "../table-operator.js";
import { Windows } from "../windows.js";
import { type Accumulator, Accumulators, type AggregateSpec } from "./accumulators.js";
import { MiniBatch, type MiniBatchSettings } from "./mini-batch.js";

export interface LocalAggregateConfig {
  readonly spec: AggregateSpec;
  readonly key: KeyDefinition;
  readonly windowing?: { readonly time: number; readonly window: TimeWindow };
  readonly miniBatch?: MiniBatchSettings;
}

/** Bounds the memory, at the price of sending a key more than once. */
const MAX_GROUPS = 50_000;
/** How long rows that the watermark has passed are held. It may never move again, and they must be counted as late. */
const OVERDUE_MS = 1000;

interface Slice {
  readonly end: number;
  readonly keys: KeyTable;
  readonly accumulators: Accumulator[];
}

/** The first phase of an aggregate: it sums up rows before the exchange, and holds nothing across a checkpoint. */
export class LocalAggregateOperator extends TableOperator<LocalAggregateConfig> {
  readonly inputs: readonly Emit[];
  private readonly slices = new Map<number, Slice>();
  private readonly windows: Windows | undefined;
  private readonly pack: ReturnType<Accumulators["packer"]>;
  private latest: Slice | undefined;
  private groups = 0;
  private nextDeadline = Infinity;
  private awaitsOverdue = false;

  constructor(context: OperatorContext, config: LocalAggregateConfig) {
    super(context, config);
    const accumulators = new Accumulators(config.spec);
    const [create, add, keyOf] = [accumulators.creator(), accumulators.adder(), keyGetter(config.key)];
    const windows = (this.windows = config.windowing && new Windows(config.windowing.window));
    const time = config.windowing?.time ?? 0;
    const batch = config.miniBatch && new MiniBatch(context.clock, config.miniBatch, () => this.flush(Infinity));
    this.pack = accumulators.packer();
    this.inputs = [
      (row: SqlRow) => {
        const end = windows ? windows.sliceOf(row[time]) : 0;
        const slice = this.latest?.end === end ? this.latest : (this.latest = this.sliceAt(end));
        const key = keyOf(row);
        const hash = hashKey(key);
        let slot = slice.keys.find(key, hash);
        if (slot < 0) {
          slice.accumulators[(slot = slice.keys.insert(key, hash))] = create();
          this.groups++;
        }
        add(slice.accumulators[slot], row);
        batch?.count();
        if (this.groups >= MAX_GROUPS) this.flush(Infinity);
      },
    ];
  }

  processWatermark(watermark: number): void {
    if (watermark >= this.nextDeadline) this.flush(watermark);
    this.context.output.watermark(watermark);
  }

  /** Other subtasks now move the watermark on, and rows held here would become late. */
  processIdleness(idle: boolean): void {
    if (idle) this.flush(Infinity);
    this.context.output.idle(idle);
  }

  prepareSnapshot(): void {
    this.flush(Infinity);
  }

  finish(): void {
    this.flush(Infinity);
  }

  private deadline(end: number): number {
    return this.windows ? this.windows.deadline(this.windows.first(end)) : Infinity;
  }

  private sliceAt(end: number): Slice {
    let slice = this.slices.get(end);
    if (!slice) {
      this.slices.set(end, (slice = { end, keys: new KeyTable(), accumulators: [] }));
      this.nextDeadline = Math.min(this.nextDeadline, this.deadline(end));
      if (this.nextDeadline <= this.context.currentWatermark()) this.flushOverdueSoon();
    }
    return slice;
  }

  private flushOverdueSoon(): void {
    if (this.awaitsOverdue) return;
    this.awaitsOverdue = true;
    const { clock } = this.context;
    clock.schedule(clock.now() + OVERDUE_MS, () => {
      this.awaitsOverdue = false;
      this.flush(this.context.currentWatermark());
    });
  }

  /** Sends the slices that a window needs at this watermark. */
  private flush(watermark: number): void {
    this.latest = undefined;
    this.nextDeadline = Infinity;
    for (const { end, keys, accumulators } of this.slices.values()) {
      const deadline = this.deadline(end);
      if (deadline > watermark) {
        this.nextDeadline = Math.min(this.nextDeadline, deadline);
        continue;
      }
      this.slices.delete(end);
      this.groups -= keys.size;
      accumulators.forEach((accumulator, slot) => this.emit(this.pack(keys.keyAt(slot), end, accumulator)));
    }
  }
}
