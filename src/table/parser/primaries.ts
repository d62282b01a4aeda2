import type { Call, Expression, LiteralType } from "./ast.js";
import { callArguments, type Rules } from "./call-syntax.js";
import type { Cursor } from "./cursor.js";
import { literalNode, operator, symbol } from "./nodes.js";
import { windowSpec } from "./ordering.js";
import { SqlError, unsupported } from "./sql-error.js";
import { dataType, intervalUnits, isIntervalUnit } from "./types.js";

const NILADIC = ["CURRENT_DATE", "CURRENT_TIME", "CURRENT_TIMESTAMP", "LOCALTIME", "LOCALTIMESTAMP"];
/** The functions that have another name inside `{fn ...}`. */
const JDBC_NAMES = new Map(
  Object.entries({
    UCASE: "UPPER",
    LCASE: "LOWER",
    LENGTH: "CHAR_LENGTH",
    CURDATE: "CURRENT_DATE",
    CURTIME: "LOCALTIME",
    LOG: "LN",
  }),
);
const JDBC_LITERALS = new Map<string, LiteralType>([
  ["D", "date"],
  ["T", "time"],
  ["TS", "timestamp"],
]);
const TYPED_LITERALS: [string[], LiteralType][] = [
  [["DATE"], "date"],
  [["TIME"], "time"],
  [["TIMESTAMP"], "timestamp"],
  [["TIMESTAMP_LTZ"], "timestampLtz"],
  [["TIMESTAMP", "WITH", "LOCAL", "TIME", "ZONE"], "timestampLtz"],
];

/** Whether a parenthesized query comes next. `((SELECT 1) + 1)` is not one, but `((SELECT 1) UNION ...)` is. */
export function atQuery(cursor: Cursor): boolean {
  let opened = 0;
  while (cursor.peek(opened).key === "(") opened++;
  const { key: word } = cursor.peek(opened);
  const startsQuery = word === "TABLE" ? cursor.atName(opened + 1) : ["SELECT", "WITH", "VALUES"].includes(word);
  if (opened === 0 || !startsQuery) return false;
  for (let ahead = opened, depth = opened; opened > 1 && cursor.peek(ahead).kind !== "end"; ahead++) {
    const { key } = cursor.peek(ahead);
    if (key === "(") depth++;
    if (key !== ")" || --depth >= opened) continue;
    if (!/^(\)|UNION|INTERSECT|EXCEPT|ORDER|LIMIT|OFFSET|FETCH)$/.test(cursor.peek(ahead + 1).key)) return false;
    opened = depth;
  }
  return true;
}

export function primary(cursor: Cursor, rules: Rules): Expression {
  const first = cursor.peek();
  const node = constant(cursor) ?? construct(cursor, rules) ?? nameOrCall(cursor, rules);
  return { ...node, at: cursor.since(first) };
}

/** A literal goes on in a string that follows it on a later line. */
function continuedText(cursor: Cursor): string {
  let last = cursor.next();
  let { text } = last;
  while (last.kind === "string" && cursor.peek().kind === "string") {
    if (!/[\r\n]/.test(last.source.text.slice(last.end, cursor.peek().start))) break;
    text += (last = cursor.next()).text;
  }
  return text;
}

function constant(cursor: Cursor): Expression | undefined {
  const { kind, key } = cursor.peek();
  if (kind === "number") return literalNode(kind, cursor.next().text);
  if (kind === "binary" || kind === "string") return literalNode(kind, continuedText(cursor));
  if (key === "DECIMAL" && cursor.peek(1).kind === "string") {
    const token = (cursor.next(), cursor.next());
    const text = token.text.trim().replace(/^\+/, "");
    if (!/^-?(\d+\.?\d*|\.\d+)$/.test(text)) throw new SqlError(`'${token.text}' is not a DECIMAL literal.`, token);
    return literalNode("number", text);
  }
  const escaped = key === "{" ? JDBC_LITERALS.get(cursor.peek(1).key) : undefined;
  if (escaped) {
    const text = (cursor.next(), cursor.next(), cursor.string());
    cursor.expect("}");
    return literalNode(escaped, text);
  }
  if (key === "TRUE" || key === "FALSE") return literalNode("boolean", cursor.next().key);
  if (cursor.accept("NULL")) return literalNode("null", "NULL");
  if (cursor.accept("UNKNOWN")) return operator("AND", [literalNode("null", "NULL"), literalNode("boolean", "TRUE")]);
  if (cursor.accept("?")) return { kind: "parameter", key: cursor.parameters++ };
  if (cursor.accept(":")) return { kind: "parameter", key: cursor.name("a parameter name") };
  for (const [words, type] of TYPED_LITERALS) {
    if (cursor.peek(words.length).kind === "string" && cursor.accept(...words))
      return literalNode(type, cursor.string());
  }
  return undefined;
}

function construct(cursor: Cursor, rules: Rules): Expression | undefined {
  const { key } = cursor.peek();
  if (atQuery(cursor)) return { kind: "subquery", mode: "scalar", query: cursor.parenthesized(cursor.queryRule) };
  if (key === "(") {
    cursor.next();
    const items = cursor.list(rules.expression);
    cursor.expect(")");
    if (items[0].kind === "call" && items[0].name === "-" && isIntervalUnit(cursor.peek()))
      return operator("TIME MINUS", [symbol(intervalUnits(cursor).from), ...items[0].args]);
    return items.length > 1 ? operator("ROW", items) : items[0];
  }
  if (cursor.accept("{", "FN")) {
    const escaped = rules.expression(cursor);
    cursor.expect("}");
    return escaped.kind === "call"
      ? { ...escaped, name: JDBC_NAMES.get(escaped.name.toUpperCase()) ?? escaped.name }
      : escaped;
  }
  if (cursor.accept("EXISTS"))
    return { kind: "subquery", mode: "exists", query: cursor.parenthesized(cursor.queryRule) };
  if (cursor.accept("CASE")) return caseExpression(cursor, rules);
  if (cursor.accept("INTERVAL")) return interval(cursor, rules);
  if ((key === "CAST" || key === "TRY_CAST") && cursor.peek(1).key === "(") {
    cursor.next();
    cursor.expect("(");
    const operand = rules.expression(cursor);
    cursor.expect("AS");
    const type = dataType(cursor);
    cursor.expect(")");
    return { kind: "cast", operand, type, lenient: key === "TRY_CAST" };
  }
  if (
    ["ARRAY", "MAP", "MULTISET"].includes(key) &&
    cursor.peek(1).key === "(" &&
    /^(SELECT|WITH|VALUES|TABLE)$/.test(cursor.peek(2).key)
  ) {
    throw unsupported(`${key} of a subquery`, cursor.peek(), "Use ARRAY_AGG or COLLECT in a subquery.");
  }
  if (key === "MULTISET" && cursor.peek(1).key === "[")
    throw unsupported("MULTISET[...]", cursor.peek(), "Use ARRAY[...], or COLLECT.");
  if ((key === "ARRAY" || key === "MAP") && cursor.accept(key, "[")) {
    const items = cursor.list(rules.expression);
    cursor.expect("]");
    return operator(key, items);
  }
  if (NILADIC.includes(key) && cursor.peek(1).key !== "(") return operator(cursor.next().key, []);
  return undefined;
}

function caseExpression(cursor: Cursor, { expression }: Rules): Expression {
  const subject = cursor.at("WHEN") ? undefined : expression(cursor);
  const args: Expression[] = [];
  cursor.expect("WHEN");
  do {
    const tests = subject
      ? cursor.list(expression).map((value) => operator("=", [subject, value], value.at))
      : [expression(cursor)];
    cursor.expect("THEN");
    args.push(tests.length === 1 ? tests[0] : operator("OR", tests, tests[0].at), expression(cursor));
  } while (cursor.accept("WHEN"));
  args.push(cursor.accept("ELSE") ? expression(cursor) : literalNode("null", "NULL"));
  cursor.expect("END");
  return operator("CASE", args);
}

function interval(cursor: Cursor, rules: Rules): Expression {
  const negative = cursor.acceptAny("-", "+") === "-";
  // The unit after `(a - b)` is this interval's, and does not make a difference of times.
  const operand = () =>
    cursor.at("(") && !atQuery(cursor) ? cursor.parenthesized(rules.expression) : primary(cursor, rules);
  const amount = cursor.peek().kind === "string" ? cursor.string() : cursor.nested(operand);
  const units = intervalUnits(cursor);
  let value: Expression;
  if (typeof amount === "string") value = { kind: "interval", text: amount, ...units };
  else value = operator("*", [amount, { kind: "interval", text: "1", ...units }], amount.at);
  return negative ? operator("NEGATE", [value]) : value;
}

function nameOrCall(cursor: Cursor, rules: Rules): Expression {
  const first = cursor.peek();
  const reservedFunction = ["LEFT", "RIGHT"].includes(first.key) && cursor.peek(1).key === "(";
  if (!reservedFunction && first.kind !== "quoted" && !cursor.atName()) throw cursor.unexpected("an expression");
  const path = [cursor.next().text];
  while (cursor.accept(".")) {
    if (cursor.accept("*")) return { kind: "star", path };
    path.push(cursor.name());
  }
  if (!cursor.accept("(")) return { kind: "name", path };
  const call = callArguments(cursor, rules, path.at(-1)!, path.length === 1 ? first.key : "");
  cursor.expect(")");
  return modifiers(cursor, rules, call);
}

function modifiers(cursor: Cursor, rules: Rules, call: Call): Call {
  if (cursor.at("WITHIN", "GROUP")) throw unsupported("WITHIN GROUP", cursor.peek());
  if (cursor.acceptAny("IGNORE NULLS", "RESPECT NULLS") === "IGNORE NULLS") call.ignoreNulls = true;
  if (cursor.accept("FILTER", "(")) {
    cursor.expect("WHERE");
    call.filter = rules.expression(cursor);
    cursor.expect(")");
  }
  if (cursor.accept("OVER")) {
    const at = cursor.peek();
    call.over = cursor.at("(")
      ? windowSpec(cursor, rules.expression)
      : { base: cursor.name("a window"), partitionBy: [], orderBy: [], at };
  }
  return call;
}
