import type { Emit } from "../../../operators/operator.js";
import type { SqlRow } from "../../types/sql-value.js";
import { insertionPoint, kindReader, type RowOrder, UPDATE_BEFORE } from "../rows.js";
import { KeyedTableOperator, type StateSettings } from "../table-operator.js";
import { joinRow, type JoinSpec, matchers } from "./matcher.js";

export interface TemporalJoinConfig extends StateSettings {
  readonly join: JoinSpec;
  /** The time column of each side. */
  readonly times: readonly [number, number];
}

/** A row with its time. On the right, a deletion has no row. */
type Timed = [time: number, row: SqlRow | null];

const byTime: RowOrder = (a, b) => a[0] - b[0];

/** Once the watermark reaches a left row, joins it with the version of the right that held at its time. */
export class TemporalJoinOperator extends KeyedTableOperator<TemporalJoinConfig> {
  private readonly waiting = this.cell<Timed[]>("left");
  private readonly versions = this.expiringCell<Timed[]>("versions");
  private readonly left = matchers(this.config.join)[0];
  private readonly kindOf = this.config.join.sides.map(({ layout }) => kindReader(layout));
  private readonly setTimer = this.timers(false, (time) => this.onTimer(time));
  private readonly output = (row: SqlRow) => this.emit(row);

  readonly inputs: readonly Emit[] = [
    (row: SqlRow) => this.waiting.set(this.added(this.waiting.get(), [row[this.config.times[0]], row])),
    (row: SqlRow) => {
      const kind = this.kindOf[1](row);
      if (kind !== UPDATE_BEFORE)
        this.versions.set(this.added(this.versions.get(), [row[this.config.times[1]], kind & 1 ? null : row]));
    },
  ];

  private added(list: Timed[] = [], item: Timed): Timed[] {
    list.splice(insertionPoint(list, item, byTime), 0, item);
    this.setTimer(item[0]);
    return list;
  }

  private onTimer(time: number): void {
    const waiting = this.waiting.get() ?? [];
    const versions = this.versions.get() ?? [];
    for (const item of waiting.splice(0, insertionPoint(waiting, [time], byTime))) {
      const row = item[1]!;
      const version = this.left.canMatch(row) ? versions[insertionPoint(versions, item, byTime) - 1]?.[1] : null;
      joinRow(this.left, row, version ? [version] : [], this.kindOf[0](row), this.output);
    }
    if (waiting.length === 0) this.waiting.clear();
    versions.splice(0, Math.max(0, insertionPoint(versions, [time], byTime) - 1));
    if (versions.length === 1 && versions[0][1] === null) this.versions.clear();
  }
}
