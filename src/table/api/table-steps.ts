import { FlinkError } from "../../errors/flink-error.js";
import { requireDistinct } from "../analyzer/names.js";
import type { Relation } from "../logical/relation.js";
import type { Expression, From, JoinType, Query, SelectItem } from "../parser/ast.js";
import type { Session } from "../session/session.js";
import type { ApiExpression, Operand } from "./api-expression.js";
import { type Clauses, Translation } from "./select-list.js";
import type { GroupWindow } from "./windows.js";

export const columnsOfTable = (...path: string[]): SelectItem[] => [{ expression: { kind: "star", path } }];

/** The relation that a `select` gives. */
export function selected(translation: Translation, columns: readonly Operand[]): Relation {
  const items = translation.items(columns);
  if (items.length === 0) throw new FlinkError("A table needs at least one column.");
  requireDistinct(
    items.map((item) => item.alias!),
    undefined,
  );
  return translation.select(items);
}

/** Writes the queries that start from one relation, in SQL's syntax. */
export class TableSteps {
  readonly from: From;

  constructor(
    readonly session: Session,
    private readonly relation: Relation,
  ) {
    this.from = { kind: "relation", relation };
  }

  translation(clauses: Partial<Clauses> = {}, aliases?: Map<string, Expression>, window?: GroupWindow): Translation {
    return new Translation(this.session, this.relation.fields, { from: this.from, ...clauses }, aliases, window);
  }

  lateral(tableFunction: ApiExpression): From {
    const node = this.translation().node(tableFunction);
    if (node.kind !== "call") throw new FlinkError(`Expected a call of a table function, but got ${tableFunction}.`);
    const alias = { name: "$lateral", columns: tableFunction.traits.names?.slice() };
    return {
      kind: "function",
      name: node.name,
      definition: node.definition,
      args: node.args.map((value) => ({ value })),
      alias,
    };
  }

  flatMap(tableFunction: ApiExpression): Query {
    const right = this.lateral(tableFunction);
    const from: From = { kind: "join", type: "INNER", left: this.from, right };
    return { kind: "select", items: columnsOfTable(right.alias!.name), from };
  }

  join(type: JoinType, right: From, condition: Operand | undefined): Query {
    const from: From = { kind: "join", type, left: this.from, right };
    const names = this.relation.fields.map((field) => field.name);
    const others = this.session.analyze({
      kind: "select",
      items: columnsOfTable("$right"),
      from: { ...from, right: { ...right, alias: { ...right.alias, name: "$right" } } },
    }).fields;
    const shared = others.filter((field) => names.includes(field.name)).map((field) => field.name);
    if (shared.length > 0) {
      throw new FlinkError(`Both sides of the join have the column ${shared.join(", ")}.`, {
        hint: "Rename one side with as() or renameColumns().",
      });
    }
    const on = condition === undefined ? undefined : this.translation({ from }).node(condition);
    return { kind: "select", items: columnsOfTable(), from: { ...from, on } };
  }
}
