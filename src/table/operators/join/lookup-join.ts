import { retryContextOf } from "../../../connectors/outage.js";
import { closeAll } from "../../../errors/close-all.js";
import { NO_TIMESTAMP } from "../../../operators/operator.js";
import type { TableLookup } from "../../connectors/table-connector.js";
import { compileProjection } from "../../expressions/compile.js";
import type { Expr } from "../../expressions/expr.js";
import type { CallPolicy } from "../../functions/async-calls.js";
import type { SqlRow } from "../../types/sql-value.js";
import { AsyncRowsOperator } from "../async-rows.js";
import { type CalcConfig, compileSteps } from "../calc.js";
import { kindReader } from "../rows.js";
import { joinRow, type JoinSpec, matchers } from "./matcher.js";

export interface LookupJoinConfig {
  readonly table: string;
  readonly join: JoinSpec;
  readonly lookup: TableLookup;
  /** On the left's columns. */
  readonly keys: readonly Expr[];
  /** Makes the right side's rows from those that are found. */
  readonly right: CalcConfig;
  /** How many lookups may be under way. */
  readonly capacity: number;
  readonly policy: CallPolicy;
}

/** Asks an outside table for each row's partners. */
export class LookupJoinOperator extends AsyncRowsOperator<LookupJoinConfig> {
  private readonly left = matchers(this.config.join)[0];
  private readonly keyOf = compileProjection(this.config.keys);
  private readonly kindOf = kindReader(this.config.join.sides[0].layout);
  private readonly subject = `The lookup table '${this.config.table}'`;
  private candidates: SqlRow[] = [];
  private readonly addCandidate = compileSteps(this.config.right, (row) => void this.candidates.push(row));

  override async open(): Promise<void> {
    await super.open();
    await this.config.lookup.open(retryContextOf(this.context));
  }

  override async close(): Promise<void> {
    await closeAll([() => this.config.lookup.close(), () => super.close()]);
  }

  protected async resultsOf(row: SqlRow): Promise<SqlRow[]> {
    const { lookup, policy } = this.config;
    const key = this.keyOf(row);
    const found = key.includes(null)
      ? []
      : await this.calls.make(this.subject, policy, async (future) => future.complete(await lookup.find(key, future)));
    this.candidates = [];
    for (const each of found) this.addCandidate(each, NO_TIMESTAMP);
    const results: SqlRow[] = [];
    joinRow(this.left, row, this.candidates, this.kindOf(row), (joined) => results.push(joined));
    return results;
  }
}
