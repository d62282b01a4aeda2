import type { Emit } from "../../../operators/operator.js";
import { Code } from "../../expressions/code.js";
import { compileExpression } from "../../expressions/compile.js";
import type { Expr } from "../../expressions/expr.js";
import { bindAggregateFunction, emitFrom, rowConverter } from "../../functions/user-calls.js";
import type { UserFunction } from "../../functions/user-function.js";
import type { SqlType } from "../../types/sql-type.js";
import type { SqlRow } from "../../types/sql-value.js";
import { DELETE, INSERT, keyColumnsCode, kindReader, type Layout } from "../rows.js";
import { KeyedTableOperator, type StateSettings } from "../table-operator.js";

export interface TableAggregateConfig extends StateSettings {
  readonly user: UserFunction;
  readonly args: readonly Expr[];
  readonly keyTypes: readonly SqlType[];
  readonly input: Layout;
}

/** `emitted` stays empty for a function that takes its rows back by itself. A stored format. */
type Group = [rows: number, accumulator: unknown, emitted: SqlRow[]];

/** `flatAggregate` on a stream. As in Flink, each row deletes the results of its group and inserts the new ones. */
export class TableAggregateOperator extends KeyedTableOperator<TableAggregateConfig> {
  readonly inputs: readonly Emit[] = [(row: SqlRow) => this.process(row)];
  private readonly state = this.expiringCell<Group>("group");
  private readonly kindOf = kindReader(this.config.input);
  private readonly args = this.config.args.map((arg) => compileExpression(arg));
  private readonly toRow = rowConverter(this.config.user);
  private readonly bound = bindAggregateFunction(
    this.config.user,
    this.config.args.map((arg) => arg.type),
  );
  private readonly keyed = new Code().build<(key: unknown, row: SqlRow, kind: number) => SqlRow>(
    `return (key, row, kind) => [${[...keyColumnsCode(this.config.keyTypes), "...row", "kind"].join(", ")}];`,
  );

  private process(row: SqlRow): void {
    const retracts = (this.kindOf(row) & 1) === 1;
    // There is nothing to take a row out of when its group has expired.
    const group = this.state.get() ?? (retracts ? undefined : [0, this.bound.create(), []]);
    if (!group) return;
    group[0] += retracts ? -1 : 1;
    group[1] = (retracts ? this.bound.retract : this.bound.accumulate)(group[1], ...this.args.map((arg) => arg(row)));
    this.publish(group);
    if (group[0] > 0) this.state.set(group);
    else this.state.clear();
  }

  private publish(group: Group): void {
    const { user } = this.config;
    const [rows, accumulator, previous] = group;
    const send = (row: SqlRow, kind: number) => this.emit(this.keyed(this.store.key, row, kind));
    if (user.implementation.emitUpdateWithRetract) {
      const changes: [SqlRow, number][] = [];
      emitFrom(user, "emitUpdateWithRetract", accumulator, {
        collect: (value) => void changes.push([this.toRow(value), INSERT]),
        retract: (value) => void changes.push([this.toRow(value), DELETE]),
      });
      return changes.forEach(([row, kind]) => send(row, kind));
    }
    const current: SqlRow[] = (group[2] = []);
    if (rows > 0)
      emitFrom(user, "emitValue", accumulator, { collect: (value) => void current.push(this.toRow(value)) });
    for (const row of previous) send(row, DELETE);
    for (const row of current) send(row, INSERT);
  }
}
