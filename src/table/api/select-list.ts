import { FlinkError } from "../../errors/flink-error.js";
import { isAggregateCall } from "../analyzer/calls.js";
import { Limits, MAX_DEPTH } from "../analyzer/context.js";
import type { Relation } from "../logical/relation.js";
import type { Call, Expression, From, Select, SelectItem } from "../parser/ast.js";
import type { Session } from "../session/session.js";
import { isString, STRING, typeName, type Field, type SqlType } from "../types/sql-type.js";
import { $ } from "./expressions.js";
import { ApiExpression, nodeOf, PLUS, WINDOW_BOUND, type Operand } from "./api-expression.js";
import type { GroupWindow } from "./windows.js";

/** The clauses that an expression is evaluated under. */
export type Clauses = Omit<Select, "kind" | "items"> & { from: From };

/** Turns the Table API's expressions into those of SQL, for one step of a query. */
export class Translation {
  private readonly rewritten = new Map<Expression, Expression>();
  private readonly limits = new Limits();

  constructor(
    private readonly session: Session,
    private readonly columns: readonly Field[],
    readonly clauses: Clauses,
    /** What `groupBy` has given names to. */
    private readonly aliases: ReadonlyMap<string, Expression> = new Map(),
    private readonly window?: GroupWindow,
  ) {}

  node(operand: Operand): Expression {
    return this.rewrite(nodeOf(operand));
  }

  /** From now on, `node` stands for `replacement`. */
  replace(node: Expression, replacement: Expression): void {
    this.rewritten.set(node, replacement);
  }

  select(items: SelectItem[]): Relation {
    return this.session.analyze({ kind: "select", ...this.clauses, items });
  }

  /** Names that were not given are made up as Flink does. */
  items(operands: readonly Operand[]): SelectItem[] {
    const { functions, timeZone } = this.session.scope();
    let unnamed = 0;
    return operands
      .flatMap((operand) => this.expanded(operand))
      .map(({ node, traits }, position) => {
        const computed =
          isAggregateCall(node, { functions, timeZone }) || (node.kind === "call" && node.name === WINDOW_BOUND);
        const madeUp = () =>
          derivedName(node) ?? (computed && !("over" in node && node.over) ? `EXPR$${unnamed++}` : `_c${position}`);
        return { expression: this.rewrite(node), alias: traits.names?.[0] ?? madeUp() };
      });
  }

  /** One expression for each column that `operand` stands for. */
  expanded(operand: Operand): ApiExpression[] {
    const expression = operand instanceof ApiExpression ? operand : new ApiExpression(nodeOf(operand));
    const { expands, names } = expression.traits;
    const all = this.columns.map((column) => column.name);
    if (expands !== "fields")
      return expression.node.kind === "star" ? (expands?.(all) ?? all).map(columnNamed) : [expression];
    const type = this.typeOf(this.rewrite(expression.node));
    if (type.kind !== "ROW") return [expression];
    return type.fields.map(({ name }, at) => (names?.[at] ? expression.get(name).as(names[at]) : expression.get(name)));
  }

  /** The columns that `aggregate` makes of a call, by name. */
  results({ node, traits: { names = [] } }: ApiExpression): [string, Expression][] {
    const call = this.rewrite(node);
    if (!isAggregateCall(call, this.session.scope()))
      throw new FlinkError(`aggregate takes a call of an aggregate function, but got ${new ApiExpression(node)}.`);
    const type = this.typeOf(call);
    if (type.kind !== "ROW") return [[names[0] ?? "f0", call]];
    return type.fields.map(({ name }, at) => [names[at] ?? name, { kind: "field", of: call, name }]);
  }

  typeOf(expression: Expression): SqlType {
    return this.select([{ expression }]).fields[0].type;
  }

  /** A part that the program uses in several places stays one node. */
  private rewrite(node: Expression): Expression {
    if (!this.rewritten.has(node))
      this.rewritten.set(
        node,
        this.limits.descend(undefined, () => this.rewriteOnce(node)),
      );
    return this.rewritten.get(node)!;
  }

  private rewriteOnce(node: Expression): Expression {
    if (node.kind === "name") return (node.path.length === 1 && this.aliases.get(node.path[0])) || node;
    if (node.kind === "field") return { ...node, of: this.rewrite(node.of) };
    if (node.kind === "cast" || node.kind === "in") return { ...node, operand: this.rewrite(node.operand) };
    if (node.kind !== "call") return node;
    if (node.builtin && node.name === WINDOW_BOUND) return this.windowBound(node.args);
    const args = flatArguments(node).flatMap((arg) =>
      arg.kind === "star" && !node.builtin && !/^count$/i.test(node.name)
        ? this.expanded($("*")).map(nodeOf)
        : this.rewrite(arg),
    );
    if (!node.builtin || node.name !== PLUS) return { ...node, args };
    if (!args.some((arg) => isString(this.typeOf(arg)))) return { ...node, name: "+", args };
    return {
      ...node,
      name: "CONCAT",
      args: args.map((operand) => ({ kind: "cast", operand, type: STRING, lenient: false })),
    };
  }

  private windowBound([alias, bound]: Expression[]): Expression {
    const { window } = this;
    if (window && alias.kind === "name" && alias.path[0] === window.alias && bound.kind === "symbol") {
      return { kind: "call", name: `${window.kind}_${bound.name}`, args: window.args.map((arg) => this.rewrite(arg)) };
    }
    throw new FlinkError(`${new ApiExpression(alias)} is not a window that the table is grouped by.`, {
      hint: 'Write table.window(Tumble.over(...).on(...).as("w")).groupBy($("w")).select($("w").start(), ...).',
    });
  }
}

/** The arguments of a chain of `or`, `and` or `ifThenElse` as one list, as they would be in SQL text. */
function flatArguments(call: Call): Expression[] {
  const continues = (node: Expression | undefined): node is Call =>
    node?.kind === "call" && node.builtin === true && node.name === call.name;
  if (!call.builtin) return call.args;
  if (call.name === "CASE") {
    const chain = [call];
    for (let next; continues((next = chain.at(-1)!.args.at(-1)));) chain.push(next);
    // Saved state knows a shorter one by its nested form.
    if (chain.length < MAX_DEPTH / 2) return call.args;
    return [...chain.flatMap(({ args }) => args.slice(0, -1)), chain.at(-1)!.args.at(-1)!];
  }
  if (call.name !== "AND" && call.name !== "OR") return call.args;
  const [flat, pending, seen]: [Expression[], Expression[], Set<Expression>] = [[], [call], new Set()];
  for (let node; (node = pending.pop());) {
    if (!continues(node)) flat.push(node);
    else if (!seen.has(node)) for (const arg of node.args.toReversed()) pending.push(arg);
    seen.add(node);
  }
  return flat;
}

/** Unlike `$`, it takes `*` as a name too. */
export const columnNamed = (name: string): ApiExpression => new ApiExpression({ kind: "name", path: [name] });

function derivedName(node: Expression): string | undefined {
  if (node.kind === "name") return node.path.at(-1);
  if (node.kind === "field") return `${derivedName(node.of) ?? "_c"}$${node.name}`;
  return node.kind === "cast" && node.operand.kind === "name"
    ? `${node.operand.path[0]}-${typeName(node.type)}`
    : undefined;
}
