import type { Emit } from "../../../operators/operator.js";
import type { SqlRow } from "../../types/sql-value.js";
import { kindReader, UPDATE_BEFORE } from "../rows.js";
import { KeyedTableOperator, type StateSettings } from "../table-operator.js";
import { joinRow, type JoinSpec, matchers } from "./matcher.js";

/** A temporal table function in processing time: a left row meets the last row of its key that has come by then. */
export class LatestJoinOperator extends KeyedTableOperator<StateSettings & { readonly join: JoinSpec }> {
  private readonly latest = this.expiringCell<SqlRow>("latest");
  private readonly left = matchers(this.config.join)[0];
  private readonly kindOf = this.config.join.sides.map(({ layout }) => kindReader(layout));
  private readonly output = (row: SqlRow) => this.emit(row);

  readonly inputs: readonly Emit[] = [
    (row: SqlRow) => {
      const latest = this.left.canMatch(row) ? this.latest.get() : undefined;
      joinRow(this.left, row, latest ? [latest] : [], this.kindOf[0](row), this.output);
    },
    (row: SqlRow) => {
      const kind = this.kindOf[1](row);
      if ((kind & 1) === 0) this.latest.set(row);
      else if (kind !== UPDATE_BEFORE) this.latest.clear();
    },
  ];
}
