import type { Emit } from "../../../operators/operator.js";
import type { SqlRow } from "../../types/sql-value.js";
import { type CompleteGroupsConfig, CompleteGroupsOperator } from "../complete-groups.js";
import { type Accumulator, Accumulators } from "./accumulators.js";
import { type AggregateConfig, updater } from "./group-aggregate.js";

/** GROUP BY in batch mode, or by the bounds of a window that the rows already have. */
export class FinalAggregateOperator extends CompleteGroupsOperator<
  AggregateConfig & CompleteGroupsConfig,
  Accumulator
> {
  private readonly accumulators = new Accumulators(this.config.spec);
  private readonly update = updater(this.accumulators, this.config);
  private readonly result = this.accumulators.finisher();
  private sawRows = false;
  protected readonly create = this.accumulators.creator();

  readonly inputs: readonly Emit[] = [
    (row: SqlRow) => {
      const accumulator = this.groupOf(row);
      if (accumulator) this.update(accumulator, row);
    },
  ];

  /** Without GROUP BY there is a result even for no rows. */
  finish(): void {
    if (!this.sawRows && this.config.spec.keyTypes.length === 0) this.emit(this.result(undefined, this.create()));
  }

  protected complete(accumulator: Accumulator): void {
    this.sawRows = true;
    if (accumulator[0] > 0) this.emit(this.result(this.store.key, accumulator));
  }
}
