import { type Emit, type OperatorContext, slotsOf } from "../../../operators/operator.js";
import type { Expiry, Stamped } from "../../../state/expiry.js";
import type { Cell, Slots } from "../../../state/stores.js";
import type { SqlRow } from "../../types/sql-value.js";
import { DELETE, INSERT, kindReader, type Layout, rowEquality, stringDetacher } from "../rows.js";
import { KeyedTableOperator, type StateSettings } from "../table-operator.js";
import { type JoinSpec, type Matcher, matchers } from "./matcher.js";
import { compact, RowIndex } from "./row-index.js";
import { RowLog } from "./row-log.js";

export interface StreamJoinConfig extends StateSettings {
  readonly join: JoinSpec;
  /** The time to live of each side's rows, or 0. */
  readonly ttls: readonly number[];
}

/** So many are scanned faster than they are indexed. */
const FEW_ROWS = 32;

/**
 * One side's rows for the current key, in one flat array. After each row comes its number of matches, if the output
 * depends on that, and then its time of arrival, if rows expire. A row that has been taken out may have left a null.
 *
 * Rows that are only ever added wait in a log until the other side first asks for their key, which for most is never.
 */
class Side {
  readonly counts: boolean;
  readonly stride: number;
  private readonly width: number;
  private readonly indexes = new WeakMap<any[], RowIndex>();
  private readonly equal: (a: SqlRow, b: SqlRow) => boolean;
  private readonly detached: (row: SqlRow) => SqlRow;
  private readonly log: RowLog | undefined;

  constructor(
    readonly matcher: Matcher,
    private readonly cell: Cell<any[]>,
    private readonly expiry: Expiry | undefined,
    layout: Layout,
    private readonly slots: Slots | undefined,
  ) {
    this.width = layout.types.length;
    this.equal = rowEquality(layout.types);
    this.detached = stringDetacher(layout);
    this.counts = matcher.keepsUnmatched || matcher.keepsMatched;
    this.stride = 1 + Number(this.counts) + Number(expiry !== undefined);
    if (!slots || layout.updating || this.stride > 1 || !RowLog.suits(layout.types)) return;
    const log = (this.log = new RowLog(layout.types));
    slots.standIn(cell, {
      valueAt: (slot) => (log.has(slot) ? log.rowsAt(slot) : undefined),
      prefetch: (some, count) => log.prefetch(some, count),
    });
  }

  entries(): any[] | undefined {
    const entries = this.cell.get();
    if (!entries) return this.log && this.takeFrom(this.log, this.slots!);
    if (!this.expiry) return entries;
    let expired = 0;
    while (expired < entries.length && this.expiry.expired(entries[expired + this.stride - 1] as Stamped))
      expired += this.stride;
    if (expired === 0) return entries;
    this.indexes.get(entries)?.forgetFirst(expired);
    entries.splice(0, expired);
    if (entries.length === 0) this.cell.clear();
    return this.cell.get();
  }

  add(row: SqlRow, matches: number): void {
    let entries = this.cell.get();
    if (this.log && !entries) return this.addTo(this.log, this.slots!, row);
    if (entries) entries.push(this.detached(row));
    else this.cell.set((entries = [this.detached(row)]));
    if (this.counts) entries.push(matches);
    if (this.expiry) entries.push(this.expiry.stamp(null));
    if (entries.length > this.stride) this.indexes.get(entries)?.add(entries.length - this.stride);
  }

  /** False if the row is not there, as when it has expired. */
  remove(row: SqlRow): boolean {
    const entries = this.entries();
    if (!entries) return false;
    const { stride } = this;
    let index = this.indexes.get(entries);
    if (!index && entries.length > FEW_ROWS * stride)
      this.indexes.set(entries, (index = new RowIndex(entries, stride, this.width)));
    if (!(index ? index.remove(row, this.equal) : this.removeByScan(entries, row))) return false;
    if (index && index.gaps * 2 * stride < entries.length) return true;
    this.indexes.delete(entries);
    compact(entries, stride);
    if (entries.length === 0) this.cell.clear();
    return true;
  }

  private addTo(log: RowLog, slots: Slots, row: SqlRow): void {
    const slot = slots.findSlot();
    log.add(log.has(slot) ? slot : slots.holdSlot(), row);
  }

  private takeFrom(log: RowLog, slots: Slots): SqlRow[] | undefined {
    const slot = slots.findSlot();
    if (!log.has(slot)) return undefined;
    const rows = log.take(slot);
    this.cell.set(rows);
    slots.releaseSlot();
    return rows;
  }

  private removeByScan(entries: any[], row: SqlRow): boolean {
    for (let place = entries.length - this.stride; place >= 0; place -= this.stride) {
      if (entries[place] === null || !this.equal(entries[place], row)) continue;
      entries[place] = null;
      return true;
    }
    return false;
  }
}

/** A join with no bound in time: it keeps both inputs, and corrects its output as they change. */
export class StreamJoinOperator extends KeyedTableOperator<StreamJoinConfig> {
  readonly inputs: readonly Emit[];

  constructor(context: OperatorContext, config: StreamJoinConfig) {
    super(context, config);
    const slots = slotsOf(context);
    const sides = matchers(config.join).map((matcher, index) => {
      const expiry = config.ttls[index] > 0 ? this.expiry(config.ttls[index]) : undefined;
      const cell = this.cell<any[]>(index === 0 ? "left" : "right", expiry !== undefined);
      const side = new Side(matcher, cell, expiry, config.join.sides[index].layout, slots);
      const reaches = (entries: any[], horizon: number) => (entries[side.stride - 1] as Stamped)[1] <= horizon;
      expiry?.sweep(this.store, cell, reaches, () => side.entries());
      return side;
    });
    this.inputs = sides.map((side, index) => {
      const kindOf = kindReader(config.join.sides[index].layout);
      return (row: SqlRow) => this.process(side, sides[1 - index], row, kindOf(row));
    });
  }

  private process(own: Side, other: Side, row: SqlRow, kind: number): void {
    const { matcher } = own;
    const adding = (kind & 1) === 0;
    // An update of one input is no update of the output where rows may be padded, so there it is told plainly.
    const plain = adding ? INSERT : DELETE;
    const pairKind = matcher.keepsUnmatched || (adding && other.matcher.keepsUnmatched) ? plain : kind;
    let matches = 0;
    if (matcher.canMatch(row)) {
      if (!adding && !own.remove(row)) return;
      const entries = other.entries();
      for (let index = 0; entries !== undefined && index < entries.length; index += other.stride) {
        const partner: SqlRow | null = entries[index];
        if (partner === null || !matcher.matches(row, partner)) continue;
        matches++;
        if (other.counts && adding && entries[index + 1]++ === 0) this.announce(other.matcher, partner, kind);
        if (matcher.pairs) this.emit(matcher.pair(row, partner, pairKind));
        if (other.counts && !adding && --entries[index + 1] === 0) this.announce(other.matcher, partner, kind);
      }
      if (adding) own.add(row, matches);
    }
    if (matches > 0 ? matcher.keepsMatched : matcher.keepsUnmatched)
      this.emit(matcher.alone(row, matcher.pairs ? plain : kind));
  }

  /** `row` has got its first match or lost its last, through a change of this kind. */
  private announce(matcher: Matcher, row: SqlRow, kind: number): void {
    const opposite = kind & 1 ? INSERT : DELETE;
    this.emit(matcher.alone(row, matcher.keepsMatched ? kind : opposite));
  }
}
