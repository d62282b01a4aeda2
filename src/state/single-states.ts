import type { AggregateFunction } from "../contracts/functions/functions.js";
import { copyValue } from "../values/codec/copy.js";
import type { Expiry, Stamped } from "./expiry.js";
import type { AggregatingState, ValueState } from "../contracts/state/states.js";
import type { Cell } from "./stores.js";

/** Throws if a value breaks the state's declared type. */
export type Check = ((value: unknown) => void) | undefined;

/** A cell whose one value expires. */
export class ExpiringCell<T> implements Cell<T> {
  private readonly drop = () => this.cell.clear();

  constructor(
    private readonly cell: Cell<Stamped>,
    private readonly expiry: Expiry,
  ) {}

  get(): T | undefined {
    const item = this.cell.get();
    return item && this.expiry.visible(item, this.drop) ? (item[0] as T) : undefined;
  }

  set(value: T): void {
    this.cell.set(this.expiry.stamp(value, this.cell.get()));
  }

  clear(): void {
    this.cell.clear();
  }

  reaches(item: Stamped, horizon: number): boolean {
    return item[1] <= horizon;
  }

  dropExpired(): void {
    const item = this.cell.get();
    if (item && this.expiry.expired(item)) this.cell.clear();
  }
}

export class CellValueState<T> implements ValueState<T> {
  constructor(
    private readonly cell: Cell<T>,
    private readonly check: Check,
    private readonly defaultValue: T | undefined,
  ) {}

  value(): T | undefined {
    const value = this.cell.get();
    return value === undefined && this.defaultValue !== undefined ? copyValue(this.defaultValue) : value;
  }

  update(value: T | null | undefined): void {
    if (value === undefined || value === null) return this.cell.clear();
    this.check?.(value);
    this.cell.set(value);
  }

  clear(): void {
    this.cell.clear();
  }
}

export class CellAggregatingState<In, Acc, Out> implements AggregatingState<In, Out> {
  constructor(
    private readonly cell: Cell<Acc>,
    private readonly check: Check,
    private readonly fn: Pick<AggregateFunction<In, Acc, Out>, "createAccumulator" | "add" | "getResult">,
  ) {}

  add(value: In): void {
    const accumulator = this.fn.add(value, this.cell.get() ?? this.fn.createAccumulator());
    this.check?.(accumulator);
    this.cell.set(accumulator);
  }

  get(): Out | undefined {
    const accumulator = this.cell.get();
    return accumulator === undefined ? undefined : this.fn.getResult(accumulator);
  }

  clear(): void {
    this.cell.clear();
  }
}
