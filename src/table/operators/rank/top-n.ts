import type { Emit } from "../../../operators/operator.js";
import type { SortField } from "../../logical/relation.js";
import type { SqlRow } from "../../types/sql-value.js";
import { type CompleteGroupsConfig, CompleteGroupsOperator } from "../complete-groups.js";
import {
  columnsCode,
  DELETE,
  INSERT,
  insertionPoint,
  kindReader,
  type Layout,
  rowEquality,
  rowMaker,
  rowOrder,
  stringDetacher,
  UPDATE_AFTER,
  UPDATE_BEFORE,
} from "../rows.js";
import { KeyedTableOperator, type StateSettings } from "../table-operator.js";

export interface RankConfig extends StateSettings {
  readonly input: Layout;
  readonly order: readonly SortField[];
  readonly first: number;
  readonly last: number;
  readonly numbered: boolean;
  readonly updating: boolean;
  readonly updateBefore: boolean;
}

function rankedRowMaker({
  input,
  numbered,
  updating,
}: RankConfig): (row: SqlRow, place: number, kind: number) => SqlRow {
  return rowMaker("row, place", [...columnsCode("row", input.types.length), ...(numbered ? ["place"] : [])], updating);
}

/** Top-N on a stream. It keeps a key's rows in order: all of them if any can be taken back, and else only the top. */
export class TopNOperator<Config extends RankConfig = RankConfig> extends KeyedTableOperator<Config> {
  private readonly state = this.expiringCell<SqlRow[]>("rows");
  protected readonly compare = rowOrder(this.config.input.types, this.config.order);
  protected readonly keepsAll: boolean = this.config.input.updating;
  private readonly detached = stringDetacher(this.config.input);
  private readonly equal = rowEquality(this.config.input.types);
  private readonly kindOf = kindReader(this.config.input);
  protected readonly ranked = rankedRowMaker(this.config);

  readonly inputs: readonly Emit[] = [
    (row: SqlRow) => {
      const rows = this.state.get() ?? [];
      if (!(this.kindOf(row) & 1 ? this.remove(rows, row) : this.insert(rows, row))) return;
      if (rows.length > 0) this.state.set(rows);
      else this.state.clear();
    },
  ];

  /** Whether changes are told as updates of places, rather than as rows that come and go. */
  protected get byPlace(): boolean {
    return this.config.numbered || this.config.first > 1 || (this.config.last === 1 && !this.keepsAll);
  }

  protected insert(rows: SqlRow[], row: SqlRow): boolean {
    const { last } = this.config;
    const index = insertionPoint(rows, row, this.compare);
    if (index >= last && !this.keepsAll) return false;
    // Cheaper than splice for the short lists that are usual.
    rows.push(row);
    if (rows.length - index > 32) rows.copyWithin(index + 1, index);
    else for (let at = rows.length - 1; at > index; at--) rows[at] = rows[at - 1];
    rows[index] = this.detached(row);
    if (this.byPlace) this.shift(rows, index, true);
    else if (index < last) {
      if (rows.length > last) this.emit(this.ranked(rows[last], 0, DELETE));
      this.emit(this.ranked(row, 0, INSERT));
    }
    if (rows.length > last && !this.keepsAll) rows.pop();
    return true;
  }

  private remove(rows: SqlRow[], row: SqlRow): boolean {
    const { last } = this.config;
    let index = insertionPoint(rows, row, this.compare) - 1;
    while (index >= 0 && this.compare(rows[index], row) === 0 && !this.equal(rows[index], row)) index--;
    if (index < 0 || !this.equal(rows[index], row)) return false;
    if (this.byPlace) this.shift(rows, index, false);
    else if (index < last) {
      this.emit(this.ranked(row, 0, DELETE));
      if (rows.length > last) this.emit(this.ranked(rows[last], 0, INSERT));
    }
    rows.splice(index, 1);
    return true;
  }

  /** Tells of each place from `from` on that it changes hands: the row there has been inserted, or is about to go. */
  private shift(rows: readonly SqlRow[], from: number, inserted: boolean): void {
    const { first, last, updateBefore } = this.config;
    for (let at = Math.max(from, first - 1); at < rows.length && at < last; at++) {
      const next = at + 1 < rows.length ? rows[at + 1] : undefined;
      const old = inserted ? next : rows[at];
      const current = inserted ? rows[at] : next;
      if (old && (updateBefore || !current)) this.emit(this.ranked(old, at + 1, current ? UPDATE_BEFORE : DELETE));
      if (current) this.emit(this.ranked(current, at + 1, old ? UPDATE_AFTER : INSERT));
    }
  }
}

/** Top-N over upserts by `rowKey` that never move a row down. */
export class RisingTopNOperator extends TopNOperator<RankConfig & { readonly rowKey: readonly number[] }> {
  protected override readonly keepsAll = false;
  private readonly sameKey = rowEquality(this.config.input.types, this.config.rowKey);

  protected override insert(rows: SqlRow[], row: SqlRow): boolean {
    const from = rows.findIndex((each) => this.sameKey(each, row));
    if (from < 0) return super.insert(rows, row);
    const old = rows[from];
    const to = this.compare(old, row) === 0 ? from : insertionPoint(rows, row, this.compare);
    rows.copyWithin(to + 1, to, from)[to] = row;
    const { first, updateBefore } = this.config;
    const tell = (changed: SqlRow, at: number, kind: number) => {
      if (at >= first - 1 && (updateBefore || kind === UPDATE_AFTER)) this.emit(this.ranked(changed, at + 1, kind));
    };
    const passed = this.byPlace ? from - to : 0;
    // The row leaves its old place before it takes the new one, so that it is never there twice.
    if (passed > 0) tell(rows[to + 1], to, UPDATE_BEFORE);
    tell(old, from, UPDATE_BEFORE);
    for (let at = to; at <= to + passed; at++) {
      if (at > to && at < from) tell(rows[at + 1], at, UPDATE_BEFORE);
      tell(rows[at], at, UPDATE_AFTER);
    }
    return true;
  }
}

/** Top-N in batch mode, or within a window. */
export class FinalTopNOperator extends CompleteGroupsOperator<RankConfig & CompleteGroupsConfig, SqlRow[]> {
  private readonly compare = rowOrder(this.config.input.types, this.config.order);
  private readonly ranked = rankedRowMaker(this.config);

  readonly inputs: readonly Emit[] = [
    (row: SqlRow) => {
      const rows = this.groupOf(row);
      if (rows) keepTop(rows, row, this.config.last, this.compare);
    },
  ];

  protected create(): SqlRow[] {
    return [];
  }

  protected complete(rows: SqlRow[]): void {
    const { first, last } = this.config;
    rows.sort(this.compare);
    for (let place = first; place <= Math.min(last, rows.length); place++)
      this.emit(this.ranked(rows[place - 1], place, INSERT));
  }
}

/** Adds a row to a list that always includes the first `count`, and is at most twice as long. */
export function keepTop(rows: SqlRow[], row: SqlRow, count: number, compare: (a: SqlRow, b: SqlRow) => number): void {
  if (rows.push(row) >= 2 * count) rows.sort(compare).length = count;
}
