import { countOf } from "../../errors/count-of.js";
import { FlinkError } from "../../errors/flink-error.js";
import { findCalls } from "../analyzer/calls.js";
import { requireDistinct } from "../analyzer/names.js";
import { TRUE } from "../expressions/expr.js";
import { tableFunctionFields } from "../functions/user-calls.js";
import type { UserFunction } from "../functions/user-function.js";
import { columnsAt, pick, range } from "../logical/builders.js";
import type { Relation } from "../logical/relation.js";
import type { Call, Expression, SelectItem } from "../parser/ast.js";
import { unsupported } from "../parser/sql-error.js";
import { arrayType, type Field } from "../types/sql-type.js";
import { ApiExpression, nodeOf, type Operand, WINDOW_BOUND } from "./api-expression.js";
import { Translation } from "./select-list.js";
import { selected, type TableSteps } from "./table-steps.js";
import type { GroupWindow } from "./windows.js";

/** Gives the relation of the `select` that follows. */
export type Selection = (columns: readonly Operand[]) => Relation;

/** What can follow `groupBy`. */
export class Grouping {
  private readonly groupBy: Expression[];
  /** All but the window. */
  private readonly keys: ApiExpression[];
  private readonly aliases: Map<string, Expression>;
  private readonly translation: Translation;

  constructor(
    private readonly steps: TableSteps,
    keys: readonly Operand[],
    private readonly window?: GroupWindow,
  ) {
    const plain = steps.translation();
    const expanded = keys.flatMap((key) => plain.expanded(key));
    const isWindow = ({ node }: ApiExpression) => node.kind === "name" && node.path[0] === window?.alias;
    if (window && !expanded.some(isWindow))
      throw new FlinkError(`groupBy must name the window, as $("${window.alias}").`);
    this.keys = expanded.filter((key) => !isWindow(key));
    this.groupBy = expanded.map((key) =>
      plain.node(
        isWindow(key) ? new ApiExpression({ kind: "call", name: window!.kind, args: [...window!.args] }) : key,
      ),
    );
    this.aliases = new Map(
      expanded.flatMap(({ traits }, at) => (traits.names ? [[traits.names[0], this.groupBy[at]] as const] : [])),
    );
    this.translation = steps.translation({ groupBy: this.groupBy }, this.aliases, window);
  }

  readonly select: Selection = (columns) => selected(this.translation, columns);

  aggregate(call: ApiExpression): Selection {
    const aliases = new Map([...this.aliases, ...this.translation.results(call)]);
    const translation = this.steps.translation({ groupBy: this.groupBy }, aliases, this.window);
    return (columns) => selected(translation, columns);
  }

  flatAggregate(given: ApiExpression): Selection {
    const { session } = this.steps;
    const plain = this.steps.translation();
    const call = plain.node(given);
    const user = call.kind === "call" && (call.definition ?? session.scope().functions.get(call.name.toUpperCase()));
    if (!user || user.kind !== "table aggregate")
      throw new FlinkError(`flatAggregate takes a call of a TableAggregateFunction, but got ${given}.`);
    if (call.distinct || call.over) throw unsupported("DISTINCT or OVER with a table aggregate function", undefined);
    const keys = plain.items(this.keys);
    const results = resultFields(user, given.traits.names);
    requireDistinct([...keys.map((key) => key.alias!), ...results.map(({ name }) => name)], undefined);
    if (this.window || session.batch) return this.ofCompleteGroups(keys, collecting(call, user), results);

    const input = plain.select([...keys, ...call.args.map((expression) => ({ expression }))]);
    const relation: Relation = {
      kind: "tableAggregate",
      input,
      keys: range(0, keys.length),
      user,
      args: columnsAt(input).slice(keys.length),
      fields: [...input.fields.slice(0, keys.length), ...results],
    };
    const translation = new Translation(session, relation.fields, { from: { kind: "relation", relation } });
    return (columns) => selected(translation, columns);
  }

  /** A group that emits only once is aggregated into an array of its rows, which is then unnested. */
  private ofCompleteGroups(keys: readonly SelectItem[], call: Call, results: readonly Field[]): Selection {
    return (columns) => {
      const bounds = findCalls(
        columns.flatMap((column) => this.translation.expanded(column)).map(nodeOf),
        ({ name }) => name === WINDOW_BOUND,
      );
      const boundItems = bounds.map((bound, at) => ({
        expression: this.translation.node(new ApiExpression(bound)),
        alias: `$bound${at}`,
      }));
      const input = this.translation.select([...keys, ...boundItems, { expression: call }]);
      const last = input.fields.length - 1;
      const fields = [...input.fields, ...results];
      const args = columnsAt(input, [last]);
      const relation = pick(
        { kind: "correlate", input, generator: "unnest", args, outer: false, condition: TRUE, fields },
        range(0, fields.length).filter((index) => index !== last),
      );
      const visible = [...input.fields.slice(0, keys.length), ...results];
      const translation = new Translation(this.steps.session, visible, { from: { kind: "relation", relation } });
      bounds.forEach((bound, at) => translation.replace(bound, { kind: "name", path: [boundItems[at].alias] }));
      return selected(translation, columns);
    };
  }
}

function resultFields(user: UserFunction, names: readonly string[] | undefined): Field[] {
  const fields = tableFunctionFields(user);
  if (names && names.length !== fields.length)
    throw new FlinkError(
      `${user.name} gives ${countOf(fields.length, "column")}, but got ${countOf(names.length, "name")}.`,
    );
  return fields.map(({ name, type }, at) => ({ name: names?.[at] ?? name, type }));
}

function collecting(call: Call, user: UserFunction): Call {
  if (typeof user.implementation.emitValue !== "function")
    throw new FlinkError(`In a window and in batch mode, ${user.name} needs a method emitValue.`);
  return { ...call, definition: { ...user, kind: "aggregate", resultType: arrayType(user.resultType), emits: true } };
}
