import type { Call, Expression } from "./ast.js";
import type { Cursor } from "./cursor.js";
import { literalNode, operator, symbol } from "./nodes.js";
import { unsupported } from "./sql-error.js";
import { dataType } from "./types.js";

export interface Rules {
  readonly expression: (cursor: Cursor) => Expression;
  /** An expression without conditions, so that a following IN is not taken for a test. */
  readonly operand: (cursor: Cursor) => Expression;
}

type ArgumentRule = (cursor: Cursor, rules: Rules) => Expression[];

/** Functions whose arguments are more than a list of expressions. */
const SPECIAL = new Map<string, ArgumentRule>(
  Object.entries<ArgumentRule>({
    EXTRACT: (cursor, rules) => [unit(cursor), ...after(cursor, rules, "FROM")],
    FLOOR: rounding,
    CEIL: rounding,
    CEILING: rounding,
    TIMESTAMPADD: (cursor, rules) => [unit(cursor), ...after(cursor, rules, ",")],
    TIMESTAMPDIFF: (cursor, rules) => [unit(cursor), ...after(cursor, rules, ",")],
    SUBSTRING: (cursor, rules) => [rules.expression(cursor), ...after(cursor, rules, "FROM", "FOR", ",")],
    POSITION: (cursor, rules) => [rules.operand(cursor), ...after(cursor, rules, "IN", "FROM", ",")],
    OVERLAY: (cursor, rules) => [rules.expression(cursor), ...after(cursor, rules, "PLACING", "FROM", "FOR", ",")],
    TRIM: trim,
    JSON_EXISTS: jsonList,
    JSON_VALUE: jsonList,
    JSON_QUERY: jsonList,
    JSON_ARRAY: jsonList,
    JSON_ARRAYAGG: jsonList,
    JSON_OBJECT: jsonPairs,
    JSON_OBJECTAGG: jsonPairs,
  }),
);

/** What stands between the parentheses. `keyword` is the name in upper case, or empty if it was quoted. */
export function callArguments(cursor: Cursor, rules: Rules, name: string, keyword: string): Call {
  if (cursor.at(")")) return { kind: "call", name, args: [] };
  const special = SPECIAL.get(keyword);
  const refuseOrder = () => {
    if (cursor.at("ORDER", "BY")) throw unsupported("ORDER BY inside an aggregate", cursor.peek());
  };
  if (special) {
    const call = operator(keyword, special(cursor, rules));
    refuseOrder();
    return call;
  }
  const at = cursor.peek();
  if (cursor.accept("*")) return { kind: "call", name, args: [{ kind: "star", path: [], at }] };
  const distinct = cursor.acceptAny("DISTINCT", "ALL") === "DISTINCT";
  const args = cursor.list(() => {
    if (cursor.peek(1).key === "=>")
      throw unsupported("A named argument", cursor.peek(), "Give the arguments in order.");
    if (cursor.at("TABLE")) throw unsupported("A TABLE argument outside FROM", cursor.peek());
    return rules.expression(cursor);
  });
  refuseOrder();
  const ignoreNulls = cursor.acceptAny("IGNORE NULLS", "RESPECT NULLS") === "IGNORE NULLS";
  return { kind: "call", name, args, distinct, ignoreNulls };
}

function after(cursor: Cursor, rules: Rules, ...separators: string[]): Expression[] {
  const args: Expression[] = [];
  while (cursor.acceptAny(...separators)) args.push(rules.expression(cursor));
  return args;
}

function unit(cursor: Cursor): Expression {
  const at = cursor.peek();
  if (at.kind !== "word") throw cursor.unexpected("a unit of time, such as SECOND or DAY");
  return { ...symbol(cursor.next().key.replace(/^SQL_TSI_/, "")), at };
}

function rounding(cursor: Cursor, rules: Rules): Expression[] {
  return [rules.expression(cursor), ...(cursor.accept("TO") ? [unit(cursor)] : [])];
}

function trim(cursor: Cursor, { expression }: Rules): Expression[] {
  const side = cursor.acceptAny("BOTH", "LEADING", "TRAILING");
  const space = literalNode("string", " ");
  const first = cursor.at("FROM") ? space : expression(cursor);
  return [symbol(side ?? "BOTH"), ...(cursor.accept("FROM") ? [first, expression(cursor)] : [space, first])];
}

function jsonList(cursor: Cursor, rules: Rules): Expression[] {
  const empty = cursor.at("NULL", "ON") || cursor.at("ABSENT", "ON");
  return [...(empty ? [] : cursor.list(rules.expression)), ...jsonClauses(cursor, rules)];
}

function jsonPairs(cursor: Cursor, rules: Rules): Expression[] {
  const pair = () => {
    if (!["VALUE", ":"].includes(cursor.peek(1).key)) cursor.accept("KEY");
    const key = rules.expression(cursor);
    cursor.expectAny("VALUE", ":");
    return [key, rules.expression(cursor)];
  };
  const empty = cursor.at("NULL", "ON") || cursor.at("ABSENT", "ON");
  return [...(empty ? [] : cursor.list(pair).flat()), ...jsonClauses(cursor, rules)];
}

function jsonClauses(cursor: Cursor, rules: Rules): Expression[] {
  const args: Expression[] = [];
  for (;;) {
    const word = cursor.acceptAny(
      "RETURNING",
      "WITHOUT",
      "WITH",
      "DEFAULT",
      "NULL",
      "ABSENT",
      "ERROR",
      "EMPTY ARRAY",
      "EMPTY OBJECT",
      "TRUE",
      "FALSE",
      "UNKNOWN",
    );
    if (!word) return args;
    if (word === "RETURNING") args.push({ kind: "type", type: dataType(cursor) });
    else if (word === "WITH" || word === "WITHOUT") {
      const form =
        word === "WITH" ? `WITH ${cursor.acceptAny("CONDITIONAL", "UNCONDITIONAL") ?? "UNCONDITIONAL"}` : word;
      cursor.expectAny("ARRAY WRAPPER", "WRAPPER");
      args.push(symbol(`${form} WRAPPER`));
    } else {
      const value = word === "DEFAULT" ? [rules.expression(cursor)] : [];
      args.push(symbol(`${word} ${cursor.expectAny("ON EMPTY", "ON ERROR", "ON NULL")}`), ...value);
    }
  }
}
