import { FlinkError } from "../../errors/flink-error.js";
import { compilePattern } from "../../operators/cep/compile.js";
import { KeyedMatcher } from "../../operators/cep/keyed-matcher.js";
import type { Trail } from "../../operators/cep/progress.js";
import type { Emit, OperatorContext } from "../../operators/operator.js";
import { Code } from "../expressions/code.js";
import { conditionCode, expressionCode } from "../expressions/compile.js";
import { columnsOf } from "../expressions/expr.js";
import type { Match, MatchReference } from "../logical/relation.js";
import type { SqlRow, SqlValue } from "../types/sql-value.js";
import { millisOf, ticksPerMilli } from "../types/timestamp.js";
import { Accumulators } from "./aggregate/accumulators.js";
import { type Layout, rowOrder, stringDetacher } from "./rows.js";
import { lateRowCounter, TableOperator } from "./table-operator.js";

export interface MatchConfig extends Pick<
  Match,
  "keys" | "order" | "pattern" | "references" | "conditions" | "measures"
> {
  readonly input: Layout;
  readonly eventTime: boolean;
}

/** `row` is the one being tested, or for a measure the match's last. */
type Reader<T = SqlValue> = (row: SqlRow, trail: Trail<SqlRow>) => T;

/** MATCH_RECOGNIZE. */
export class MatchOperator extends TableOperator<MatchConfig> {
  readonly inputs: readonly Emit[];
  private readonly matcher: KeyedMatcher;

  constructor(context: OperatorContext, config: MatchConfig) {
    super(context, config);
    const { input, keys, order, references, conditions, measures, eventTime } = config;
    const automaton = compilePattern(config.pattern);
    const tests = automaton.conditions.map((index) => ({
      simple: [...columnsOf(conditions[index])].every((column) => isCurrentRow(references[column])),
      holds: this.compile<boolean>((code, read) => conditionCode(code, conditions[index], read)),
    }));
    const resultOf = this.compile<SqlRow>((code, read) => {
      const values = measures.map((measure) => expressionCode(code, measure, read));
      return `[${[...keys.map((key) => `row[${key}]`), ...values].join(", ")}]`;
    });
    const countLate = lateRowCounter(context);
    const matcher = (this.matcher = new KeyedMatcher(context, {
      automaton,
      tests,
      eventTime,
      presorted: false,
      compare: order.length > 1 ? rowOrder(input.types, eventTime ? order : order.slice(1)) : undefined,
      within: "WITHIN",
      late: () => countLate(),
      onMatch: (trail) => this.emit(resultOf(trail.latestEvent(), trail)),
    }));
    const detach = stringDetacher(input);
    const { column } = order[0];
    const ticks = ticksPerMilli(input.types[column]);
    this.inputs = [
      eventTime
        ? (row: SqlRow) => matcher.addInEventTime(detach(row), millisOf(row[column] ?? refuseNullTime(), ticks))
        : (row: SqlRow) => matcher.addInProcessingTime(detach(row)),
    ];
  }

  override async open(): Promise<void> {
    await super.open();
    this.matcher.open();
  }

  prefetch(slots: Int32Array, _timestamps: Float64Array, count: number): void {
    this.matcher.prefetch(slots, count);
  }

  processWatermark(watermark: number): void {
    this.matcher.processWatermark(watermark);
  }

  finish(): void {
    this.matcher.finish();
  }

  private compile<T>(result: (code: Code, read: (index: number) => string) => string): Reader<T> {
    const code = new Code();
    const source = result(code, (index) => {
      const reference = this.config.references[index];
      if (isCurrentRow(reference)) return expressionCode(code, reference.value, (column) => `row[${column}]`);
      return `${code.constant(this.readerOf(reference))}(row, trail)`;
    });
    return code.build(`return (row, trail) => { ${code.locals()} return ${source}; };`);
  }

  private readerOf(reference: MatchReference): Reader {
    switch (reference.kind) {
      case "rowtime":
        return (_, trail) => trail.time;
      case "proctime":
        return () => this.context.clock.now();
      case "row": {
        const { step, withCurrent, fromFirst, offset, value } = reference;
        const [column] = columnsOf(value);
        if (fromFirst) return (row, trail) => rowsOf(reference, row, trail)[offset]?.[column] ?? null;
        return (_, trail) => trail.latestOf(step, withCurrent ? offset - 1 : offset)?.[column] ?? null;
      }
      case "aggregate": {
        const parts = new Accumulators({ aggregations: [reference.aggregation], keyTypes: [], retracting: false });
        const [create, add, finish] = [parts.creator(), parts.adder(), parts.finisher()];
        return (row, trail) => {
          const accumulator = create();
          for (const each of rowsOf(reference, row, trail)) add(accumulator, each);
          return finish(undefined, accumulator)[0];
        };
      }
    }
  }
}

function isCurrentRow(reference: MatchReference): reference is MatchReference & { kind: "row"; offset: 0 } {
  return reference.kind === "row" && reference.withCurrent && !reference.fromFirst && reference.offset === 0;
}

function rowsOf(of: { step: number; withCurrent: boolean }, row: SqlRow, trail: Trail<SqlRow>): SqlRow[] {
  const rows = trail.eventsOf(of.step);
  if (of.withCurrent) rows.push(row);
  return rows;
}

function refuseNullTime(): never {
  throw new FlinkError("The time by which MATCH_RECOGNIZE orders its rows is NULL.", {
    hint: "Filter such rows out, or give them a time with COALESCE.",
  });
}
