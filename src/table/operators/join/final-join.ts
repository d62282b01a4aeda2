import type { Emit } from "../../../operators/operator.js";
import type { SqlRow } from "../../types/sql-value.js";
import { type CompleteGroupsConfig, CompleteGroupsOperator } from "../complete-groups.js";
import { INSERT } from "../rows.js";
import { TableOperator } from "../table-operator.js";
import { joinRow, type JoinSpec, matchers } from "./matcher.js";

type Sides = [left: SqlRow[], right: SqlRow[]];

/** A join in batch mode, or of rows in the same window. */
export class FinalJoinOperator extends CompleteGroupsOperator<
  CompleteGroupsConfig & { readonly join: JoinSpec },
  Sides
> {
  private readonly matchers = matchers(this.config.join);
  private readonly output = (row: SqlRow) => this.emit(row);

  readonly inputs: readonly Emit[] = this.matchers.map((matcher, side) => (row: SqlRow) => {
    if (!matcher.canMatch(row) && !this.config.ends) {
      if (matcher.keepsUnmatched) this.emit(matcher.alone(row, INSERT));
    } else this.groupOf(row, side)?.[side].push(row);
  });

  protected create(): Sides {
    return [[], []];
  }

  protected complete([lefts, rights]: Sides): void {
    const [left, right] = this.matchers;
    const matched = right.keepsUnmatched ? new Uint8Array(rights.length) : undefined;
    for (const row of lefts) joinRow(left, row, left.canMatch(row) ? rights : [], INSERT, this.output, matched);
    matched?.forEach((found, index) => found || this.emit(right.alone(rights[index], INSERT)));
  }
}

/** A batch join without keys. Every subtask has all of the right side, which in batch mode comes first. */
export class BroadcastJoinOperator extends TableOperator<{ readonly join: JoinSpec }> {
  private readonly rights: SqlRow[] = [];
  private readonly left = matchers(this.config.join)[0];
  private readonly output = (row: SqlRow) => this.emit(row);

  readonly inputs: readonly Emit[] = [
    (row: SqlRow) => joinRow(this.left, row, this.rights, INSERT, this.output),
    (row: SqlRow) => void this.rights.push(row),
  ];
}
