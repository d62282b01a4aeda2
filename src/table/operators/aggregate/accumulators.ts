import { retainKey } from "../../../values/keys/keys.js";
import { ValueMap } from "../../../values/keys/value-map.js";
import { Code } from "../../expressions/code.js";
import { conditionCode, expressionCode } from "../../expressions/compile.js";
import { type Expr, sameExpr } from "../../expressions/expr.js";
import { aggregateCode } from "../../functions/aggregates/code.js";
import type { Aggregation } from "../../logical/relation.js";
import { isPrimitive, isString, type SqlType } from "../../types/sql-type.js";
import type { SqlRow } from "../../types/sql-value.js";
import { keyColumnsCode } from "../rows.js";

/** The number of rows, then the slots of all the aggregates, then whatever the operator keeps. A stored format. */
export type Accumulator = any[];

export interface AggregateSpec {
  readonly aggregations: readonly Aggregation[];
  readonly keyTypes: readonly SqlType[];
  /** Whether rows can be taken back out. */
  readonly retracting: boolean;
}

/** How many DISTINCT aggregates of one argument can share a map, each with a bit. */
const BITS = 30;

interface Part extends Aggregation {
  readonly slots: number[];
  readonly source: ReturnType<typeof aggregateCode>;
}

/** DISTINCT aggregates that share the slot of a map from each value to the bits of those that have seen it. */
interface SeenGroup {
  readonly arg: Expr;
  readonly slot: number;
  readonly parts: Part[];
}

/** Generates the code that updates and reads all the aggregates of a group at once. */
export class Accumulators {
  /** The index of the first slot that is not theirs. */
  readonly width: number;
  private readonly code = new Code();
  private readonly initial = ["0"];
  private readonly parts: Part[];
  private readonly groups: SeenGroup[] = [];
  /** The other DISTINCT aggregates, with the slot of a map from their arguments to how often they occur. */
  private readonly counted = new Map<Part, number>();

  constructor(private readonly spec: AggregateSpec) {
    this.parts = spec.aggregations.map((aggregation) => {
      const source = aggregateCode(this.code, aggregation.call, spec.retracting);
      return { ...aggregation, source, slots: source.initial.map((initial) => this.initial.push(initial) - 1) };
    });
    for (const part of this.parts.filter(({ distinct }) => distinct)) this.trackValues(part);
    this.width = this.initial.length;
  }

  /** `extra` is source for the operator's own slots. */
  creator(...extra: string[]): () => Accumulator {
    return this.compile("", `return [${[...this.initial, ...extra].join(", ")}];`);
  }

  adder(): (accumulator: Accumulator, row: SqlRow) => void {
    const shared = this.groups.map((group) => {
      const tests = group.parts.map((part, bit) => `(${this.filterCode(part)} ? ${1 << bit} : 0)`);
      return `{ const value = ${this.rowCode(group.arg)}; ${this.seeCode(group, tests.join(" | "))} }`;
    });
    const own = this.ungrouped().map((part) => this.rowUpdateCode(part, "accumulate"));
    return this.compile("acc, row", ["acc[0]++;", ...own, ...shared].join("\n"));
  }

  retractor(): (accumulator: Accumulator, row: SqlRow) => void {
    return this.compile(
      "acc, row",
      ["acc[0]--;", ...this.parts.map((part) => this.rowUpdateCode(part, "retract"))].join("\n"),
    );
  }

  /** Adds the accumulator that begins at `offset` in `other`, and leaves that one as it is. */
  merger(offset = 0): (accumulator: Accumulator, other: Accumulator) => void {
    const shared = this.groups.map(
      (group) => `other[${group.slot + offset}].forEach((bits, value) => { ${this.seeCode(group, "bits")} });`,
    );
    const own = this.ungrouped().map((part) => {
      const slot = this.counted.get(part);
      if (slot === undefined) return `{ ${part.source.merge(slotsCode(part), slotsCode(part, "other", offset))} }`;
      const args = part.call.args.map((_, index) => `a${index}`);
      return `for (const [values, count] of other[${slot + offset}]) { const [${args.join(", ")}] = values; ${countCode(slot, "count", "before === 0", part.source.accumulate(slotsCode(part), args))} }`;
    });
    return this.compile("acc, other", [`acc[0] += other[${offset}];`, ...own, ...shared].join("\n"));
  }

  /** Makes a row of the key's columns, the aggregates' values, and then the further arguments named in `more`. */
  finisher<More extends unknown[] = []>(
    ...more: string[]
  ): (key: unknown, accumulator: Accumulator, ...more: More) => SqlRow {
    const columns = [
      ...keyColumnsCode(this.spec.keyTypes),
      ...this.parts.map((part) => part.source.value(slotsCode(part))),
      ...more,
    ];
    return this.compile(["key", "acc", ...more].join(", "), `return [${columns.join(", ")}];`);
  }

  /** Makes a row of the key's columns, a slice and the accumulator, for another subtask to merge. */
  packer(): (key: unknown, slice: number, accumulator: Accumulator) => SqlRow {
    const slots = this.initial.map((_, slot) => `acc[${slot}]`);
    return this.compile(
      "key, slice, acc",
      `return [${[...keyColumnsCode(this.spec.keyTypes), "slice", ...slots].join(", ")}];`,
    );
  }

  /** What an operator does with each input row: one from `packer` if `packed`, and otherwise a plain one. */
  feeder(packed: boolean): (accumulator: Accumulator, row: SqlRow) => void {
    return packed ? this.merger(this.spec.keyTypes.length + 1) : this.adder();
  }

  private trackValues(part: Part): void {
    const [arg, second] = part.call.args;
    if (this.spec.retracting || second || !isPrimitive(arg.type)) {
      this.counted.set(part, this.initial.push(`new ${this.code.constant(ValueMap)}()`) - 1);
      return;
    }
    const group = this.groups.find((each) => sameExpr(each.arg, arg) && each.parts.length < BITS);
    if (group) group.parts.push(part);
    else this.groups.push({ arg, slot: this.initial.push("new Map()") - 1, parts: [part] });
  }

  private ungrouped(): Part[] {
    return this.parts.filter((part) => !part.distinct || this.counted.has(part));
  }

  private rowCode(expr: Expr): string {
    return expressionCode(this.code, expr, (index) => `row[${index}]`);
  }

  private filterCode({ filter }: Part): string {
    return filter ? `(${conditionCode(this.code, filter, (index) => `row[${index}]`)})` : "true";
  }

  private rowUpdateCode(part: Part, action: "accumulate" | "retract"): string {
    const args = part.call.args.map((_, index) => `a${index}`);
    const declarations = part.call.args.map((arg, index) => `const a${index} = ${this.rowCode(arg)};`).join(" ");
    let update = part.source[action](slotsCode(part), args);
    const slot = this.counted.get(part);
    if (slot !== undefined) {
      const counting =
        action === "accumulate"
          ? countCode(slot, "1", "before === 0", update)
          : countCode(slot, "-1", "before === 1", update);
      update = `const values = [${args.join(", ")}]; ${counting}`;
    }
    return `if (${this.filterCode(part)}) { ${declarations} ${update} }`;
  }

  /** Hands `value` to those of the aggregates in `wanted` that have not seen it. */
  private seeCode({ arg, slot, parts }: SeenGroup, wanted: string): string {
    const kept = isString(arg.type) ? `${this.code.constant(retainKey)}(value)` : "value";
    const updates = parts.map(
      (part, bit) => `if (fresh & ${1 << bit}) { ${part.source.accumulate(slotsCode(part), ["value"])} }`,
    );
    return `const seen = acc[${slot}].get(value) ?? 0, fresh = (${wanted}) & ~seen;
      if (fresh !== 0) { acc[${slot}].set(${kept}, seen | fresh); ${updates.join("\n")} }`;
  }

  private compile<F>(parameters: string, body: string): F {
    return this.code.build<F>(`return (${parameters}) => { ${body} ${this.code.locals()} };`);
  }
}

function slotsCode({ slots }: Part, array = "acc", offset = 0): string[] {
  return slots.map((slot) => `${array}[${slot + offset}]`);
}

function countCode(slot: number, change: string, when: string, update: string): string {
  return `const before = acc[${slot}].get(values) ?? 0;
    if (before + ${change} > 0) acc[${slot}].set(values, before + ${change}); else acc[${slot}].delete(values);
    if (${when}) { ${update} }`;
}
