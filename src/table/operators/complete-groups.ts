import type { OperatorContext } from "../../operators/operator.js";
import type { Cell } from "../../state/stores.js";
import type { WindowEnd } from "../logical/time-attributes.js";
import type { SqlRow } from "../types/sql-value.js";
import { KeyedTableOperator, lateRowCounter, type StateSettings } from "./table-operator.js";
import { Windows } from "./windows.js";

export interface CompleteGroupsConfig extends StateSettings {
  /** For each input, the column with the end of the row's window, which is part of the key. Unset in batch mode. */
  readonly ends?: readonly WindowEnd[];
}

/** Gathers each key's rows, and gives the result once no more can come: when its window ends, or its batch input. */
export abstract class CompleteGroupsOperator<
  Config extends CompleteGroupsConfig,
  Group,
> extends KeyedTableOperator<Config> {
  private readonly groups: Cell<Group> = this.cell("group");
  private readonly windows: Windows | undefined;
  private readonly dropLate: (() => undefined) | undefined;
  private readonly setTimer = this.timers(false, () => {
    const group = this.groups.get()!;
    this.groups.clear();
    this.complete(group);
  });

  constructor(context: OperatorContext, config: Config) {
    super(context, config);
    this.windows = config.ends && new Windows(config.ends[0].window);
    this.dropLate = config.ends && lateRowCounter(context);
  }

  protected abstract create(): Group;

  protected abstract complete(group: Group): void;

  /** The current key's group, or undefined if the row is late. */
  protected groupOf(row: SqlRow, input = 0): Group | undefined {
    let group = this.groups.get();
    if (group !== undefined) return group;
    const deadline = this.windows?.deadline(row[this.config.ends![input].column]) ?? 0;
    if (this.dropLate && deadline <= this.store.watermark) return this.dropLate();
    this.groups.set((group = this.create()));
    this.setTimer(deadline);
    return group;
  }
}
