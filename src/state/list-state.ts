import { bisect } from "../errors/bisect.js";
import { FlinkError } from "../errors/flink-error.js";
import { LARGEST_IN_ROW, type SpreadList } from "./collections.js";
import type { Expiry, Stamped } from "./expiry.js";
import type { Check } from "./single-states.js";
import type { ListState } from "../contracts/state/states.js";
import type { Cell } from "./stores.js";

type Items = any[] | SpreadList<any>;

/** With a time to live, items are stamped in order, so those that have expired are at the front. */
export class CellListState<T> implements ListState<T> {
  constructor(
    private readonly cell: Cell<Items>,
    private readonly check: Check,
    private readonly expiry: Expiry | undefined,
  ) {}

  get(): readonly T[] {
    const { expiry } = this;
    if (!expiry) return this.all();
    const expired: T[] = [];
    this.dropExpired(expiry.returnsExpired ? expired : undefined);
    if (expiry.refreshesOnRead) expiry.refresh(this.all() as Stamped[]);
    const items = this.cell.get() ?? [];
    const live: readonly T[] = Array.isArray(items) ? items.map(valueOf) : items.view(valueOf);
    return expired.length > 0 ? expired.concat(live) : live;
  }

  add(value: T): void {
    const items = this.cell.get();
    if (!items) return this.cell.set([this.toItem(value)]);
    items.push(this.toItem(value));
    if (items.length > LARGEST_IN_ROW) this.cell.spread?.();
  }

  addAll(values: Iterable<T>): void {
    // `values` may be this very list.
    for (const value of [...values]) this.add(value);
  }

  update(values: Iterable<T>): void {
    const items = [...values];
    for (const value of items) this.checkItem(value);
    if (items.length === 0) this.cell.clear();
    else this.cell.set(this.expiry ? this.restamped(items, this.expiry) : items);
  }

  clear(): void {
    this.cell.clear();
  }

  reaches(items: Items, horizon: number): boolean {
    return (Array.isArray(items) ? items[0] : items.peek())[1] <= horizon;
  }

  dropExpired(dropped?: T[]): void {
    const items = this.cell.get();
    const { horizon } = this.expiry!;
    if (!items || !this.reaches(items, horizon)) return;
    if (Array.isArray(items)) {
      const count = bisect(items.length, (index) => items[index][1] <= horizon);
      for (const item of items.splice(0, count)) dropped?.push(item[0]);
    } else {
      for (; items.length > 0 && this.reaches(items, horizon); items.shift()) dropped?.push(items.peek()[0]);
    }
    if (items.length === 0) this.cell.clear();
  }

  private all(): readonly any[] {
    const items = this.cell.get() ?? [];
    return Array.isArray(items) ? items : items.view((item) => item);
  }

  /** In the list and the stamps that the key has, as far as they go. */
  private restamped(values: readonly T[], expiry: Expiry): Stamped[] {
    const before = this.cell.get();
    const items: Stamped[] =
      Array.isArray(before) && before.length === values.length ? before : (values.slice() as any[]);
    const time = expiry.writeTime(values.length);
    for (let index = 0; index < values.length; index++)
      items[index] = expiry.stamp(values[index], Array.isArray(before) ? before[index] : undefined, time);
    return items;
  }

  private checkItem(value: T): void {
    if (value === undefined || value === null) throw new FlinkError(`You cannot add ${value} to a ListState.`);
    this.check?.(value);
  }

  private toItem(value: T): unknown {
    this.checkItem(value);
    return this.expiry ? this.expiry.stamp(value) : value;
  }
}

function valueOf(item: Stamped): any {
  return item[0];
}
