import type { Emit } from "../../../operators/operator.js";
import { range } from "../../logical/builders.js";
import type { SqlRow } from "../../types/sql-value.js";
import {
  DELETE,
  INSERT,
  kindReader,
  type Layout,
  rowEquality,
  stringDetacher,
  UPDATE_AFTER,
  UPDATE_BEFORE,
  withKind,
} from "../rows.js";
import { KeyedTableOperator, lateRowCounter, type StateSettings } from "../table-operator.js";

export interface DeduplicateConfig extends StateSettings {
  readonly input: Layout;
  /** The column that orders the rows, if there is one. Only event time is read: otherwise they count as they come. */
  readonly time: number | undefined;
  readonly eventTime: boolean;
  readonly updateBefore: boolean;
}

/** Emits each key's first row. In event time that is known only once the watermark has reached it. */
export class KeepFirstOperator extends KeyedTableOperator<DeduplicateConfig> {
  private readonly emitted = this.expiringCell<true>("emitted");
  private readonly candidate = this.cell<SqlRow>("candidate");
  private readonly dropLate = lateRowCounter(this.context);
  private readonly setTimer = this.timers(false, () => {
    const row = this.candidate.get();
    this.candidate.clear();
    if (row) this.keep(row);
  });

  readonly inputs: readonly Emit[] = [
    (row: SqlRow) => {
      if (this.emitted.get()) return;
      if (!this.config.eventTime) return this.keep(row);
      const column = this.config.time!;
      if (row[column] < this.store.watermark) return this.dropLate();
      if (row[column] >= (this.candidate.get()?.[column] ?? Infinity)) return;
      this.candidate.set(row);
      this.setTimer(row[column]);
    },
  ];

  private keep(row: SqlRow): void {
    this.emitted.set(true);
    this.emit(row);
  }
}

/** Keeps each key's latest row. It also turns upserts, with their deletions, into retractions. */
export class KeepLastOperator extends KeyedTableOperator<DeduplicateConfig> {
  private readonly state = this.expiringCell<SqlRow>("row");
  private readonly kindOf = kindReader(this.config.input);
  private readonly changed = withKind(this.config.input.types.length);
  private readonly detached = stringDetacher(this.config.input);
  private readonly same = rowEquality(
    this.config.input.types,
    range(0, this.config.input.types.length).filter((column) => column !== this.config.time),
  );

  readonly inputs: readonly Emit[] = [
    (row: SqlRow) => {
      const { eventTime, time, ttl, updateBefore } = this.config;
      const previous = this.state.get();
      if (this.kindOf(row) & 1) {
        this.state.clear();
        if (previous) this.emit(this.changed(previous, DELETE));
        return;
      }
      if (previous && (eventTime ? row[time!] < previous[time!] : ttl === 0 && this.same(previous, row))) return;
      this.state.set(this.detached(row));
      if (previous && updateBefore) this.emit(this.changed(previous, UPDATE_BEFORE));
      this.emit(this.changed(row, previous ? UPDATE_AFTER : INSERT));
    },
  ];
}

/**
 * Turns retractions into upserts by a key that the query does not keep unique, or whose changes may overtake each
 * other. Of the rows that a key has, the latest counts.
 */
export class MaterializeUpsertsOperator extends KeyedTableOperator<StateSettings & { readonly input: Layout }> {
  private readonly state = this.expiringCell<SqlRow[]>("rows");
  private readonly kindOf = kindReader(this.config.input);
  private readonly changed = withKind(this.config.input.types.length);
  private readonly equal = rowEquality(this.config.input.types);

  readonly inputs: readonly Emit[] = [
    (row: SqlRow) => {
      const rows = this.state.get() ?? [];
      if (this.kindOf(row) & 1) this.retract(rows, row);
      else this.emit(this.changed(row, rows.push(row) === 1 ? INSERT : UPDATE_AFTER));
      if (rows.length > 0) this.state.set(rows);
      else this.state.clear();
    },
  ];

  private retract(rows: SqlRow[], row: SqlRow): void {
    const index = rows.findIndex((each) => this.equal(each, row));
    if (index < 0) return;
    rows.splice(index, 1);
    if (rows.length === 0) this.emit(this.changed(row, DELETE));
    else if (index === rows.length) this.emit(this.changed(rows[index - 1], UPDATE_AFTER));
  }
}
